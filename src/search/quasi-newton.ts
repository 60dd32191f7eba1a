// A minimum from an objective's exact gradient alone, by the update of Broyden, Fletcher, Goldfarb and Shanno. With means over
// pairs the gradient takes one sweep back across the rows, and the Hessian one for every parameter.
import { allFinite, inner, largest, range } from "../base/arrays.ts";
import { addScaled, type Matrix, spectrum, tabulate, times } from "../base/matrix.ts";
import type { Work } from "../runtime/work.ts";

/** The objective at a point. Coordinates are in units of about a standard error. */
export interface Slope {
  readonly at: Float64Array;
  readonly value: number;
  /** How far rounding may have moved the value. */
  readonly rounding: number;
  readonly gradient: Float64Array;
}

export type Landscape = (at: Float64Array) => Work<Slope>;

/** A minimum, and about the inverse of the Hessian there. */
export interface Minimum {
  readonly at: Float64Array;
  readonly inverse: Matrix;
}

/** A step below this is taken without a look, and ends the search. */
const NEGLIGIBLE_STEP = 1e-8;
/** A point is the minimum if the step that fresh curvature foresees from it is below this. */
const CONFIRMED_STEP = 1e-5;
/** The move by which gradients are differenced. The curvature then has about four digits, which is plenty to steer by. */
const NUDGE = 1e-4;
/** A curvature below this share of the largest cannot be told from none. */
const FLAT = 1e-12;
/** The longest first step. Each step that is taken whole doubles it. */
const FIRST_REACH = 2;
/** A step must gain this share of what its slope foresees. */
const SUFFICIENT_GAIN = 1e-4;
const MOST_HALVINGS = 30;
/** The curvature is taken afresh after so many steps, up to so many times. */
const STEPS_PER_ROUND = 60;
const MOST_ROUNDS = 12;

function moved(at: Float64Array, length: number, step: Float64Array): Float64Array {
  return at.map((value, k) => value + length * step[k]);
}

/** The inverse of the Hessian, with any downward curvature turned up. It is undefined where that is not finite. */
function* curvatureAt(
  landscape: Landscape,
  { at, gradient }: Slope,
): Work<{ inverse: Matrix; isUpward: boolean } | undefined> {
  const size = at.length;
  const rows: Matrix = [];
  for (const k of range(size)) {
    const beside = yield* landscape(at.with(k, at[k] + NUDGE));
    rows.push(beside.gradient.map((value, j) => (value - gradient[j]) / NUDGE));
  }
  if (!rows.every(allFinite)) return undefined;
  const { values, vectors } = spectrum(tabulate(size, size, (i, j) => (rows[i][j] + rows[j][i]) / 2));
  const least = FLAT * largest(values);
  const scaled = (i: number): Float64Array =>
    Float64Array.from(vectors, (vector, k) => vector[i] / Math.sqrt(Math.max(Math.abs(values[k]), least)));
  const roots = range(size).map(scaled);
  return { inverse: tabulate(size, size, (i, j) => inner(roots[i], roots[j])), isUpward: values[0] > least };
}

/** Makes the inverse agree with the change in the gradient over a step, if that shows upward curvature. */
function update(inverse: Matrix, from: Slope, to: Slope): void {
  const step = moved(to.at, -1, from.at);
  const change = moved(to.gradient, -1, from.gradient);
  const curvature = inner(step, change);
  if (!(curvature > 0)) return;
  const foreseen = times(inverse, change);
  const stretch = 1 + inner(change, foreseen) / curvature;
  for (const [k, row] of inverse.entries()) {
    addScaled(row, (stretch * step[k] - foreseen[k]) / curvature, step);
    addScaled(row, -step[k] / curvature, foreseen);
  }
}

/** The first of ever shorter steps against `uphill` that gains enough. */
function* stepDown(landscape: Landscape, from: Slope, uphill: Float64Array, longest: number): Work<Slope | undefined> {
  const rate = inner(from.gradient, uphill);
  for (let halvings = 0, length = longest; halvings < MOST_HALVINGS; halvings++, length /= 2) {
    const next = yield* landscape(moved(from.at, -length, uphill));
    const bar = from.value + from.rounding - SUFFICIENT_GAIN * length * rate;
    if (next.value <= bar && allFinite(next.gradient)) return next;
  }
  return undefined;
}

/** Steps until they are negligible, or fail, or the round is over. It updates `inverse`. */
function* descend(landscape: Landscape, start: Slope, inverse: Matrix): Work<Slope> {
  let point = start;
  let reach = FIRST_REACH;
  for (let k = 0; k < STEPS_PER_ROUND; k++) {
    const uphill = times(inverse, point.gradient);
    if (!(largest(uphill) > NEGLIGIBLE_STEP)) break;
    const next = yield* stepDown(landscape, point, uphill, Math.min(1, reach / largest(uphill)));
    if (!next) break;
    reach = Math.max(FIRST_REACH, 2 * largest(moved(next.at, -1, point.at)));
    update(inverse, point, next);
    point = next;
  }
  return point;
}

/** The point after one more step, if that is as small as it is at a minimum. */
function confirmed({ at, gradient }: Slope, inverse: Matrix): Minimum | undefined {
  const uphill = times(inverse, gradient);
  return largest(uphill) < CONFIRMED_STEP ? { at: moved(at, -1, uphill), inverse } : undefined;
}

/** A strict local minimum, or undefined if none is reached. */
export function* minimumFrom(landscape: Landscape, start: Float64Array): Work<Minimum | undefined> {
  let point = yield* landscape(start);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const curvature = yield* curvatureAt(landscape, point);
    if (!curvature) return undefined;
    const minimum = curvature.isUpward && confirmed(point, curvature.inverse);
    if (minimum) return minimum;
    point = yield* descend(landscape, point, curvature.inverse);
  }
  return undefined;
}

/** The minimum of an objective that differs little from one whose minimum is known, and whose curvature then serves. */
export function* minimumNear(landscape: Landscape, known: Minimum): Work<Minimum | undefined> {
  const inverse = known.inverse.map((row) => row.slice());
  const end = yield* descend(landscape, yield* landscape(known.at), inverse);
  return confirmed(end, inverse) ?? (yield* minimumFrom(landscape, end.at));
}
