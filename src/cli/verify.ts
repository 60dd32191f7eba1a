import type { Command } from "commander";
import { OptionError } from "../base/errors.ts";
import { choose } from "../base/options.ts";
import type { FitOptions } from "../fit/options.ts";
import { show } from "../verify/show.ts";
import { verify } from "../verify/verify.ts";
import {
  flag,
  modelCommand,
  withDataFlags,
  withOutputFlags,
  withRowFlags,
  withSolverFlags,
  withVarianceFlags,
} from "./flags.ts";
import { type CommonFlags, runOnModel } from "./job.ts";

const WRONG = 1;

const VERIFY_EXAMPLE = `
Example, where logistic.mest holds

  X = design(age + educ)
  param beta[X]
  p = sigmoid(dot(X, beta))
  equation score = (treat - p) * X
  claim d(score, beta) = -p * (1 - p) * outer(X, X)

  $ mestimate verify logistic.mest study.csv

The exit status is 1 if a claim is wrong.`;

const SHOW_EXAMPLE = `
Example:

  $ mestimate show logistic.mest study.csv --latex`;

async function tfjsJudge(): Promise<typeof import("../tfjs/index.ts").verifyAgainstTfjs> {
  // Production mode keeps TensorFlow.js from printing its banner.
  (await (await import("../tfjs/load.ts")).loadTfjs()).enableProdMode();
  return (await import("../tfjs/second-opinion.ts")).verifyAgainstTfjs;
}

export function addVerify(program: Command): void {
  const command = modelCommand(program, "verify", "judge a model's claims: hand derivations of gradients and variances")
    .addOption(flag("--against <library>", "tfjs: also compare the bread with TensorFlow.js's own derivative"))
    .addHelpText("after", VERIFY_EXAMPLE);
  withRowFlags(withVarianceFlags(withSolverFlags(command))).action(
    async (file: string, data: string, flags: FitOptions & CommonFlags & { against?: string }) => {
      const { against, ...options } = flags;
      choose("against", against, ["tfjs"]);
      const judge = against ? await tfjsJudge() : verify;
      const result = await runOnModel(file, data, options, judge);
      if (result.claims.some(({ verdict }) => verdict === "wrong") || result.against?.agrees === false)
        process.exitCode = WRONG;
    },
  );
}

export function addShow(program: Command): void {
  withDataFlags(
    withOutputFlags(modelCommand(program, "show", "print a model's equations and every block of their derivative")),
  )
    .option("--latex", "the same as --format latex")
    .addHelpText("after", SHOW_EXAMPLE)
    .action(async (file: string, data: string, { latex, ...flags }: CommonFlags & { latex?: boolean }) => {
      if (latex && (flags.json || flags.format))
        throw new OptionError("--latex does not apply with --format, or with --json, which holds both forms.");
      await runOnModel(file, data, latex ? { ...flags, format: "latex" as const } : flags, (model, table) =>
        show(model, table),
      );
    });
}
