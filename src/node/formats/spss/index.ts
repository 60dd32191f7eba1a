// SPSS system files, sav and zsav, as the chapter "System File Format" of GNU PSPP's documentation describes them. A
// file has a header, a dictionary of records, and then the cases, each a row of elements of eight bytes.
import { optionName } from "../../../base/options.ts";
import { quote } from "../../../base/words.ts";
import type { Column } from "../../../data/table.ts";
import { decoderOf } from "../encoding.ts";
import { checkCells, MOST_MEGABYTES, type Reader, tableOfColumns, wholeFile } from "../format.ts";
import { casesOf } from "./cases.ts";
import { type Conventions, columnOfVariable } from "./columns.ts";
import { readDictionary } from "./dictionary.ts";
import { declaredEncoding, refuseForeignFloats, systemMissing } from "./extensions.ts";
import { type Variable, variablesOf } from "./variables.ts";

function weightWarning({ name }: Variable): string {
  return `The SPSS file is weighted by ${quote(name)} (WEIGHT BY), and reading it does not apply that. Give ${optionName("frequency", name)} if it counts cases, or ${optionName("weights", name)} if it is a sampling weight.`;
}

export const readSpss: Reader = async (source, options) => {
  const bytes = await wholeFile(source, MOST_MEGABYTES);
  const dictionary = readDictionary(bytes);
  refuseForeignFloats(dictionary);
  const conventions: Conventions = {
    isLittleEndian: dictionary.isLittleEndian,
    systemMissing: systemMissing(dictionary),
    decode: decoderOf(declaredEncoding(dictionary), options.encoding),
    na: options.na,
  };
  const variables = variablesOf(dictionary, conventions.decode);
  const wanted = variables.filter(({ name }) => options.wanted(name));
  const cases = casesOf(bytes, dictionary, wanted);
  checkCells(cases.rows * wanted.length);

  const weights = variables.filter(({ element }) => element === dictionary.weightElement);
  const warnings = [...cases.warnings, ...weights.map(weightWarning)];
  const names = variables.map(({ name }) => name);
  const columnAt = (k: number): Column => columnOfVariable(variables[k], cases.cellsOf(variables[k]), conventions);
  return tableOfColumns({ rows: cases.rows, names, warnings, place: (row) => `case ${row + 1}` }, columnAt, options);
};
