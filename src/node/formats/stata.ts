// Stata's .dta, formats 110 to 119 (Stata 7 and later), as StataCorp's "help dta" describes them. No maintained
// JavaScript library reads it. Formats up to 115 have their sections one after another. From 117 on, each section
// stands between tags, and a map gives its place. In both, the data are rows of one fixed width.
import { DataError } from "../../base/errors.ts";
import { fromFloat32, numberColumn, textColumn, valueLabelsOf } from "../../data/columns.ts";
import type { Column } from "../../data/table.ts";
import { FieldReader, viewOf } from "./fields.ts";
import { MOST_MEGABYTES, type Reader, tableOfColumns, wholeFile } from "./format.ts";
import { stataTimeColumn } from "./stata-times.ts";

/** A storage type: a number, a fixed string of that many bytes, or a reference to a long string. */
type Storage = "byte" | "int" | "long" | "float" | "double" | "strL" | number;

/** The labels of a variable's values. */
type ValueLabels = Map<number, string>;

/** What a file's header and tables say. */
interface Layout {
  readonly rows: number;
  readonly types: readonly Storage[];
  readonly names: readonly string[];
  /** How each variable is shown, such as %td for a date. */
  readonly displayFormats: readonly string[];
  /** For each variable, the name of its set of value labels. */
  readonly labelSetNames: readonly string[];
  readonly labelSets: ReadonlyMap<string, ValueLabels>;
  /** The byte at which the first row starts. */
  readonly dataStart: number;
  /** The long string that the reference at this byte stands for. */
  longString?(at: number): string;
}

const NUMERIC_TYPES = ["byte", "int", "long", "float", "double"] as const;
const SIZES = { byte: 1, int: 2, long: 4, float: 4, double: 8, strL: 8 };
/** From these values up stand the missing codes . and .a to .z. */
const FIRST_MISSING = { byte: 101, int: 32741, long: 2147483621, float: 2 ** 127, double: 2 ** 1023 };
/** Before format 113 there was one missing code, and a whole number's was the value that .z has now. */
const LETTERED_MISSING_CODES = 26;
/** Stata's own limit on a value label, in bytes. */
const LONGEST_LABEL = 32_000;

/** The bytes of a name, with its closing NUL. From format 118 on, names are UTF-8 and have more room. */
const NAME_SIZE = 33;
const UTF8_NAME_SIZE = 129;

/** Sizes in bytes, in the formats up to 115. */
const OLD_SIZES = {
  /** The format, the byte order, the file type, and one that is unused. */
  preamble: 4,
  /** The label of the data set, or of a variable. */
  label: 81,
  timestamp: 18,
  /** A set of value labels with none in it. */
  emptyLabelSet: 48,
};

/** The map of a tagged file has this many entries. These are the positions of those that are used. */
const MAP_LENGTH = 14;
const MAP = { types: 2, names: 3, displayFormats: 5, labelSetNames: 6, data: 9, longStrings: 10, labelSets: 11 };

function displayFormatSize(format: number): number {
  if (format < 114) return 12;
  return format < 118 ? 49 : 57;
}

function sizeOf(type: Storage): number {
  return typeof type === "number" ? type : SIZES[type];
}

/** Reads one named set of value labels: the offsets of their texts, then their values, and then the texts. */
function readLabelSet(file: FieldReader, nameSize: number): [name: string, labels: ValueLabels] {
  const length = file.unsigned(4);
  const name = file.text(nameSize);
  file.skip(3); // padding
  const end = file.at + length;
  const count = file.unsigned(4);
  file.skip(4); // the length of all the texts
  const offsets = file.many(count, () => file.unsigned(4));
  const values = file.many(count, () => file.unsigned(4) | 0); // signed
  const start = file.at;
  const texts = offsets.map((offset) => {
    const room = Math.min(LONGEST_LABEL, Math.max(0, end - start - offset));
    file.seek(start + offset);
    return file.text(room);
  });
  file.seek(end);
  return [name, valueLabelsOf(values.map((value, k) => [value, texts[k]]))];
}

function oldType(code: number, format: number): Storage {
  // Format 110 has a letter for each numeric type, and 127 plus the length for a string.
  if (format === 110) return code > 127 ? code - 127 : NUMERIC_TYPES["bilfd".indexOf(String.fromCharCode(code))];
  // Later ones have 251 to 255 for the numeric types, and the length for a string.
  return code > 250 ? NUMERIC_TYPES[code - 251] : code;
}

function oldLayout(file: FieldReader, format: number): Layout {
  file.isLittleEndian = file.bytes[1] === 2;
  file.skip(OLD_SIZES.preamble);
  const count = file.unsigned(2);
  const rows = file.unsigned(4);
  file.skip(OLD_SIZES.label + OLD_SIZES.timestamp);
  const types = file.many(count, () => oldType(file.unsigned(1), format));
  const names = file.many(count, () => file.text(NAME_SIZE));
  file.skip(2 * (count + 1)); // the sort order
  const displayFormats = file.many(count, () => file.text(displayFormatSize(format)));
  const labelSetNames = file.many(count, () => file.text(NAME_SIZE));
  file.skip(count * OLD_SIZES.label);
  // Expansion fields each have a type and a length. The last has type 0.
  let fieldType: number;
  do {
    fieldType = file.unsigned(1);
    file.skip(file.unsigned(4));
  } while (fieldType !== 0);
  const width = types.reduce<number>((total, type) => total + sizeOf(type), 0);
  const dataStart = file.skip(rows * width);
  const labelSets = new Map<string, ValueLabels>();
  while (file.at + OLD_SIZES.emptyLabelSet <= file.bytes.length) labelSets.set(...readLabelSet(file, NAME_SIZE));
  return { rows, types, names, displayFormats, labelSetNames, labelSets, dataStart };
}

