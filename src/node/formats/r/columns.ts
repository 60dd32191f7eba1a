// A vector of R as a column of the type that its class declares.
import { DataError } from "../../../base/errors.ts";
import { count, quote } from "../../../base/words.ts";
import { categoryColumn, numberColumn, textColumn, timeColumn } from "../../../data/columns.ts";
import { storedColumn } from "../../../data/stored.ts";
import type { Column } from "../../../data/table.ts";
import { daysOfSeconds, SECONDS_A_DAY } from "../../../data/time/units.ts";
import { clockColumn, type Labels, labelledNumbers, labelledTexts } from "../labelled.ts";
import { posixltColumn } from "./posixlt.ts";
import { damaged } from "./stream.ts";
import { classesOf, type Numbers, namesOf, numbersOf, type RObject, type Texts, textsOf } from "./values.ts";

/** A column that is asked for. */
export interface Request {
  readonly name: string;
  readonly rows: number;
  /** The user's own texts for a missing value. */
  readonly na: readonly string[];
}

const SECONDS_IN_UNIT: ReadonlyMap<string | null, number> = new Map([
  ["secs", 1],
  ["mins", 60],
  ["hours", 3600],
  ["days", SECONDS_A_DAY],
  ["weeks", 7 * SECONDS_A_DAY],
]);
/** haven's class for a vector with value labels, and its name before haven 2. */
const LABELLED = ["haven_labelled", "labelled"];
/** The name of the level that addNA() makes. R counts it as a level, and not as missing. */
const NA_LEVEL = "<NA>";
const NA_INTEGER64 = -(2n ** 63n);

function unreadable(
  name: string,
  what: string,
  wayOut = "Make it a plain vector in R, and save the data again.",
): DataError {
  return new DataError(`Column ${quote(name)} is ${what}, which cannot be read as a column. ${wayOut}`);
}

function factorColumn(codes: Float64Array, factor: RObject): Column {
  const attribute = factor.attribute("levels");
  const given = attribute?.kind === "numbers" ? numbersOf(attribute).map(String) : textsOf(attribute);
  const levels = given.map((level) => level ?? NA_LEVEL);
  for (let row = 0; row < codes.length; row++) {
    if (codes[row] < 1 || codes[row] > levels.length) throw damaged("a factor has a code with no level");
    codes[row]--;
  }
  return categoryColumn(codes, levels);
}

/** bit64 keeps each integer in the bits of a double. If any is past 2^53, all become labels, which keeps ids exact. */
function integer64Column(vector: Numbers, { name, rows }: Request): Column {
  if (!vector.isExact) throw unreadable(name, "an integer64 that was saved as text", "Save it with ascii = FALSE.");
  const integers = new BigInt64Array(vector.numbers().buffer);
  return storedColumn({ kind: "number" }, rows, (row) => (integers[row] === NA_INTEGER64 ? null : integers[row]));
}

function daysOfDifftime(vector: RObject & Numbers, name: string): Float64Array {
  const [unit = ""] = textsOf(vector.attribute("units"));
  const seconds = SECONDS_IN_UNIT.get(unit);
  if (seconds === undefined) throw unreadable(name, `a difftime in the unit ${quote(String(unit))}`);
  return vector.numbers().map((value) => daysOfSeconds(seconds * value));
}

function labelsOf<Value>(vector: RObject, valuesOf: (labels: RObject) => readonly (Value | null)[]): Labels<Value> {
  const labels = vector.attribute("labels");
  if (!labels) return [];
  const names = namesOf(labels);
  return valuesOf(labels).flatMap((value, k) => (value === null ? [] : [[value, names[k] ?? ""] as const]));
}

function labelledNumberColumn(vector: RObject & Numbers): Column {
  const [low, high] = numbersOf(vector.attribute("na_range"));
  const codes = numbersOf(vector.attribute("na_values"));
  const range = high === undefined ? undefined : ([low, high] as const);
  return labelledNumbers(vector.numbers(), labelsOf(vector, numbersOf), { codes, range });
}

function labelledTextColumn(vector: RObject & Texts, { name, rows, na }: Request): Column {
  // R would compare texts in the order of the writer's locale, which the file does not record.
  if (vector.attribute("na_range"))
    throw unreadable(name, "text with a range of missing values", "Apply haven's zap_missing() in R first.");
  const codes = textsOf(vector.attribute("na_values")).filter((code) => code !== null);
  return labelledTexts(rows, vector.text, labelsOf(vector, textsOf), [...codes, ...na]);
}

function numericColumn(vector: RObject & Numbers, classes: readonly string[], request: Request): Column {
  const is = (name: string): boolean => classes.includes(name);
  if (is("factor")) return factorColumn(vector.numbers(), vector);
  if (is("Date")) return timeColumn(vector.numbers(), "date");
  if (is("POSIXct")) return timeColumn(vector.numbers().map(daysOfSeconds), "date", true);
  if (is("ITime")) return clockColumn(vector.numbers().map(daysOfSeconds));
  if (is("hms")) return clockColumn(daysOfDifftime(vector, request.name));
  if (is("difftime")) return timeColumn(daysOfDifftime(vector, request.name), "duration");
  if (vector.isS4 && is("Duration")) return timeColumn(vector.numbers().map(daysOfSeconds), "duration");
  // Its numbers may be only a part of its value: a Period of lubridate keeps all but the seconds in slots.
  if (vector.isS4) throw unreadable(request.name, `of the S4 class ${quote(classes[0] ?? "")}`);
  if (is("integer64") && vector.isDouble) return integer64Column(vector, request);
  return LABELLED.some(is) ? labelledNumberColumn(vector) : numberColumn(vector.numbers());
}

export function columnOfVector(vector: RObject, request: Request): Column {
  const { name, rows } = request;
  if (vector.kind === "other") throw unreadable(name, vector.description);
  const classes = classesOf(vector);
  if (vector.kind === "list") {
    if (classes.includes("POSIXlt")) return posixltColumn(vector, rows);
    throw unreadable(name, classes.includes("data.frame") ? "a data frame" : "a list");
  }
  if (vector.length !== rows) {
    const isMatrix = numbersOf(vector.attribute("dim"))[0] === rows;
    if (!isMatrix) throw unreadable(name, `a vector of ${count(vector.length, "value")} for ${count(rows, "row")}`);
    const what = `a matrix of ${count(vector.length / rows, "column")}`;
    throw unreadable(name, what, "Give each a column of its own in R, and save the data again.");
  }
  if (vector.kind === "numbers") return numericColumn(vector, classes, request);
  const isLabelled = LABELLED.some((labelled) => classes.includes(labelled));
  return isLabelled ? labelledTextColumn(vector, request) : textColumn(rows, vector.text);
}
