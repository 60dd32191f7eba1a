// What `isolated.ts` and its child process, `decoder.ts`, say to each other:
//   1. The child is sent a `Task`, and replies with an outline.
//   2. It is sent the names that are wanted. (A function to choose them cannot be sent.) It replies with what they need.
//   3. Each time that it is sent "next", it replies with a batch's size, with that batch's next column, or with the end.
// In place of any reply it may send a fault.
import type { Column } from "../../data/table.ts";
import type { FormatOptions } from "./format.ts";

export interface Task {
  readonly format: "workbook" | "Parquet" | "Arrow";
  /** A file's bytes. For Parquet it may be the path of a file or a folder. */
  readonly input: Uint8Array | string;
  readonly options: Pick<FormatOptions, "na" | "sheet" | "skip" | "decimal">;
  /** Whether its messages are to name flags. A process does not inherit that setting. */
  readonly optionsAreFlags: boolean;
}

export interface Outline {
  readonly names: readonly string[];
  readonly warnings: readonly string[];
  /** As `TableSource.rowNumbers`. */
  readonly rowNumbers?: Uint32Array;
  /** The bytes of the file, or of a folder's largest. */
  readonly size: number;
}

export interface Batch {
  readonly rows: number;
  column(name: string): Column | Promise<Column>;
}

/** A file, as the child has opened it. */
export interface Decoded extends Outline {
  /** The megabytes of heap that these columns may need, by the sizes that the file declares. */
  heapFor(wanted: ReadonlySet<string>): Promise<number>;
  batches(): AsyncIterable<Batch> | Iterable<Batch>;
}

/** A column, or why it cannot be used. That is an error only if the column is asked for. */
export type SentColumn = (Omit<Column, "chunks"> & { readonly values: Float64Array }) | { readonly fault: string };

export interface Replies {
  readonly outline: Outline;
  readonly needs: { readonly heap: number };
  readonly batch: { readonly rows: number } | { readonly rows?: undefined };
  readonly column: SentColumn;
}

export type Reply =
  { readonly value: Replies[keyof Replies] } | { readonly fault: string; readonly isDataError: boolean };
