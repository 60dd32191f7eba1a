// The options of a fit, and the check of each on its own. `option-conflicts.ts` checks them together.
import { OptionError } from "../base/errors.ts";
import { checkOptionNames, choose, optionName } from "../base/options.ts";
import { describeTakenName, isBuiltInStatistic } from "../model/statistic-names.ts";
import { MISSING_ACTIONS, type RowOptions } from "../problem/rows.ts";
import type { ParameterValues } from "../problem/starts.ts";
import { GMM_METHODS, type GmmMethod } from "../solve/task.ts";
import { CORRECTIONS, type Correction } from "../variance/sandwich.ts";
import type { EstimateFunction } from "./restrictions.ts";

export const BOOTSTRAP_TYPES = ["resample", "multiplier"] as const;
export const INTERVALS = ["percentile", "t"] as const;

export interface StartOptions {
  /** Starting values by name, in place of the model's: `{ sigma: 1, "beta[age]": 0.1, delta: [0, 1] }`. */
  readonly start?: ParameterValues;
  /** How many seeded starting points to try besides. Each distinct root is listed in the result's `roots`. */
  readonly restarts?: number;
  /** The seed of whatever is random. The default is 1. */
  readonly seed?: number;
}

export interface FitOptions extends RowOptions, StartOptions {
  /** The confidence level of the intervals. The default is 0.95. */
  readonly level?: number;
  /** How to weight more equations than parameters. The default is `"iterated"`. */
  readonly gmm?: GmmMethod;
  /** With `"estimable"`, a rank-deficient system is solved, and whatever it does not identify is null. */
  readonly singular?: "error" | "estimable";
  /** A small-sample correction of the meat. */
  readonly correction?: Correction;
  /**
   * Degrees of freedom for t intervals and F tests. `"auto"` is G - 1 with clusters, and otherwise N - K. `"satterthwaite"`
   * gives each estimate those of Bell and McCaffrey.
   */
  readonly df?: number | "auto" | "satterthwaite";
  /** How many bootstrap replicates give the standard errors and intervals. */
  readonly bootstrap?: number;
  /** Whether they `"resample"` the rows or clusters and refit (the default), or put a `"multiplier"` on influence values. */
  readonly bootstrapType?: (typeof BOOTSTRAP_TYPES)[number];
  /** The bootstrap's intervals: `"percentile"` (the default) or bootstrap-`"t"`. */
  readonly interval?: (typeof INTERVALS)[number];
  /** The estimates to report. `"beta"` stands for every `beta[...]`. */
  readonly select?: readonly string[];
  /** Adds sup-t intervals, which hold for all the reported estimates at once. */
  readonly simultaneous?: boolean;
  /** Reports the exponential of each estimate and of its interval, as for odds or rate ratios. */
  readonly exponentiate?: boolean;
  /** Wald tests that functions of the estimates are zero, by the names that they are to have among the statistics. */
  readonly tests?: Readonly<Record<string, EstimateFunction>>;
  /** Adds the score test that these parameters have these values, as the statistic `score`. */
  readonly scoreTest?: ParameterValues;
}

export const ROW_OPTIONS = [
  "weights",
  "frequency",
  "cluster",
  "strata",
  "hac",
  "time",
  "missing",
  "exclude",
  "subset",
] satisfies (keyof RowOptions)[];
/** What decides the estimates and their sandwich. */
export const MODEL_OPTIONS = [
  ...ROW_OPTIONS,
  "start",
  "restarts",
  "seed",
  "gmm",
  "singular",
  "correction",
  "level",
  "df",
] satisfies (keyof FitOptions)[];
export const FIT_OPTIONS = [
  ...MODEL_OPTIONS,
  "bootstrap",
  "bootstrapType",
  "interval",
  "select",
  "simultaneous",
  "exponentiate",
  "tests",
  "scoreTest",
] satisfies (keyof FitOptions)[];

export const DEFAULT_LEVEL = 0.95;
export const MOST_REPLICATES = 100_000;
const MOST_RESTARTS = 10_000;

