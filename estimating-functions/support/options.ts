// Checks that the procedures share.
import { type FitOptions, OptionError } from "../../src/index.ts";

export function oneOf<T extends string>(option: string, choices: readonly T[], given: T = choices[0]): T {
  if (!choices.includes(given)) throw new OptionError(`${option} is one of ${choices.join(", ")}, not "${given}".`);
  return given;
}

/** Refuses an option if it is given. */
export function refuse(given: unknown, what: string, reason: string): void {
  if (given !== undefined) throw new OptionError(`${what} does not apply: ${reason}.`);
}

export function requireColumns(columns: { readonly outcome?: string; readonly treatment: string }): void {
  for (const [option, name] of Object.entries(columns)) {
    if (typeof name !== "string") throw new OptionError(`Name the ${option} column.`);
  }
  if (columns.outcome === columns.treatment)
    throw new OptionError(`${columns.outcome} cannot be both the outcome and the treatment.`);
}

/** The options of `fit` that a procedure passes on. */
export type SharedOptions = Omit<FitOptions, "start" | "restarts" | "gmm">;

/** The options that are not a procedure's own. They go to `fit`, which refuses any that it does not know. */
export function split(options: object, own: readonly string[]): FitOptions {
  if (typeof options !== "object" || options === null) throw new OptionError("The options must be an object.");
  const others: FitOptions = Object.fromEntries(Object.entries(options).filter(([name]) => !own.includes(name)));
  refuse(
    others.start ?? others.restarts ?? others.gmm,
    "A choice of start, restarts or gmm",
    "this procedure chooses its own",
  );
  return others;
}

/** The options that decide which rows are used and how much each counts, for a fit whose variance is not wanted. */
export function rowOptions({
  weights,
  frequency,
  cluster,
  strata,
  hac,
  time,
  missing,
  exclude,
}: FitOptions): FitOptions {
  return { weights, frequency, cluster, strata, hac, time, missing, exclude };
}
