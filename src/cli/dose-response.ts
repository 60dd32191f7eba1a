// `mestimate dose-response`: the command for a continuous treatment.
import type { Command } from "commander";
import * as choices from "../../estimating-functions/procedures/dose-response/options.ts";
import {
  choice,
  flag,
  toList,
  toNumber,
  treatmentCommand,
  withContrastFlag,
  withFitFlags,
  withPrintModelFlag,
} from "./flags.ts";
import { type CommonFlags, loadProcedures, runOnData } from "./job.ts";

const EXAMPLE = `
Example: the risk at three values of BMI, and its rise from the first to the last

  $ mestimate dose-response bmi.csv --outcome decline --treatment bmi --covariates "age + sex" --at 22,27,32 --contrast "32 - 22"`;

type DoseResponseFlags = choices.DoseResponseOptions & CommonFlags & { contrast?: string[] };

function toNumbers(text: string): number[] {
  return toList(text).map(toNumber);
}

/** A number, or the name of a rule that chooses one. Any such word is passed on, for the API to accept or refuse. */
function toBandwidth(text: string): number | string {
  return /^[a-z]+$/.test(text) ? text : toNumber(text);
}

async function runDoseResponse(data: string, { contrast, ...flags }: DoseResponseFlags): Promise<void> {
  const { doseResponse } = await loadProcedures();
  await runOnData(data, { ...flags, contrasts: contrast }, doseResponse);
}

export function addDoseResponse(program: Command): void {
  const description = "estimate the mean outcome at each dose of a continuous treatment";
  const command = treatmentCommand(program, "dose-response", description)
    .addOption(flag("--outcome <column>", "the outcome").makeOptionMandatory())
    .addOption(choice("--method <name>", "the estimator", choices.METHODS))
    .addOption(choice("--gps <name>", "the dose's density", choices.DENSITIES))
    .addOption(flag("--range <low,high>", "for the beta density, the ends between which doses lie", toNumbers))
    .addOption(
      flag("--basis <formula>", "the outcome model or the functions to balance, in the dose and the covariates"),
    )
    .addOption(choice("--smoother <name>", "the smoother", choices.SMOOTHERS))
    .addOption(flag("--bandwidth <h>", "the kernel's half-width, or oscv (default) or cv", toBandwidth))
    .addOption(flag("--balance-bandwidth <l>", "for balancing, the half-width in its criterion", toNumber))
    .addOption(choice("--variance <name>", "the variance", choices.VARIANCES))
    .addOption(flag("--at <doses>", "the doses to estimate at (default: the 5% to 95% points)", toNumbers))
    .addHelpText("after", EXAMPLE)
    .action(runDoseResponse);
  withContrastFlag(command, '"8 - 4", between doses of --at');
  withPrintModelFlag(command);
  withFitFlags(command);
}
