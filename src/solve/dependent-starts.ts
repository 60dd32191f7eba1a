// Parameters that start from the estimates of others, as from a pilot fit.
import type { In } from "../problem/problem.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Part } from "../system/partition.ts";
import { evaluator } from "../tensor/evaluate.ts";

/** `start`, with each of the part's dependent starts worked out from the estimates so far. */
export function withDependentStarts(
  { stack, coordinates }: SolverProblem,
  { parameters }: Part,
  start: In<"user">,
  estimates: In<"solver">,
): In<"user"> {
  const dependent = [...stack.dependentStarts].filter(([index]) => parameters.includes(index));
  const evaluate = evaluator(dependent.map(([, expression]) => expression))(coordinates.parametersToUser(estimates));
  const moved = start.slice() as In<"user">;
  for (const [index, expression] of dependent)
    if (Number.isFinite(evaluate(expression))) moved[index] = evaluate(expression);
  return moved;
}

/** theta, with the part's parameters taken from another point. */
export function withPartFrom(theta: In<"solver">, { parameters }: Part, other: In<"solver">): In<"solver"> {
  const moved = theta.slice() as In<"solver">;
  for (const index of parameters) moved[index] = other[index];
  return moved;
}
