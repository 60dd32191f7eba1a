// The last word on a root: the whole system's Newton step must be negligible beside the standard errors. The same
// pass gives the bread and the meat.

import { absoluteInner, allFinite, largest } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { identity, type Matrix, rootDiagonal, submatrix, times } from "../base/matrix.ts";
import { brief, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { onSample } from "../runtime/work.ts";
import { checkCancellation, checkCurvature, checkSaturation, describeConditioning, exactFits } from "./checks.ts";
import type { Surplus } from "./deficiency.ts";
import { notIdentified } from "./failure.ts";
import type { Weighting } from "./gmm.ts";
import { relative } from "./iterate.ts";
import type { Layout } from "./layout.ts";
import { explainNotFinite } from "./not-finite.ts";
import type { Problem } from "./problem.ts";
import { substitute } from "./substitution.ts";

/** A root, with sums over the rows at it. */
export interface Solution {
  readonly theta: Float64Array;
  /** The derivative of the equations: N times the bread. */
  readonly jacobian: Matrix;
  readonly inverse: Matrix;
  /** The sum of psi psi', and the standard errors that it gives if rows are independent. */
  readonly squares: Matrix;
  readonly errors: Float64Array;
  /** What was left out of the system. `inverse` is zero in those rows and columns. */
  readonly surplus: Surplus;
  /** If the first block is over-identified, its weights. */
  readonly weighting?: Weighting;
  /** The equations, which are zero but for those left out or weighted. */
  readonly sums: Float64Array;
}

/** In standard errors. */
const TOLERANCE = 1e-8;
const MOST_STEPS = 10;
/** Past this condition number, rounding reaches the sixth digit of a standard error. */
const ILL_CONDITIONED = 1e10;
/** Just off a curved ridge of roots, such as a * b = c, the Jacobian is this ill-conditioned but not yet singular. */
const MAYBE_RIDGE = 1e6;

export function* confirm(
  problem: Problem,
  { blocks: systems, whole, sandwich, magnitudes }: Layout,
  { surplus, weighting }: Pick<Solution, "surplus" | "weighting">,
  guess: Float64Array,
  warn: (message: string) => void,
): Work<Solution> {
  const all = whole.block.parameters;
  const square = systems.filter((system) => !system.isOverIdentified);
  const weighted = new Set(weighting ? systems[0].block.rows : []);
  let theta = guess;
  let before: number[] | undefined;
  for (let round = 1; ; round++) {
    const { finite, sums, spread, jacobian, squares } = yield* sandwich(theta);
    if (!finite || !squares.every(allFinite)) throw yield* explainNotFinite(problem, whole, theta, "solution");
    const { solved: inverse, conditions } = substitute(
      whole,
      systems,
      jacobian,
      identity(whole.size),
      weighting?.whitener,
    );
    const errors = rootDiagonal(inverse, squares);
    // An over-identified block is at its minimum already, where its equations are not zero.
    const step = times(
      inverse,
      sums.map((value, i) => (weighted.has(i) ? 0 : value)),
    );
    const rounding = spread.map((value, i) => value * Math.sqrt(whole.rowCount) + absoluteInner(jacobian[i], theta));
    const allowed = theta.map(
      (_, k) => TOLERANCE * errors[k] + 16 * Number.EPSILON * absoluteInner(inverse[k], rounding),
    );
    const excess = relative(step, allowed);
    const worst = largest(excess);
    theta = whole.moved(theta, step, -1);
    if (worst > 1 && round < MOST_STEPS) continue;
    // One more step lands on a ridge if there is one, and the condition then leaps.
    if (!before && systems.some((system, k) => conditions[k] > MAYBE_RIDGE && !system.isLinear)) {
      before = conditions;
      continue;
    }
    const ridge = systems.find(
      (_, k) => before && conditions[k] > MAYBE_RIDGE && Math.abs(Math.log(conditions[k] / before[k])) > 2,
    );
    if (ridge) throw notIdentified(ridge, submatrix(jacobian, ridge.block.rows, ridge.block.parameters));
    const unsettled = whole.names(all.filter((k) => !(Math.abs(excess[k]) <= 1)));
    if (!(worst * TOLERANCE <= 1e-4)) {
      const message = `${list(unsettled)} did not converge when the equations were solved together. Give other starting values, or rescale the data.`;
      throw new SolveError("no-root", message, unsettled);
    }
    if (worst > 1)
      warn(
        `Rounding in the equations leaves ${list(unsettled)} uncertain by ${brief(worst * TOLERANCE)} standard errors.`,
      );
    // A few rows show the size of the terms well enough.
    const stride = Math.max(1, Math.floor(whole.rowCount / 128));
    checkCancellation(
      systems,
      inverse,
      yield* stride > 1 ? onSample(magnitudes(theta), stride) : magnitudes(theta),
      stride,
    );
    checkCurvature(problem, square, jacobian, surplus);
    const flagged = spread.map(
      (value, i) =>
        +(value * Math.sqrt(whole.rowCount) <= 1e3 * Number.EPSILON * rounding[i] && !surplus.rows.includes(i)),
    );
    yield* checkSaturation(square, theta, inverse, flagged);
    const exact = exactFits(problem, flagged);
    if (exact.length > 0) {
      warn(
        `${list(exact)} ${exact.length > 1 ? "are" : "is"} zero in every row at the estimate, as when a level has one row or the fit is perfect. Standard errors that rest on this are too small.`,
      );
    }
    for (const [k, system] of systems.entries())
      if (conditions[k] > ILL_CONDITIONED) warn(describeConditioning(system, conditions[k]));
    return { theta, jacobian, inverse, squares, errors, surplus, sums, weighting };
  }
}
