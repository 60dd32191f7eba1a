// Trust-region steps for an objective (Moré and Sorensen 1983). The model of the loss is quadratic, with the exact Hessian
// or, for least squares, that of Gauss and Newton. Parameters in which the loss is itself quadratic may be solved for at
// every trial, so that only the others are searched: the variable projection of Golub and Pereyra (1973).
import { allFinite, inner, largest, norm, range } from "../base/arrays.ts";
import {
  cholesky,
  invertLower,
  type Matrix,
  multiply,
  type Spectrum,
  spectrum,
  submatrix,
  tabulate,
  times,
  transpose,
} from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Pass, System } from "../system/system.ts";
import { curvesRight, type Move, type Point, visit } from "./iterate.ts";

export interface RegionOptions {
  /** The model's curvature, if it is not the Hessian's. */
  readonly curvature?: Pass<Matrix>;
  /** The positions of the parameters to solve for at every trial. */
  readonly quadratic?: readonly number[];
  /** Measures each step beside the start's own size, and not by its effect on the loss. That keeps near a user's start. */
  readonly isRelative?: boolean;
}

/** Each trial shrinks the region by four, so this many span 24 powers of ten. */
const MOST_TRIALS = 40;
/** A step is taken if it gains this share of what the model foresaw. */
const ACCEPTED = 1e-4;
/** The region shrinks if the gain is below the first share, and grows if it is above the second. */
const POOR = 0.25;
const GOOD = 0.75;
/** A parameter's scale keeps this share of the last one, so that one which is losing its effect cannot run off at once. */
const MEMORY = 0.7;
/** A step on the region's edge need only be this near to it, in proportion. */
const EDGE = 0.05;
const MOST_BISECTIONS = 100;
/** A scaled curvature below this is rounding. */
const FLAT = 1e-15;
/** A quadratic parameter that keeps less than this share of its curvature, given the earlier ones, is left at 0. */
const ALIASED = 1e-13;
/** Within this many rough standard errors of a root, Newton's own step is tried first. */
const NEAR = 0.1;
/** Within this many, the loss changes by too little to judge that step. */
const VERY_NEAR = 1e-4;
/** Beside a curved valley the Hessian is far too steep. Newton's step is trusted if it foresees this share of the model's gain. */
const AGREEMENT = 0.1;

/** The least of -slope's + s'Bs / 2 within the radius, for B with this spectrum. */
function stepWithin({ values, vectors }: Spectrum, slope: Float64Array, radius: number): Float64Array {
  const along = times(vectors, slope);
  const floor = Math.max(0, -values[0]) + FLAT * (largest(values) || 1);
  const stepAt = (shift: number): Float64Array => along.map((value, k) => value / (values[k] + shift));
  let step = stepAt(floor);
  if (norm(step) > radius) {
    // The length falls as the shift grows, so the shift's excess over its floor is bisected on a log scale.
    let high = norm(along) / radius;
    let low = high * FLAT ** 2;
    for (let k = 0; k < MOST_BISECTIONS && Math.abs(norm(step) / radius - 1) > EDGE; k++) {
      const middle = Math.sqrt(low) * Math.sqrt(high);
      step = stepAt(floor + middle);
      if (norm(step) > radius) low = middle;
      else high = middle;
    }
  } else if (values[0] < -Math.sqrt(FLAT)) {
    // The hard case: the slope has no part along the direction that curves the wrong way, so the step adds one.
    step[0] += Math.sqrt(radius ** 2 - norm(step) ** 2);
  }
  return times(transpose(vectors), step);
}

function signed(a: Matrix, sign: number): Matrix {
  return a.map((row) => row.map((value) => sign * value));
}

function pick(values: Float64Array, positions: readonly number[]): Float64Array {
  return Float64Array.from(positions, (k) => values[k]);
}

/** theta, with the quadratic parameters at their optimum given the others. Solving from 0 loses no digits to a wild guess. */
export function* projected(system: System, quadratic: readonly number[], theta: Float64Array): Work<Float64Array> {
  if (quadratic.length === 0 || !allFinite(theta)) return theta;
  const solved = theta.slice();
  for (const k of quadratic) solved[system.part.parameters[k]] = 0;
  const { jacobian, sums } = yield* system.linearize(solved);
  const sign = system.objective?.sign ?? 1;
  const whiten = invertLower(cholesky(submatrix(jacobian, quadratic, quadratic), -sign, ALIASED));
  const optimum = times(transpose(whiten), times(whiten, pick(sums, quadratic)));
  for (const [j, k] of quadratic.entries()) solved[system.part.parameters[k]] = sign * optimum[j];
  return solved;
}

