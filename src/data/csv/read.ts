// Delimited text from a stream of bytes.
import { decodeWindows, wideEncoding } from "../../base/encoding.ts";
import { DataError, OptionError } from "../../base/errors.ts";
import { quote } from "../../base/words.ts";
import type { Table } from "../table.ts";
import { type Dialect, type DialectOptions, dialectOf } from "./dialect.ts";
import { type Lessons, Parser, type ParserOptions } from "./parser.ts";
import { CR, LF } from "./records.ts";

/** Gives the bytes from the start each time that it is called. A block may be overwritten once the next is asked for. */
export type ByteSource = () => AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface CsvOptions extends DialectOptions, ParserOptions {
  /** The text's encoding, if it is not UTF-8, UTF-16 or Windows-1252. */
  readonly encoding?: string;
}

/** The dialect is worked out from at least this many bytes. */
const FIRST_BLOCK = 2 ** 18;
const LONGEST_RECORD = 2 ** 25;

function decoderFor(encoding: string): (bytes?: Uint8Array) => string {
  try {
    const decoder = new TextDecoder(encoding);
    if (decoder.encoding === "windows-1252") return (bytes) => (bytes ? decodeWindows(bytes) : "");
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  } catch {
    throw new OptionError(
      `The encoding ${quote(encoding)} is not known. Use a name such as windows-1251 or shift_jis.`,
    );
  }
}

/** The source as UTF-8, where it is in a wider or a named encoding. */
export async function* narrowed(source: ByteSource, encoding: string | undefined): AsyncGenerator<Uint8Array> {
  let decode: ((bytes?: Uint8Array) => string) | undefined;
  let first = true;
  const encoder = new TextEncoder();
  for await (const block of source()) {
    const name = first ? (encoding ?? wideEncoding(block)) : undefined;
    if (name) decode = decoderFor(name);
    const hasMark = first && !decode && block[0] === 0xef && block[1] === 0xbb && block[2] === 0xbf;
    first = false;
    yield decode ? encoder.encode(decode(block)) : block.subarray(hasMark ? 3 : 0);
  }
  if (decode) yield encoder.encode(decode());
}

/** Bytes that have arrived and are not yet read. */
class Backlog {
  #bytes = new Uint8Array(2 * FIRST_BLOCK);
  length = 0;

  add(block: Uint8Array): void {
    if (this.length + block.length > this.#bytes.length) {
      const larger = new Uint8Array(2 * (this.length + block.length));
      larger.set(this.#bytes.subarray(0, this.length));
      this.#bytes = larger;
    }
    this.#bytes.set(block, this.length);
    this.length += block.length;
  }

  /** The whole lines. A last CR is held back, since an LF may follow. */
  lines(): Uint8Array {
    let end = this.length - (this.#bytes[this.length - 1] === CR ? 1 : 0);
    while (end > 0 && this.#bytes[end - 1] !== LF && this.#bytes[end - 1] !== CR) end--;
    return this.#bytes.subarray(0, end);
  }

  drop(count: number): void {
    this.#bytes.copyWithin(0, count, this.length);
    this.length -= count;
  }
}

function isBinary(bytes: Uint8Array): boolean {
  const head = bytes.subarray(0, 2000);
  return head.filter((byte) => byte < 8).length > head.length / 50;
}

/** One reading, or undefined if it learned something that changes the cells already read. */
async function attempt(source: ByteSource, lessons: Lessons, options: CsvOptions): Promise<Table | undefined> {
  const backlog = new Backlog();
  let parser: Parser | undefined;
  let dialect: Dialect | undefined;
  let [steps, threshold] = [0, FIRST_BLOCK];
  const advance = (): void => {
    if (!parser) {
      if (isBinary(backlog.lines()))
        throw new DataError("The data are not text, nor in a format that mestimate reads.");
      dialect = dialectOf(backlog.lines(), options);
      if (dialect) backlog.drop(dialect.start);
      parser = dialect && new Parser(dialect, lessons, options);
    }
    if (parser) backlog.drop(parser.read(backlog.lines()));
    if (backlog.length > LONGEST_RECORD) {
      throw new DataError(
        `The record on line ${parser?.line ?? 1} is over 32 MB long, which is the limit. Is a quote never closed?`,
      );
    }
    threshold = Math.min(Math.max(FIRST_BLOCK, 2 * backlog.length), LONGEST_RECORD + 1);
  };
  for await (const block of narrowed(source, options.encoding)) {
    for (let start = 0; start < block.length; start += FIRST_BLOCK) {
      backlog.add(block.subarray(start, start + FIRST_BLOCK));
      if (backlog.length < threshold) continue;
      advance();
      // Most text columns show at once. After that, one sweep to the end finds all the others.
      if (steps++ === 0 && parser?.stale) return undefined;
    }
  }
  backlog.add(Uint8Array.of(LF));
  advance();
  if (backlog.lines().includes(34))
    throw new DataError(`A quote that opens on line ${parser?.line ?? 1} is never closed.`);
  if (!parser) throw new DataError("The data are empty: there is no header and there are no rows.");
  return parser.stale ? undefined : parser.finish();
}

/** Reads the source once, or again if a column proves to be text only after its first rows. */
export async function readCsv(source: ByteSource, options: CsvOptions): Promise<Table> {
  const lessons: Lessons = { texts: new Set(), marks: new Map() };
  for (;;) {
    const table = await attempt(source, lessons, options);
    if (table) return table;
  }
}
