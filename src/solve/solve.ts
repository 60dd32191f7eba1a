// The solver's driver: each stage in turn, and then the checks that decide whether the point is an answer.

import { SolveError } from "../base/errors.ts";
import { transpose } from "../base/matrix.ts";
import type { Equation } from "../model/declaration.ts";
import { type In, inSpace } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { stoppingPoints } from "../search/failure.ts";
import { substitute } from "../search/substitution.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import { layoutOf } from "../system/layout.ts";
import { joined, type Part } from "../system/partition.ts";
import type { Stage } from "../system/schedule.ts";
import type { Solution, Weighting } from "../system/solution.ts";
import { confirm } from "./confirm.ts";
import { dependentOnOthers, without } from "./deficiency.ts";
import { withDependentStarts, withPartFrom } from "./dependent-starts.ts";
import { solveGmm } from "./gmm.ts";
import { checkJumps, jumpBehind } from "./jumps.ts";
import { solvePart } from "./part.ts";
import { checkQuadrature, checkSteps, vanishedEffect } from "./random-effects.ts";
import type { Reporter, Task } from "./task.ts";

interface StageResult {
  readonly theta: Float64Array;
  readonly setAside: Part;
  readonly weighting?: Weighting;
}

function startOfStage(problem: SolverProblem, { system, linear }: Stage, theta: In<"solver">): In<"solver"> {
  const { stack, coordinates } = problem;
  if (linear || !system.part.parameters.some((index) => stack.dependentStarts.has(index))) return theta;
  const start = withDependentStarts(problem, system.part, coordinates.parametersToUser(theta), theta);
  return withPartFrom(theta, system.part, coordinates.parametersToSolver(start));
}

function* solveStage(problem: SolverProblem, stage: Stage, task: Task, reporter: Reporter): Work<StageResult> {
  const { system, linear } = stage;
  const { goal, start } = task;
  let setAside = goal.kind === "restricted" ? goal.setAside : joined([]);
  if (goal.kind === "gmm" && system.isOverIdentified)
    return { ...(yield* solveGmm(problem, system, goal, task, reporter)), setAside };
  const all = linear ?? [system];
  const point = linear || goal.kind === "estimable" ? yield* system.linearize(start) : undefined;
  if (goal.kind === "estimable" && point?.finite) setAside = yield* dependentOnOthers(system, all, point);
  const parts = without(all, setAside);
  if (linear && point?.finite) {
    const { solved } = substitute(system, parts, point.jacobian, transpose([point.sums]));
    return { theta: system.moved(start, transpose(solved)[0], -1), setAside };
  }
  let theta: Float64Array = start;
  for (const part of parts) theta = yield* solvePart(problem, part, theta, task, reporter);
  return { theta, setAside };
}

/** Solves the parts in order, then confirms the whole. Throws a `SolveError` that names the cause if it cannot. */
export function* solve(problem: SolverProblem, task: Task, reporter: Reporter): Work<Solution> {
  const { goal, origin } = task;
  const { equations } = problem.stack;
  let theta = task.start;
  let suspects: readonly Equation[] = equations;
  let solution: Solution;
  try {
    const layout = layoutOf(problem);
    const results: StageResult[] = [];
    for (const stage of layout.stages) {
      suspects = stage.system.equations;
      const start = origin === "model" ? startOfStage(problem, stage, theta) : theta;
      if (origin !== "refit") yield* checkSteps(problem.stack, suspects, start);
      const result = yield* solveStage(problem, stage, { ...task, start }, reporter);
      theta = inSpace("solver", result.theta);
      results.push(result);
    }
    suspects = equations;
    const setAside = goal.kind === "restricted" ? goal.setAside : joined(results.map((result) => result.setAside));
    const weighting = results.find((result) => result.weighting)?.weighting;
    solution = yield* confirm(problem, layout, { theta, setAside, weighting }, reporter.warn);
  } catch (error) {
    // A jump is the better explanation of a failure.
    if (error instanceof SolveError && error.reason !== "not-finite" && error.reason !== "jump") {
      const stop = stoppingPoints.get(error);
      const jump = yield* jumpBehind(problem.stack, suspects, theta, stop);
      if (jump) throw jump.refusal;
      yield* checkSteps(problem.stack, suspects, stop ?? theta);
      const vanished = stop && (yield* vanishedEffect(problem.stack, suspects, stop));
      if (vanished) throw vanished;
      if (stop) yield* checkQuadrature(suspects, stop, (finding) => error.addAdvice(finding));
    }
    throw error;
  }
  // A refit lies within the reach that its first fit searched.
  if (origin !== "refit") {
    yield* checkJumps(problem.stack, solution, reporter.warn);
    yield* checkSteps(problem.stack, equations, solution.theta);
  }
  yield* checkQuadrature(equations, solution.theta, reporter.warn);
  return solution;
}