/** Codes up to 2045 are the lengths of strings, and the numeric types count down from 65530. */
function taggedType(code: number): Storage {
  if (code === 32768) return "strL";
  return code > 2045 ? NUMERIC_TYPES[65530 - code] : code;
}

/** Reads the table of long strings, and returns a function that looks one up. Each is known by a variable and a row. */
function readLongStrings(file: FieldReader, format: number): (at: number) => string {
  const strings = new Map<string, string>();
  while (file.accept("GSO")) {
    const variable = file.unsigned(4);
    const row = file.unsigned(format === 117 ? 4 : 8);
    file.skip(1); // whether it is text or binary
    strings.set(`${variable} ${row}`, file.text(file.unsigned(4)));
  }
  // A reference shares its eight bytes between the two. Format 119 gives the variable three, but ReadStat writes it
  // with the two of format 118, so both are tried.
  const variableSizes = { 117: [4], 118: [2], 119: [3, 2] }[format] ?? [];
  return (at) => {
    for (const size of variableSizes) {
      const variable = file.seek(at).unsigned(size);
      const row = file.unsigned(SIZES.strL - size);
      const text = variable === 0 && row === 0 ? "" : strings.get(`${variable} ${row}`);
      if (text !== undefined) return text;
    }
    throw new DataError("The Stata file is damaged: a long string is missing.");
  };
}

function taggedLayout(file: FieldReader, format: number): Layout {
  const nameSize = format === 117 ? NAME_SIZE : UTF8_NAME_SIZE;
  file.isLittleEndian = file.expect("</release><byteorder>").text(3) === "LSF";
  const count = file.expect("</byteorder><K>").unsigned(format === 119 ? 4 : 2);
  const rows = file.expect("</K><N>").unsigned(format === 117 ? 4 : 8);
  const labelLength = file.expect("</N><label>").unsigned(format === 117 ? 1 : 2);
  file.skip(labelLength);
  const timestampLength = file.expect("</label><timestamp>").unsigned(1);
  file.skip(timestampLength);
  const map = file.expect("</timestamp></header><map>").many(MAP_LENGTH, () => file.unsigned(8));
  const section = (position: number, tag: string): FieldReader => file.seek(map[position]).expect(tag);

  const types = section(MAP.types, "<variable_types>").many(count, () => taggedType(file.unsigned(2)));
  const names = section(MAP.names, "<varnames>").many(count, () => file.text(nameSize));
  const displayFormats = section(MAP.displayFormats, "<formats>").many(count, () =>
    file.text(displayFormatSize(format)),
  );
  const labelSetNames = section(MAP.labelSetNames, "<value_label_names>").many(count, () => file.text(nameSize));
  const dataStart = section(MAP.data, "<data>").at;
  const longString = readLongStrings(section(MAP.longStrings, "<strls>"), format);
  const labelSets = new Map<string, ValueLabels>();
  section(MAP.labelSets, "<value_labels>");
  while (file.accept("<lbl>")) {
    labelSets.set(...readLabelSet(file, nameSize));
    file.expect("</lbl>");
  }
  return { rows, types, names, displayFormats, labelSetNames, labelSets, dataStart, longString };
}

export const readStata: Reader = async (source, options) => {
  const file = new FieldReader(await wholeFile(source, MOST_MEGABYTES));
  const format = file.accept("<stata_dta><header><release>") ? Number(file.text(3)) : file.bytes[0];
  if (!(format >= 110 && format <= 119))
    throw new DataError(
      `The Stata file has format ${format}, and only 110 to 119 are read. Save it as CSV, or from Stata 7 or later.`,
    );
  const layout = format >= 117 ? taggedLayout(file, format) : oldLayout(file, format);
  const { rows, types, names, displayFormats, labelSetNames, labelSets, dataStart, longString } = layout;

  /** Where each variable starts within a row. */
  const offsets: number[] = [];
  let width = 0;
  for (const type of types) {
    offsets.push(width);
    width += sizeOf(type);
  }
  const { bytes, isLittleEndian } = file;
  if (!(width > 0 && dataStart + rows * width <= bytes.length)) throw new Error("its rows do not fit in it");

  const view = viewOf(bytes);
  const readNumber = {
    byte: (at: number) => view.getInt8(at),
    int: (at: number) => view.getInt16(at, isLittleEndian),
    long: (at: number) => view.getInt32(at, isLittleEndian),
    float: (at: number) => view.getFloat32(at, isLittleEndian),
    double: (at: number) => view.getFloat64(at, isLittleEndian),
  };
  const unusedMissingCodes = format < 113 ? LETTERED_MISSING_CODES : 0;
  const columnAt = (k: number): Column => {
    const type = types[k];
    const startOf = (row: number): number => dataStart + row * width + offsets[k];
    if (type === "strL") return textColumn(rows, (row) => longString?.(startOf(row)));
    if (typeof type === "number") return textColumn(rows, (row) => file.seek(startOf(row)).text(type));
    const read = readNumber[type];
    const firstMissing = FIRST_MISSING[type] + unusedMissingCodes;
    const values = new Float64Array(rows);
    for (let row = 0; row < rows; row++) {
      const value = read(startOf(row));
      values[row] = value >= firstMissing ? Number.NaN : value;
    }
    const times = stataTimeColumn(values, displayFormats[k]);
    if (times) return { ...times, isTrend: true };
    return numberColumn(type === "float" ? values.map(fromFloat32) : values, labelSets.get(labelSetNames[k]));
  };
  return tableOfColumns({ rows, names, place: (row) => `observation ${row + 1}` }, columnAt, options);
};
