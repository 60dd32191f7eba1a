// Where a result goes: to standard output in one format, and to the files that flags name. Warnings and errors go to
// standard error, so that the result can be piped on.
import { basename } from "node:path";
import { shellQuoted } from "../../estimating-functions/support/shell.ts";
import { OptionError } from "../base/errors.ts";
import { choose, optionName } from "../base/options.ts";
import type { Result } from "../base/result.ts";
import { visible } from "../base/table-text.ts";
import type { Table } from "../data/table.ts";
import { checkOutputs, writeWhole } from "../node/outputs.ts";
import { FitResult } from "../result/fit-result.ts";

export const FORMATS = ["table", "csv", "markdown", "latex"] as const;

type Format = (typeof FORMATS)[number];

export interface OutputFlags {
  readonly json?: boolean;
  readonly format?: Format;
  readonly report?: string;
  readonly saveRows?: string;
  readonly printModel?: boolean;
}

/** What a command has to deliver besides its result. */
export interface Extras {
  /** The times that --timing asks for. */
  readonly seconds?: { readonly read: number; readonly fit: number };
  /** The text of the model file, for the report. */
  readonly source?: string;
  /** What --print-model prints. */
  readonly printed?: string;
  /** The data as they were read, for --save-rows. */
  readonly table?: Table;
}

/** Prints a line. Control characters, which could come from the data and would act on a terminal, are made visible. */
export function print(text: string): void {
  process.stdout.write(`${visible(text, true)}\n`);
}

export function printToStderr(message: string): void {
  process.stderr.write(`${visible(message, true)}\n`);
}

export function printWarning(warning: string): void {
  printToStderr(`Warning: ${visible(warning)}`);
}

async function saveRowsTo(path: string, result: Result, table: Table): Promise<void> {
  const fit = "fit" in result ? result.fit : result;
  if (!(fit instanceof FitResult)) return;
  // A result such as a balance table holds a fit, but has no estimates for a row to influence.
  const hasInfluence = "estimates" in result;
  const { writeRows } = await import("../report/rows.ts");
  await writeWhole(path, (write) => writeRows(fit, table, hasInfluence, write));
}

async function saveReportTo(path: string, result: Result, inputs: readonly string[], source?: string): Promise<void> {
  const args = process.argv.slice(2);
  const inputNames = inputs.map((input) => (input === "-" ? "standard input" : basename(input)));
  const title = `${args[0]}: ${inputNames.join(", ")}`;
  const call = ["mestimate", ...args.map(shellQuoted)].join(" ");
  // The plotting libraries are heavy, so they load only when a report is asked for.
  const { report } = await import("../report/index.ts");
  const page = report(result, { title, call, source });
  await writeWhole(path, (write) => write(page.trimEnd()));
}

function formatted(result: Result, format: Format): string {
  switch (format) {
    case "table":
      return result.toString();
    case "csv":
      return result.toCsv();
    case "markdown":
      return result.toMarkdown();
    case "latex":
      return result.toLatex();
  }
}

export interface OutputPlan<F> {
  /** The flags that are not about the output. */
  readonly otherFlags: Omit<F, keyof OutputFlags>;
  /** Prints the warnings, writes the files and prints the result. */
  deliver(result: Result, extras?: Extras): Promise<void>;
}

/**
 * Checks the flags for output, so that a mistake in them is refused before any work is done.
 *
 * @param inputs The files that the command reads, which no output may overwrite.
 */
export function planOutput<F extends OutputFlags>(flags: F, inputs: readonly string[]): OutputPlan<F> {
  const { json, format: givenFormat, report, saveRows, printModel, ...otherFlags } = flags;
  const format = choose("format", givenFormat, FORMATS);
  if (json && givenFormat) throw new OptionError(`${optionName("format")} does not apply with ${optionName("json")}.`);
  if (printModel && (json || givenFormat))
    throw new OptionError(
      `${optionName(json ? "json" : "format")} does not apply with ${optionName("printModel")}, which prints only the model file.`,
    );
  const outputs = [report, saveRows].filter((path) => path !== undefined);
  checkOutputs(outputs, inputs);

  const deliver = async (result: Result, { seconds, source, printed, table }: Extras = {}): Promise<void> => {
    for (const warning of result.warnings) printWarning(warning);
    if (saveRows !== undefined && table) await saveRowsTo(saveRows, result, table);
    if (report !== undefined) await saveReportTo(report, result, inputs, source);
    if (json) return print(JSON.stringify({ ...result.toJSON(), seconds }));
    print(printed?.trimEnd() ?? formatted(result, format));
    if (!seconds) return;
    const timing = `Read in ${seconds.read.toFixed(3)} s, fitted in ${seconds.fit.toFixed(3)} s.`;
    // The other formats are for programs, which a line of prose would break.
    if (format === "table" && !printModel) print(timing);
    else printToStderr(timing);
  };
  return { otherFlags, deliver };
}
