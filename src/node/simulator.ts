// A thread of a Monte Carlo study: it loads the study, and takes replicates until none is left.
import { fileURLToPath } from "node:url";
import { parentPort, workerData } from "node:worker_threads";
import { MestimateError } from "../base/errors.ts";
import { outlineOf, replicate, type Study } from "../simulate/replicate.ts";
import type { Assignment, Recipe, Report } from "./simulation.ts";

async function studyOf({ url, settings }: Recipe): Promise<Study> {
  const { default: exported } = await import(url);
  return typeof exported === "function" ? exported(settings) : exported;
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
  const author = recipe.author ?? recipe.url;
  const place = stack
    .split("\n")
    .find((line) => line.includes(author))
    ?.trim();
  const fault = `${fileURLToPath(author)} failed: ${name}: ${message}${place?.startsWith("at") ? `, ${place}` : ""}`;
  post({ refusal: error instanceof MestimateError ? { name, message } : { name: "OptionError", message: fault } });
}
