// Whether a column can be used as numbers, and the refusal that says why not.
import { DataError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { quote } from "../base/words.ts";
import { printName } from "../tensor/print.ts";
import type { Table } from "./table.ts";

const LIKE_A_DATE = /\d[-/.:]\d+[-/.:]\d|[a-z]{3}[- ]\d\d"/i;

interface OddText {
  /** The first such cell and its place, in words for a message. */
  readonly cell: string;
  /** Most cells are numbers or times, so the texts are likely slips. */
  readonly isAmongNumbers: boolean;
}

/** The column's texts that are neither numbers nor times like the rest. Undefined if these rows have none. */
export function oddTextIn(table: Table, name: string): OddText | undefined {
  const { labels } = table.column(name);
  const meaning = table.meaning(name);
  if (!labels || !meaning || meaning.isWhole) return undefined;
  const isOdd = meaning.numbers.map((x) => x === undefined);
  const first = table.find(name, (code) => isOdd[code]);
  if (!first) return undefined;
  let oddOverOthers = 0;
  if (isOdd.includes(false)) {
    table.each(name, (codes) => {
      for (const code of codes) if (code >= 0) oddOverOthers += isOdd[code] ? 1 : -1;
    });
  }
  return { cell: `${quote(labels[first.value])} on ${table.place(first.row)}`, isAmongNumbers: oddOverOthers < 0 };
}

/** Refuses a column with text in it, or with dates that can be read in two ways. */
export function checkNumeric(table: Table, name: string): void {
  const { type = "number", refusal } = table.meaning(name) ?? {};
  const odd = oddTextIn(table, name);
  const column = `Column ${quote(name)}`;
  const shown = printName(name);
  if (!odd) {
    if (refusal) throw new DataError(`${column} ${refusal}`);
    return;
  }
  const dateHint = LIKE_A_DATE.test(odd.cell)
    ? " If it holds dates, write them as 2020-01-31 or 2020-01-31 08:30-05:00."
    : "";
  if (!odd.isAmongNumbers)
    throw new DataError(
      `${column} is text (${odd.cell}), but a number is needed here. Compare it with a level using ==, or use onehot(${shown}) or design(${shown}).${dateHint}`,
    );
  const opening = `${column} has text among its ${type}s: ${odd.cell}.`;
  const ifMissing = `give it to ${optionName("na")} if it means missing`;
  throw new DataError(
    type === "number"
      ? `${opening} Correct the cell, ${ifMissing}, or write factor(${shown}) in a formula if its values are levels.`
      : `${opening} Correct the cell, or ${ifMissing}.`,
  );
}
