import type { Command } from "commander";
import type { ContaminationOptions } from "../../estimating-functions/index.ts";
import { flag, treatmentCommand, withFitFlags, withLevelFlags } from "./flags.ts";
import { type CommonFlags, procedures, runOnData } from "./job.ts";

const EXAMPLE = `
Example: two arms against a control, randomised within schools

  $ mestimate contamination schools.csv --outcome score --treatment arm --covariates "factor(school)" --reference control`;

export function addContamination(program: Command): void {
  const command = treatmentCommand(
    program,
    "contamination",
    "measure a regression's contamination bias, and estimate effects without it",
  )
    .addOption(flag("--outcome <column>", "the outcome").makeOptionMandatory())
    .option("--cw-uniform", "make the common weights best for all pairs of arms alike")
    .addOption(flag("--by <column>", "show the weights on each arm's effect by this column's levels"))
    .addHelpText("after", EXAMPLE);
  withFitFlags(withLevelFlags(command)).action(async (data: string, flags: ContaminationOptions & CommonFlags) => {
    await runOnData(data, flags, (await procedures()).contamination);
  });
}
