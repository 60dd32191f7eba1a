// `mestimate verify` and `mestimate show`: check a derivation, or print the engine's own.
import type { Command } from "commander";
import { OptionError } from "../base/errors.ts";
import { choose, optionName } from "../base/options.ts";
import { list } from "../base/words.ts";
import type { FitOptions } from "../fit/options.ts";
import { show } from "../formulas/show.ts";
import { meets, PASSES, type Pass } from "../verify/verdict.ts";
import { verify } from "../verify/verify.ts";
import {
  choice,
  flag,
  modelCommand,
  withCommonFlags,
  withDataFlags,
  withOutputFlags,
  withSolverFlags,
  withVarianceFlags,
} from "./flags.ts";
import { type CommonFlags, runOnModel } from "./job.ts";

/** The exit status if a claim does not pass, or if the second opinion disagrees. */
const FAILED = 1;

const VERIFY_EXAMPLE = `
Example, where logistic.mest holds

  X = design(age + educ)
  param beta[X]
  p = sigmoid(dot(X, beta))
  equation score = (treat - p) * X
  claim d(score, beta) = -p * (1 - p) * outer(X, X)

  $ mestimate verify logistic.mest study.csv

The exit status is 1 if a claim is wrong or undecided, or falls short of --require.`;

const SHOW_EXAMPLE = `
Example:

  $ mestimate show logistic.mest study.csv --latex`;

/** Loads TensorFlow.js, which only --against needs. */
async function loadVerifyAgainstTfjs(): Promise<typeof import("../tfjs/index.ts").verifyAgainstTfjs> {
  const { loadTfjs } = await import("../tfjs/load.ts");
  const tf = await loadTfjs();
  // Production mode keeps TensorFlow.js from printing its banner.
  tf.enableProdMode();
  const { verifyAgainstTfjs } = await import("../tfjs/second-opinion.ts");
  return verifyAgainstTfjs;
}

async function runVerify(
  file: string,
  data: string,
  { against, require, ...flags }: FitOptions & CommonFlags & { against?: string; require?: Pass },
): Promise<void> {
  // This refuses any other library.
  choose("against", against, ["tfjs"]);
  const least = choose("require", require, PASSES);
  const result = await runOnModel(file, data, flags, against ? await loadVerifyAgainstTfjs() : verify);
  const failed = result.claims.filter(({ verdict }) => !meets(verdict, least));
  if (failed.length > 0 || result.against?.agrees === false) process.exitCode = FAILED;
  if (failed.length > 0 && least !== "asymptotic") {
    const lines = list(failed.map(({ line }) => String(line)));
    const which = failed.length > 1 ? `claims on lines ${lines} fall` : `claim on line ${lines} falls`;
    process.stderr.write(`The ${which} short of ${optionName("require", least)}.\n`);
  }
}

export function addVerify(program: Command): void {
  const command = modelCommand(program, "verify", "judge a model's claims: hand derivations of gradients and variances")
    .addOption(choice("--require <verdict>", "the least verdict that passes", PASSES))
    .addOption(flag("--against <library>", "tfjs: also compare the bread with TensorFlow.js's own derivative"))
    .addHelpText("after", VERIFY_EXAMPLE)
    .action(runVerify);
  withSolverFlags(command);
  withVarianceFlags(command);
  withCommonFlags(command);
}

async function runShow(
  file: string,
  data: string,
  { latex, ...flags }: CommonFlags & { latex?: boolean },
): Promise<void> {
  if (latex && (flags.json || flags.format)) {
    throw new OptionError(
      `${optionName("latex")} does not apply with ${optionName("format")}, or with ${optionName("json")}, which holds both forms.`,
    );
  }
  const format = latex ? "latex" : flags.format;
  await runOnModel(file, data, { ...flags, format }, (model, table) => show(model, table));
}

export function addShow(program: Command): void {
  const command = modelCommand(program, "show", "print a model's equations, bread, influence functions and meat")
    .addHelpText("after", SHOW_EXAMPLE)
    .action(runShow);
  withOutputFlags(command);
  withDataFlags(command);
  command.option("--latex", "the same as --format latex");
}
