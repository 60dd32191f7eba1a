// The last word on a root: the whole system's Newton step must be negligible beside the standard errors. The same
// pass gives the bread and the meat.
import { absoluteInner, allFinite, largest } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { identity, rootDiagonal, submatrix, times } from "../base/matrix.ts";
import { brief, list } from "../base/words.ts";
import { inSpace } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { notIdentified } from "../search/failure.ts";
import { explainNotFinite } from "../search/not-finite.ts";
import { substitute } from "../search/substitution.ts";
import { relative } from "../search/tolerances.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Layout } from "../system/layout.ts";
import type { Solution } from "../system/solution.ts";
import { checkCancellation, checkCurvature, checkSaturation, describeConditioning, exactFits } from "./checks.ts";
import { without } from "./deficiency.ts";
import type { Warn } from "./task.ts";

/** A Newton step below this many standard errors confirms a root. */
const TOLERANCE = 1e-8;
/** If rounding keeps the step above that, one below this still changes no printed digit, and gets only a warning. */
const TOLERABLE = 1e-4;
const MOST_STEPS = 10;
/** How many units in the last place of its terms a sum may be out by. */
const SUM_ROUNDING = 16;
/** An equation whose spread is within this many units in the last place of its terms is zero in every row. */
const NO_SPREAD = 1e3;
/** Past this condition number, rounding reaches the sixth digit of a standard error. */
const ILL_CONDITIONED = 1e10;
/** Just off a curved ridge of roots, such as a * b = c, the Jacobian is this ill-conditioned but not yet singular. */
const MAYBE_RIDGE = 1e6;
/** At a regular root one more step leaves the condition number as it is. On a ridge its log changes by more than this. */
const LEAP = 2;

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
  let theta: Float64Array = guess;
  let conditionsBefore: number[] | undefined;
  for (let round = 1; ; round++) {
    const { finite, sums, spread, jacobian, independentMeat, rowCounts } = yield* layout.sandwich(theta);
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
    const termSizes = spread.map((value, i) => value * rootOfRows + absoluteInner(jacobian[i], theta));
    const allowed = errors.map(
      (error, k) => TOLERANCE * error + SUM_ROUNDING * Number.EPSILON * absoluteInner(inverse[k], termSizes),
    );
    const excess = relative(step, allowed);
    const worst = largest(excess);
    theta = whole.moved(theta, step, -1);
    if (worst > 1 && round < MOST_STEPS) continue;

    // One more step lands on a ridge if there is one, and the condition then leaps.
    if (!conditionsBefore && systems.some((system, k) => conditions[k] > MAYBE_RIDGE && !system.isLinear)) {
      conditionsBefore = conditions;
      continue;
    }
    const ridge = systems.find(
      (_, k) =>
        conditionsBefore &&
        conditions[k] > MAYBE_RIDGE &&
        Math.abs(Math.log(conditions[k] / conditionsBefore[k])) > LEAP,
    );
    if (ridge) throw notIdentified(ridge, submatrix(jacobian, ridge.part.rows, ridge.part.parameters));

    const unsettled = whole.names(whole.part.parameters.filter((k) => !(Math.abs(excess[k]) <= 1)));
    if (!(worst * TOLERANCE <= TOLERABLE)) {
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
    return {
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
