// Which options of a fit are not defined together, or for a model, and what advice on options would be accepted.
import { OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { list } from "../base/words.ts";
import { usesLeverage } from "../variance/sandwich.ts";
import { DEFAULT_LEVEL, type FitOptions, MOST_REPLICATES } from "./options.ts";

/** The meat of W ways of clustering has 2^W - 1 terms. */
const MOST_WAYS = 4;

/** What is known of a model and its data, as far as it decides which options apply. */
export interface Circumstances {
  /** The columns that `cluster` names. */
  readonly ways: readonly string[];
  /** A column by which the model groups its rows, and whether it does so only to remove an effect of each group. */
  readonly groupId: string | undefined;
  readonly onlyAbsorbs: boolean;
  readonly isOverIdentified: boolean;
  readonly hasKnown: boolean;
  /** Whether equations have means over other rows in them, so that no unit has a derivative of its own. */
  readonly hasMeans: boolean;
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

/** What keeps a unit from having a leverage, if anything does. */
function obstacleToLeverage(
  { strata, hac }: FitOptions,
  { hasLeverages, hasMeans, ways }: Circumstances,
): string | undefined {
  if (!hasLeverages) return "here, where no row's own derivative is at hand";
  if (hasMeans) return "where an equation has a mean over other rows, since no row then has a leverage of its own";
  const isDependent = ways.length > 1 || strata !== undefined || hac !== undefined;
  return isDependent ? "with strata, autocorrelation or several ways of clustering" : undefined;
}

function smallSampleConflict(options: FitOptions, known: Circumstances): Conflict | undefined {
  const { correction = "none", df } = options;
  const obstacle = obstacleToLeverage(options, known);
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
