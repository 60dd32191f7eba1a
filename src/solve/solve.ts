import { SolveError } from "../base/errors.ts";
import { transpose } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import type { Equation } from "../model/declaration.ts";
import type { Work } from "../runtime/work.ts";
import { structureOf } from "./blocks.ts";
import { confirm, type Solution } from "./confirm.ts";
import { refuseJumps } from "./jumps.ts";
import type { Problem } from "./problem.ts";
import { solveBlock } from "./search.ts";
import { type Stage, stagesOf } from "./stages.ts";
import { substitute } from "./substitution.ts";
import { Subsystem } from "./subsystem.ts";

/** How far from the estimate, in standard errors, the equations must be free of jumps. */
const REACH = 6;

function undetermined(problem: Problem, indices: readonly number[]): SolveError {
  const names = indices.map((index) => problem.parameters[index].name);
  const message =
    names.length === 1
      ? `${names[0]} is not identified: no equation changes with it. Check the equation that should settle it.`
      : `${list(names)} are not identified: fewer equations change with them than there are of them. Each needs an equation of its own.`;
  return new SolveError("not-identified", message, names);
}

function* solveStage(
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
  for (const block of linear ?? [system]) theta = yield* solveBlock(block, theta, warn);
  return theta;
}

/** Solves the blocks in order, then confirms the whole. Throws a `SolveError` that names the cause if it cannot. */
export function* solve(problem: Problem, warn: (message: string) => void): Work<Solution> {
  let theta = problem.start;
  let suspects: readonly Equation[] = problem.equations;
  let solution: Solution;
  try {
    const structure = structureOf(problem);
    if ("undetermined" in structure) throw undetermined(problem, structure.undetermined);
    const systems = structure.blocks.map((block) => new Subsystem(problem, block));
    for (const stage of stagesOf(problem, systems)) {
      suspects = stage.system.equations;
      theta = yield* solveStage(stage, theta, warn);
    }
    suspects = problem.equations;
    solution = yield* confirm(problem, systems, theta, warn);
  } catch (error) {
    // A jump is the better explanation of a failure. With no standard errors to go by, it is sought at many scales.
    if (error instanceof SolveError && error.reason !== "not-finite") {
      const reaches = [1e-6, 1e-2, 1, 1e2, 1e6, 1e12].map((size) => theta.map((value) => size * (1 + Math.abs(value))));
      yield* refuseJumps(problem, suspects, theta, reaches);
    }
    throw error;
  }
  const reach = solution.theta.map((_, k) => REACH * Math.sqrt(Math.max(0, solution.covariance[k][k])));
  yield* refuseJumps(problem, problem.equations, solution.theta, [reach]);
  return solution;
}
