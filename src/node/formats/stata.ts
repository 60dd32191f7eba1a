// Stata's .dta, formats 110 to 119 (Stata 7 and later), as StataCorp's "help dta" describes them. No maintained
// JavaScript library reads it.
import { range } from "../../base/arrays.ts";
import { decodeText } from "../../base/encoding.ts";
import { DataError } from "../../base/errors.ts";
import { Table } from "../../data/table.ts";
import { type Reader, tableOfCells, wholeFile } from "./format.ts";

/** A storage type: a number, a fixed string of that many bytes, or a reference to a long string. */
type Storage = "byte" | "int" | "long" | "float" | "double" | "strL" | number;

interface Layout {
  readonly rows: number;
  readonly types: readonly Storage[];
  readonly names: readonly string[];
  /** For each variable, the name of its value labels. */
  readonly labelSets: readonly string[];
  readonly dataStart: number;
  readonly labels: ReadonlyMap<string, ReadonlyMap<number, string>>;
  longString?(at: number): string;
}

const NUMBERS = ["byte", "int", "long", "float", "double"] as const;
const SIZES = { byte: 1, int: 2, long: 4, float: 4, double: 8, strL: 8 };
/** From these values up stand the missing codes . and .a to .z. Before format 113 there was only the last. */
const FIRST_MISSING = { byte: 101, int: 32741, long: 2147483621, float: 2 ** 127, double: 2 ** 1023 };

function sizeOf(type: Storage): number {
  return typeof type === "number" ? type : SIZES[type];
}

class Bytes {
  readonly bytes: Buffer;
  readonly view: DataView;
  little = true;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Moves on, and returns where it was. */
  pass(size: number): number {
    if (this.at + size > this.bytes.length) throw new Error("it ends too soon");
    this.at += size;
    return this.at - size;
  }

  whole(size: number): number {
    const at = this.pass(size);
    return range(size).reduce((total, k) => 256 * total + this.bytes[this.little ? at + size - 1 - k : at + k], 0);
  }

  text(size: number): string {
    const field = this.bytes.subarray(this.pass(size), this.at);
    return decodeText(field.includes(0) ? field.subarray(0, field.indexOf(0)) : field);
  }

  /** Moves past a tag if it is next. */
  takes(tag: string): boolean {
    const found = this.bytes.toString("latin1", this.at, this.at + tag.length) === tag;
    if (found) this.at += tag.length;
    return found;
  }

  expect(tag: string, at = this.at): this {
    this.at = at;
    if (!this.takes(tag)) throw new Error(`${tag} is missing`);
    return this;
  }

  many<T>(count: number, read: () => T): T[] {
    if (count > this.bytes.length) throw new Error("it ends too soon");
    return range(count).map(read);
  }

  /** One named table of value labels. */
  labels(nameSize: number): [string, Map<number, string>] {
    const length = this.whole(4);
    const name = this.text(nameSize);
    this.pass(3);
    const end = this.at + length;
    const [count] = [this.whole(4), this.whole(4)];
    const offsets = this.many(count, () => this.whole(4));
    const values = this.many(count, () => this.whole(4) | 0);
    const start = this.at;
    const texts = offsets.map((offset) =>
      Object.assign(this, { at: start + offset })
        .text(Math.min(32_000, Math.max(0, end - start - offset)))
        .trim()
        .normalize(),
    );
    this.at = end;
    // Two values that share a label are still two levels.
    const seen = new Map<string, number>();
    for (const text of texts) seen.set(text, (seen.get(text) ?? 0) + 1);
    return [
      name,
      new Map(values.map((value, k) => [value, seen.get(texts[k]) === 1 ? texts[k] : `${texts[k]} (${value})`])),
    ];
  }
}

function oldLayout(file: Bytes, format: number): Layout {
  file.little = file.bytes[1] === 2;
  file.pass(4);
  const [count, rows] = [file.whole(2), file.whole(4)];
  file.pass(81 + 18);
  const types = file.many(count, (): Storage => {
    const code = file.whole(1);
    if (format === 110) return code > 127 ? code - 127 : NUMBERS["bilfd".indexOf(String.fromCharCode(code))];
    return code > 250 ? NUMBERS[code - 251] : code;
  });
  const names = file.many(count, () => file.text(33));
  file.pass(2 * (count + 1) + count * (format < 114 ? 12 : 49));
  const labelSets = file.many(count, () => file.text(33));
  file.pass(count * 81);
  for (let more = true; more; file.pass(file.whole(4))) more = file.whole(1) !== 0;
  const dataStart = file.pass(rows * types.reduce<number>((total, type) => total + sizeOf(type), 0));
  const labels = new Map<string, Map<number, string>>();
  while (file.at + 48 <= file.bytes.length) labels.set(...file.labels(33));
  return { rows, types, names, labelSets, dataStart, labels };
}

