// What the extension records of a system file add to its dictionary.
import { memo } from "../../../base/arrays.ts";
import { DataError } from "../../../base/errors.ts";
import { type Dictionary, ELEMENT, type RawLabel, SavReader } from "./dictionary.ts";

const SUBTYPE = {
  machineIntegers: 3,
  machineFloats: 4,
  longNames: 13,
  veryLongStrings: 14,
  caseCount: 16,
  encoding: 20,
  longStringLabels: 21,
  longStringMissing: 22,
};
/** Where the record of machine integers has these two, in bytes. */
const MACHINE = { floatFormat: 16, characterCode: 28 };
const FOREIGN_FLOATS: Readonly<Record<number, string>> = { 2: "IBM 370", 3: "DEC VAX" };
/** Character codes up to this are no code pages. Old versions wrote 2, for ASCII, whatever the encoding was. */
const LAST_VAGUE_CODE = 4;

function readerOf({ extensions, isLittleEndian }: Dictionary, subtype: number): SavReader | undefined {
  const contents = extensions.get(subtype);
  return contents && new SavReader(Buffer.concat(contents), isLittleEndian);
}

/** The form in which names are matched: their bytes, without regard to the case of ASCII letters. */
export function keyOf(name: string): string {
  return name.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

export function refuseForeignFloats(dictionary: Dictionary): void {
  const code = readerOf(dictionary, SUBTYPE.machineIntegers)?.seek(MACHINE.floatFormat).signed();
  const format = FOREIGN_FLOATS[code ?? 0];
  if (format)
    throw new DataError(`The SPSS file has ${format} numbers, which are not read. Save it again in SPSS, or as CSV.`);
}

/** The encoding by name, which outranks the code page where a file has both. */
export function declaredEncoding(dictionary: Dictionary): string | undefined {
  const named = readerOf(dictionary, SUBTYPE.encoding);
  if (named) return named.text(named.bytes.length).trim();
  const code = readerOf(dictionary, SUBTYPE.machineIntegers)?.seek(MACHINE.characterCode).signed() ?? 0;
  return code > LAST_VAGUE_CODE ? `cp${code}` : undefined;
}

/** The number that stands for system-missing. It is the lowest double unless the writer says otherwise. */
export function systemMissing(dictionary: Dictionary): number {
  return readerOf(dictionary, SUBTYPE.machineFloats)?.double() ?? -Number.MAX_VALUE;
}

/** The count of cases in the header, or else in the record that has 64 bits for it. */
export function declaredCases(dictionary: Dictionary): number | undefined {
  if (dictionary.cases !== undefined) return dictionary.cases;
  const cases = readerOf(dictionary, SUBTYPE.caseCount)?.seek(ELEMENT).unsigned(ELEMENT) ?? 0;
  // Read without its sign, the -1 of an unknown count is past the safe integers.
  return cases > 0 && Number.isSafeInteger(cases) ? cases : undefined;
}

/** A record of the form NAME=value, with tabs between. Short names may repeat, so each has a list, last value first. */
function valuesByShortName(dictionary: Dictionary, subtype: number): Map<string, string[]> {
  const values = new Map<string, string[]>();
  const counter = new SavReader(Buffer.alloc(0), dictionary.isLittleEndian);
  for (const content of dictionary.extensions.get(subtype) ?? []) {
    for (const [pair] of content.toString("latin1").matchAll(/[^\t\0]+/g)) {
      counter.countEntries(1);
      const [name, value] = pair.split("=", 2);
      if (value) memo(values, keyOf(name.replace(/ +$/, "")), () => []).push(value);
    }
  }
  for (const list of values.values()) list.reverse();
  return values;
}

export function longNames(dictionary: Dictionary): Map<string, string[]> {
  return valuesByShortName(dictionary, SUBTYPE.longNames);
}

/** The widths, as text, of the strings that are split into segments. */
export function veryLongWidths(dictionary: Dictionary): Map<string, string[]> {
  return valuesByShortName(dictionary, SUBTYPE.veryLongStrings);
}

/** A record in which each entry starts with the name of a variable. */
function entriesByName<T>(dictionary: Dictionary, subtype: number, read: (file: SavReader) => T): Map<string, T> {
  const entries = new Map<string, T>();
  const file = readerOf(dictionary, subtype);
  while (file && !file.isAtEnd) {
    file.countEntries(1);
    const key = keyOf(file.counted().toString("latin1"));
    entries.set(key, read(file));
  }
  return entries;
}

/** The value labels of strings that are wider than one element. */
export function longStringLabels(dictionary: Dictionary): Map<string, RawLabel[]> {
  return entriesByName(dictionary, SUBTYPE.longStringLabels, (file) => {
    file.signed(); // the variable's width
    return file.entries((): RawLabel => [file.counted(), file.counted()]);
  });
}

/** The missing codes of strings that are wider than one element. */
export function longStringMissing(dictionary: Dictionary): Map<string, Buffer[]> {
  return entriesByName(dictionary, SUBTYPE.longStringMissing, (file) => {
    const codes = file.unsigned(1);
    const size = file.unsigned(4);
    const sizeField = file.bytes.toString("latin1", file.at - 4, file.at);
    file.countEntries(codes);
    return file.many(codes, () => {
      // Some writers repeat the size before each code.
      file.accept(sizeField);
      return file.slice(size);
    });
  });
}
