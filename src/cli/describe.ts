// `mestimate describe`: what was read from a data file.
import type { Command } from "commander";
import type { Row, Section } from "../base/markup.ts";
import { FORMAT_VERSION, Result } from "../base/result.ts";
import { count } from "../base/words.ts";
import type { ColumnSummary } from "../data/summary.ts";
import { openTable, type ReadOptions } from "../node/files.ts";
import { type OutputFlags, planOutput } from "./deliver.ts";
import { DATA_HELP, withDataFlags, withFormatFlags } from "./flags.ts";
import { Progress } from "./progress.ts";

const EXAMPLE = `
Example:

  $ mestimate describe study.csv
  $ mestimate describe visits.xlsx --sheet 2 --na -99 --json`;

/** Levels are listed while they fit in this many characters. */
const WIDEST_LIST = 60;
/** Enough digits to show a code such as 9999999 whole. */
const DIGITS = 7;

function shortened(value: number | string): string {
  return String(typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(DIGITS)) : value);
}

function levelsText(levels: NonNullable<ColumnSummary["levels"]>): string {
  let text = "";
  for (const [k, { label, rows }] of levels.entries()) {
    const longer = `${text}${k > 0 ? ", " : ""}${label} (${rows})`;
    if (longer.length > WIDEST_LIST)
      return k > 0 ? `${text} and ${levels.length - k} more` : count(levels.length, "value");
    text = longer;
  }
  return text;
}

function valuesText({ type, min, max, distinct, levels }: ColumnSummary): string {
  if (levels) return levelsText(levels);
  if (min === undefined || max === undefined) return distinct ? count(distinct, "value") : "";
  return `${shortened(min)} to ${shortened(max)}${type === "duration" ? " days" : ""}`;
}

class Description extends Result {
  readonly rows: number;
  readonly columns: readonly ColumnSummary[];
  readonly warnings: readonly string[];

  constructor(rows: number, columns: readonly ColumnSummary[], warnings: readonly string[]) {
    super();
    this.rows = rows;
    this.columns = columns;
    this.warnings = warnings;
  }

  sections(): Section[] {
    const lines = this.columns.map((column) => [
      column.name,
      column.type ?? "unusable",
      valuesText(column),
      String(column.missing ?? ""),
    ]);
    return [
      { rows: [["column", "type", "levels or range", "missing"], ...lines], textColumns: 3 },
      { lines: [`${count(this.rows, "row")} and ${count(this.columns.length, "column")}.`] },
    ];
  }

  records(): Row[] {
    return this.columns.map(({ name, type, missing, min, max, distinct, levels }) => {
      return { column: name, type, missing, min, max, distinct, levels: levels?.map(({ label }) => label).join("; ") };
    });
  }

  toJSON(): { readonly formatVersion: number } & Pick<Description, "rows" | "columns" | "warnings"> {
    return { formatVersion: FORMAT_VERSION, rows: this.rows, columns: this.columns, warnings: this.warnings };
  }
}

async function runDescribe(path: string, flags: OutputFlags & ReadOptions): Promise<void> {
  const { otherFlags, deliver } = planOutput(flags, [path]);
  const { summarize } = await import("../data/summary.ts");
  const progress = new Progress();
  const [table] = await openTable(path, { ...otherFlags, progress: progress.update }).finally(() => progress.clear());
  const { columns, warnings } = summarize(table);
  await deliver(new Description(table.rowCount, columns, warnings));
}

export function addDescribe(program: Command): void {
  const command = program
    .command("describe")
    .description("show what is read from a data file: each column's type, levels or range, and missing count")
    .argument("<data>", DATA_HELP)
    .addHelpText("after", EXAMPLE)
    .action(runDescribe);
  withDataFlags(withFormatFlags(command));
}
