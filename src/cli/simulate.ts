// `mestimate simulate`: a Monte Carlo study of a model file. study.ts is the part that runs on each thread.
import type { Command } from "commander";
import { OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import type { FitOptions } from "../fit/options.ts";
import { readModelText } from "../node/files.ts";
import { type OutputFlags, planOutput } from "./deliver.ts";
import {
  collectNamedValues,
  flag,
  toNumber,
  withBootstrapFlags,
  withOutputFlags,
  withSolverFlags,
  withVarianceFlags,
  withWeightFlags,
} from "./flags.ts";
import { Progress } from "./progress.ts";
import type { StudySettings } from "./study.ts";

const EXAMPLE = `
Example, where generator.js holds

  export const truth = { "beta[x]": 2 };
  export default (random, rows = 200) =>
    Array.from({ length: rows }, () => {
      const x = random.normal();
      return { x, y: 2 * x + random.normal() };
    });

  $ mestimate simulate regression.mest generator.js --rows 50 --correction hc3

The generator is a JavaScript module, and is run as code.`;

interface SimulateFlags extends FitOptions, OutputFlags {
  readonly replications?: number;
  readonly rows?: number;
  readonly truth?: Record<string, number[]>;
  readonly threads?: number;
}

/** A true value is one number. A list of them becomes NaN, which the check of the study refuses. */
function trueValuesOf(given: Record<string, number[]> = {}): Record<string, number> {
  return Object.fromEntries(
    Object.entries(given).map(([name, values]) => [name, values.length === 1 ? values[0] : Number.NaN]),
  );
}

async function runSimulate(file: string, generator: string, flags: SimulateFlags): Promise<void> {
  const { otherFlags, deliver } = planOutput(flags, [file, generator]);
  const { replications, rows, truth, threads, seed, ...options } = otherFlags;
  if (rows !== undefined && !(Number.isInteger(rows) && rows > 0))
    throw new OptionError(`${optionName("rows")} must be a whole number above 0.`);
  const text = await readModelText(file);
  const { runRecipe, urlOf } = await import("../node/simulation.ts");
  const generatorUrl = urlOf(generator);
  const settings: StudySettings = { generator: generatorUrl, file, text, rows, truth: trueValuesOf(truth), options };
  const recipe = { url: new URL("./study.js", import.meta.url).href, settings, author: generatorUrl };
  const progress = new Progress();
  const running = runRecipe(recipe, { replications, seed, threads, progress: progress.update });
  const simulation = await running.finally(() => progress.clear());
  await deliver(simulation, { source: text });
}

export function addSimulate(program: Command): void {
  const command = program
    .command("simulate")
    .description("fit a model to many generated samples, and report bias, standard errors and coverage")
    .argument("<model>", "a model file")
    .argument("<generator>", "a JavaScript module whose default export makes one sample")
    .option(
      "--truth <name=value>",
      "an estimate's true value, if the generator does not export it; may be repeated",
      collectNamedValues,
    )
    .addOption(flag("--replications <count>", "how many samples (default 1000)", toNumber))
    .addOption(flag("--rows <count>", "the size of a sample, for the generator", toNumber))
    .addOption(flag("--threads <count>", "threads (default: one for each core, up to 8)", toNumber))
    .addHelpText("after", EXAMPLE)
    .action(runSimulate);
  withSolverFlags(command);
  withWeightFlags(command);
  withVarianceFlags(command);
  withBootstrapFlags(command);
  withOutputFlags(command);
}
