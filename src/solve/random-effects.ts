// What a root must pass where the equations integrate over random effects: that the quadrature has settled, and whether a
// variance is at its bound.
//
// A likelihood is even in a standard deviation s, so a variance at its bound is a plain maximum at s = 0. But every group's score
// for s is 0 there. So the scores give s no scale, and the likelihood's curvature has to.

import { locate, SolveError } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import { brief, list } from "../base/words.ts";
import { type Equation, type Stack, scalarsOf } from "../model/declaration.ts";
import { scan, type Work } from "../runtime/work.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { sum } from "../tensor/arithmetic.ts";
import { slopesIn } from "../tensor/columns.ts";
import type { Node } from "../tensor/node.ts";
import { isCall, parametersIn, randomEffectsIn, type Scalar, spansIn, usesRandom } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print, printTree } from "../tensor/print.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { meetsAt, stepsIn } from "./jumps-across-rows.ts";
import type { Warn } from "./task.ts";

/** A parameter is at 0 if it and its sandwich error are both below this share of the error that the curvature gives. */
const AT_BOUND = 1e-6;

/** Past this error in a group's log-likelihood, a printed digit may be wrong. */
const NOTICEABLE_ERROR = 1e-5;

/** A step is looked for between 0 and each of these values of an effect, which span all but 1e-4 of its distribution. */
const PROBES = [-4, -1.3, 1.3, 4];

/** A random effect has vanished if one standard deviation of it moves no row's log-likelihood by more than this. */
const VANISHED = 1e-3;

/** The log-likelihood and the id of each integral. */
function integralsIn(equations: readonly Equation[]): (readonly Scalar[])[] {
  const posteriors = spansIn(scalarsOf(equations.flatMap(({ terms }) => terms))).filter((node) =>
    isCall(node, "posterior"),
  );
  return [...new Map(posteriors.map(({ args }) => [args[1], args.slice(1)])).values()];
}

function* largestOf(values: readonly Scalar[], theta: Float64Array): Work<number[]> {
  const most = values.map(() => 0);
  if (values.length === 0) return most;
  yield* scan(values, theta, (outputs, _first, n) => {
    for (const [k, output] of outputs.entries())
      for (let i = 0; i < n; i++) most[k] = Math.max(most[k], Math.abs(output[i]));
  });
  return most;
}

/** The spread of the stack's equations, with that of a likelihood's score no less than the root of its information. */
export function withLikelihoodScales(
  spread: Float64Array,
  systems: readonly Subsystem[],
  jacobian: Matrix,
): Float64Array {
  const floored = spread.slice();
  for (const { part } of systems.filter((system) => system.isIntegratedLikelihood)) {
    for (const [k, row] of part.rows.entries())
      floored[row] = Math.max(spread[row], Math.sqrt(Math.abs(jacobian[row][part.parameters[k]])));
  }
  return floored;
}

/** The parameters that hold a variance of random effects at its bound. */
export function parametersAtBound(
  systems: readonly Subsystem[],
  theta: Float64Array,
  inverse: Matrix,
  errors: Float64Array,
): number[] {
  return systems
    .filter((system) => system.isIntegratedLikelihood)
    .flatMap(({ part: { parameters, rows } }) =>
      parameters.filter(
        (index, k) => Math.abs(theta[index]) + errors[index] < AT_BOUND * Math.sqrt(Math.abs(inverse[index][rows[k]])),
      ),
    );
}

/** Above 0 in a row where some one effect can flip the step. */
function changeOf(step: Scalar): Scalar {
  const at = (effect: Node, value: number): Scalar => rewrite(step, new WeakMap([[effect, value]]));
  const flips = randomEffectsIn([step]).flatMap((effect) =>
    PROBES.map((value) => call("ne", at(effect, value), at(effect, 0))),
  );
  return sum(flips.map((flip) => call("where", call("missing", flip), 0, flip)));
}

/**
 * Refuses a step in a random effect, unless it only guards a domain that no point leaves. Rules can agree on a step by chance, and a
 * derivative cannot see one.
 */
export function* checkSteps({ names }: Stack, equations: readonly Equation[], theta: Float64Array): Work<void> {
  for (const equation of equations) {
    const posteriors = spansIn(scalarsOf(equation.terms)).filter((node) => isCall(node, "posterior"));
    for (const [loglik] of integralsIn([equation])) {
      const values = [loglik, ...posteriors.flatMap(({ args }) => (args[1] === loglik ? args[0] : []))];
      const steps = stepsIn(values, usesRandom).filter((step) => !meetsAt(step, values));
      const changes = yield* largestOf(steps.map(changeOf), theta);
      const step = steps.find((_, k) => changes[k] > 0);
      if (!step) continue;
      const message = `In ${equation.title}, the likelihood or its gradient jumps as a random effect moves, at ${print(step, names)}. Quadrature needs a smooth likelihood. Smooth the step, for example with pnorm((a - b) / h) for a > b.`;
      throw locate(
        new SolveError(
          "jump",
          message,
          parametersIn([step]).map(({ name }) => name),
        ),
        equation.location,
      );
    }
  }
}

/** Warns of an integral that the largest rule leaves in some doubt. */
export function* checkQuadrature(equations: readonly Equation[], theta: Float64Array, warn: Warn): Work<void> {
  const errors = yield* largestOf(
    integralsIn(equations).map((args) => call("integralError", ...args)),
    theta,
  );
  const worst = Math.max(0, ...errors);
  if (worst <= NOTICEABLE_ERROR) return;
  warn(
    `The integral over the random effects has not settled: the two largest rules differ by ${brief(worst)} in a group's log-likelihood, which may reach the estimates. ` +
      "That happens when the effects are very large or many, or the likelihood has several peaks in them.",
  );
}

/** Explains a failed search that has taken a random effect out of the model, as one does where a log of its variance runs off. */
export function* vanishedEffect(
  { names }: Stack,
  suspects: readonly Equation[],
  stop: Float64Array,
): Work<SolveError | undefined> {
  for (const [loglik] of integralsIn(suspects)) {
    const effects = randomEffectsIn([loglik]);
    const slopes = yield* largestOf(
      effects.map((effect) => slopesIn([loglik], effect)[0]),
      stop,
    );
    const others = yield* largestOf([loglik], stop);
    const vanished = effects.filter((_, k) => slopes[k] < VANISHED && others[0] > VANISHED);
    if (vanished.length === 0) continue;
    return new SolveError(
      "diverges",
      `The variance of the random effect ${list(vanished.map((effect) => printTree(effect, names, {})))} is at its bound of 0: the groups differ no more than chance makes them. ` +
        "A log of it then has no finite estimate. Multiply the effect by a plain parameter, as in sd * u, or leave the effect out.",
      parametersIn([loglik]).map(({ name }) => name),
    );
  }
  return undefined;
}
