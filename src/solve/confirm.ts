// The last word on a root: the whole system's Newton step must be negligible beside the standard errors. The same
// pass gives the bread and the meat.

import { absoluteInner, allFinite, largest, range } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { congruence, identity, isDefinite, type Matrix, submatrix, times } from "../base/matrix.ts";
import { brief, list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { onSample } from "../runtime/work.ts";
import { usesData } from "../tensor/node.ts";
import { notAnOptimum, notIdentified, notIdentifiedAmong } from "./failure.ts";
import { relative } from "./iterate.ts";
import type { Layout } from "./layout.ts";
import { explainNotFinite } from "./not-finite.ts";
import type { Problem } from "./problem.ts";
import { substitute } from "./substitution.ts";
import type { Subsystem } from "./subsystem.ts";

/** A root, with sums over the rows at it. */
export interface Solution {
  readonly theta: Float64Array;
  /** The derivative of the equations: N times the bread. */
  readonly jacobian: Matrix;
  readonly inverse: Matrix;
  /** The sum of psi psi', and the sandwich that it gives if rows are independent. */
  readonly squares: Matrix;
  readonly covariance: Matrix;
}

/** In standard errors. */
const TOLERANCE = 1e-8;
const MOST_STEPS = 10;
/** Past this condition number, rounding reaches the sixth digit of a standard error. */
const ILL_CONDITIONED = 1e10;
/** Just off a curved ridge of roots, such as a * b = c, the Jacobian is this ill-conditioned but not yet singular. */
const MAYBE_RIDGE = 1e6;

function describeConditioning(system: Subsystem, condition: number): string {
  const digits = Math.floor(-Math.log10(condition * Number.EPSILON));
  return (
    `${list(system.names())} are barely identified (condition number ${condition.toExponential(0)}), so standard ` +
    `errors may have only ${digits} right digits. Centre the variables, or drop one that is nearly collinear.`
  );
}

/** Refuses a parameter whose derivative is only what rounding left of terms that cancel. */
function checkCancellation(systems: readonly Subsystem[], inverse: Matrix, magnitudes: Matrix, stride: number): void {
  for (const system of systems) {
    const { rows, parameters } = system.block;
    const share = (k: number): number =>
      stride * Number.EPSILON * rows.reduce((sum, row) => sum + Math.abs(inverse[k][row]) * magnitudes[row][k], 0);
    const lost = range(system.size).filter((position) => share(parameters[position]) > 0.01);
    if (lost.length > 0) throw notIdentifiedAmong(system, lost);
  }
}

/** The entries of the stack that depend on the data and yet are flagged as having no spread. */
function exactFits({ equations }: Problem, flagged: Float64Array): string[] {
  return equations.flatMap(({ rows, entryNames, terms }) => {
    const varies = (row: number): boolean =>
      terms.some(({ scale, vector, at }) => at.includes(row) && (usesData(scale) || vector));
    return entryNames.filter((_, k) => flagged[rows[k]] && varies(rows[k]));
  });
}

function checkCurvature(problem: Problem, systems: readonly Subsystem[], jacobian: Matrix): void {
  for (const equation of problem.equations) {
    const { objective, rows } = equation;
    if (!objective || isDefinite(submatrix(jacobian, rows, objective.over), -objective.sign)) continue;
    const system = systems.find(({ equations }) => equations.includes(equation)) as Subsystem;
    throw notAnOptimum(
      system,
      objective.over.map((index) => problem.parameters[index].name),
      objective.sign,
    );
  }
}

export function* confirm(
  problem: Problem,
  { blocks: systems, whole, sandwich, magnitudes }: Layout,
  guess: Float64Array,
  warn: (message: string) => void,
): Work<Solution> {
  const all = whole.block.rows;
  let theta = guess;
  let before: number[] | undefined;
  for (let round = 1; ; round++) {
    const { finite, sums, spread, jacobian, squares } = yield* sandwich(theta);
    if (!finite || !squares.every(allFinite)) throw yield* explainNotFinite(problem, whole, theta, "solution");
    const { solved: inverse, conditions } = substitute(whole, systems, jacobian, identity(all.length));
    const covariance = congruence(inverse, squares);
    const step = times(inverse, sums);
    const rounding = spread.map((value, i) => value * Math.sqrt(whole.rowCount) + absoluteInner(jacobian[i], theta));
    const allowed = theta.map(
      (_, k) =>
        TOLERANCE * Math.sqrt(Math.max(0, covariance[k][k])) +
        16 * Number.EPSILON * absoluteInner(inverse[k], rounding),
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
    checkCurvature(problem, systems, jacobian);
    const exact = exactFits(
      problem,
      spread.map((value, i) => +(value * Math.sqrt(whole.rowCount) <= 1e3 * Number.EPSILON * rounding[i])),
    );
    if (exact.length > 0) {
      warn(
        `${list(exact)} ${exact.length > 1 ? "are" : "is"} zero in every row at the estimate, as when a level has one row or the fit is perfect. Standard errors that rest on this are too small.`,
      );
    }
    for (const [k, system] of systems.entries())
      if (conditions[k] > ILL_CONDITIONED) warn(describeConditioning(system, conditions[k]));
    return { theta, jacobian, inverse, squares, covariance };
  }
}