/** The curvature in the searched parameters while the quadratic ones stay solved: a Schur complement. */
function reduced(curvature: Matrix, searched: readonly number[], quadratic: readonly number[]): Matrix {
  const own = submatrix(curvature, searched, searched);
  if (quadratic.length === 0) return own;
  const whiten = invertLower(cholesky(submatrix(curvature, quadratic, quadratic), 1, ALIASED));
  const through = transpose(multiply(whiten, submatrix(curvature, quadratic, searched)));
  return tabulate(own.length, own.length, (i, j) => own[i][j] - inner(through[i], through[j]));
}

export function trustRegion(system: System, { curvature, quadratic = [], isRelative }: RegionOptions = {}): Move {
  const sign = system.objective?.sign ?? 1;
  const searched = range(system.size).filter((k) => !quadratic.includes(k));
  let isProjected = quadratic.length === 0;
  let scales: Float64Array | undefined;
  let radius: number | undefined;

  const rescale = (model: Matrix, theta: Float64Array): Float64Array => {
    const before = scales;
    scales = Float64Array.from(searched, (k, j) => {
      const size = Math.abs(theta[system.part.parameters[k]]);
      if (isRelative) return before?.[j] ?? 1 / (size || 1);
      return Math.max(Math.sqrt(Math.abs(model[j][j])), MEMORY * (before?.[j] ?? 0)) || 1 / (size || 1);
    });
    return scales;
  };

  /** Newton's step converges fast where the model's does not, and so shows the root. */
  function* newtonStep(point: Point, modelGain: number): Work<Point | undefined> {
    const { newton } = point;
    if (!newton?.local || newton.size > NEAR || !curvesRight(system, point)) return undefined;
    if ((sign * inner(newton.step, point.sums)) / 2 < AGREEMENT * modelGain) return undefined;
    const next = yield* visit(system, system.moved(point.theta, newton.step));
    const isNoWorse = newton.size < VERY_NEAR || next.objective >= point.objective - point.objectiveRounding;
    return next.finite && isNoWorse ? next : undefined;
  }

  return function* (point) {
    if (!isProjected) {
      isProjected = true;
      const next = yield* visit(system, yield* projected(system, quadratic, point.theta));
      if (next.finite && next.objective >= point.objective) return next;
    }
    const model = reduced(
      curvature ? yield* curvature(point.theta) : signed(point.jacobian, -sign),
      searched,
      quadratic,
    );
    const units = rescale(model, point.theta);
    const scaled = tabulate(units.length, units.length, (i, j) => model[i][j] / units[i] / units[j]);
    const slope = pick(point.sums, searched).map((value, j) => (sign * value) / units[j]);
    if (!scaled.every(allFinite) || !allFinite(slope)) return undefined;
    const decomposed = spectrum(scaled);
    const gainOf = (step: Float64Array): number => inner(slope, step) - inner(step, times(scaled, step)) / 2;
    const closing = yield* newtonStep(point, curvature ? gainOf(stepWithin(decomposed, slope, Number.MAX_VALUE)) : 0);
    if (closing) return closing;

    radius ??= isRelative ? 1 : norm(slope) || 1;
    for (let trial = 0; trial < MOST_TRIALS; trial++) {
      const step = stepWithin(decomposed, slope, radius);
      const foreseen = gainOf(step);
      if (!(foreseen > point.objectiveRounding)) return undefined;
      const whole = new Float64Array(system.size);
      for (const [j, k] of searched.entries()) whole[k] = step[j] / units[j];
      const target = yield* projected(system, quadratic, system.moved(point.theta, whole));
      const next = allFinite(target) ? yield* visit(system, target) : undefined;
      const ratio = next?.finite ? (next.objective - point.objective) / foreseen : Number.NEGATIVE_INFINITY;
      if (ratio < POOR) radius = norm(step) / 4;
      else if (ratio > GOOD) radius = Math.max(radius, 2 * norm(step));
      if (ratio > ACCEPTED) return next;
    }
    return undefined;
  };
}
