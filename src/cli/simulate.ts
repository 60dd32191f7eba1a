import type { Command } from "commander";
import { OptionError } from "../base/errors.ts";
import type { FitOptions } from "../fit/options.ts";
import { readModelText } from "../node/files.ts";
import { type OutputFlags, planOutput } from "./deliver.ts";
import {
  addValue,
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

interface Flags extends FitOptions, OutputFlags {
  readonly replications?: number;
  readonly rows?: number;
  readonly truth?: Record<string, number[]>;
  readonly threads?: number;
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
      addValue,
    )
    .addOption(flag("--replications <count>", "how many samples (default 1000)", toNumber))
    .addOption(flag("--rows <count>", "the size of a sample, for the generator", toNumber))
    .addOption(flag("--threads <count>", "threads (default: one for each core, up to 8)", toNumber))
    .addHelpText("after", EXAMPLE);
  withOutputFlags(withBootstrapFlags(withVarianceFlags(withWeightFlags(withSolverFlags(command))))).action(
    async (file: string, generator: string, flags: Flags) => {
      const [{ replications, rows, truth: given = {}, threads, seed, ...options }, deliver] = planOutput(flags, [
        file,
        generator,
      ]);
      if (rows !== undefined && !(Number.isInteger(rows) && rows > 0))
        throw new OptionError("--rows must be a whole number above 0.");
      const truth = Object.fromEntries(
        Object.entries(given).map(([name, values]) => [name, values.length === 1 ? values[0] : Number.NaN]),
      );
      const [text, { runRecipe, urlOf }, progress] = [
        await readModelText(file),
        await import("../node/simulation.ts"),
        new Progress(),
      ];
      const settings: StudySettings = { generator: urlOf(generator), file, text, rows, truth, options };
      const recipe = { url: new URL("./study.js", import.meta.url).href, settings, author: settings.generator };
      await deliver(
        await runRecipe(recipe, { replications, seed, threads, progress: progress.update }).finally(() =>
          progress.clear(),
        ),
        { source: text },
      );
    },
  );
}
