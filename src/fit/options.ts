// The options of a fit, and the one place where they are checked: each on its own, and then together and against the model.
import { OptionError } from "../base/errors.ts";
import { checkOptionNames, choose, optionName } from "../base/options.ts";
import { list } from "../base/words.ts";
import { describeTakenName, isBuiltInStatistic } from "../model/statistic-names.ts";
import { MISSING_ACTIONS, type RowOptions } from "../problem/rows.ts";
import type { ParameterValues } from "../problem/starts.ts";
import { GMM_METHODS, type GmmMethod } from "../solve/task.ts";
import { CORRECTIONS, type Correction, usesLeverage } from "../variance/sandwich.ts";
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
const MOST_REPLICATES = 100_000;
const MOST_RESTARTS = 10_000;
/** The meat of W ways of clustering has 2^W - 1 terms. */
const MOST_WAYS = 4;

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

/** What is known of a model and its data, as far as it decides which options apply. */
export interface Circumstances {
  /** The columns that `cluster` names. */
  readonly ways: readonly string[];
  /** A column by which the model groups its rows, and whether it does so only to remove an effect of each group. */
  readonly groupId: string | undefined;
  readonly onlyAbsorbs: boolean;
  readonly isOverIdentified: boolean;
  readonly hasKnown: boolean;
  readonly hasSpareRows: boolean;
  /** Whether each row's own derivative is at hand, which it is not in a fit from sums. */
  readonly hasLeverages: boolean;
  /** The options that the caller takes. Advice names no others. */
  readonly offered: readonly string[];
}

/** Options that are not defined together, with changes that may help, the best first. Undefined removes an option. */
interface Conflict {
  readonly message: string;
  readonly remedies?: readonly FitOptions[];
}

export const NO_BOOTSTRAP: FitOptions = {
  bootstrap: undefined,
  bootstrapType: undefined,
  interval: undefined,
  seed: undefined,
};

function dependenceConflict(
  { strata, hac, time, frequency }: FitOptions,
  { ways, groupId, onlyAbsorbs }: Circumstances,
): Conflict | undefined {
  if (ways.length > MOST_WAYS || new Set(ways).size < ways.length)
    return { message: `${optionName("cluster")} takes up to ${MOST_WAYS} different columns.` };
  if (strata !== undefined && ways.length > 1)
    return { message: `${optionName("strata")} does not apply with more than one way of clustering.` };
  if (hac === undefined)
    return time === undefined
      ? undefined
      : { message: `${optionName("time")} does not apply: it orders the rows for ${optionName("hac")}.` };
  if (groupId !== undefined && !onlyAbsorbs)
    return {
      message: `${optionName("hac")} does not apply: the groups of ${groupId} are the model's independent units.`,
    };
  const others = Object.entries({ cluster: ways[0], strata, frequency }).flatMap(([name, value]) =>
    value === undefined ? [] : optionName(name),
  );
  const forPanel =
    ways.length > 0
      ? ` For a panel, give ${optionName("time")} in place of ${optionName("cluster")}: rows that share a time are summed.`
      : "";
  if (others.length > 0) return { message: `${optionName("hac")} does not apply with ${list(others)}.${forPanel}` };
  if (groupId !== undefined && time === undefined)
    return {
      message: `With groups of ${groupId} the rows are not one series, so ${optionName("hac")} needs ${optionName("time")}.`,
    };
  return undefined;
}

function solverConflict(options: FitOptions, { isOverIdentified, hasKnown }: Circumstances): Conflict | undefined {
  const { gmm, singular, scoreTest, seed, restarts, bootstrap, simultaneous } = options;
  if (gmm !== undefined && !isOverIdentified)
    return { message: `${optionName("gmm")} does not apply: there are just as many equations as parameters.` };
  if (singular === "estimable" && isOverIdentified)
    return { message: "Estimable functions are not defined with more equations than parameters." };
  if (scoreTest && (hasKnown || isOverIdentified || singular === "estimable"))
    return {
      message:
        "A score test is not defined with known(), with more equations than parameters, or for a singular system.",
    };
  if (seed !== undefined && restarts === undefined && bootstrap === undefined && !simultaneous)
    return {
      message: `${optionName("seed")} does not apply: nothing is random without restarts, the bootstrap or simultaneous intervals.`,
    };
  return undefined;
}

