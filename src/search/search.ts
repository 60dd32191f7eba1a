// A local search: Newton's moves from each of some starts in turn, until one leads to a root.
import type { Work } from "../runtime/work.ts";
import type { Subsystem } from "../system/subsystem.ts";
import type { System } from "../system/system.ts";
import { isNode } from "../tensor/node.ts";
import { explainFailure, hasRunAway } from "./failure.ts";
import { iterate, type Trail, visit } from "./iterate.ts";
import { newtonMoves } from "./moves.ts";

/** When two searches on monotone equations have run off to infinity, further ones would only do the same. */
const ENOUGH_RUNAWAYS = 2;

/** The part's parameters that multiply no varying column, such as scales, cut points and intercepts. */
function freeStanding({ derivative, part }: Subsystem): number[] {
  const positions = derivative.flatMap(({ right, columns }) =>
    columns.filter((at, k) => at >= 0 && !(right && isNode(right.entries[k]))),
  );
  return [...new Set(positions)].sort((a, b) => a - b).map((position) => part.parameters[position]);
}

/** Other starts, for when zero lies outside the domain or on a ridge. They change only parameters that start at zero. */
function otherStarts(system: Subsystem, start: Float64Array): Float64Array[] {
  const idle = freeStanding(system).filter((index) => start[index] === 0);
  const fills = [() => 1, (k: number) => (k + 1) / (idle.length + 1), (k: number) => -(idle.length - k) / idle.length];
  if (idle.length === 0) return [];
  return fills.map((fill) => {
    const other = start.slice();
    for (const [k, index] of idle.entries()) other[index] = fill(k);
    return other;
  });
}

/** The given start and its variants, and then zero and its variants, which rescue a start that is too far out. */
export function* startsFor(system: Subsystem, start: Float64Array): Generator<Float64Array> {
  yield start;
  yield* otherStarts(system, start);
  const zero = start.slice();
  for (const index of system.part.parameters) zero[index] = 0;
  if (zero.every((value, k) => value === start[k])) return;
  yield zero;
  yield* otherStarts(system, zero);
}

export interface SearchOptions {
  /** The system has one root at most, so a search that runs away shows that it has none. */
  readonly isMonotone?: boolean;
  readonly mostMoves?: number;
}

/** A root from the first start that leads to one, or undefined if the equations are not finite at any. Else it throws. */
export function* searchFrom(
  system: System,
  starts: Iterable<Float64Array>,
  { isMonotone = false, mostMoves }: SearchOptions = {},
): Work<{ root: Float64Array; start: Float64Array } | undefined> {
  const trails: Trail[] = [];
  for (const start of starts) {
    const point = yield* visit(system, start);
    if (!point.finite) continue;
    for (const move of newtonMoves(system, point).slice(0, mostMoves)) {
      const outcome = yield* iterate(system, point, move, { isMonotone });
      if ("root" in outcome) return { root: outcome.root, start };
      trails.push(outcome);
      if (isMonotone && trails.filter((trail) => hasRunAway(system, trail)).length >= ENOUGH_RUNAWAYS)
        throw yield* explainFailure(system, trails, isMonotone);
    }
  }
  if (trails.length > 0) throw yield* explainFailure(system, trails, isMonotone);
  return undefined;
}
