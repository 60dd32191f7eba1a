// Where objectives other than a fit's own are least. They get no standard errors, so their gradients are all that is needed.
import { inner, largest, range } from "../base/arrays.ts";
import { ModelError, SolveError } from "../base/errors.ts";
import { cholesky, identity, type Matrix, tabulate, times, transpose } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import { stack } from "../model/declaration.ts";
import { inSpace } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import { type Landscape, type Minimum, minimumFrom, minimumNear } from "../search/quasi-newton.ts";
import { Subsystem } from "../system/subsystem.ts";
import { parametersIn } from "../tensor/node.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import type { Inference } from "./inference.ts";

/** A parameter that is fitted exactly is still moved, on this share of the largest standard error. */
const LEAST_ERROR = 1e-3;

/** The system whose root is a minimum of the objective's sum over the fit's rows. */
export function minimising({ problem }: Inference, objective: Tensor, over: number[]): Subsystem {
  const { parameters } = problem.stack;
  const { weights, rows } = problem.sample;
  const equations = stack([{ tensor: objective, goal: { sign: -1, over } }], parameters, () => false);
  return new Subsystem(
    { parameters, equations, weight: weights.total, sampling: weights.sampling, rowCount: rows.used },
    { rows: range(over.length), parameters: over },
  );
}

/** Its columns are moves of these parameters that are about uncorrelated, and about a standard error long. */
function axesFor({ rooted: { problem, root } }: Inference, over: readonly number[]): Matrix {
  const { errors } = root;
  const moves = identity(errors.length).map((unit, k) => {
    unit[k] = Math.max(errors[k], LEAST_ERROR * largest(errors)) || 1;
    return problem.coordinates.parametersToUser(inSpace("solver", unit));
  });
  const ofParameters = transpose(moves);
  return cholesky(tabulate(over.length, over.length, (i, j) => inner(ofParameters[over[i]], ofParameters[over[j]])));
}

/** For each objective in turn, the parameters in them at a local minimum. Each search begins where the last one ended. */
export function minimaOf(inference: Inference, objectives: readonly Tensor[]): Record<string, number>[] {
  const free = parametersIn(objectives.flatMap(({ value }) => entries(value)));
  if (free.length === 0 || objectives.some(({ shape }) => shape.length > 0))
    throw new ModelError("minima takes a list of scalars that have parameters in them.");
  const over = free.map(({ index }) => index);
  const names = free.map(({ name }) => name);
  const axes = axesFor(inference, over);
  const byAxis = transpose(axes);
  let last: Minimum | undefined;
  return objectives.map((objective) => {
    const system = minimising(inference, objective, over);
    const thetaAt = (at: Float64Array): Float64Array => system.moved(inference.theta, times(axes, at));
    const landscape: Landscape = function* (at) {
      const found = yield* system.residual(thetaAt(at));
      return { at, value: -found.objective, rounding: found.objectiveRounding, gradient: times(byAxis, found.sums) };
    };
    const search = last ? minimumNear(landscape, last) : minimumFrom(landscape, new Float64Array(over.length));
    last = run(search, inference.problem.sample.table);
    if (!last)
      throw new SolveError(
        "no-root",
        `No minimum in ${list(names)} was found from the estimates. The objective may be flat in some direction, or fall for ever.`,
        names,
      );
    const theta = thetaAt(last.at);
    return Object.fromEntries(free.map(({ name, index }) => [name, theta[index]]));
  });
}
