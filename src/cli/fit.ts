// `mestimate fit`: a model file on data.
import type { Command } from "commander";
import type { FitOptions } from "../fit/options.ts";
import { fit } from "../result/fit.ts";
import { modelCommand, withFitFlags, withScoreTestFlag, withSolverFlags } from "./flags.ts";
import { type CommonFlags, runOnModel } from "./job.ts";

const EXAMPLE = `
Example, where ipw.mest holds

  X = design(age + educ)
  param beta[X], mu1, mu0
  p = sigmoid(dot(X, beta))
  equation (treat - p) * X
  equation treat * y / p - mu1
  equation (1 - treat) * y / (1 - p) - mu0
  derive ate = mu1 - mu0

  $ mestimate fit ipw.mest study.csv --cluster site`;

async function runFit(file: string, data: string, flags: FitOptions & CommonFlags): Promise<void> {
  await runOnModel(file, data, flags, fit);
}

export function addFit(program: Command): void {
  const command = modelCommand(program, "fit", "solve a model's estimating equations, with sandwich standard errors")
    .addHelpText("after", EXAMPLE)
    .action(runFit);
  withSolverFlags(command);
  withScoreTestFlag(command);
  withFitFlags(command);
}
