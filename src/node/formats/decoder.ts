// The process that `isolated.ts` starts.
import { once } from "node:events";
import { DataError } from "../../base/errors.ts";
import { memoryStore } from "../../data/store.ts";
import type { Table } from "../../data/table.ts";
import type { Reader } from "./format.ts";
import type { Reply, Task } from "./isolated.ts";

const READERS: Readonly<Record<Task["format"], () => Promise<Reader>>> = {
  xlsx: async () => (await import("./xlsx.ts")).readXlsx,
  Parquet: async () => (await import("./parquet.ts")).readParquet,
  Arrow: async () => (await import("./arrow.ts")).readArrow,
};

function columnOf(table: Table, name: string): { values: Float64Array; labels?: readonly string[] } | string {
  try {
    const values = new Float64Array(table.rowCount);
    table.each(name, (chunk, first) => values.set(chunk, first));
    return { values, labels: table.column(name).labels };
  } catch (error) {
    if (error instanceof DataError) return error.message;
    throw error;
  }
}

async function serve({ format, bytes, ...options }: Task): Promise<Reply> {
  const reader = await READERS[format]();
  const read = (names: readonly string[]): Promise<Table> =>
    reader(() => [bytes], { ...options, store: memoryStore, wanted: (name) => names.includes(name) });
  const outline = await read([]);
  process.send?.({ names: outline.columnNames });
  const [wanted] = (await once(process, "message")) as [string[]];
  // The other readers convert a column when it is asked for.
  const table = format === "Parquet" ? await read(wanted) : outline;
  const numberOf = (_: unknown, row: number): number => Number(table.place(row).replace("row", ""));
  const numbers = format === "xlsx" ? Uint32Array.from({ length: table.rowCount }, numberOf) : undefined;
  return {
    rows: table.rowCount,
    warnings: table.warnings,
    numbers,
    columns: new Map(wanted.map((name) => [name, columnOf(table, name)])),
  };
}

process.on("disconnect", () => process.exit());
process.once("message", (task: Task) =>
  serve(task)
    .catch((error): Reply => ({ fault: String(error?.message), expected: error instanceof DataError }))
    .then((reply) => process.send?.(reply)),
);
