// Broyden's method, for large data. A sample's root is a few standard errors from the true one, and its Jacobian is
// nearly the true one. So most steps on all the rows need only the equations, which cost far less than
// their derivative.
import { inner, largest } from "../base/arrays.ts";
import { addScaled, type Matrix, times, transpose } from "../base/matrix.ts";
import { onSample, type Work } from "../runtime/work.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { iterate, type Move, type Newton, type Point, visit } from "./iterate.ts";
import { relative } from "./tolerances.ts";

/** In standard errors. It is a fifth of what confirmation asks, so that one pass mostly confirms it. */
const TARGET = 2e-9;
const MOST_STEPS = 40;
/** The sample's root need only be well within its own standard errors, and a sample that is hard to solve is given up. */
const ON_SAMPLE = { steps: 25, roughTarget: 1e-3 };
/** A sample has at least this many rows, and this many for each equation, so that its Jacobian is near the whole one. */
const LEAST_SAMPLE = 4000;
const LEAST_PER_EQUATION = 80;
/** A sample of more than one row in six saves too little, and one of under one in 32 saves no more. */
const LEAST_STRIDE = 6;
const MOST_STRIDE = 32;
/** A first step of more of the sample's standard errors than this shows that the sample misled. */
const MOST_FIRST_STEP = 100;
/** After this many steps, a Newton step that is still not local is heading for infinity. */
const STEPS_TO_BECOME_LOCAL = 6;
/** Keeps the log of a rate away from 0 when the steps that are left are foreseen. */
const SLOWEST_RATE = 0.99;

/** One row in this many makes the sample; undefined if the data are too few for that to pay. */
function strideFor(system: Subsystem): number | undefined {
  const { rowCount, size } = system;
  const stride = Math.min(MOST_STRIDE, Math.floor(rowCount / Math.max(LEAST_SAMPLE, LEAST_PER_EQUATION * size)));
  // A sample saves nothing where each row needs others.
  return stride >= LEAST_STRIDE && !system.needsAllRows ? stride : undefined;
}

/** A root of the sample, to well within its standard errors. */
function* sampleRoot(system: Subsystem, start: Float64Array, moveFor: (point: Point) => Move): Work<Point | undefined> {
  const first = yield* visit(system, start);
  if (!first.newton) return undefined;
  const outcome = yield* iterate(system, first, moveFor(first), ON_SAMPLE);
  return "root" in outcome ? { ...outcome.near, theta: outcome.root } : undefined;
}

/** Broyden's (1965) update of an inverse Jacobian, from a step and the change in the equations that it brought. */
function update(inverse: Matrix, step: Float64Array, change: Float64Array, scale: Float64Array): void {
  const predicted = times(inverse, change);
  const weighted = relative(relative(step, scale), scale);
  const row = times(transpose(inverse), weighted);
  const overlap = inner(weighted, predicted);
  for (const [k, own] of inverse.entries()) addScaled(own, (step[k] - predicted[k]) / overlap, row);
}

/** Quasi-Newton steps on all the rows, with the Jacobian computed afresh when that is cheaper than the steps it saves. */
function* refine(
  system: Subsystem,
  start: Float64Array,
  sampled: Newton,
  stride: number,
): Work<Float64Array | undefined> {
  let inverse: Matrix = sampled.inverse.map((row) => row.map((value) => value / stride));
  let scale: Float64Array = sampled.scale.map((value) => value / Math.sqrt(stride));
  /** The factor by which the next step should shrink the error. */
  let rate = 2 * Math.sqrt((system.size * stride) / system.rowCount);
  let theta = start;
  let last: { step: Float64Array; sums: Float64Array; size: number } | undefined;
  for (let k = 0; k < MOST_STEPS; k++) {
    const stepsLeft = last ? Math.log(TARGET / (last.size * rate)) / Math.log(Math.min(rate, SLOWEST_RATE)) : 0;
    const afresh = stepsLeft > 1 + system.linearize.cost() / system.residual.cost();
    const point = afresh ? yield* visit(system, theta) : undefined;
    const { sums, finite } = point ?? (yield* system.residual(theta));
    if (!finite || (point && !point.newton?.local && k > STEPS_TO_BECOME_LOCAL)) return undefined;
    if (point) {
      if (!point.newton) return undefined;
      ({ inverse, scale } = point.newton);
    } else if (last)
      update(
        inverse,
        last.step,
        sums.map((value, i) => value - (last?.sums[i] ?? 0)),
        scale,
      );
    const step = times(inverse, sums).map((value) => -value);
    const size = largest(relative(step, scale));
    if (!(size < (last ? 2 * last.size : MOST_FIRST_STEP * Math.sqrt(stride)))) return undefined;
    // A fresh Jacobian is out by about as much as the step moves a typical row.
    if (last) rate = point ? (10 * size) / Math.sqrt(system.rowCount) : size / last.size;
    theta = system.moved(theta, step);
    if (last && size * Math.min(rate, 1) <= TARGET) return theta;
    last = { step, sums, size };
  }
  return undefined;
}

/** The part's root, or undefined if the data are small or this way fails, and the plain search must be used. */
export function* solveFromSample(
  system: Subsystem,
  start: Float64Array,
  moveFor: (point: Point) => Move,
): Work<Float64Array | undefined> {
  const stride = strideFor(system);
  const near = stride === undefined ? undefined : yield* onSample(sampleRoot(system, start, moveFor), stride);
  return stride && near?.newton ? yield* refine(system, near.theta, near.newton, stride) : undefined;
}
