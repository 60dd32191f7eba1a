import { gradient } from "../tensor/derivative.ts";
import { parametersIn } from "../tensor/node.ts";
import type { Block } from "./blocks.ts";
import { type Stack, Subsystem } from "./subsystem.ts";

export interface Stage {
  readonly system: Subsystem;
  /** If the stage is linear, the blocks that it is made of, in order. */
  readonly linear?: readonly Subsystem[];
}

/** Whether the equations change with any of the parameters, and whether they do so other than linearly. */
function dependence({ terms }: Subsystem, parameters: ReadonlySet<number>): "none" | "linear" | "other" {
  const rates = terms
    .flatMap(({ scale }) => gradient(scale))
    .filter(({ at }) => at.some((index) => parameters.has(index)));
  if (parametersIn(rates.map(({ scale }) => scale)).some(({ index }) => parameters.has(index))) return "other";
  return parametersIn(terms.map(({ scale }) => scale)).some(({ index }) => parameters.has(index)) ? "linear" : "none";
}

export function stagesOf(
  stack: Stack,
  systems: readonly Subsystem[],
  followers: ReadonlyMap<number, unknown>,
): Stage[] {
  const stages: Stage[] = [];
  let waiting: Subsystem[] = [];
  const waitingIn = (key: keyof Block): number[] => waiting.flatMap(({ block }) => block[key]);
  const flush = (): void => {
    if (waiting.length === 0) return;
    const system =
      waiting.length === 1
        ? waiting[0]
        : new Subsystem(stack, { rows: waitingIn("rows"), parameters: waitingIn("parameters") }, false);
    stages.push({ system, linear: waiting });
    waiting = [];
  };
  for (const system of systems) {
    const others = waitingIn("parameters");
    if (system.isLinear && !system.isOverIdentified) {
      if (dependence(system, new Set([...others, ...system.block.parameters])) === "other") flush();
      waiting.push(system);
    } else {
      if (
        dependence(system, new Set(others)) !== "none" ||
        system.block.parameters.some((index) => followers.has(index))
      )
        flush();
      stages.push({ system });
    }
  }
  flush();
  return stages;
}
