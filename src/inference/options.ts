import { OptionError } from "../base/errors.ts";
import { checkOptionNames, choose } from "../base/options.ts";
import { GMM_METHODS, type GmmChoice } from "../solve/gmm.ts";
import type { RowOptions } from "../solve/rows.ts";
import { checkStartOptions, type StartOptions } from "../solve/starts.ts";
import type { EstimateFunction } from "./restrictions.ts";
import { CORRECTIONS, type Correction } from "./variance.ts";

export const BOOTSTRAP_TYPES = ["resample", "multiplier"] as const;
export const INTERVALS = ["percentile", "t"] as const;

export interface FitOptions extends RowOptions, StartOptions {
  /** The confidence level of the intervals. The default is 0.95. */
  readonly level?: number;
  /** How to weight more equations than parameters. The default is `"iterated"`. */
  readonly gmm?: GmmChoice["method"];
  /** With `"estimable"`, a rank-deficient system is solved, and whatever it does not identify is null. */
  readonly singular?: "error" | "estimable";
  /** A small-sample correction of the meat. */
  readonly correction?: Correction;
  /** Degrees of freedom for t intervals and F tests. `"auto"` is G - 1 with clusters, and otherwise N - K. */
  readonly df?: number | "auto";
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
  readonly scoreTest?: StartOptions["start"];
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

const MOST_REPLICATES = 100_000;

function refuse(applies: unknown, message: string): void {
  if (applies) throw new OptionError(message);
}

function checkBootstrap({
  bootstrap,
  bootstrapType,
  interval,
  level = 0.95,
  hac,
  df,
  correction,
  strata,
}: FitOptions): void {
  if (bootstrap === undefined) {
    refuse(
      bootstrapType ?? interval,
      "A bootstrap type or interval does not apply without a number of bootstrap replicates.",
    );
    return;
  }
  const least = Math.ceil(2 / (1 - level) - 1 - 1e-9);
  refuse(
    !(Number.isInteger(bootstrap) && bootstrap >= least && bootstrap <= MOST_REPLICATES),
    `At this level bootstrap takes a whole number from ${least} to ${MOST_REPLICATES}.`,
  );
  refuse(hac !== undefined, "The bootstrap does not apply with hac: it needs independent units.");
  refuse(df !== undefined, "df does not apply with the bootstrap, which gives its own intervals.");
  const isStudentised = choose("interval", interval, INTERVALS) === "t";
  if (choose("bootstrapType", bootstrapType, BOOTSTRAP_TYPES) === "multiplier") return;
  refuse(
    (correction ?? "none") !== "none",
    "A correction does not apply to resampling. It does to the multiplier bootstrap.",
  );
  refuse(
    isStudentised && strata !== undefined,
    "Bootstrap-t intervals do not apply to resampling within strata. Use the multiplier bootstrap.",
  );
}

export function checkFitOptions(options: FitOptions): void {
  checkOptionNames(options, FIT_OPTIONS);
  const { level, df, select, tests, seed } = options;
  refuse(
    level !== undefined && (typeof level !== "number" || !(level > 0 && level < 1)),
    `The confidence level must lie between 0 and 1, such as 0.95, but is ${level}.`,
  );
  refuse(
    df !== undefined && df !== "auto" && !(typeof df === "number" && df >= 1 && Number.isFinite(df)),
    `df is auto or a number from 1 up, not "${df}".`,
  );
  refuse(
    select !== undefined && !(Array.isArray(select) && select.length > 0),
    "select takes a list of the names of estimates.",
  );
  refuse(
    Object.values(tests ?? {}).some((test) => typeof test !== "function"),
    'tests takes functions by name, such as { equal: (e) => e("a").sub(e("b")) }.',
  );
  for (const name of ["simultaneous", "exponentiate"] as const)
    refuse(typeof (options[name] ?? false) !== "boolean", `${name} is true or false.`);
  const isRandom = options.restarts !== undefined || options.bootstrap !== undefined || options.simultaneous;
  refuse(
    seed !== undefined && !isRandom,
    "A seed does not apply: nothing is random without restarts, the bootstrap or simultaneous intervals.",
  );
  choose("correction", options.correction, CORRECTIONS);
  choose("gmm", options.gmm, GMM_METHODS);
  checkStartOptions(options);
  checkBootstrap(options);
}