type Requirement = readonly [holds: (value: unknown) => boolean, rule: string];

const isText = (value: unknown): boolean => typeof value === "string";
const isRecord = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isWhole = (value: unknown, least: number, most = Number.POSITIVE_INFINITY): boolean =>
  typeof value === "number" && Number.isInteger(value) && value >= least && value <= most;

const COLUMN: Requirement = [isText, "takes the name of a column"];
const SWITCH: Requirement = [(value) => typeof value === "boolean", "is true or false"];

/** What each option must be, if it is given. A list is of its choices. */
const REQUIREMENTS: { readonly [K in keyof FitOptions]-?: Requirement | { readonly choices: readonly string[] } } = {
  weights: COLUMN,
  frequency: COLUMN,
  strata: COLUMN,
  time: COLUMN,
  cluster: [(value) => [value].flat().every(isText), "takes the name of a column, or a list of names"],
  hac: [(value) => value === "auto" || isWhole(value, 0), "is auto or a whole number of lags"],
  missing: { choices: MISSING_ACTIONS },
  subset: [
    (value) => (isText(value) && (value as string).trim() !== "") || typeof value === "function",
    'takes a condition on the columns, such as "age > 40"',
  ],
  exclude: [
    (value) => typeof value === "object" && typeof (value as ArrayLike<number>)?.length === "number",
    "takes a list of the positions of rows",
  ],
  start: [isRecord, "takes values by name, such as { sigma: 1 }"],
  restarts: [(value) => isWhole(value, 0, MOST_RESTARTS), `must be a whole number from 0 to ${MOST_RESTARTS}`],
  seed: [(value) => isWhole(value, -(2 ** 31), 2 ** 31 - 1), "must be a whole number below 2^31"],
  level: [(value) => typeof value === "number" && value > 0 && value < 1, "must lie between 0 and 1, such as 0.95"],
  gmm: { choices: GMM_METHODS },
  singular: { choices: ["error", "estimable"] },
  correction: { choices: CORRECTIONS },
  df: [
    (value) => value === "auto" || value === "satterthwaite" || (Number.isFinite(value) && (value as number) >= 1),
    "is auto, satterthwaite or a number from 1 up",
  ],
  bootstrap: [
    (value) => isWhole(value, 1, MOST_REPLICATES),
    `takes a whole number of replicates, up to ${MOST_REPLICATES}`,
  ],
  bootstrapType: { choices: BOOTSTRAP_TYPES },
  interval: { choices: INTERVALS },
  select: [(value) => Array.isArray(value) && value.length > 0, "takes a list of the names of estimates"],
  simultaneous: SWITCH,
  exponentiate: SWITCH,
  tests: [
    (value) => isRecord(value) && Object.values(value).every((test) => typeof test === "function"),
    'takes functions by name, such as { equal: (e) => e("a").sub(e("b")) }',
  ],
  scoreTest: [
    (value) => isRecord(value) && Object.keys(value).length > 0,
    'takes parameters with their values, such as { "beta[age]": 0 }',
  ],
};

/** Released programs may pass null for these, and mean that they are not given. */
const MAY_BE_NULL: readonly string[] = ["simultaneous", "exponentiate", "tests", "scoreTest"];

/** Checks each option on its own. `known` are those that the caller takes. */
export function checkOptions(options: FitOptions, known: readonly string[] = FIT_OPTIONS): void {
  checkOptionNames(options, known);
  for (const [name, requirement] of Object.entries(REQUIREMENTS)) {
    const value = options[name as keyof FitOptions];
    if (value === undefined || (value === null && MAY_BE_NULL.includes(name))) continue;
    if ("choices" in requirement) choose(name, value as string, requirement.choices);
    else if (!requirement[0](value)) {
      const given = typeof value === "number" || isText(value) ? `, but is ${JSON.stringify(value)}` : "";
      throw new OptionError(`${optionName(name)} ${requirement[1]}${given}.`);
    }
  }
  const taken = Object.keys(options.tests ?? {}).find(isBuiltInStatistic);
  if (taken !== undefined) throw new OptionError(describeTakenName(taken));
}
