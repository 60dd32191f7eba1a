// A thread of a Monte Carlo study: it loads the study, and takes replicates until none is left.
import { fileURLToPath } from "node:url";
import { parentPort, workerData } from "node:worker_threads";
import { MestimateError, OptionError } from "../base/errors.ts";
import { fit } from "../inference/fit.ts";
import { outlineOf, replicate, type Study } from "../simulate/replicate.ts";
import type { Assignment, Recipe, Report } from "./simulation.ts";

async function studyOf(recipe: Recipe): Promise<Study> {
  const { default: exported, truth } = await import(recipe.url);
  if ("settings" in recipe) return typeof exported === "function" ? exported(recipe.settings) : exported;
  if (typeof exported !== "function")
    throw new OptionError("The generator's default export must be a function: (random, rows) => data.");
  const model = (await import("../language/index.ts")).parseModel(recipe.text, { file: recipe.file });
  const isSeeded = recipe.options.bootstrap !== undefined;
  return {
    generate: (random) => exported(random, recipe.rows),
    estimators: {
      [recipe.file]: (data, random) =>
        fit(model, data, { ...recipe.options, seed: isSeeded ? Math.floor(random.uniform(0, 2 ** 31)) : undefined }),
    },
    truth: { ...truth, ...recipe.truth },
  };
}

const { recipe, seed, replications, next } = workerData as Assignment;
const post = (report: Report): void => parentPort?.postMessage(report);

try {
  const study = await studyOf(recipe);
  post({ outline: outlineOf(study) });
  for (let index = Atomics.add(next, 0, 1); index < replications; index = Atomics.add(next, 0, 1))
    post({ index, outcomes: replicate(study, seed, index) });
} catch (error) {
  const { name, message, stack = String(error) } = Object(error) as Error;
  const place = stack
    .split("\n")
    .find((line) => line.includes(recipe.url))
    ?.trim();
  const fault = `${fileURLToPath(recipe.url)} failed: ${name}: ${message}${place?.startsWith("at") ? `, ${place}` : ""}`;
  post({ refusal: error instanceof MestimateError ? { name, message } : { name: "OptionError", message: fault } });
}
