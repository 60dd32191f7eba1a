import { SolveError } from "../base/errors.ts";
import { transpose } from "../base/matrix.ts";
import type { Equation } from "../model/declaration.ts";
import type { Work } from "../runtime/work.ts";
import { confirm, type Solution } from "./confirm.ts";
import { refuseJumps } from "./jumps.ts";
import { layoutOf } from "./layout.ts";
import type { Problem } from "./problem.ts";
import { solveBlock } from "./search.ts";
import type { Stage } from "./stages.ts";
import { substitute } from "./substitution.ts";

/** How far from the estimate, in standard errors, the equations must be free of jumps. */
const REACH = 6;

export function reachOf({ theta, covariance }: Solution): Float64Array {
  return theta.map((_, k) => REACH * Math.sqrt(Math.max(0, covariance[k][k])));
}

function* solveStage(
  problem: Problem,
  { system, linear }: Stage,
  start: Float64Array,
  warn: (message: string) => void,
): Work<Float64Array> {
  const point = linear && (yield* system.linearize(start));
  if (linear && point?.finite) {
    const { solved } = substitute(system, linear, point.jacobian, transpose([point.sums]));
    return system.moved(start, transpose(solved)[0], -1);
  }
  let theta = start;
  for (const block of linear ?? [system]) theta = yield* solveBlock(problem, block, theta, warn);
  return theta;
}

/** Solves the blocks in order, then confirms the whole. Throws a `SolveError` that names the cause if it cannot. */
export function* solve(problem: Problem, warn: (message: string) => void): Work<Solution> {
  let theta = problem.start;
  let suspects: readonly Equation[] = problem.equations;
  let solution: Solution;
  try {
    const layout = layoutOf(problem);
    for (const stage of layout.stages) {
      suspects = stage.system.equations;
      theta = yield* solveStage(problem, stage, theta, warn);
    }
    suspects = problem.equations;
    solution = yield* confirm(problem, layout, theta, warn);
  } catch (error) {
    // A jump is the better explanation of a failure. With no standard errors to go by, it is sought at many scales.
    if (error instanceof SolveError && error.reason !== "not-finite") {
      const reaches = [1e-6, 1e-2, 1, 1e2, 1e6, 1e12].map((size) => theta.map((value) => size * (1 + Math.abs(value))));
      yield* refuseJumps(problem, suspects, theta, reaches);
    }
    throw error;
  }
  yield* refuseJumps(problem, problem.equations, solution.theta, [reachOf(solution)]);
  return solution;
}
