// `mestimate contamination`: the bias of a regression on several treatment arms.
import type { Command } from "commander";
import type { ContaminationOptions } from "../../estimating-functions/index.ts";
import { flag, treatmentCommand, withFitFlags, withLevelFlags, withPrintModelFlag } from "./flags.ts";
import { type CommonFlags, loadProcedures, runOnData } from "./job.ts";

const EXAMPLE = `
Example: two arms against a control, randomised within schools

  $ mestimate contamination schools.csv --outcome score --treatment arm --covariates "factor(school)" --reference control`;

async function runContamination(data: string, flags: ContaminationOptions & CommonFlags): Promise<void> {
  const { contamination } = await loadProcedures();
  await runOnData(data, flags, contamination);
}

export function addContamination(program: Command): void {
  const description = "measure a regression's contamination bias, and estimate effects without it";
  const command = treatmentCommand(program, "contamination", description)
    .addOption(flag("--outcome <column>", "the outcome").makeOptionMandatory())
    .option("--cw-uniform", "make the common weights best for all pairs of arms alike")
    .addOption(flag("--by <column>", "show the weights on each arm's effect by this column's levels"))
    .addHelpText("after", EXAMPLE)
    .action(runContamination);
  withLevelFlags(command);
  withPrintModelFlag(command);
  withFitFlags(command);
}
