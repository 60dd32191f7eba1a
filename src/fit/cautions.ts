// Warnings of standard errors that run small because too few rows or clusters stand behind an estimate.
import { range } from "../base/arrays.ts";
import type { Matrix } from "../base/matrix.ts";
import { count, list } from "../base/words.ts";
import { unitGroupings } from "../problem/dependence.ts";
import { type Grouping, idIn } from "../problem/grouping.ts";
import type { Sample } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import type { Warn } from "../solve/task.ts";
import type { Solution } from "../system/solution.ts";
import { usesLeverage } from "../variance/sandwich.ts";
import { isAffordable } from "../variance/satterthwaite.ts";
import type { Inference } from "./inference.ts";
import { adviceOn, NO_BOOTSTRAP } from "./option-conflicts.ts";
import type { FitOptions } from "./options.ts";
import type { Prepared } from "./prepare.ts";
import type { Reported } from "./reported.ts";

/** The usual rule of thumb. */
const FEW_CLUSTERS = 30;
/** With K parameters and N rows the meat is about (N - K) / N of the truth, so at three rows for each, errors are 18% short. */
const ROWS_PER_PARAMETER = 3;
/** Clusters' own dummies cost their meat nothing, so with clusters only far fewer rows are a sure sign. */
const ROWS_PER_PARAMETER_IN_CLUSTERS = 1.5;
/** With fewer spare rows than this, the t distribution's 95% point is over 1.3 times the normal's. */
const LEAST_SPARE_ROWS = 5;
const MOST_NAMED = 4;

/**
 * The best small-sample method that these options and this model admit: hc2, or else the fallback. `hasLoneRows` rules
 * out those that need a leverage below 1.
 */
function adviceFor(
  { options, circumstances }: Prepared,
  inference: Inference,
  estimates: number,
  fallback: FitOptions,
  hasLoneRows = false,
): string {
  const { problem, root } = inference.rooted;
  const fitsLeverage = !hasLoneRows && !circumstances.hasKnown && inference.dfRule.isGradient();
  const df = isAffordable({ problem, solution: root }, estimates) ? "satterthwaite" : "auto";
  const methods: FitOptions[] = [...(fitsLeverage ? [{ correction: "hc2", df } as const] : []), fallback];
  const keepingSeed = options.restarts !== undefined || options.simultaneous ? { seed: options.seed } : {};
  return adviceOn(
    options,
    circumstances,
    methods.map((method) => ({ ...method, ...NO_BOOTSTRAP, ...keepingSeed })),
  );
}

/** `names` says what each combination of the equations stands for. One name may stand for all. */
export function* warnOfFewClusters(
  prepared: Prepared,
  inference: Inference,
  combinations: Matrix,
  names: readonly string[],
  warn: Warn,
): Work<void> {
  if (usesLeverage(inference.correction)) return;
  let worst: { way: Grouping; counts: number[]; least: number } | undefined;
  for (const way of inference.problem.sample.dependence.clusters) {
    const counts = yield* inference.dfRule.groupsBearingOn(combinations, way);
    const least = counts.reduce((a, b) => Math.min(a, b));
    if (least < (worst?.least ?? FEW_CLUSTERS)) worst = { way, counts, least };
  }
  if (!worst) return;
  const { way, counts, least } = worst;
  const concerned = names.length < counts.length ? names : names.filter((_, k) => counts[k] === least);
  const finding =
    least === way.count
      ? `There are only ${count(least, "cluster")} of ${way.name}.`
      : `Only ${least} of the ${count(way.count, "cluster")} of ${way.name} ${least === 1 ? "bears" : "bear"} on ${list(concerned, MOST_NAMED)}.`;
  const others =
    names.length < counts.length ? [] : names.filter((_, k) => counts[k] > least && counts[k] < FEW_CLUSTERS);
  const alsoFew = others.length > 0 ? ` Few bear on ${list(others, MOST_NAMED)} too.` : "";
  // hc1 counts rows, and so does next to nothing for few clusters.
  const advice = least > 1 ? adviceFor(prepared, inference, counts.length, { df: "auto" }) : "";
  warn(
    `${finding}${alsoFew} With fewer than ${FEW_CLUSTERS}, standard errors run small and intervals are too narrow.${advice}`,
  );
}

