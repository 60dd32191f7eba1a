// The header and the dictionary of a system file, record by record. Texts stay bytes, since the encoding comes last.
import { memo } from "../../../base/arrays.ts";
import { DataError } from "../../../base/errors.ts";
import { count } from "../../../base/words.ts";
import { FieldReader } from "../fields.ts";
import { tooLarge } from "../format.ts";

/** A case is a row of elements of this many bytes. A number takes one, and a string as many as it needs. */
export const ELEMENT = 8;

export type RawLabel = readonly [value: Buffer, label: Buffer];

/** A number, a string of up to 255 bytes, or a segment of a longer one. */
export interface VariableRecord {
  /** Its first element within a case, from 0. */
  readonly element: number;
  /** A string's bytes, or 0 for a number. */
  readonly width: number;
  /** As Latin-1, which keeps its bytes. */
  readonly shortName: string;
  /** The type of its print format, which alone tells a date from a number. */
  readonly format: number;
  /** With `hasMissingRange`, the first two are the ends of the range. */
  readonly missing: readonly Buffer[];
  readonly hasMissingRange: boolean;
  readonly labelSets: (readonly RawLabel[])[];
}

export interface Header {
  readonly isLittleEndian: boolean;
  readonly compression: (typeof COMPRESSIONS)[number];
  /** The first element of the weight variable, or -1. */
  readonly weightElement: number;
  /** Undefined if the writer did not know it. */
  readonly cases: number | undefined;
  /** A bytecode stands for its value less this. */
  readonly bias: number;
}

export interface Dictionary extends Header {
  readonly records: readonly VariableRecord[];
  /** For each element of a case, 1 if it is part of a string. */
  readonly isString: Uint8Array;
  /** The contents of the extension records, by subtype. */
  readonly extensions: ReadonlyMap<number, readonly Buffer[]>;
  readonly dataStart: number;
}

const COMPRESSIONS = ["none", "bytecode", "zlib"] as const;
const RECORD = { variable: 2, labels: 3, labelledVariables: 4, document: 6, extension: 7, end: 999 };
/** Sizes in bytes. The header starts with the signature and the writer's name, and ends with a date and a label. */
const SIZES = { headerStart: 64, headerEnd: 84, shortName: 8, documentLine: 80, word: 4 };
/** The layout code is one of these in the file's own byte order. */
const LAYOUT_CODES = [2, 3];
/** The width in a record that only continues the string before it. */
const CONTINUATION = -1;
export const WIDEST_SEGMENT = 255;
/** The counts of missing values that a variable can declare. A negative one includes the two ends of a range. */
const MISSING_COUNTS = [0, 1, 2, 3, -2, -3];
/** Variables, value labels and other entries each take an object, so a file of nothing else could fill the memory. */
const MOST_ENTRIES = 2_000_000;

/** A reader of fields that also has the types of a system file, and counts the dictionary's entries. */
export class SavReader extends FieldReader {
  #entries = 0;

  constructor(bytes: Buffer, isLittleEndian: boolean) {
    super(bytes);
    this.isLittleEndian = isLittleEndian;
  }

  get isAtEnd(): boolean {
    return this.at >= this.bytes.length;
  }

  signed(): number {
    return this.unsigned(SIZES.word) | 0;
  }

  double(): number {
    return doubleOf(this.slice(ELEMENT), this.isLittleEndian);
  }

  slice(size: number): Buffer {
    return this.bytes.subarray(this.skip(size), this.at);
  }

  /** Bytes that follow their own count. */
  counted(): Buffer {
    return this.slice(this.unsigned(SIZES.word));
  }

