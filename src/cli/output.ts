// Results go to standard output, and all else to standard error.
import { visible } from "../base/table-text.ts";
import type { Table } from "../data/table.ts";
import { readTable } from "../node/files.ts";

export interface OutputFlags {
  readonly json?: boolean;
  readonly timing?: boolean;
}

export interface Printable {
  readonly warnings: readonly string[];
  toJSON(): object;
  toString(): string;
}

export function say(message: string): void {
  process.stderr.write(`${visible(message, true)}\n`);
}

/** Reads the data, runs the job on it, and prints the result as the flags ask. */
export async function report<T extends Printable>(
  path: string,
  flags: OutputFlags,
  job: (table: Table) => T | Promise<T>,
): Promise<T> {
  const start = performance.now();
  const table = await readTable(path);
  const read = performance.now();
  const result = await job(table);
  const seconds = { read: (read - start) / 1000, fit: (performance.now() - read) / 1000 };
  for (const warning of result.warnings) say(`Warning: ${warning}`);
  const timing = flags.timing ? `\nRead in ${seconds.read.toFixed(3)} s, fitted in ${seconds.fit.toFixed(3)} s.` : "";
  const text = flags.json
    ? JSON.stringify({ ...result.toJSON(), ...(flags.timing && { seconds }) })
    : result.toString() + timing;
  process.stdout.write(`${visible(text, true)}\n`);
  return result;
}
