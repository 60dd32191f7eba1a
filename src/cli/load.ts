// `mestimate load`: more contrasts and tests from a saved result.
import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { decodeFile } from "../base/encoding.ts";
import { OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { cannotRead } from "../node/bytes.ts";
import { loadResult } from "../result/saved.ts";
import { type OutputFlags, planOutput, printToStderr } from "./deliver.ts";
import { withContrastFlag, withOutputFlags, withSelectionFlags } from "./flags.ts";
import { testsOf } from "./job.ts";

const EXAMPLE = `
Example:

  $ mestimate fit ipw.mest study.csv --json > ipw.json
  $ mestimate load ipw.json --contrast "mu1 / mu0" --test "mu1 = mu0"`;

const STANDARD_INPUT = 0;

interface LoadFlags extends OutputFlags {
  readonly contrast?: string[];
  readonly test?: string[];
  readonly select?: string[];
}

function readText(path: string): string {
  const warnOfEncoding = (): void =>
    printToStderr(`Warning: ${path} is not UTF-8, and was read as Windows-1252. Check the names in it.`);
  try {
    return decodeFile(readFileSync(path === "-" ? STANDARD_INPUT : path), warnOfEncoding);
  } catch (error) {
    throw cannotRead(path, error);
  }
}

async function runLoad(path: string, flags: LoadFlags): Promise<void> {
  const { otherFlags, deliver } = planOutput(flags, [path]);
  const { contrast = [], test, select } = otherFlags;
  const { parseRestrictions } = await import("../language/restrictions.ts");
  // A contrast is named by its own text.
  const contrasts = Object.fromEntries(contrast.map((text) => [text.trim(), parseRestrictions(text, "contrasts")]));
  const result = loadResult(readText(path), { contrasts, tests: test && (await testsOf(test)), select });
  if (result.estimates.length === 0 && !flags.json)
    throw new OptionError(`${path} has no estimates to show. With ${optionName("json")} it is printed whole.`);
  await deliver(result);
}

export function addLoad(program: Command): void {
  const command = program
    .command("load")
    .description("open a saved result, for more contrasts and tests without the data")
    .argument("<result>", "a file that --json wrote, or - for standard input")
    .addHelpText("after", EXAMPLE)
    .action(runLoad);
  withContrastFlag(command, '"mu1 / mu0"');
  withSelectionFlags(command);
  withOutputFlags(command);
}
