// Tells a file's format from its first bytes, never from its name, and loads that format's reader.

import { decodeFile } from "../../base/encoding.ts";
import { DataError, MestimateError, OptionError } from "../../base/errors.ts";
import { optionName } from "../../base/options.ts";
import { type ByteSource, readCsv } from "../../data/csv/read.ts";
import type { Table } from "../../data/table.ts";
import { gunzipped, refuseEarlyBomb } from "./compressed.ts";
import type { FormatOptions, Reader } from "./format.ts";

/** The options that only some formats take. */
const FORMAT_OPTIONS = ["delimiter", "decimal", "encoding", "skip", "sheet"] as const;

interface Format {
  readonly name: string;
  /** Any other of `FORMAT_OPTIONS` is refused, since it would be ignored. */
  readonly takes: readonly (typeof FORMAT_OPTIONS)[number][];
  /** Readers are loaded only when needed, which keeps the start fast. */
  load(): Promise<Reader>;
}

/** It is tested on a file's first bytes, read as Latin-1. In a pattern, \cA is the byte 1, \cB is 2, and so on. */
interface Signed {
  readonly signature: RegExp;
}

const CSV: Format = { name: "text", takes: ["delimiter", "decimal", "encoding", "skip"], load: async () => readCsv };

const JSON_FORMAT: Format = {
  name: "JSON",
  takes: ["encoding"],
  load: async () => (await import("./json.ts")).readJson,
};
/** An array that is empty or holds arrays or objects, or else an object. A header such as "[id],x" is neither. */
const JSON_START = /^\s*(\[\s*([[{\]]|$)|\{\s*["}])/;

const PARQUET: Format & Signed = {
  name: "Parquet",
  // The first page follows, or the footer of a file with no rows.
  signature: /^PAR1\cU/,
  takes: [],
  load: async () => (await import("./isolated.ts")).readParquet,
};

const BINARY_FORMATS: readonly (Format & Signed)[] = [
  {
    name: "workbook",
    // xlsx and ods are zip archives, and xls is a compound file.
    signature: /^(PK\cC\cD|\xd0\xcf\cQ\xe0)/,
    takes: ["sheet", "skip", "decimal"],
    load: async () => (await import("./isolated.ts")).isolated("workbook"),
  },
  PARQUET,
  {
    name: "Arrow",
    // The file format, the stream format, or a stream from before version 0.15, which begins with a length.
    signature: /^(ARROW1\0|\xff{4}|..\0\0[\cP\cT]\0\0\0)/s,
    takes: [],
    load: async () => (await import("./isolated.ts")).isolated("Arrow"),
  },
  {
    name: "Stata",
    // The tagged layout, or the older one: a format from 102 to 115, the byte order, and the file type.
    signature: /^(<stata_dta>|[f-s][\cA\cB]\cA)/,
    takes: [],
    load: async () => (await import("./stata.ts")).readStata,
  },
  {
    name: "SPSS",
    signature: /^\$FL[23]/,
    takes: ["encoding"],
    load: async () => (await import("./spss/index.ts")).readSpss,
  },
  {
    name: "SAS",
    signature: /^\0{12}\xc2\xea\x81/,
    takes: ["encoding"],
    load: async () => (await import("./sas/sas7bdat.ts")).readSas7bdat,
  },
  {
    name: "SAS transport",
    signature: /^HEADER RECORD\*{7}LIB(RARY|V8 {2}) HEADER RECORD/,
    takes: ["encoding", "sheet"],
    load: async () => (await import("./sas/transport.ts")).readTransport,
  },
  {
    name: "R",
    // A workspace, or one object: the letter of its layout, and then its version.
    signature: /^(RD[XAB]\d\n|X\n\0|B\n[\0\cB\cC]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)/,
    takes: ["encoding", "sheet"],
    load: async () => (await import("./r/index.ts")).readR,
  },
];

/** Formats that are recognised only to tell the user what to do. Each text completes "The data file is ...". */
const REFUSED_FORMATS: readonly (Signed & { readonly refusal: string })[] = [
  { signature: /^(\*\*COMPRESSED\*\* |LIB CONTROL )/, refusal: "from SAS's PROC CPORT. Restore it with PROC CIMPORT" },
  {
    signature: /^(\xc1\xe2\xc3\xc9\xc9\x40\xe2\xd7\xe2\xe2|.{0,160}ASCII SPSS PORT FILE)/s,
    refusal: "an SPSS portable file. Save it as sav",
  },
  { signature: /^.{8}ENCRYPTEDSAV/s, refusal: "an encrypted SPSS file. Save it without a password" },
  { signature: /^\x5b\xc6\xd3\xf2/, refusal: "an SPSS file in EBCDIC. Save it in Unicode" },
  { signature: /^PARE\W/, refusal: "encrypted Parquet. Save it without encryption" },
  { signature: /^FEA1\0/, refusal: "Feather of version 1. Save it as version 2, which is what Arrow writes now" },
  { signature: /^.{257}ustar/s, refusal: "a tar archive. Unpack it, and give the file with the data" },
  { signature: /^(7z\xbc\xaf|Rar!\cZ)/, refusal: "a 7z or RAR archive. Unpack it first" },
  { signature: /^\x89HDF\r\n/, refusal: "HDF5. Save the table as Parquet or CSV" },
  { signature: /^SQLite format 3\0/, refusal: "an SQLite database. Export the table as CSV" },
  { signature: /^.{8}DUCK.\0{3}/s, refusal: "a DuckDB database. Export the table as Parquet" },
  { signature: /^\x80[\cB-\cE]/, refusal: "a Python pickle. Save the table as Parquet or CSV" },
];

/** What a data file may be wrapped in. `open` gives the file inside, or undefined if this is no wrapping after all. */
const WRAPPINGS: readonly (Signed & { open(source: ByteSource): Promise<ByteSource | undefined> })[] = [
  { signature: /^[^ -\xff]\x8b\cH/, open: async (source) => gunzipped(source) },
  { signature: /^PK(\cC\cD|\cE\cF)/, open: async (source) => (await import("./zip.ts")).onlyFileIn(source) },
  { signature: /^BZh\d1AY/, open: async (source) => (await import("./unpackers.ts")).unpacked(source, "bzip2") },
  { signature: /^\xfd7zXZ/, open: async (source) => (await import("./unpackers.ts")).unpacked(source, "xz") },
  {
    signature: /^\(\xb5\/\xfd/,
    open: async (source) => (await import("./unpackers.ts")).unpacked(source, "Zstandard"),
  },
];
/** An R file is gzipped, and may be zipped as well. More wrappings would multiply the limit on expansion further. */
const MOST_WRAPPINGS = 2;

/** The format is told from this many bytes. */
const HEAD_SIZE = 400;
/** How much of a library's own message is passed on. */
const LONGEST_DETAIL = 200;

async function headOf(source: ByteSource): Promise<Buffer> {
  for await (const block of source()) return Buffer.from(block.subarray(0, HEAD_SIZE));
  return Buffer.alloc(0);
}

function formatOf(head: Buffer): Format {
  const bytes = head.toString("latin1");
  const refused = REFUSED_FORMATS.find(({ signature }) => signature.test(bytes));
  if (refused) throw new DataError(`The data file is ${refused.refusal}.`);
  const binary = BINARY_FORMATS.find(({ signature }) => signature.test(bytes));
  if (binary) return binary;
  // This is how UTF-8's byte-order mark looks in Windows-1252.
  const text = decodeFile(head).replace(/^ï»¿/, "");
  return JSON_START.test(text) ? JSON_FORMAT : CSV;
}

/** The file inside any wrappings, and its first bytes. */
async function unwrapped(raw: ByteSource): Promise<[source: ByteSource, head: Buffer]> {
  let source = raw;
  for (let depth = 0; ; depth++) {
    const head = await headOf(source);
    const wrapping = WRAPPINGS.find(({ signature }) => signature.test(head.toString("latin1")));
    const inner = await wrapping?.open(source);
    if (!inner) return [source, head];
    if (depth === MOST_WRAPPINGS) throw new DataError("The data file is packed more than twice. Unpack it first.");
    source = inner;
    await refuseEarlyBomb(source);
  }
}

/** Reads a file in any format that is known, whether or not it is packed. `path` is given if it is a file on disk. */
export async function readAnyFormat(raw: ByteSource, options: FormatOptions, path?: string): Promise<Table> {
  const [source, head] = await unwrapped(raw);
  return readAs(formatOf(head), source, options, source === raw ? path : undefined);
}

/** Reads a folder of Parquet files as one table. */
export function readFolder(path: string, options: FormatOptions): Promise<Table> {
  return readAs(PARQUET, () => [], options, path);
}

async function readAs(format: Format, source: ByteSource, options: FormatOptions, path?: string): Promise<Table> {
  const idle = FORMAT_OPTIONS.find((option) => options[option] !== undefined && !format.takes.includes(option));
  if (idle) throw new OptionError(`${optionName(idle)} does not apply: the format of the data is ${format.name}.`);
  const read = await format.load();
  try {
    return await read(source, options, path);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (format === CSV || error instanceof MestimateError || syscall) throw error;
    // A reader of any other format may throw a plain error at a damaged file.
    const detail = message?.slice(0, LONGEST_DETAIL);
    throw new DataError(`The ${format.name} file is damaged, or of a kind that cannot be read: ${detail}`, {
      cause: error,
    });
  }
}
