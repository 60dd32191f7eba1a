// Where a result goes: to standard output in one format, and to the files that flags name. All else goes to standard error.
import { basename } from "node:path";
import { OptionError } from "../base/errors.ts";
import { choose } from "../base/options.ts";
import type { Result } from "../base/result.ts";
import { visible } from "../base/table-text.ts";
import type { Table } from "../data/table.ts";
import { checkOutputs, writeWhole } from "../node/outputs.ts";
import { FitResult } from "../result/fit-result.ts";

export const FORMATS = ["table", "csv", "markdown", "latex"] as const;

export interface OutputFlags {
  readonly json?: boolean;
  readonly format?: (typeof FORMATS)[number];
  readonly report?: string;
  readonly saveRows?: string;
}

/** What a command has besides its result. */
export interface Circumstances {
  readonly seconds?: { readonly read: number; readonly fit: number };
  /** The text of the model file. */
  readonly source?: string;
  readonly table?: Table;
}

export function say(message: string): void {
  process.stderr.write(`${visible(message, true)}\n`);
}

export function print(text: string): void {
  process.stdout.write(`${visible(text, true)}\n`);
}

/** The command as a shell would take it. */
function callOf(args: readonly string[]): string {
  const quoted = (arg: string): string =>
    /^[\p{L}\p{N}_./,:=+@%-]+$/u.test(arg) ? arg : `'${arg.replaceAll("'", "'\\''")}'`;
  return ["mestimate", ...args.map(quoted)].join(" ");
}

async function writeFiles(
  result: Result,
  { report, saveRows }: OutputFlags,
  inputs: readonly string[],
  { source, table }: Circumstances,
): Promise<void> {
  const fit = "fit" in result ? result.fit : result;
  if (saveRows !== undefined && table && fit instanceof FitResult) {
    const { writeRows } = await import("../report/rows.ts");
    await writeWhole(saveRows, (write) => writeRows(fit, table, "estimates" in result, write));
  }
  if (report === undefined) return;
  const args = process.argv.slice(2);
  const title = `${args[0]}: ${inputs.map((path) => (path === "-" ? "standard input" : basename(path))).join(", ")}`;
  const page = (await import("../report/index.ts")).report(result, { title, call: callOf(args), source });
  await writeWhole(report, (write) => write(page.trimEnd()));
}

/** Checks the flags for output before any work. It returns the other flags, and a function that delivers the result. */
export function planOutput<F extends OutputFlags>(
  flags: F,
  inputs: readonly string[],
): [Omit<F, keyof OutputFlags>, (result: Result, circumstances?: Circumstances) => Promise<void>] {
  const { json, format: given, report, saveRows, ...others } = flags;
  const format = choose("format", given, FORMATS);
  if (json && given) throw new OptionError("--format does not apply with --json.");
  checkOutputs(
    [report, saveRows].filter((path) => path !== undefined),
    inputs,
  );
  const deliver = async (result: Result, circumstances: Circumstances = {}): Promise<void> => {
    const { seconds } = circumstances;
    for (const warning of result.warnings) say(`Warning: ${visible(warning)}`);
    await writeFiles(result, flags, inputs, circumstances);
    if (json) return print(JSON.stringify({ ...result.toJSON(), seconds }));
    print(result[({ table: "toString", csv: "toCsv", markdown: "toMarkdown", latex: "toLatex" } as const)[format]]());
    if (seconds)
      (format === "table" ? print : say)(
        `Read in ${seconds.read.toFixed(3)} s, fitted in ${seconds.fit.toFixed(3)} s.`,
      );
  };
  return [others, deliver];
}
