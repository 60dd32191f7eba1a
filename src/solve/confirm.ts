// The last word on a root: the whole system's Newton step must be negligible beside the standard errors. The same
// pass gives the bread and the meat.

import { allFinite, largest } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { identity, rootDiagonal, times } from "../base/matrix.ts";
import { brief, list } from "../base/words.ts";
import { hasMeansIn, inSpace } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { explainNotFinite } from "../search/not-finite.ts";
import { substitute } from "../search/substitution.ts";
import { relative } from "../search/tolerances.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Layout } from "../system/layout.ts";
import type { Solution } from "../system/solution.ts";
import { NEGLIGIBLE_STEP, roundingSteps, termSizesOf } from "./accept.ts";
import {
  checkCancellation,
  checkCurvature,
  checkSaturation,
  checkSettled,
  describeConditioning,
  exactFits,
  type Round,
} from "./checks.ts";
import { without } from "./deficiency.ts";
import { parametersAtBound, withLikelihoodScales } from "./random-effects.ts";
import type { Warn } from "./task.ts";

/** A Newton step below this many standard errors confirms a root. */
const TOLERANCE = 1e-8;
const MOST_STEPS = 10;
/** An equation whose spread is within this many units in the last place of its terms is zero in every row. */
const NO_SPREAD = 1e3;
/** Past this condition number, rounding reaches the sixth digit of a standard error. */
const ILL_CONDITIONED = 1e10;
/** Just off a ridge of roots, or far on the way to infinity, the Jacobian is this ill-conditioned but not yet singular. */
const DOUBTFUL = 1e6;

export function* confirm(
  problem: SolverProblem,
  layout: Layout,
  { theta: guess, setAside, weighting }: Pick<Solution, "theta" | "setAside" | "weighting">,
  warn: Warn,
): Work<Solution> {
  const { whole } = layout;
  const systems = without(layout.parts, setAside);
  const weighted = new Set(systems.find((system) => system.isOverIdentified)?.part.rows);
  const rootOfRows = Math.sqrt(whole.rowCount);
  const hasMeans = hasMeansIn(problem.stack);
  let theta: Float64Array = guess;
  let before: Round | undefined;
  for (let round = 1; ; round++) {
    const { finite, sums, jacobian, independentMeat, rowCounts, ...found } = yield* layout.sandwich(theta);
    // An equation may be the same in every row, and have all its noise from its means.
    const ofScores = found.spread.map((own, i) => (hasMeans ? Math.max(own, Math.sqrt(independentMeat[i][i])) : own));
    const spread = withLikelihoodScales(ofScores, systems, jacobian);
    if (!finite || !independentMeat.every(allFinite)) throw yield* explainNotFinite(problem, whole, theta, "solution");
    const { solved: inverse, conditions } = substitute(
      whole,
      systems,
      jacobian,
      identity(whole.size),
      weighting?.whitener,
    );
    const errors = rootDiagonal(inverse, independentMeat);
    // An over-identified part is at its minimum already, where its equations are not zero.
    const unsolved = sums.map((value, i) => (weighted.has(i) ? 0 : value));
    const step = times(inverse, unsolved);
    const termSizes = termSizesOf(jacobian, spread, theta, whole.rowCount);
    const allowed = roundingSteps(inverse, termSizes).map((rounding, k) => TOLERANCE * errors[k] + rounding);
    const excess = relative(step, allowed);
    const worst = largest(excess);
    theta = whole.moved(theta, step, -1);
    if (worst > 1 && round < MOST_STEPS) continue;

    // An ill-conditioned point has standard errors so large that any step is small beside them. One more step tells.
    const now = { theta, conditions, jacobian, inverse, independentMeat };
    const doubtful = systems.flatMap((system, k) => (conditions[k] > DOUBTFUL && !system.isLinear ? k : []));
    if (!before && doubtful.length > 0) {
      before = now;
      continue;
    }
    for (const k of doubtful) if (before) checkSettled(systems[k], k, before, now);

    const unsettled = whole.names(whole.part.parameters.filter((k) => !(Math.abs(excess[k]) <= 1)));
    if (!(worst * TOLERANCE <= NEGLIGIBLE_STEP)) {
      const message = `${list(unsettled)} did not converge when the equations were solved together. Give other starting values, or rescale the data.`;
      throw new SolveError("no-root", message, unsettled);
    }
    if (worst > 1)
      warn(
        `Rounding in the equations leaves ${list(unsettled)} uncertain by ${brief(worst * TOLERANCE)} standard errors.`,
      );

    const square = systems.filter((system) => !system.isOverIdentified);
    const hasNoSpread = Array.from(
      spread,
      (value, i) => value * rootOfRows <= NO_SPREAD * Number.EPSILON * termSizes[i] && !setAside.rows.includes(i),
    );
    yield* checkCancellation(layout, systems, theta, inverse);
    checkCurvature(problem.stack, square, jacobian, setAside);
    yield* checkSaturation(square, theta, inverse, hasNoSpread);
    for (const [k, system] of systems.entries())
      if (conditions[k] > ILL_CONDITIONED) warn(describeConditioning(system, conditions[k]));
    const atBound = parametersAtBound(systems, theta, inverse, errors);
    for (const index of atBound) theta[index] = 0;
    return {
      atBound,
      theta: inSpace("solver", theta),
      sums: inSpace("solver", sums),
      jacobian,
      inverse,
      independentMeat,
      errors,
      setAside,
      weighting,
      parts: layout.parts,
      rowCounts,
      exactFits: exactFits(problem.stack, hasNoSpread),
    };
  }
}