/** Returns whether it warned. */
function* warnOfLoneUnits(inference: Inference, { quantities, gradients }: Reported, warn: Warn): Work<boolean> {
  const { sample } = inference.problem;
  const groupings = unitGroupings(sample.dependence);
  let hasWarned = false;
  for (const grouping of groupings.length > 0 ? groupings : [undefined]) {
    const { positions, row } = yield* inference.settledAlone(gradients, grouping);
    if (positions.length === 0) continue;
    const names = positions.map((k) => quantities[k].name);
    const their = names.length === 1 ? "its standard error is" : "their standard errors are";
    warn(
      `${list(names, MOST_NAMED)} ${names.length === 1 ? "rests" : "rest"} on ${describeUnit(sample, grouping, row)}. ` +
        `The sandwich cannot see the noise of one alone, so ${their} too small. Merge such levels, or leave ${names.length === 1 ? "that estimate" : "those estimates"} out of your conclusions.`,
    );
    hasWarned = true;
  }
  return hasWarned;
}

function describeUnit({ table, dependence }: Sample, grouping: Grouping | undefined, row: number | undefined): string {
  if (!grouping)
    return `a single row${row === undefined ? "" : ` (${table.place(row)})`}, as when a level has only one`;
  const kind = dependence.serial ? "period" : "cluster";
  const which = row === undefined ? "" : ` (${idIn(table, grouping.name, row)})`;
  return `a single ${kind} of ${grouping.name}${which}, as with a ${kind}'s own dummy or a treatment that only one has`;
}

export function describeExactFits({ exactFits }: Solution): string[] {
  if (exactFits.length === 0) return [];
  return [
    `${list(exactFits)} ${exactFits.length > 1 ? "are" : "is"} zero in every row at the estimate, as when a level has one row, the fit is perfect, or a chance is exactly 0 or 1. Standard errors that rest on this are too small.`,
  ];
}

function warnOfFewRows(
  prepared: Prepared,
  inference: Inference,
  combinations: Matrix,
  hasLoneUnits: boolean,
  warn: Warn,
): void {
  const { correction = "none", df } = prepared.options;
  if (correction !== "none" && df !== undefined) return;
  const { parts, rowCounts, setAside } = inference.rooted.root;
  const isClustered = inference.problem.sample.dependence.clusters.length > 0;
  const inUse = new Set(inference.dfRule.partsUnder(combinations).flat());
  const sizes = parts.map(({ part }) => part.parameters.filter((index) => !setAside.parameters.includes(index)).length);
  const isShort = (k: number): boolean =>
    rowCounts[k] <
    Math.max(
      sizes[k] + LEAST_SPARE_ROWS,
      sizes[k] * (isClustered ? ROWS_PER_PARAMETER_IN_CLUSTERS : ROWS_PER_PARAMETER),
    );
  // A part with no spare row has been warned of as resting on single rows.
  const short = range(parts.length).filter((k) => inUse.has(k) && rowCounts[k] > sizes[k] && isShort(k));
  const [worst] = short.sort((j, k) => rowCounts[j] / sizes[j] - rowCounts[k] / sizes[k]);
  if (worst === undefined) return;
  const others =
    short.length > 1
      ? `, and ${count(short.length - 1, "other part")} of the model ${short.length > 2 ? "have" : "has"} few too`
      : "";
  warn(
    `Only ${count(rowCounts[worst], "row")} bear on ${sizes[worst] === 1 ? "" : `the ${sizes[worst]} parameters `}${list(parts[worst].names(), MOST_NAMED)}${others}. ` +
      `With so few, standard errors are too small and intervals too narrow.${adviceFor(prepared, inference, combinations.length, { correction: "hc1", df: "auto" }, hasLoneUnits && !isClustered)}`,
  );
}

function warnIfNotPositive({ quantities, joint }: Reported, warn: Warn): void {
  if (joint.isPositive()) return;
  const negative = quantities.filter((_, k) => !Number.isNaN(joint.values[k]) && Number.isNaN(joint.covariance[k][k]));
  const lost =
    negative.length > 0 ? ` The variance of ${list(negative.map(({ name }) => name))} is negative, so it is null.` : "";
  warn(
    `The multi-way covariance is not positive semi-definite, so some tests are not defined and other standard errors may be too small.${lost} Use ways with more clusters, or one way.`,
  );
}

/** Gives every warning on the variance of the reported estimates. */
export function* checkVariance(prepared: Prepared, inference: Inference, reported: Reported, warn: Warn): Work<void> {
  const { combinations } = reported;
  const hasLoneUnits = yield* warnOfLoneUnits(inference, reported, warn);
  if (!hasLoneUnits) for (const warning of describeExactFits(inference.rooted.root)) warn(warning);
  warnOfFewRows(prepared, inference, combinations, hasLoneUnits, warn);
  yield* warnOfFewClusters(
    prepared,
    inference,
    combinations,
    reported.quantities.map(({ name }) => name),
    warn,
  );
  if (inference.problem.sample.dependence.clusters.length > 1) warnIfNotPositive(reported, warn);
}
