// The order of work. Linear parts wait for each other where they can, so that many share one pass over the rows.
import { gradient } from "../tensor/derivative.ts";
import { parametersIn, type Scalar } from "../tensor/node.ts";
import { joined } from "./partition.ts";
import { Subsystem, type WeightedStack } from "./subsystem.ts";

export interface Stage {
  readonly system: Subsystem;
  /** If the stage is linear, the parts that it is made of, in order. */
  readonly linear?: readonly Subsystem[];
}

/** Whether the equations change with any of the parameters, and whether they do so other than linearly. */
function dependenceOn({ terms }: Subsystem, indices: readonly number[]): "none" | "linear" | "nonlinear" {
  const parameters = new Set(indices);
  const occurIn = (roots: readonly Scalar[]): boolean => parametersIn(roots).some(({ index }) => parameters.has(index));
  const scales = terms.map(({ scale }) => scale);
  const rates = scales.flatMap(gradient).filter(({ at }) => at.some((index) => parameters.has(index)));
  if (occurIn(rates.map(({ scale }) => scale))) return "nonlinear";
  return occurIn(scales) ? "linear" : "none";
}

export function scheduleOf(
  stack: WeightedStack,
  systems: readonly Subsystem[],
  dependentStarts: ReadonlyMap<number, unknown>,
): Stage[] {
  const stages: Stage[] = [];
  let waiting: Subsystem[] = [];
  const solveWaiting = (): void => {
    if (waiting.length === 0) return;
    const system =
      waiting.length === 1 ? waiting[0] : new Subsystem(stack, joined(waiting.map(({ part }) => part)), "as given");
    stages.push({ system, linear: waiting });
    waiting = [];
  };
  for (const system of systems) {
    const unsolved = waiting.flatMap(({ part }) => part.parameters);
    const own = system.part.parameters;
    if (system.isLinear && !system.isOverIdentified) {
      if (dependenceOn(system, [...unsolved, ...own]) === "nonlinear") solveWaiting();
      waiting.push(system);
    } else {
      if (dependenceOn(system, unsolved) !== "none" || own.some((index) => dependentStarts.has(index))) solveWaiting();
      stages.push({ system });
    }
  }
  solveWaiting();
  return stages;
}
