// The commands for a treatment with a few levels: effects, gps and balance.
import { type Command, InvalidArgumentError } from "commander";
import type { BalanceOptions, EffectsOptions } from "../../estimating-functions/index.ts";
import * as choices from "../../estimating-functions/procedures/treatment-effects/options.ts";
import {
  choice,
  flag,
  toList,
  toNumber,
  treatmentCommand,
  withCommonFlags,
  withContrastFlag,
  withFitFlags,
  withLevelFlags,
  withPrintModelFlag,
  withSaveRowsFlag,
  withScoreTestFlag,
} from "./flags.ts";
import { type CommonFlags, loadProcedures, runOnData } from "./job.ts";

const EFFECTS_EXAMPLE = `
Example: the effects of each arm against the others, among those given "drug"

  $ mestimate effects study.csv --outcome y --treatment arm --covariates "age + sex" --estimand att --treated drug`;

const GPS_EXAMPLE = `
Example:

  $ mestimate gps study.csv --treatment arm --covariates "age + sex" --gps ordered-logit --levels placebo,low,high`;

const BALANCE_EXAMPLE = `
Example: how well overlap weights balance two covariates

  $ mestimate balance study.csv --treatment arm --covariates "age + sex" --estimand ato`;

/** Columns in the order of the levels, as in "p0,p1", or by level, as in "low=p0,high=p1". */
function toPropensities(text: string): EffectsOptions["propensities"] {
  const items = toList(text);
  const cuts = items.map((item) => item.lastIndexOf("="));
  if (cuts.every((cut) => cut < 0)) return items;
  const pairs = items.map((item, k) => [item.slice(0, cuts[k]).trim(), item.slice(cuts[k] + 1).trim()]);
  if (cuts.includes(-1) || new Set(pairs.map(([level]) => level)).size < pairs.length)
    throw new InvalidArgumentError("Name a different level for every column, or for none.");
  return Object.fromEntries(pairs);
}

function toTrim(text: string): string | number {
  return text === "optimal" ? text : toNumber(text);
}

/** The flags of the generalised propensity score's model, which is one of `models`. */
function withGpsFlags(command: Command, models: readonly string[]): Command {
  return withLevelFlags(command)
    .addOption(choice("--gps <name>", "the propensity model", models))
    .addOption(
      flag("--trim <threshold>", 'refit without the rows that have a propensity below this, or "optimal"', toTrim),
    );
}

/** How the weights are made, which `effects` and `balance` share. */
function withWeightingFlags(command: Command): Command {
  return withGpsFlags(command, choices.GPS_MODELS)
    .addOption(flag("--gps-covariates <formula>", "the covariates of the propensity model alone"))
    .addOption(
      flag("--propensities <level=column,...>", "columns of known propensities, in place of a model", toPropensities),
    )
    .addOption(flag("--basis <formula>", "for balancing, the functions to balance (default: the propensity model's)"))
    .addOption(choice("--conditions <name>", "for balancing, what is balanced", choices.CONDITIONS))
    .addOption(
      choice("--gmm <method>", "for balancing, how to weight more conditions than parameters", choices.GMM_METHODS),
    )
    .addOption(choice("--estimand <name>", "the population", choices.ESTIMANDS))
    .addOption(flag("--treated <level>", "for att, the one level to target (default: each in turn)"));
}

type EffectsFlags = EffectsOptions & CommonFlags;

async function runEffects(data: string, { contrast, ...flags }: EffectsFlags & { contrast?: string[] }): Promise<void> {
  const { effects } = await loadProcedures();
  await runOnData(data, { ...flags, contrasts: contrast }, effects);
}

export function addEffects(program: Command): void {
  const command = treatmentCommand(program, "effects", "estimate the effects of a treatment with two or more levels")
    .addOption(flag("--outcome <column>", "the outcome").makeOptionMandatory())
    .addOption(flag("--outcome-covariates <formula>", "the covariates of the outcome model alone"))
    .addOption(flag("--offset <expression>", 'added to the outcome model\'s linear predictor, such as "log(years)"'))
    .addOption(choice("--method <name>", "the estimator", choices.METHODS))
    .addOption(choice("--family <name>", "the outcome model", choices.FAMILIES))
    .addOption(choice("--variance <name>", "the variance", choices.VARIANCES))
    .addOption(choice("--scale <name>", "how means are compared", choices.SCALES))
    .addHelpText("after", EFFECTS_EXAMPLE)
    .action(runEffects);
  withContrastFlag(command, '"high - low", in place of every pair');
  withWeightingFlags(command);
  withPrintModelFlag(command);
  withFitFlags(command);
}

async function runGps(data: string, flags: EffectsFlags): Promise<void> {
  const { gps } = await loadProcedures();
  await runOnData(data, flags, gps);
}

export function addGps(program: Command): void {
  const command = treatmentCommand(program, "gps", "fit a propensity model, with its average partial effects")
    .addHelpText("after", GPS_EXAMPLE)
    .action(runGps);
  // The pairwise model gives only odds, and this command needs a probability for each level.
  const models = choices.GPS_MODELS.filter((name) => name !== "pairwise");
  withGpsFlags(command, models);
  withScoreTestFlag(command);
  withPrintModelFlag(command);
  withFitFlags(command);
}

async function runBalance(data: string, flags: BalanceOptions & CommonFlags): Promise<void> {
  const { balance } = await loadProcedures();
  await runOnData(data, flags, balance);
}

export function addBalance(program: Command): void {
  const description = "compare the covariates across levels, before and after weighting";
  const command = treatmentCommand(program, "balance", description)
    .addHelpText("after", BALANCE_EXAMPLE)
    .action(runBalance);
  withWeightingFlags(command);
  withSaveRowsFlag(command);
  withCommonFlags(command);
  command.addOption(choice("--method <name>", "how the propensity model is fitted", ["ipw", "balancing"]));
}
