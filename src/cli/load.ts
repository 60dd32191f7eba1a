import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { decodeFile } from "../base/encoding.ts";
import { OptionError } from "../base/errors.ts";
import { cannotRead } from "../node/bytes.ts";
import { loadResult } from "../result/saved.ts";
import { type OutputFlags, planOutput, say } from "./deliver.ts";
import { withContrastFlag, withOutputFlags, withSelectionFlags } from "./flags.ts";
import { testsOf } from "./job.ts";

const EXAMPLE = `
Example:

  $ mestimate fit ipw.mest study.csv --json > ipw.json
  $ mestimate load ipw.json --contrast "mu1 / mu0" --test "mu1 = mu0"`;

function textOf(path: string): string {
  try {
    return decodeFile(readFileSync(path === "-" ? 0 : path), () =>
      say(`Warning: ${path} is not UTF-8, and was read as Windows-1252. Check the names in it.`),
    );
  } catch (error) {
    throw cannotRead(path, error);
  }
}

export function addLoad(program: Command): void {
  const command = program
    .command("load")
    .description("open a saved result, for more contrasts and tests without the data")
    .argument("<result>", "a file that --json wrote, or - for standard input")
    .addHelpText("after", EXAMPLE);
  withOutputFlags(withSelectionFlags(withContrastFlag(command, '"mu1 / mu0"'))).action(
    async (path: string, flags: OutputFlags & { contrast?: string[]; test?: string[]; select?: string[] }) => {
      const [{ contrast = [], test, select }, deliver] = planOutput(flags, [path]);
      const { parseRestrictions } = await import("../language/restrictions.ts");
      const contrasts = Object.fromEntries(
        contrast.map((text) => [text.trim(), parseRestrictions(text, "--contrast")]),
      );
      const result = loadResult(textOf(path), { contrasts, tests: test && (await testsOf(test)), select });
      if (result.estimates.length === 0 && !flags.json)
        throw new OptionError(`${path} has no estimates to show. With --json it is printed whole.`);
      await deliver(result);
    },
  );
}
