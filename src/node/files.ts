import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { DataError, ModelError } from "../base/errors.ts";
import { parseCsv } from "../data/csv.ts";
import type { Table } from "../data/table.ts";
import type { Model } from "../model/model.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

async function readBytes(path: string | URL, Fault: typeof DataError): Promise<Uint8Array> {
  try {
    return await (path === "-" ? buffer(process.stdin) : readFile(path));
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new Fault(`Cannot read ${path}: ${REASONS[code] ?? message}.`, { cause: error });
  }
}

/** Reads a CSV file with a header line. The path `"-"` reads standard input. */
export async function readTable(path: string | URL): Promise<Table> {
  return parseCsv(await readBytes(path, DataError));
}

/** Reads a model file. */
export async function readModel(path: string | URL): Promise<Model> {
  const text = new TextDecoder().decode(await readBytes(path, ModelError));
  const { parseModel } = await import("../language/index.ts");
  return parseModel(text, { file: String(path) });
}
