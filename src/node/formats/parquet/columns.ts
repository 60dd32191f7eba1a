// One column of one group of rows. The library gives the stored values, and the schema says what they mean.

import {
  type AsyncBuffer,
  type Compressors,
  type FileMetaData,
  parquetRead,
  type RowGroup,
  type SchemaElement,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { DataError } from "../../../base/errors.ts";
import { quote } from "../../../base/words.ts";
import {
  ARROW,
  type ArrowField,
  holdsDailyPeriods,
  labelsOf,
  lacksOrder,
  lengthOfInterval,
  ticksPerSecond,
  WHOLE_DAYS,
} from "../../../data/arrow.ts";
import { categoryColumn } from "../../../data/columns.ts";
import { type Cells, type Storage, storedColumn, unreadableColumn } from "../../../data/stored.ts";
import type { Column } from "../../../data/table.ts";
import { viewOf } from "../fields.ts";

type Chunk = RowGroup["columns"][number];

/** A column that has no lists or records in it. */
export interface FlatColumn {
  readonly element: SchemaElement;
  /** What the writer's Arrow schema adds. Parquet has no type for a duration or a category. */
  readonly field?: ArrowField;
}

const TICKS_A_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };

/** A page in which every value is missing may be empty, and the library's LZ4 takes that for damage. */
const DECOMPRESSORS: Compressors = Object.fromEntries(
  Object.entries(compressors).map(([codec, decompress]) => [
    codec,
    (input: Uint8Array, size: number) => (size === 0 ? new Uint8Array(0) : decompress(input, size)),
  ]),
);

function isDecimal({ converted_type, logical_type }: SchemaElement): boolean {
  return converted_type === "DECIMAL" || logical_type?.type === "DECIMAL";
}

/** Newer writers give a logical type, and older ones only a converted type. */
function timeStorage({ element, field }: FlatColumn): Storage | undefined {
  const { type, converted_type: old = "", logical_type: logical } = element;
  if (logical?.type === "TIMESTAMP")
    return { kind: "date", ticksPerSecond: TICKS_A_SECOND[logical.unit], isZoned: logical.isAdjustedToUTC };
  if (logical?.type === "TIME") return { kind: "time", ticksPerSecond: TICKS_A_SECOND[logical.unit] };
  if (logical?.type === "DATE" || old === "DATE" || (field && holdsDailyPeriods(field))) return WHOLE_DAYS;
  if (type === "INT96") return { kind: "date", ticksPerSecond: TICKS_A_SECOND.NANOS };
  if (old === "INTERVAL") return { kind: "duration", ticksPerSecond: TICKS_A_SECOND.MILLIS };
  const perSecond = old.endsWith("_MILLIS") ? TICKS_A_SECOND.MILLIS : TICKS_A_SECOND.MICROS;
  if (old.startsWith("TIMESTAMP_")) return { kind: "date", ticksPerSecond: perSecond, isZoned: true };
  if (old.startsWith("TIME_")) return { kind: "time", ticksPerSecond: perSecond };
  if (field?.type.typeId === ARROW.duration) return { kind: "duration", ticksPerSecond: ticksPerSecond(field.type) };
  return undefined;
}

function storageOf(column: FlatColumn): Storage {
  const { element } = column;
  const { name, type, converted_type: old, logical_type: logical } = element;
  const time = timeStorage(column);
  if (time) return time;
  if (isDecimal(element))
    return { kind: "decimal", scale: (logical?.type === "DECIMAL" ? logical.scale : element.scale) ?? 0 };
  if (type === "FLOAT") return { kind: "float32" };
  if (old === "BSON" || ["BSON", "GEOMETRY", "GEOGRAPHY"].includes(logical?.type ?? ""))
    throw unreadableColumn(name, `values of the type ${logical?.type ?? old}`);
  if (type === "BYTE_ARRAY" || logical?.type === "UUID") return { kind: "text" };
  if (type === "FIXED_LEN_BYTE_ARRAY" && logical?.type !== "FLOAT16") throw unreadableColumn(name, "bytes");
  return { kind: "number" };
}

