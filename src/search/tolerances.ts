// When a search has converged. Sizes are in rough standard errors, so no unit of a column or an equation matters.

/** Each entry over its scale, with 0 / 0 as 0. */
export function relative(values: Float64Array, scale: Float64Array): Float64Array {
  return values.map((value, k) => (value === 0 ? 0 : value / scale[k]));
}

/** The Newton step at which a search stops, for equations computed in this precision. It is 1e-9 in float64. */
export function targetStep(epsilon: number): number {
  return Math.sqrt(epsilon) / 15;
}

/** Below this, steps that stop shrinking are rounding error. It is 1e-5 in float64. */
export function roundingStep(epsilon: number): number {
  return 1.6 * Math.cbrt(epsilon);
}

/** No parameter's scale is below this share of its own size, so that one with no noise still has a scale. */
export const LEAST_SCALE = 1e-6;
/** A step is local if it is below this share of the parameter, or of the move that would change an equation by its spread. */
export const LOCAL_STEP = 1e-3;
/** A step that is below this share of the one before shows quadratic convergence, so the next can be foreseen. */
export const QUADRATIC_RATE = 0.1;
/** A step that is above this share of the one before has stopped shrinking. */
export const STALLED_RATE = 0.5;
/** Newton's method needs far fewer on any system that it suits. */
export const MOST_STEPS = 100;
/** An objective gets more, since its value proves progress along a long curved valley. */
export const MOST_STEPS_WITH_OBJECTIVE = 500;
