// Monte Carlo studies on threads. Functions cannot cross between threads, so each thread loads the study's module.
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { range } from "../base/arrays.ts";
import { DataError, MestimateError, ModelError, OptionError } from "../base/errors.ts";
import type { Outcome, Outline } from "../simulate/replicate.ts";
import { type SimulationOptions, settleSimulation } from "../simulate/simulate.ts";
import { Simulation } from "../simulate/simulation.ts";
import { threadCount } from "./host.ts";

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

export interface Assignment {
  readonly recipe: Recipe;
  readonly seed: number;
  readonly replications: number;
  /** The next replicate that no thread has taken. */
  readonly next: Int32Array;
}

export type Report =
  | { readonly outline: Outline }
  | { readonly index: number; readonly outcomes: Outcome[] }
  | { readonly refusal: { readonly name: string; readonly message: string } };

const REFUSALS: Readonly<Record<string, typeof MestimateError>> = { DataError, ModelError, OptionError };

export function urlOf(module: string | URL): string {
  return String(module).startsWith("file:") ? String(module) : pathToFileURL(String(module)).href;
}

export async function runRecipe(
  recipe: Recipe,
  { threads, ...options }: Omit<ThreadedSimulationOptions, "settings">,
): Promise<Simulation> {
  const { replications, seed, progress } = settleSimulation(options);
  const workerData: Assignment = { recipe, seed, replications, next: new Int32Array(new SharedArrayBuffer(4)) };
  const script = new URL("./simulator.js", import.meta.url);
  const workers = range(Math.min(threadCount(threads), replications)).map(
    () => new Worker(script, { workerData, execArgv: [] }),
  );
  const outcomes = new Array<Outcome[]>(replications);
  let [done, running] = [0, workers.length];
  let outline: Outline = { estimators: [], truth: [] };
  try {
    await new Promise<void>((resolve, reject) => {
      const hear = (report: Report): void => {
        if ("outline" in report) outline = report.outline;
        else if ("refusal" in report)
          reject(new (REFUSALS[report.refusal.name] ?? MestimateError)(report.refusal.message));
        else {
          outcomes[report.index] = report.outcomes;
          progress("Simulating", ++done / replications);
          if (done === replications) resolve();
        }
      };
      const ended = (): void => {
        if (--running === 0)
          reject(new MestimateError("A worker thread ended before its replicates were done, so there is no result."));
      };
      for (const worker of workers) worker.on("message", hear).on("error", reject).on("exit", ended);
    });
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
  return new Simulation(outline, outcomes, seed);
}

/** Runs the study that a module exports by default, on threads. Each thread loads the module, so loading it should do no more. */
export function simulateAsync(
  module: string | URL,
  { settings, ...options }: ThreadedSimulationOptions = {},
): Promise<Simulation> {
  return runRecipe({ url: urlOf(module), settings }, options);
}
