// Monte Carlo studies on threads. Functions cannot cross between threads, so each thread loads the study's module.
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { range } from "../base/arrays.ts";
import { DataError, MestimateError, ModelError, OptionError } from "../base/errors.ts";
import type { Outcome, Outline } from "../simulate/replicate.ts";
import { type SimulationOptions, settleSimulation } from "../simulate/simulate.ts";
import { Simulation } from "../simulate/simulation.ts";
import { threadCount } from "./host.ts";
import { allocateFlags } from "./shared-job.ts";

export interface ThreadedSimulationOptions extends SimulationOptions {
  /** It changes no bit of the result. The default is one for each core, up to 8. */
  readonly threads?: number;
  /** Plain data for the module's default export, if that is a function that makes the study. */
  readonly settings?: unknown;
}

/** Where a thread gets its study. */
export interface Recipe {
  readonly url: string;
  readonly settings: unknown;
  /** The user's module, if the one at `url` only wraps it. */
  readonly author?: string;
}

/** What each thread is given when it starts. */
export interface Assignment {
  readonly recipe: Recipe;
  readonly seed: number;
  readonly replications: number;
  /** A shared counter: the next replicate that no thread has taken. */
  readonly next: Int32Array;
}

/** What a thread sends: first the study's outline, and then each replicate. A refusal ends its work. */
export type Report =
  | { readonly kind: "outline"; readonly outline: Outline }
  | { readonly kind: "replicate"; readonly index: number; readonly outcomes: Outcome[] }
  | { readonly kind: "refusal"; readonly errorName: string; readonly message: string };

/** An error loses its class on the way between threads, so it is made again from its name. */
const ERROR_CLASSES: Readonly<Record<string, typeof MestimateError>> = { DataError, ModelError, OptionError };

/** A module's path or URL, as a URL that a thread can import. */
export function urlOf(module: string | URL): string {
  return String(module).startsWith("file:") ? String(module) : pathToFileURL(String(module)).href;
}

/** Runs a study on threads, and gathers the replicates in their own order, whichever thread made each. */
export async function runRecipe(
  recipe: Recipe,
  { threads, ...options }: Omit<ThreadedSimulationOptions, "settings">,
): Promise<Simulation> {
  const { replications, seed, progress } = settleSimulation(options);
  const workerData: Assignment = { recipe, seed, replications, next: allocateFlags(1) };
  const script = new URL("./simulator.js", import.meta.url);
  const workers = range(Math.min(threadCount(threads), replications)).map(
    () => new Worker(script, { workerData, execArgv: [] }),
  );
  const outcomes = new Array<Outcome[]>(replications);
  let done = 0;
  let running = workers.length;
  let outline: Outline = { estimators: [], truth: [] };
  try {
    await new Promise<void>((resolve, reject) => {
      const onReport = (report: Report): void => {
        switch (report.kind) {
          case "outline":
            outline = report.outline;
            break;
          case "replicate":
            outcomes[report.index] = report.outcomes;
            done++;
            progress("Simulating", done / replications);
            if (done === replications) resolve();
            break;
          case "refusal": {
            const ErrorClass = ERROR_CLASSES[report.errorName] ?? MestimateError;
            reject(new ErrorClass(report.message));
            break;
          }
        }
      };
      const onExit = (): void => {
        running--;
        // After the last replicate the promise is settled, and this does nothing.
        if (running === 0)
          reject(new MestimateError("A worker thread ended before its replicates were done, so there is no result."));
      };
      for (const worker of workers) worker.on("message", onReport).on("error", reject).on("exit", onExit);
    });
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
  return new Simulation(outline, outcomes, seed);
}

/**
 * Runs the study that a module exports by default, on threads. Each thread loads the module, so loading it should do no
 * more.
 */
export function simulateAsync(
  module: string | URL,
  { settings, ...options }: ThreadedSimulationOptions = {},
): Promise<Simulation> {
  return runRecipe({ url: urlOf(module), settings }, options);
}