function taggedLayout(file: Bytes, format: number): Layout {
  const nameSize = format === 117 ? 33 : 129;
  file.little = file.expect("</release><byteorder>").text(3) === "LSF";
  const count = file.expect("</byteorder><K>").whole(format === 119 ? 4 : 2);
  const rows = file.expect("</K><N>").whole(format === 117 ? 4 : 8);
  file.pass(file.expect("</N><label>").whole(format === 117 ? 1 : 2));
  file.pass(file.expect("</label><timestamp>").whole(1));
  const map = file.expect("</timestamp></header><map>").many(14, () => file.whole(8));
  const types = file.expect("<variable_types>", map[2]).many(count, (): Storage => {
    const code = file.whole(2);
    return code === 32768 ? "strL" : code > 2045 ? NUMBERS[65530 - code] : code;
  });
  const names = file.expect("<varnames>", map[3]).many(count, () => file.text(nameSize));
  const labelSets = file.expect("<value_label_names>", map[6]).many(count, () => file.text(nameSize));
  const dataStart = file.expect("<data>", map[9]).at;
  const strings = new Map<string, string>();
  for (file.expect("<strls>", map[10]); file.takes("GSO"); ) {
    const [key] = [`${file.whole(4)} ${file.whole(format === 117 ? 4 : 8)}`, file.pass(1)];
    strings.set(key, file.text(file.whole(4)));
  }
  const labels = new Map<string, Map<number, string>>();
  for (file.expect("<value_labels>", map[11]); file.takes("<lbl>"); file.expect("</lbl>"))
    labels.set(...file.labels(nameSize));
  // Format 119 gives the variable three bytes of a reference, but ReadStat writes it with the two of format 118.
  const longString = (at: number): string => {
    const keys = (format === 117 ? [4] : [3, 2].slice(119 - format)).map(
      (size) => `${Object.assign(file, { at }).whole(size)} ${file.whole(8 - size)}`,
    );
    const found = keys.map((key) => (key === "0 0" ? "" : strings.get(key))).find((text) => text !== undefined);
    if (found === undefined) throw new DataError("The Stata file is damaged: a long string is missing.");
    return found;
  };
  return { rows, types, names, labelSets, dataStart, labels, longString };
}

export const readStata: Reader = async (source, options) => {
  const file = new Bytes(await wholeFile(source, 2000));
  const format = file.takes("<stata_dta><header><release>") ? Number(file.text(3)) : file.bytes[0];
  if (!(format >= 110 && format <= 119))
    throw new DataError(
      `The Stata file has format ${format}, and only 110 to 119 are read. Save it as CSV, or from Stata 7 or later.`,
    );
  const { rows, types, names, labelSets, dataStart, labels, longString } = (format >= 117 ? taggedLayout : oldLayout)(
    file,
    format,
  );
  let width = 0;
  const offsets = types.map((type) => {
    width += sizeOf(type);
    return width - sizeOf(type);
  });
  if (!(width > 0 && dataStart + rows * width <= file.bytes.length)) throw new Error("its rows do not fit in it");
  const { view, little } = file;
  const readers = {
    byte: (at: number) => view.getInt8(at),
    int: (at: number) => view.getInt16(at, little),
    long: (at: number) => view.getInt32(at, little),
    float: (at: number) => view.getFloat32(at, little),
    double: (at: number) => view.getFloat64(at, little),
  };
  const cellsOf =
    (k: number) =>
    (row: number): unknown => {
      const [type, at] = [types[k], dataStart + row * width + offsets[k]];
      if (type === "strL") return longString?.(at);
      if (typeof type === "number") return Object.assign(file, { at }).text(type);
      const value = readers[type](at);
      return value >= FIRST_MISSING[type] + (format < 113 ? 26 : 0) ? null : value;
    };
  const table = tableOfCells({ rows, names }, cellsOf, options);
  const column = (k: number) => ({ ...table.column(names[k]), valueLabels: labels.get(labelSets[k]) });
  return new Table({ rows, names, store: options.store, column, place: (row) => `observation ${row + 1}` });
};
