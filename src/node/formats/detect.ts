// Tells a file's format from its first bytes, never from its name, and loads that format's reader.

import { decodeFile } from "../../base/encoding.ts";
import { DataError, MestimateError, OptionError } from "../../base/errors.ts";
import { type ByteSource, readCsv } from "../../data/csv/read.ts";
import type { Table } from "../../data/table.ts";
import { type FormatOptions, MEGABYTE, type Reader } from "./format.ts";

interface Format {
  readonly name: string;
  /** Tested on the first bytes, as Latin-1. */
  readonly mark?: RegExp;
  readonly takes: readonly (keyof FormatOptions)[];
  load(): Promise<Reader>;
}

const CSV: Format = { name: "text", takes: ["delimiter", "decimal", "encoding", "skip"], load: async () => readCsv };
const JSON_FORMAT: Format = {
  name: "JSON",
  takes: ["encoding"],
  load: async () => (await import("./json.ts")).readJson,
};
const BINARY: readonly Format[] = [
  {
    name: "xlsx",
    mark: /^PK\cC\cD/,
    takes: ["sheet", "skip"],
    load: async () => (await import("./isolated.ts")).isolated("xlsx"),
  },
  {
    name: "Parquet",
    mark: /^PAR1\cU/,
    takes: [],
    load: async () => (await import("./isolated.ts")).isolated("Parquet"),
  },
  {
    name: "Arrow",
    mark: /^(ARROW1\0|\xff{4})/,
    takes: [],
    load: async () => (await import("./isolated.ts")).isolated("Arrow"),
  },
  {
    name: "Stata",
    mark: /^(<stata_dta>|[f-s][\cA\cB]\cA)/,
    takes: [],
    load: async () => (await import("./stata.ts")).readStata,
  },
];
const UNREAD: readonly (readonly [RegExp, string])[] = [
  [/^\xd0\xcf\cQ\xe0/, "an old or password-protected Excel workbook. Save it as xlsx or CSV"],
  [/^\$FL[23]/, "an SPSS file. Save it as CSV or Stata"],
  [/^(RDX\d\n|X\n\0)/, "an R file. Save the table with write.csv"],
  [/^(BZh\d1AY|\xfd7zXZ|\(\xb5\/\xfd)/, "compressed, but not with gzip. Unpack it first"],
];

/** Data this repetitive, past this size, are taken for a bomb. Deflate's own bound is about 1,000 times. */
const [MOST_EXPANSION, SMALL] = [250, 32 * MEGABYTE];

async function headOf(source: ByteSource): Promise<Buffer> {
  for await (const block of source()) return Buffer.from(block.subarray(0, 400));
  return Buffer.alloc(0);
}

function gunzipped(source: ByteSource): ByteSource {
  return async function* () {
    const [{ Readable }, { createGunzip }] = await Promise.all([import("node:stream"), import("node:zlib")]);
    const copies = async function* (): AsyncGenerator<Buffer> {
      for await (const block of source()) yield Buffer.from(block);
    };
    const [input, gunzip] = [Readable.from(copies(), { objectMode: false }), createGunzip({ chunkSize: MEGABYTE })];
    input.on("error", (error) => gunzip.destroy(error)).pipe(gunzip);
    // What came out and went in lately, so that a bomb cannot hide behind ordinary data.
    let [unpacked, mark] = [0, 0];
    try {
      for await (const block of gunzip) {
        unpacked += block.length;
        if (unpacked > SMALL) {
          if (unpacked > MOST_EXPANSION * (gunzip.bytesWritten - mark)) {
            throw new DataError(
              `The file unpacks to over ${MOST_EXPANSION} times its size, which is the limit. If it is sound, unpack it first.`,
            );
          }
          [unpacked, mark] = [0, gunzip.bytesWritten];
        }
        yield block;
      }
    } catch (error) {
      throw (error as NodeJS.ErrnoException).code?.startsWith("Z_")
        ? new DataError("The gzip file is damaged or cut short.", { cause: error })
        : error;
    } finally {
      input.destroy();
    }
  };
}

export async function readAnyFormat(raw: ByteSource, options: FormatOptions): Promise<Table> {
  let source = raw;
  let head = await headOf(source);
  if (head[0] === 0x1f && head[1] === 0x8b) {
    source = gunzipped(raw);
    head = await headOf(source);
    // Unpacking is far faster than parsing, so a bomb is found first and at little cost.
    let size = 0;
    for await (const block of source()) {
      size += block.length;
      if (size > 2 * SMALL) break;
    }
  }
  const bytes = head.toString("latin1");
  const unread = UNREAD.find(([mark]) => mark.test(bytes));
  if (unread) throw new DataError(`The data file is ${unread[1]}.`);
  const isJson = /^\s*(\[\s*([[{\]]|$)|\{\s*["}])/.test(decodeFile(head).replace(/^ï»¿/, ""));
  const format = BINARY.find(({ mark }) => mark?.test(bytes)) ?? (isJson ? JSON_FORMAT : CSV);
  const idle = [...CSV.takes, "sheet" as const].find(
    (option) => options[option] !== undefined && !format.takes.includes(option),
  );
  if (idle) throw new OptionError(`${idle} does not apply: the data are a ${format.name} file.`);
  const read = await format.load();
  try {
    return await read(source, options);
  } catch (error) {
    if (format === CSV || error instanceof MestimateError || (error as NodeJS.ErrnoException).syscall) throw error;
    throw new DataError(
      `The ${format.name} file is damaged, or of a kind that cannot be read: ${(error as Error).message?.slice(0, 200)}`,
      { cause: error },
    );
  }
}