/** A signed whole number, with its most significant byte first. */
function integerOf(bytes: Uint8Array): bigint {
  if (bytes.length === 0) return 0n;
  const digits = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex");
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x${digits}`));
}

/** The values of types that the library is asked to leave as bytes. */
function decoded({ element }: FlatColumn, cells: readonly unknown[]): Cells {
  if (isDecimal(element))
    return (row) => (cells[row] instanceof Uint8Array ? integerOf(cells[row] as Uint8Array) : cells[row]);
  if (element.converted_type !== "INTERVAL") return (row) => cells[row];
  return (row) => {
    const bytes = cells[row];
    if (!(bytes instanceof Uint8Array)) return null;
    const view = viewOf(bytes);
    return lengthOfInterval(element.name, view.getInt32(0, true), view.getInt32(4, true), view.getInt32(8, true));
  };
}

function unchanged<T>(value: T): T {
  return value;
}

/**
 * The stored values. `onText` hears each text as it is decoded, and so first those of the chunk's dictionary, in order.
 * The library is shown a file with this one chunk in it, since it would otherwise plan every chunk at each call.
 */
async function cellsOf(
  file: AsyncBuffer,
  { element }: FlatColumn,
  chunk: Chunk,
  rows: number,
  onText?: (text: string) => void,
): Promise<unknown[]> {
  // It would round a decimal, and refuse an interval.
  const isRaw = isDecimal(element) || element.converted_type === "INTERVAL";
  const stored = isRaw ? { ...element, converted_type: undefined, logical_type: undefined } : element;
  const count = BigInt(rows);
  const metadata: FileMetaData = {
    version: 2,
    schema: [{ name: "root", num_children: 1 }, stored],
    num_rows: count,
    row_groups: [{ columns: [chunk], num_rows: count, total_byte_size: 0n }],
    metadata_length: 0,
  };
  const decoder = new TextDecoder();
  const textOf = (bytes: Uint8Array): string | undefined => {
    const text = bytes && decoder.decode(bytes);
    if (text) onText?.(text);
    return text;
  };
  const pages: unknown[][] = [];
  await parquetRead({
    file,
    metadata,
    compressors: DECOMPRESSORS,
    utf8: !isRaw,
    parsers: {
      timestampFromMilliseconds: unchanged,
      timestampFromMicroseconds: unchanged,
      timestampFromNanoseconds: unchanged,
      dateFromDays: unchanged,
      stringFromBytes: textOf,
      jsonFromBytes: textOf,
    },
    onChunk: ({ columnData }) => pages.push(Array.isArray(columnData) ? columnData : Array.from<unknown>(columnData)),
  });
  const cells = pages.length === 1 ? pages[0] : ([] as unknown[]).concat(...pages);
  if (cells.length !== rows) throw new Error(`a group of ${rows} rows has ${cells.length} values in one column`);
  return cells;
}

export async function readColumn(file: AsyncBuffer, column: FlatColumn, chunk: Chunk, rows: number): Promise<Column> {
  const { element, field } = column;
  const codec = chunk.meta_data?.codec ?? "UNCOMPRESSED";
  if (codec !== "UNCOMPRESSED" && !(codec in DECOMPRESSORS))
    throw new DataError(
      `Column ${quote(element.name)} is compressed with ${codec}, which is not read. Save it with Snappy or Zstandard.`,
    );
  const storage = storageOf(column);
  const isCategory = field?.type.typeId === ARROW.dictionary;
  const levels = new Map<string | undefined, number>();
  const codeOf = (label: string | undefined): number => levels.get(label) ?? levels.set(label, levels.size).size - 1;

  const cells = await cellsOf(file, column, chunk, rows, isCategory ? codeOf : undefined);
  if (!isCategory) return storedColumn(storage, rows, decoded(column, cells));
  const isText = storage.kind === "text";
  const labels = isText ? (cells as string[]) : labelsOf(storedColumn(storage, rows, decoded(column, cells)), rows);
  const codes = Float64Array.from(labels, codeOf);
  const category = categoryColumn(codes, [...levels.keys()]);
  // Only a dictionary of texts shows the levels' order.
  const showsOrder = isText && chunk.meta_data?.encodings.some((encoding) => encoding.endsWith("_DICTIONARY"));
  return { ...category, lacksOrder: !showsOrder || lacksOrder(field, codes) };
}
