import type { Command } from "commander";
import { type EffectsOptions, effects } from "../../estimating-functions/index.ts";
import { ESTIMANDS, GPS_MODELS, METHODS } from "../../estimating-functions/treatment-effects/options.ts";
import { choice, DATA, flag, toList, withFitFlags } from "./flags.ts";
import { type CommonFlags, report } from "./output.ts";

const EXAMPLE = `
Example: the effects of each arm against the others, among those given "drug"

  $ mestimate effects study.csv --outcome y --treatment arm --covariates "age + sex" --estimand att --treated drug`;

export function addEffects(program: Command): void {
  const command = program
    .command("effects")
    .description("estimate the effects of a treatment with two or more levels")
    .argument("<data>", DATA)
    .addOption(flag("--outcome <column>", "the outcome").makeOptionMandatory())
    .addOption(flag("--treatment <column>", "the treatment").makeOptionMandatory())
    .addOption(flag("--covariates <formula>", 'the covariates of both models, such as "age + sex"'))
    .addOption(flag("--gps-covariates <formula>", "the covariates of the propensity model alone"))
    .addOption(flag("--outcome-covariates <formula>", "the covariates of the outcome model alone"))
    .addOption(choice("--method <name>", "the estimator", METHODS))
    .addOption(choice("--estimand <name>", "the population", ESTIMANDS))
    .addOption(flag("--treated <level>", "for att, the one level to target (default: each in turn)"))
    .addOption(choice("--gps <name>", "the propensity model", GPS_MODELS))
    .addOption(flag("--reference <level>", "the level to put first"))
    .addOption(flag("--levels <a,b,c>", "every level, in order", toList))
    .addHelpText("after", EXAMPLE);
  withFitFlags(command).action(async (data: string, flags: EffectsOptions & CommonFlags) => {
    await report(data, flags, effects);
  });
}
