import { SolveError } from "../base/errors.ts";
import { times, transpose } from "../base/matrix.ts";
import type { Equation } from "../model/declaration.ts";
import type { Work } from "../runtime/work.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { confirm, type Solution } from "./confirm.ts";
import { heldSurplus, joined, type Surplus, surplusOf, without } from "./deficiency.ts";
import { solveGmm, type Weighting } from "./gmm.ts";
import { refuseJumps } from "./jumps.ts";
import { layoutOf } from "./layout.ts";
import type { Problem } from "./problem.ts";
import { solveBlock } from "./search.ts";
import type { Stage } from "./stages.ts";
import { substitute } from "./substitution.ts";
import type { Subsystem } from "./subsystem.ts";

/** How far from the estimate, in standard errors, the equations must be free of jumps. */
const REACH = 6;

export function reachOf({ errors }: Solution): Float64Array {
  return errors.map((error) => REACH * error);
}

/** theta, with each parameter of the stage that starts from others put there, unless it has a start of its own. */
function followed({ followers, basis, start }: Problem, { system, linear }: Stage, theta: Float64Array): Float64Array {
  const own = system.block.parameters.filter((index) => followers.has(index));
  if (linear || own.length === 0) return theta;
  const user = basis ? times(basis.columns.forth, theta) : theta.slice();
  const given = basis ? times(basis.columns.forth, start) : start;
  const value = evaluator(followers.values())(user);
  for (const index of own)
    if (given[index] === 0 && Number.isFinite(value(followers.get(index) ?? 0)))
      user[index] = value(followers.get(index) ?? 0);
  const moved = basis ? times(basis.columns.back, user) : user;
  return theta.map((kept, index) => (system.block.parameters.includes(index) ? moved[index] : kept));
}

/** Solves a stage, and returns the blocks that it solved, with what they had too many of. */
function* solveStage(
  problem: Problem,
  { system, linear }: Stage,
  start: Float64Array,
  warn: (message: string) => void,
): Work<{ theta: Float64Array; blocks: readonly Subsystem[]; surplus: Surplus; weighting?: Weighting }> {
  if (system.isOverIdentified)
    return { ...(yield* solveGmm(problem, system, start, warn)), blocks: [system], surplus: joined([]) };
  const point = linear || problem.isDeficient ? yield* system.linearize(start) : undefined;
  const all = linear ?? [system];
  const surplus =
    problem.isDeficient && point?.finite
      ? yield* surplusOf(system, all, point.jacobian, start)
      : heldSurplus(all, problem.held?.filter((index) => system.block.parameters.includes(index)) ?? []);
  const blocks = without(all, surplus);
  if (linear && point?.finite) {
    const { solved } = substitute(system, blocks, point.jacobian, transpose([point.sums]));
    return { theta: system.moved(start, transpose(solved)[0], -1), blocks, surplus };
  }
  let theta = start;
  for (const block of blocks) theta = yield* solveBlock(problem, block, theta, warn);
  return { theta, blocks, surplus };
}

/** Solves the blocks in order, then confirms the whole. Throws a `SolveError` that names the cause if it cannot. */
export function* solve(problem: Problem, warn: (message: string) => void): Work<Solution> {
  let theta = problem.start;
  let suspects: readonly Equation[] = problem.equations;
  let solution: Solution;
  try {
    const layout = layoutOf(problem);
    const [blocks, surpluses]: [Subsystem[], Surplus[]] = [[], []];
    let weighting: Weighting | undefined;
    for (const stage of layout.stages) {
      suspects = stage.system.equations;
      const solved = yield* solveStage(problem, stage, followed(problem, stage, theta), warn);
      theta = solved.theta;
      weighting ??= solved.weighting;
      blocks.push(...solved.blocks);
      surpluses.push(solved.surplus);
    }
    suspects = problem.equations;
    solution = yield* confirm(problem, { ...layout, blocks }, { surplus: joined(surpluses), weighting }, theta, warn);
  } catch (error) {
    // A jump is the better explanation of a failure. With no standard errors to go by, it is sought at many scales.
    if (error instanceof SolveError && error.reason !== "not-finite") {
      const reaches = [1e-6, 1e-2, 1, 1e2, 1e6, 1e12].map((size) => theta.map((value) => size * (1 + Math.abs(value))));
      yield* refuseJumps(problem, suspects, theta, reaches);
    }
    throw error;
  }
  // A refit lies within the reach that its first fit searched.
  if (!problem.isRefit) yield* refuseJumps(problem, problem.equations, solution.theta, [reachOf(solution)]);
  return solution;
}
