// The child process that `isolated.ts` starts. That file describes the messages between the two.
import { once } from "node:events";
import { DataError } from "../../base/errors.ts";
import { nameOptionsAsFlags } from "../../base/options.ts";
import { memoryStore } from "../../data/store.ts";
import type { Table } from "../../data/table.ts";
import type { Reader } from "./format.ts";
import type { Reply, SentColumn, Task } from "./isolated.ts";

const READERS: Readonly<Record<Task["format"], () => Promise<Reader>>> = {
  workbook: async () => (await import("./workbook/index.ts")).readWorkbook,
  Parquet: async () => (await import("./parquet.ts")).readParquet,
  Arrow: async () => (await import("./arrow.ts")).readArrow,
};

function send(reply: Reply): void {
  process.send?.(reply);
}

function columnToSend(table: Table, name: string): SentColumn {
  try {
    const values = new Float64Array(table.rowCount);
    table.each(name, (chunk, first) => values.set(chunk, first));
    const { chunks: _chunks, ...declared } = table.column(name);
    return { ...declared, values };
  } catch (error) {
    if (error instanceof DataError) return { fault: error.message };
    throw error;
  }
}

async function serve({ format, bytes, options, optionsAreFlags }: Task): Promise<void> {
  if (optionsAreFlags) nameOptionsAsFlags();
  const reader = await READERS[format]();
  const read = (names: readonly string[]): Promise<Table> =>
    reader(() => [bytes], { ...options, store: memoryStore, wanted: (name) => names.includes(name) });
  const outline = await read([]);
  send({ kind: "names", names: outline.columnNames });
  const [wanted] = (await once(process, "message")) as [string[]];
  // The Parquet reader must know its columns beforehand. The others convert a column when it is asked for.
  const table = format === "Parquet" ? await read(wanted) : outline;
  send({
    kind: "table",
    rows: table.rowCount,
    warnings: table.warnings,
    rowNumbers: table.rowNumbers,
    columns: new Map(wanted.map((name) => [name, columnToSend(table, name)])),
  });
}

process.on("disconnect", () => process.exit());
process.once("message", (task: Task) =>
  serve(task).catch((error) =>
    send({ kind: "fault", message: String(error?.message), isDataError: error instanceof DataError }),
  ),
);
