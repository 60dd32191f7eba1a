// Says why the searches for a part's root all failed.
import { allFinite, largest, range } from "../base/arrays.ts";
import { locate, SolveError, type SolveFailure } from "../base/errors.ts";
import { invert, isDefinite, type Matrix, nullShares } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { brief, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import type { System } from "../system/system.ts";
import { curvesRight, type Trail } from "./iterate.ts";
import { relative } from "./tolerances.ts";

/** A parameter is named if it has this share of the largest one's place in a flat direction. Less may be rounding. */
const SHARE_OF_FLAT = 1e-4;
/** A parameter is named if it has this share of the largest one's move toward infinity. */
export const SHARE_OF_MOVE = 1e-3;
/** Equations that have fallen to this share of their first spread have all but vanished. */
const VANISHED = 1e-6;
/** A local step below this many standard errors was converging, and not running away. */
const CONVERGING = 1e-3;
/** A parameter that grows by this share of itself at each step is running away. */
const GROWING = 1e-4;
/** Scores that are dependent at so many scattered points are taken to be so everywhere. */
const MOST_POINTS = 100;
/** Searches whose objectives are within this share of a standard error have come to the same limit. */
const AS_NEAR = 1e-4;

function failure(system: System, reason: SolveFailure, names: readonly string[], message: string): SolveError {
  const { equations } = system;
  return locate(new SolveError(reason, message, names), equations.length === 1 ? equations[0].location : undefined);
}

function titles({ equations }: System): string {
  return list(equations.map(({ title }) => title));
}

/** The positions of the parameters that take part in the flat directions of a singular matrix. */
function flatPositions(singular: Matrix): number[] {
  const shares = nullShares(singular);
  return range(shares.length).filter((k) => shares[k] > SHARE_OF_FLAT * largest(shares));
}

export function notIdentified(system: System, jacobian: Matrix): SolveError {
  return notIdentifiedAmong(system, flatPositions(jacobian));
}

export function notIdentifiedAmong(system: System, positions: readonly number[]): SolveError {
  const names = system.names(positions);
  const message =
    names.length === 1
      ? `${names[0]} is not identified: in these data ${titles(system)} does not change with it, so the bread is singular. ` +
        "Remove it, or use data in which it has an effect."
      : `${list(names)} are not identified: they can change together with no effect on ${titles(system)}, so the bread ` +
        "is singular. Remove or fix one of them, or use data that tell them apart.";
  return failure(system, "not-identified", names, message);
}

export function notAnOptimum(system: System, names: readonly string[], sign: number): SolveError {
  const goal = sign > 0 ? "maximum" : "minimum";
  const message =
    `The objective is flat in ${list(names)} at the point found, but that point is not a ${goal}: it is a saddle or ` +
    "the opposite extreme. Check the objective's sign, or give other starting values.";
  return failure(system, "not-an-optimum", names, message);
}

/** For monotone equations that vanish on the way to infinity, which shows that they have no root. */
export function separated(system: System, names: readonly string[]): SolveError {
  const message =
    `${list(names)} ${names.length === 1 ? "runs" : "run"} off to infinity, and there is no finite estimate. In a regression this is ` +
    "separation: some covariates predict the outcome perfectly in some rows, so drop or merge them, or drop those rows.";
  return failure(system, "diverges", names, message);
}

function soughtBy({ objective }: System): string {
  return objective ? (objective.sign > 0 ? "maximum" : "minimum") : "root";
}

/** For any other equations, of which that shows only that the search failed. */
export function ranAway(system: System, names: readonly string[]): SolveError {
  const message =
    `The search for a ${soughtBy(system)} of ${titles(system)} failed: where it came nearest, ${list(names)} ${names.length === 1 ? "runs" : "run"} off to infinity. ` +
    "The best fit may be such a limit, as when a level has no events or the data need no such term. If you expect a finite estimate, give starting values near it.";
  return failure(system, "diverges", names, message);
}

/** The parameters that Newton's method still sends outward although the equations have all but vanished. */
function runaways(system: System, { first, regular }: Trail): number[] {
  if (!regular?.newton || (regular.newton.local && regular.newton.size < CONVERGING)) return [];
  const { step, scale } = regular.newton;
  const relativeStep = relative(step, first.newton?.scale ?? scale);
  const growth = (k: number): number => step[k] / regular.theta[system.part.parameters[k]];
  return range(system.size).filter(
    (k) => growth(k) > GROWING && Math.abs(relativeStep[k]) > SHARE_OF_MOVE * largest(relativeStep),
  );
}

/** Where the search that a failure describes had stopped. */
export const stoppingPoints = new WeakMap<SolveError, Float64Array>();

function searchFailed(system: System, { last }: Trail): SolveError {
  const names = system.names();
  const point = list(
    names.map((name, k) => `${name} = ${brief(last.theta[system.part.parameters[k]])}`),
    5,
  );
  const flat = last.newton ? [] : system.names(flatPositions(last.jacobian));
  const flatness =
    flat.length > 0
      ? `, where ${list(flat)} ${flat.length > 1 ? "have next to no separate effects" : "has next to no effect"}`
      : "";
  const message =
    `No ${soughtBy(system)} of ${titles(system)} was found: the search failed. It came nearest at ${point}${flatness}. ` +
    `If you know about where the estimate lies, give starting values there, or else try ${optionName("restarts")}.`;
  return failure(system, "no-root", names, message);
}

/** How far the equations still are from zero, as a share of their spread at the start. */
function misfitOf({ first, last }: Trail): number {
  return largest(relative(last.sums, first.spread));
}

export function hasRunAway(system: System, trail: Trail): boolean {
  return misfitOf(trail) < VANISHED && runaways(system, trail).length > 0;
}

function explainMonotone(system: System, trails: readonly Trail[], nearest: Trail): SolveError {
  const vanished = trails.filter((trail) => misfitOf(trail) < VANISHED);
  if (trails.every(({ regular }) => !regular)) return notIdentified(system, (vanished[0] ?? trails[0]).last.jacobian);
  for (const trail of vanished) {
    const names = system.names(runaways(system, trail));
    if (names.length > 0) return separated(system, names);
  }
  const ridge = vanished.find(({ last }) => !last.newton);
  if (ridge) return notIdentified(system, ridge.last.jacobian);
  const { objective } = system;
  const isOpposite = objective && vanished.some(({ last }) => !curvesRight(system, last));
  return isOpposite ? notAnOptimum(system, system.names(), objective.sign) : searchFailed(system, nearest);
}

/**
 * A matrix that shows the parameters not to be identified. A Jacobian that is singular at one point shows nothing, since a
 * product of two parameters has that at 0. It must be so wherever the searches went, or for an objective, the rows'
 * scores must be linearly dependent there.
 */
function* singularEverywhere(system: System, trails: readonly Trail[], nearest: Trail): Work<Matrix | undefined> {
  const points = [...new Set(trails.flatMap(({ first, last }) => [first.theta, last.theta]))];
  if (points.length < 2) return undefined;
  if (trails.every(({ regular }) => !regular)) return nearest.last.jacobian;
  if (!system.objective || system.rowCount <= system.size) return undefined;
  let clearest: Matrix | undefined;
  for (const theta of points.slice(0, MOST_POINTS)) {
    const meat = yield* system.meat(theta);
    if (invert(meat)) return undefined;
    const isClearer =
      meat.every(allFinite) && (!clearest || flatPositions(meat).length < flatPositions(clearest).length);
    if (isClearer) clearest = meat;
  }
  return clearest;
}

function* explainOther(system: System, trails: readonly Trail[], nearest: Trail): Work<SolveError> {
  const singular = yield* singularEverywhere(system, trails, nearest);
  if (singular) return notIdentified(system, singular);
  const { objective, objectiveNoise = 0 } = nearest.last;
  const areAsNear = system.objective
    ? trails.filter(({ last }) => last.objective >= objective - AS_NEAR * objectiveNoise)
    : [nearest];
  const runaway = areAsNear.find((trail) => hasRunAway(system, trail));
  return runaway ? ranAway(system, system.names(runaways(system, runaway))) : searchFailed(system, nearest);
}

export function* explainFailure(system: System, trails: readonly Trail[], isMonotone: boolean): Work<SolveError> {
  const { objective } = system;
  const merit = (trail: Trail): number => (objective ? trail.last.objective : -misfitOf(trail));
  const nearest = trails.reduce((best, trail) => (merit(trail) > merit(best) ? trail : best));
  const error = isMonotone ? explainMonotone(system, trails, nearest) : yield* explainOther(system, trails, nearest);
  if (objective && trails.every(({ last }) => isDefinite(last.jacobian, objective.sign)))
    error.addAdvice("The objective curved the opposite way wherever the search went, so check its sign.");
  stoppingPoints.set(error, nearest.last.theta);
  return error;
}