function smallSampleConflict(
  { correction = "none", df, strata, hac }: FitOptions,
  known: Circumstances,
): Conflict | undefined {
  const obstacle = !known.hasLeverages
    ? "here, where no row's own derivative is at hand"
    : known.ways.length > 1 || strata !== undefined || hac !== undefined
      ? "with strata, autocorrelation or several ways of clustering"
      : undefined;
  const withoutSatterthwaite = df === "satterthwaite" ? "auto" : df;
  const withoutLeverage: FitOptions = {
    correction: usesLeverage(correction) ? "hc1" : correction,
    df: withoutSatterthwaite,
  };
  if (obstacle && usesLeverage(correction))
    return {
      message: `${optionName("correction", correction)} does not apply ${obstacle}.`,
      remedies: [withoutLeverage],
    };
  if (df === "satterthwaite" && (obstacle || correction === "fay-graubard"))
    return {
      message: `${optionName("df", df)} does not apply ${obstacle ?? `with ${optionName("correction", correction)}`}.`,
      remedies: [{ df: "auto" }],
    };
  if (correction === "hc1" && !known.hasSpareRows)
    return { message: `${optionName("correction", correction)} needs more rows than parameters.` };
  return undefined;
}

/** The fewest replicates whose smallest and largest span an interval of this level. */
function leastReplicates(level: number): number {
  // The margin keeps 2 / (1 - 0.95) from rounding up past 40.
  return Math.ceil(2 / (1 - level) - 1 - Math.sqrt(Number.EPSILON));
}

function bootstrapConflict(options: FitOptions, { ways, hasKnown }: Circumstances): Conflict | undefined {
  const { bootstrap, bootstrapType, interval, level = DEFAULT_LEVEL, hac, df, correction = "none", strata } = options;
  if (bootstrap === undefined) {
    const idle = bootstrapType ? "bootstrapType" : interval && "interval";
    return (
      idle && {
        message: `${optionName(idle)} does not apply without ${optionName("bootstrap")}, the number of replicates.`,
      }
    );
  }
  if (bootstrap < leastReplicates(level))
    return {
      message: `At this level ${optionName("bootstrap")} takes a whole number from ${leastReplicates(level)} to ${MOST_REPLICATES}.`,
    };
  if (hac !== undefined)
    return { message: `The bootstrap does not apply with ${optionName("hac")}: it needs independent units.` };
  if (df !== undefined)
    return { message: `${optionName("df")} does not apply with the bootstrap, which gives its own intervals.` };
  if (ways.length > 1 && (bootstrapType === "multiplier" || interval === "t"))
    return {
      message:
        "With several ways of clustering, neither the multiplier bootstrap nor bootstrap-t intervals are defined.",
      remedies: [{ bootstrapType: undefined, interval: undefined }, NO_BOOTSTRAP],
    };
  if (bootstrapType === "multiplier") return undefined;
  const remedies = [{ bootstrapType: "multiplier" } as const, { correction: undefined }, NO_BOOTSTRAP];
  if (hasKnown)
    return {
      message:
        "Resampling does not apply where some terms are taken as known, since a refit would estimate them afresh.",
      remedies,
    };
  if (correction !== "none") return { message: `${optionName("correction")} does not apply to resampling.`, remedies };
  if (interval === "t" && strata !== undefined)
    return { message: "Bootstrap-t intervals do not apply to resampling within strata.", remedies };
  return undefined;
}

function conflictIn(options: FitOptions, known: Circumstances): Conflict | undefined {
  return (
    dependenceConflict(options, known) ??
    solverConflict(options, known) ??
    smallSampleConflict(options, known) ??
    bootstrapConflict(options, known)
  );
}

/**
 * The first of the changes that would be accepted, as a sentence such as "Use --df auto.", with a space before it. It is
 * empty if none would be, or if the options are so already. All advice on options comes from here.
 */
export function adviceOn(options: FitOptions, known: Circumstances, changes: readonly FitOptions[]): string {
  for (const change of changes) {
    const changed = Object.entries(change).filter(([name, value]) => value !== options[name as keyof FitOptions]);
    if (changed.some(([name]) => !known.offered.includes(name)) || conflictIn({ ...options, ...change }, known))
      continue;
    const given = changed.flatMap(([name, value]) => (value === undefined ? [] : optionName(name, value)));
    const removed = changed.flatMap(([name, value]) => (value === undefined ? optionName(name) : []));
    if (given.length === 0) return removed.length === 0 ? "" : ` Leave out ${list(removed)}.`;
    return ` Use ${given.join(" with ")}${removed.length > 0 ? `, in place of ${list(removed)}` : ""}.`;
  }
  return "";
}

/** Refuses options that are not defined together, or for this model. */
export function checkCombination(options: FitOptions, known: Circumstances): void {
  const conflict = conflictIn(options, known);
  if (conflict) throw new OptionError(conflict.message + adviceOn(options, known, conflict.remedies ?? []));
}
