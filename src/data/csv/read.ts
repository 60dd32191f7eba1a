// Reads delimited text from a stream of bytes: decodes it, cuts it at line ends, and feeds the parser.
import { decodeWindows, unknownEncoding, wideEncoding } from "../../base/encoding.ts";
import { DataError } from "../../base/errors.ts";
import type { Table } from "../table.ts";
import { type DialectOptions, dialectOf } from "./dialect.ts";
import { doubleEscapedQuotes, hasEscapedQuotes } from "./escapes.ts";
import { type Lessons, Parser, type ParserOptions } from "./parser.ts";
import { CR, LF, QUOTE } from "./records.ts";
import { withoutTotal } from "./totals.ts";

/**
 * Gives the bytes from the start each time that it is called. A block may be overwritten once the next is asked for.
 */
export type ByteSource = () => AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface CsvOptions extends DialectOptions, ParserOptions {
  /** The text's encoding, if it is not UTF-8, UTF-16 or Windows-1252. */
  readonly encoding?: string;
}

/** Bytes are parsed at least this many at a time, so the dialect is worked out from at least as many. */
const BLOCK = 2 ** 18;
/** 32 MB. Without a limit, a quote that is never closed would draw the whole file into memory. */
const LONGEST_RECORD = 2 ** 25;

const UTF8_MARK = [0xef, 0xbb, 0xbf];

/** Decodes the next block of a stream. Called with none, it gives whatever is left at the end. */
type Decode = (bytes?: Uint8Array) => string;

function decoderFor(encoding: string): Decode {
  try {
    const decoder = new TextDecoder(encoding);
    if (decoder.encoding === "windows-1252") return (bytes) => (bytes ? decodeWindows(bytes) : "");
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  } catch {
    throw unknownEncoding(encoding);
  }
}

/**
 * The source's blocks as UTF-8 with no byte-order mark. They are converted if they are UTF-16 or `encoding` is given.
 */
export async function* asUtf8(source: ByteSource, encoding: string | undefined): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder();
  let decode: Decode | undefined;
  let isFirst = true;
  for await (const block of source()) {
    let start = 0;
    if (isFirst) {
      const name = encoding ?? wideEncoding(block);
      if (name) decode = decoderFor(name);
      else if (UTF8_MARK.every((byte, k) => block[k] === byte)) start = UTF8_MARK.length;
      isFirst = false;
    }
    yield decode ? encoder.encode(decode(block)) : block.subarray(start);
  }
  if (decode) yield encoder.encode(decode());
}

/** Bytes that have arrived and are not yet read. */
class Backlog {
  #bytes = new Uint8Array(2 * BLOCK);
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

  /** Forgets the first `count` bytes. */
  drop(count: number): void {
    this.#bytes.copyWithin(0, count, this.length);
    this.length -= count;
  }
}

/** Text has none of the bytes 0 to 7 but for a stray one, and random bytes have them one time in 32. */
const BINARY_TEST = { bytesSeen: 2000, firstTextByte: 8, oneIn: 50 };

function isBinary(bytes: Uint8Array): boolean {
  const head = bytes.subarray(0, BINARY_TEST.bytesSeen);
  const controls = head.filter((byte) => byte < BINARY_TEST.firstTextByte);
  return controls.length > head.length / BINARY_TEST.oneIn;
}

/**
 * Takes the header from the backlog, and makes the parser for what follows. Undefined if the header is not all there.
 */
function startParser(backlog: Backlog, lessons: Lessons, options: CsvOptions): Parser | undefined {
  if (isBinary(backlog.lines())) throw new DataError("The data are not text, nor in a format that mestimate reads.");
  const dialect = dialectOf(backlog.lines(), options, lessons.lastIsFilled);
  if (!dialect) return undefined;
  backlog.drop(dialect.start);
  return new Parser(dialect, lessons, options);
}

/** Reads the source once. It returns undefined if it has added to the lessons, and the source must be read again. */
async function tryReading(source: ByteSource, lessons: Lessons, options: CsvOptions): Promise<Table | undefined> {
  const backlog = new Backlog();
  let parser: Parser | undefined;
  /** The backlog is parsed when it is this long. */
  let threshold = BLOCK;
  let hasEscapes: boolean | undefined;
  const parseBacklog = (): void => {
    hasEscapes ??= hasEscapedQuotes(backlog.lines());
    if (hasEscapes) doubleEscapedQuotes(backlog.lines());
    parser ??= startParser(backlog, lessons, options);
    if (parser) backlog.drop(parser.read(backlog.lines()));
    if (backlog.length > LONGEST_RECORD) {
      throw new DataError(
        `The record on line ${parser?.line ?? 1} is over 32 MB long, which is the limit. Is a quote never closed?`,
      );
    }
    // An unfinished record is parsed again from its start. Waiting until it has doubled keeps the total time linear.
    threshold = Math.min(Math.max(BLOCK, 2 * backlog.length), LONGEST_RECORD + 1);
  };

  let isFirstBlock = true;
  for await (const block of asUtf8(source, options.encoding)) {
    for (let start = 0; start < block.length; start += BLOCK) {
      backlog.add(block.subarray(start, start + BLOCK));
      if (backlog.length < threshold) continue;
      parseBacklog();
      // Most text columns show in the first block, where starting again is cheap. After that it is better to read on
      // to the end, and find all the others in one sweep.
      if ((isFirstBlock && parser?.isStale) || parser?.isAbandoned) return undefined;
      isFirstBlock = false;
    }
  }
  // The last line may have no line end of its own.
  backlog.add(Uint8Array.of(LF));
  parseBacklog();
  if (parser?.isAbandoned) return undefined;
  if (backlog.lines().includes(QUOTE))
    throw new DataError(`A quote that opens on line ${parser?.line ?? 1} is never closed.`);
  if (!parser) throw new DataError("The data are empty: there is no header and there are no rows.");
  if (!parser.isStale) parser.checkSpellings();
  return parser.isStale ? undefined : withoutTotal(parser.finish(), parser.lastCells);
}

/** Reads the source once, and again if a column proves to be text, or shows its decimal mark only late. */
export async function readCsv(source: ByteSource, options: CsvOptions): Promise<Table> {
  const lessons: Lessons = { textFields: new Set(), marks: new Map(), speltFields: new Map(), lastIsFilled: false };
  for (;;) {
    const table = await tryReading(source, lessons, options);
    if (table) return table;
  }
}
