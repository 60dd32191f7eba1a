// Chooses the table to read from what an R file holds.
import { DataError, OptionError } from "../../../base/errors.ts";
import { optionName } from "../../../base/options.ts";
import { list, quote, suggest } from "../../../base/words.ts";
import { pointerTo, positionOf } from "../sheet-option.ts";
import { type Frame, frameOf } from "./frames.ts";
import type { Objects } from "./objects.ts";
import { classesOf, type List, namesOf, type RObject } from "./values.ts";

export interface Choice {
  readonly frame: Frame;
  readonly warnings: readonly string[];
}

/** Objects by name: those of a workspace, or the elements of a list. */
interface Collection {
  readonly names: readonly string[];
  object(position: number): RObject;
}

type Sheet = string | number | undefined;

const MOST_NAMED = 8;
const WAY_OUT = "In R, make a data frame with as.data.frame(), and save that with saveRDS().";

function described(object: RObject): string {
  if (object.kind === "other") return object.description;
  const [className] = classesOf(object);
  if (className !== undefined) return `an object of class ${quote(className)}`;
  return object.attribute("dim") ? "an array, or a matrix with no column names" : "a vector";
}

function chooseAmong({ names, object }: Collection, sheet: Sheet): Choice {
  const found = names.flatMap((name, position) => {
    const frame = frameOf(object(position));
    return frame ? [{ name, frame }] : [];
  });
  // A matrix beside a data frame is more likely a result than the data.
  const tables = found.toSorted((a, b) => Number(a.frame.isMatrix) - Number(b.frame.isMatrix));
  if (tables.length === 0) {
    const held = names.length === 0 ? "nothing" : list(names.map(quote), MOST_NAMED);
    throw new DataError(`The R file has no data frame, and no matrix with column names. It holds ${held}. ${WAY_OUT}`);
  }
  const tableNames = tables.map(({ name }) => name);
  if (sheet === undefined) {
    const [first, ...others] = tableNames.map(quote);
    const warning = `Read ${first} from the R file.${pointerTo(others)}`;
    return { frame: tables[0].frame, warnings: others.length > 0 ? [warning] : [] };
  }
  const wanted = String(sheet);
  const chosen = tables[positionOf(tableNames, wanted) ?? -1];
  if (chosen) return { frame: chosen.frame, warnings: [] };
  if (names.includes(wanted))
    throw new DataError(`${quote(wanted)} in the R file is not a data frame or a matrix with column names. ${WAY_OUT}`);
  throw new DataError(`The R file has no data frame ${quote(wanted)}. ${suggest(wanted, tableNames, "data frames")}`);
}

function elementsOf(holder: RObject & List): Collection {
  // The first element is asked for here since that checks the length, before room is made for the names.
  if (holder.length > 0) holder.element(0);
  const given = namesOf(holder);
  return { names: Array.from({ length: holder.length }, (_, k) => given[k] || `[[${k + 1}]]`), object: holder.element };
}

export function chooseInWorkspace(objects: Objects, sheet: Sheet): Choice {
  const entries = objects.entriesAt(objects.start);
  return chooseAmong({ names: entries.map(([name]) => name), object: (k) => objects.objectAt(entries[k][1]) }, sheet);
}

/** An rds file holds a table, or a plain list with tables in it. The frame inside a fitted model is not looked for. */
export function chooseInObject(object: RObject, sheet: Sheet): Choice {
  const frame = frameOf(object);
  if (frame && sheet !== undefined && String(sheet) !== "1")
    throw new OptionError(`${optionName("sheet")} does not apply: the R file holds one table, which has no name.`);
  if (frame) return { frame, warnings: [] };
  if (object.kind === "list" && classesOf(object).length === 0) return chooseAmong(elementsOf(object), sheet);
  throw new DataError(`The R file holds ${described(object)}, and not a data frame. ${WAY_OUT}`);
}
