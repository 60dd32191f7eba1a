// SAS transport files (.xpt), in which NHANES and submissions to the FDA are published.
import { DataError } from "../../../base/errors.ts";
import { count, quote, suggest } from "../../../base/words.ts";
import { checkCells, MOST_MEGABYTES, type Reader, wholeFile } from "../format.ts";
import { pointerTo, positionOf } from "../sheet-option.ts";
import { type Member, RECORD, readMembers } from "./members.ts";
import { ibmNumbers } from "./numbers.ts";
import { checkVariables, evenStarts, NUMERIC, tableOfDataSet } from "./table.ts";
import { BLANK, decoderOf, nameOf, UNDECLARED } from "./text.ts";

/** The position of the data set that has this name, in any case as in SAS, or else this number from 1. */
function findMember(names: readonly string[], wanted: string | number): number {
  const capitals = names.map((name) => name.toUpperCase());
  const position = positionOf(capitals, String(wanted).toUpperCase());
  if (position !== undefined) return position;
  const hint = suggest(String(wanted), names, "data sets");
  throw new DataError(`The SAS transport file has no data set ${quote(String(wanted))}. ${hint}`);
}

/** Tells the rows from the blanks that follow them, and refuses data that were cut where that can be seen. */
function countRows({ data, rowWidth, variables, declaredRows }: Member): number {
  const written = data.findLastIndex((byte) => byte !== BLANK) + 1;
  const writtenRows = Math.ceil(written / rowWidth);
  // Blanks are no number, but a row of text may be all blank. It is a row if it is more than padding could be.
  const isAllText = variables.every(({ type }) => type !== NUMERIC);
  const rowsBeyondPadding = Math.ceil((data.length - RECORD + 1) / rowWidth);
  const rows = declaredRows ?? (isAllText ? Math.max(writtenRows, rowsBeyondPadding) : writtenRows);
  const isCut = rows * rowWidth > data.length;
  if (declaredRows !== undefined && (isCut || writtenRows > declaredRows))
    throw new Error(`it declares ${count(declaredRows, "row")}, but holds ${isCut ? "fewer" : "more"}`);
  // A cut may also fall within the blank text that starts a row, and leave more blanks than padding has.
  const leftOver = data.length % rowWidth;
  if (isCut || leftOver >= RECORD) throw new Error("it ends within a row");
  return rows;
}

export const readTransport: Reader = async (source, options) => {
  const warnings: string[] = [];
  const decode = decoderOf(options.encoding, UNDECLARED, warnings);
  const members = readMembers(await wholeFile(source, MOST_MEGABYTES));
  if (members.length === 0) throw new DataError("The SAS transport file is empty: it has no data set.");
  const names = members.map(({ name }) => nameOf(name, decode));
  if (options.sheet === undefined && names.length > 1) {
    warnings.push(`Read the data set ${quote(names[0])}.${pointerTo(names.slice(1).map(quote))}`);
  }
  const member = members[options.sheet === undefined ? 0 : findMember(names, options.sheet)];
  const { variables, rowWidth, data: bytes } = member;
  checkVariables(variables, rowWidth);
  const rows = countRows(member);
  checkCells(rows * variables.length);
  const starts = evenStarts(0, rows, rowWidth);
  return tableOfDataSet(
    { variables, bytes, starts, decode, warnings, numbers: (width) => ibmNumbers(bytes, width) },
    options,
  );
};