  countEntries(entries: number): void {
    this.#entries += entries;
    if (this.#entries > MOST_ENTRIES) throw tooLarge("The dictionary has", count(MOST_ENTRIES, "entry", "entries"));
  }

  /** Entries that follow their own count. */
  entries<T>(read: () => T): T[] {
    const entries = this.unsigned(SIZES.word);
    if (entries * SIZES.word > this.bytes.length - this.at) throw new Error("it ends too soon");
    this.countEntries(entries);
    return this.many(entries, read);
  }
}

export function doubleOf(element: Buffer, isLittleEndian: boolean): number {
  return isLittleEndian ? element.readDoubleLE() : element.readDoubleBE();
}

/** How many elements a variable of this width takes. */
export function elementsOf(width: number): number {
  return Math.max(1, Math.ceil(width / ELEMENT));
}

function roundedUp(size: number, unit: number): number {
  return unit * Math.ceil(size / unit);
}

function readHeader(file: SavReader): Header {
  file.isLittleEndian = LAYOUT_CODES.includes(file.seek(SIZES.headerStart).signed());
  if (!LAYOUT_CODES.includes(file.seek(SIZES.headerStart).signed())) throw new Error("its header has no byte order");
  file.signed(); // the size of a case, which some writers get wrong
  const code = file.signed();
  const compression = COMPRESSIONS[code];
  if (!compression)
    throw new DataError(`The SPSS file has compression ${code}, which is not read. Save it uncompressed, or as CSV.`);
  const weightElement = file.signed() - 1;
  const cases = file.signed();
  const bias = file.double();
  file.skip(SIZES.headerEnd);
  // The mark for an unknown count is -1. A count of 0 is not trusted either, and the data show whether it is true.
  return {
    isLittleEndian: file.isLittleEndian,
    compression,
    weightElement,
    cases: cases > 0 ? cases : undefined,
    bias,
  };
}

function readVariable(file: SavReader, element: number): VariableRecord {
  const width = file.signed();
  const hasLabel = file.signed() !== 0;
  const missingCount = file.signed();
  if (width < CONTINUATION || width > WIDEST_SEGMENT) throw new Error(`a variable has the width ${width}`);
  if (!MISSING_COUNTS.includes(missingCount)) throw new Error(`a variable has ${missingCount} missing values`);
  // From the lowest byte up, a format has its decimals, its width and its type.
  const format = (file.signed() >> 16) & 0xff;
  file.signed(); // the write format
  const shortName = file
    .slice(SIZES.shortName)
    .toString("latin1")
    .replace(/[ \0]+$/, "");
  if (hasLabel) file.skip(roundedUp(file.unsigned(SIZES.word), SIZES.word));
  const missing = file.many(Math.abs(missingCount), () => file.slice(ELEMENT));
  return { element, width, shortName, format, missing, hasMissingRange: missingCount < 0, labelSets: [] };
}

/** Reads a set of value labels, and gives it to the variables that the next record lists. */
function readLabelSet(file: SavReader, byElement: readonly VariableRecord[]): void {
  const labels = file.entries((): RawLabel => {
    const value = file.slice(ELEMENT);
    const length = file.unsigned(1);
    const padded = file.slice(roundedUp(length + 1, ELEMENT) - 1);
    return [value, padded.subarray(0, length)];
  });
  if (file.signed() !== RECORD.labelledVariables) throw new Error("a set of value labels names no variables");
  for (const index of new Set(file.entries(() => file.signed()))) {
    const record = byElement[index - 1];
    if (!record || record.width === CONTINUATION) throw new Error("value labels belong to a variable that it lacks");
    record.labelSets.push(labels);
  }
}

/** Checks that each string has the continuation records that its width calls for, and marks the elements of strings. */
function stringElements(records: readonly VariableRecord[], elements: number): Uint8Array {
  if (records[0]?.element !== 0) throw new Error("it has no first variable");
  const isString = new Uint8Array(elements);
  for (const [k, { element, width }] of records.entries()) {
    const end = records[k + 1]?.element ?? elements;
    if (end - element !== elementsOf(width)) throw new Error("a variable's records do not match its width");
    if (width > 0) isString.fill(1, element, end);
  }
  return isString;
}

export function readDictionary(bytes: Buffer): Dictionary {
  const file = new SavReader(bytes, true);
  const header = readHeader(file);
  const byElement: VariableRecord[] = [];
  const extensions = new Map<number, Buffer[]>();
  for (let type = file.signed(); type !== RECORD.end; type = file.signed()) {
    file.countEntries(1);
    if (type === RECORD.variable) byElement.push(readVariable(file, byElement.length));
    else if (type === RECORD.labels) readLabelSet(file, byElement);
    else if (type === RECORD.document) file.skip(SIZES.documentLine * file.unsigned(SIZES.word));
    else if (type === RECORD.extension) {
      const contents = memo(extensions, file.signed(), () => []);
      const itemSize = file.unsigned(SIZES.word);
      contents.push(file.slice(itemSize * file.unsigned(SIZES.word)));
    } else throw new Error(`its dictionary has a record of type ${type}`);
  }
  file.signed(); // padding
  if (byElement.length === 0) throw new DataError("The SPSS file has no variables.");
  const records = byElement.filter(({ width }) => width !== CONTINUATION);
  return { ...header, records, isString: stringElements(records, byElement.length), extensions, dataStart: file.at };
}
