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

/** What to report of an error. One that is not mestimate's comes from the user's module, so its line there is given. */
function refusalOf(error: unknown, recipe: Recipe): Report {
  const { name, message, stack = String(error) } = Object(error) as Error;
  if (error instanceof MestimateError) return { kind: "refusal", errorName: name, message };
  const author = recipe.author ?? recipe.url;
  const lines = stack.split("\n").map((line) => line.trim());
  const frame = lines.find((line) => line.includes(author));
  // The first line to name the module may be the error's own message, which is not a frame of the stack.
  const place = frame?.startsWith("at") ? `, ${frame}` : "";
  return {
    kind: "refusal",
    errorName: "OptionError",
    message: `${fileURLToPath(author)} failed: ${name}: ${message}${place}`,
  };
}

const { recipe, seed, replications, next } = workerData as Assignment;
const post = (report: Report): void => parentPort?.postMessage(report);
const takeIndex = (): number => Atomics.add(next, 0, 1);

try {
  const study = await studyOf(recipe);
  post({ kind: "outline", outline: outlineOf(study) });
  for (let index = takeIndex(); index < replications; index = takeIndex()) {
    post({ kind: "replicate", index, outcomes: replicate(study, seed, index) });
  }
} catch (error) {
  post(refusalOf(error, recipe));
}
