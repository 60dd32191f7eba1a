// Tells a file's format from its first bytes, never from its name, and loads that format's reader.

import { decodeFile } from "../../base/encoding.ts";
import { DataError, MestimateError, OptionError } from "../../base/errors.ts";
import { optionName } from "../../base/options.ts";
import { type ByteSource, readCsv } from "../../data/csv/read.ts";
import type { Table } from "../../data/table.ts";
import type { FormatOptions, Reader } from "./format.ts";
import { gunzipped, isGzip, refuseEarlyBomb } from "./gzip.ts";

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

const BINARY_FORMATS: readonly (Format & Signed)[] = [
  {
    name: "workbook",
    // xlsx and ods are zip archives, and xls is a compound file.
    signature: /^(PK\cC\cD|\xd0\xcf\cQ\xe0)/,
    takes: ["sheet", "skip", "decimal"],
    load: async () => (await import("./isolated.ts")).isolated("workbook"),
  },
  {
    name: "Parquet",
    signature: /^PAR1\cU/,
    takes: [],
    load: async () => (await import("./isolated.ts")).isolated("Parquet"),
  },
  {
    name: "Arrow",
    // The file format, or the stream format.
    signature: /^(ARROW1\0|\xff{4})/,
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
    signature: /^\0{12}\xc2\xea\x81\x60/,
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
  // bzip2, xz and Zstandard.
  { signature: /^(BZh\d1AY|\xfd7zXZ|\(\xb5\/\xfd)/, refusal: "compressed, but not with gzip. Unpack it first" },
];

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

/** Reads a file in any format that is known, whether or not it is gzipped. */
export async function readAnyFormat(raw: ByteSource, options: FormatOptions): Promise<Table> {
  let source = raw;
  let head = await headOf(source);
  if (isGzip(head)) {
    source = gunzipped(raw);
    head = await headOf(source);
    await refuseEarlyBomb(source);
  }
  const format = formatOf(head);
  const idle = FORMAT_OPTIONS.find((option) => options[option] !== undefined && !format.takes.includes(option));
  if (idle) throw new OptionError(`${optionName(idle)} does not apply: the data are a ${format.name} file.`);
  const read = await format.load();
  try {
    return await read(source, options);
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
