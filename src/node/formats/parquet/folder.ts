// The Parquet files in a folder, and the columns that its subfolders stand for, as in site=north/year=2020.
import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { unescape as decodePercents } from "node:querystring";
import { DataError } from "../../../base/errors.ts";
import { count, list, quote } from "../../../base/words.ts";

export interface Partition {
  readonly path: string;
  /** The value of each column that the path names. Null is missing. */
  readonly keys: ReadonlyMap<string, string | null>;
}

/** Deeper folders are most likely a circle of links. */
const DEEPEST = 20;
const MOST_FILES = 100_000;
const MOST_FILES_NAMED = 3;
/** How Hive, Spark and Arrow name the folder of the rows that lack a value. */
const MISSING_KEY = "__HIVE_DEFAULT_PARTITION__";

/** These keep the files of earlier versions of the table, and only a log tells which files are current. */
function versionedKind(folder: string, entries: readonly string[]): string | undefined {
  if (entries.includes("_delta_log")) return "a Delta Lake table";
  if (entries.includes(".hoodie")) return "a Hudi table";
  const hasMetadata = entries.includes("metadata") && statSync(join(folder, "metadata")).isDirectory();
  const isIceberg =
    hasMetadata && readdirSync(join(folder, "metadata")).some((name) => name.endsWith(".metadata.json"));
  return isIceberg ? "an Iceberg table" : undefined;
}

/** A file that has the name but not the signature is damaged, and must not be passed over. */
function isParquet(path: string): boolean {
  if (/\.(parquet|parq|pq)$/i.test(path)) return true;
  const head = Buffer.alloc(4);
  const file = openSync(path, "r");
  readSync(file, head);
  closeSync(file);
  return head.toString("latin1") === "PAR1";
}

/** Names are compared with their numbers by value, so that part-2 comes before part-10. */
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The files in the order of their paths, and a warning of any others. */
export function partitionsIn(root: string): { partitions: Partition[]; warnings: string[] } {
  const partitions: Partition[] = [];
  const others: string[] = [];
  const walk = (folder: string, keys: Partition["keys"], depth: number): void => {
    const entries = readdirSync(folder).sort(byName);
    const versioned = versionedKind(folder, entries);
    if (versioned)
      throw new DataError(
        `${folder} is ${versioned}, whose files may hold rows that were deleted. Export it as plain Parquet.`,
      );
    if (depth > DEEPEST) throw new DataError(`${root} has folders over ${DEEPEST} deep, which is the limit.`);
    for (const entry of entries) {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(entry) ?? [];
      // Writers mark their logs and checksums so.
      if (entry.startsWith(".") || (entry.startsWith("_") && name === undefined)) continue;
      const path = join(folder, entry);
      const stats = statSync(path);
      if (stats.isDirectory()) {
        const own =
          name === undefined
            ? []
            : [[decodePercents(name), value === MISSING_KEY ? null : decodePercents(value)] as const];
        walk(path, new Map([...keys, ...own]), depth + 1);
      } else if (stats.isFile() && isParquet(path)) partitions.push({ path, keys });
      else others.push(quote(relative(root, path)));
      if (partitions.length + others.length > MOST_FILES)
        throw new DataError(`${root} has over ${count(MOST_FILES, "file")}, which is the limit.`);
    }
  };
  walk(root, new Map(), 0);
  if (partitions.length === 0)
    throw new DataError(`Cannot read ${root}: it is a folder, and has no Parquet files in it.`);
  const passedOver = `Read only the Parquet files of the folder, and not ${list(others, MOST_FILES_NAMED, "or")}.`;
  return { partitions, warnings: others.length > 0 ? [passedOver] : [] };
}
