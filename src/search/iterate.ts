// The loop that every search shares, and its test of convergence.
import { largest, norm } from "../base/arrays.ts";
import { invert, isDefinite, type Matrix, times } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";
import type { Linearization, System } from "../system/system.ts";
import {
  LEAST_SCALE,
  LOCAL_STEP,
  MOST_STEPS,
  MOST_STEPS_WITH_OBJECTIVE,
  QUADRATIC_RATE,
  relative,
  roundingStep,
  STALLED_RATE,
  targetStep,
} from "./tolerances.ts";

export interface Newton {
  readonly step: Float64Array;
  readonly inverse: Matrix;
  /** For each parameter, a rough standard error. */
  readonly scale: Float64Array;
  /** The step's largest entry on that scale. */
  readonly size: number;
  /** Whether the step is small beside the parameters too. On the way to a root at infinity it never is. */
  readonly local: boolean;
}

export interface Point extends Linearization {
  /** Undefined where the Jacobian is singular. */
  readonly newton: Newton | undefined;
}

/** One step of a search: the next point, or undefined if it can go no further. */
export type Move = (point: Point) => Work<Point | undefined>;

/** Where a search that failed has been. */
export interface Trail {
  readonly first: Point;
  readonly last: Point;
  /** The last point with a Jacobian that is not singular. */
  readonly regular: Point | undefined;
}

export type Outcome = { readonly root: Float64Array; readonly near: Point } | Trail;

export interface Limits {
  readonly steps?: number;
  /** Asked before each step. */
  readonly isOverBudget?: () => boolean;
  /** A looser target, for a rough search whose root is only to be the start of another. */
  readonly roughTarget?: number;
  /** The equations have one root at most, so an objective that long steps do not raise has its top at infinity. */
  readonly isMonotone?: boolean;
}

/** A rough search may stop at a step this small, in standard errors, even if it is not small beside the parameters. */
const ROUGHLY_LOCAL = 0.1;
/** A few long steps that gain only rounding may be chance, and more are not. */
const MOST_IDLE_STEPS = 2;
/** The spread times the root of the rows equals the sum just if all rows are alike. This margin is for rounding. */
const VARIES = 1.001;

function pointOf(system: System, at: Linearization): Point {
  const inverse = at.finite ? invert(at.jacobian)?.matrix : undefined;
  if (!inverse) return { ...at, newton: undefined };
  const { sums, spread, jacobian } = at;
  const own = system.part.parameters.map((index) => Math.abs(at.theta[index]));
  const step = times(inverse, sums).map((value) => -value);
  const scale = step.map((_, k) => norm(inverse[k].map((value, i) => value * spread[i])) + LEAST_SCALE * own[k]);
  // An equation that is the same in every row has a spread that vanishes at its root, and says nothing of scale.
  const varies = spread.map((value, i) => +(value * Math.sqrt(system.rowCount) > VARIES * Math.abs(sums[i])));
  const local = step.every((change, k) => {
    const sensitivity = norm(spread.map((value, i) => (varies[i] ? jacobian[i][k] / value : 0)));
    return Math.abs(change) <= LOCAL_STEP * (own[k] + (sensitivity > 0 ? 1 / sensitivity : scale[k]));
  });
  return { ...at, newton: { step, inverse, scale, size: largest(relative(step, scale)), local } };
}

export function* visit(system: System, theta: Float64Array): Work<Point> {
  return pointOf(system, yield* system.linearize(theta));
}

/** Whether the point curves the way that the part's objective asks, if it has one. */
export function curvesRight({ objective }: System, { jacobian }: Linearization): boolean {
  return !objective || isDefinite(jacobian, -objective.sign);
}

/**
 * Where rows' equations cancel through a mean, their spread stays large on the way to infinity while the derivative vanishes,
 * as with a monotone partial likelihood. Any step then looks small. So it is also set against the scale at the first point.
 */
function judgedFrom(first: Point, system: System, point: Point): Point {
  const { newton, theta } = point;
  if (!system.hasMeans || !newton?.local || !first.newton) return point;
  const reach = first.newton.scale.map(
    (scale, k) => Math.abs(theta[system.part.parameters[k]]) + scale * Math.sqrt(system.rowCount),
  );
  const local = newton.step.every((change, k) => Math.abs(change) <= LOCAL_STEP * reach[k]);
  return { ...point, newton: { ...newton, local } };
}

/**
 * Moves until the Newton step is tiny and shrinking quadratically. A small residual is no proof of a root, since
 * separated data have small residuals too.
 */
export function* iterate(
  system: System,
  first: Point,
  move: Move,
  { steps, roughTarget, isOverBudget, isMonotone }: Limits = {},
): Work<Outcome> {
  const target = roughTarget ?? targetStep(system.epsilon);
  const noise = roundingStep(system.epsilon);
  const mostSteps = steps ?? (system.objective ? MOST_STEPS_WITH_OBJECTIVE : MOST_STEPS);
  let point = first;
  let regular: Point | undefined;
  let previous: Newton | undefined;
  let idleSteps = 0;
  for (let k = 0; k < mostSteps && !isOverBudget?.(); k++) {
    const { newton } = point;
    if (newton) regular = point;
    let next: Point | undefined;
    if (
      newton &&
      (newton.local || (roughTarget && !system.hasMeans && newton.size < ROUGHLY_LOCAL)) &&
      curvesRight(system, point)
    ) {
      const { step, size, scale } = newton;
      const rate = previous ? size / largest(relative(previous.step, scale)) : Number.NaN;
      const after = system.moved(point.theta, step);
      const nextIsWithinTarget = rate < QUADRATIC_RATE && size * rate * rate <= target;
      const isRounding = rate > STALLED_RATE && size <= noise;
      if (size <= target || nextIsWithinTarget || isRounding) return { root: after, near: point };
      if (size <= noise) next = yield* visit(system, after);
    }
    if (!next?.finite) next = yield* move(point);
    if (!next) break;
    const isIdle =
      isMonotone && system.objective && !newton?.local && next.objective - point.objective <= point.objectiveRounding;
    idleSteps = isIdle ? idleSteps + 1 : 0;
    if (idleSteps > MOST_IDLE_STEPS) break;
    previous = newton;
    point = judgedFrom(first, system, next);
  }
  return { first, last: point, regular };
}
