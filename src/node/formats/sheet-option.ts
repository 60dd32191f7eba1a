// The option `sheet`, which chooses among a workbook's sheets, an R file's tables or a transport file's data sets.
import { optionName } from "../../base/options.ts";
import { list } from "../../base/words.ts";

const MOST_NAMED = 8;

/** The position of the name, or else the one that it gives as a number from 1. Undefined if there is none such. */
export function positionOf(names: readonly string[], wanted: string): number | undefined {
  const position = names.includes(wanted) ? names.indexOf(wanted) : Number(wanted) - 1;
  return names[position] === undefined ? undefined : position;
}

/** The sentence that tells how to read the others, with a space before it. It is empty if there are none. */
export function pointerTo(quotedNames: readonly string[]): string {
  return quotedNames.length === 0 ? "" : ` For ${list(quotedNames, MOST_NAMED, "or")} use ${optionName("sheet")}.`;
}
