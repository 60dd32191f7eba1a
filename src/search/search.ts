// Solves one part: which moves to try, and from where.

import { isSymmetric } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { brief, list } from "../base/words.ts";
import { scalarsOf } from "../model/declaration.ts";
import type { Work } from "../runtime/work.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Subsystem } from "../system/subsystem.ts";
import type { System } from "../system/system.ts";
import { groupSumsIn, isNode } from "../tensor/node.ts";
import { solveFromSample } from "./broyden.ts";
import { dampedNewton } from "./damped-newton.ts";
import { explainFailure } from "./failure.ts";
import { iterate, type Move, type Point, type Trail, visit } from "./iterate.ts";
import { levenbergMarquardt } from "./levenberg-marquardt.ts";
import { lineSearch } from "./line-search.ts";
import { explainNotFinite } from "./not-finite.ts";

/** A refit starts near its root, so if the two likeliest moves fail there, the others are not worth their time. */
const MOVES_IN_REFIT = 2;

/** The moves that suit the system, the likeliest first. */
function movesFor(system: System, { jacobian }: Point): Move[] {
  const uphill = (sign: number): Move[] => [lineSearch(system, sign), lineSearch(system, sign, "diagonal")];
  if (system.objective) return uphill(system.objective.sign);
  if (!isSymmetric(jacobian, system.epsilon)) return [dampedNewton(system), levenbergMarquardt(system)];
  const sign = jacobian.reduce((votes, row, k) => votes + Math.sign(row[k]), 0) > 0 ? -1 : 1;
  return [...uphill(sign), dampedNewton(system), lineSearch(system, -sign), levenbergMarquardt(system)];
}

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

function describeStart(system: Subsystem, used: Float64Array, given: Float64Array): string {
  const changed = system.stack.parameters.filter(({ index }) => used[index] !== given[index]);
  const values = list(changed.map(({ name, index }) => `${name} = ${brief(used[index])}`));
  return `No root was found from the starting values, so the search began again from ${values}. If there may be several roots, try ${optionName("restarts")}.`;
}

/** A root from the first start that leads to one, or undefined if the equations are not finite at any. Else it throws. */
export function* searchFrom(
  system: System,
  starts: Iterable<Float64Array>,
  mostMoves = Number.POSITIVE_INFINITY,
): Work<{ root: Float64Array; start: Float64Array } | undefined> {
  const trails: Trail[] = [];
  for (const start of starts) {
    const point = yield* visit(system, start);
    if (!point.finite) continue;
    for (const move of movesFor(system, point).slice(0, mostMoves)) {
      const outcome = yield* iterate(system, point, move);
      if ("root" in outcome) return { root: outcome.root, start };
      trails.push(outcome);
    }
  }
  if (trails.length > 0) throw explainFailure(system, trails);
  return undefined;
}

/** All parameters, with the part's own solved for. */
export function* solvePart(
  problem: SolverProblem,
  system: Subsystem,
  start: Float64Array,
  isRefit: boolean,
  warn: (message: string) => void,
): Work<Float64Array> {
  // A sample of rows saves nothing where each needs its whole group.
  const isGrouped = groupSumsIn(scalarsOf(system.terms)).length > 0;
  const quick = isGrouped ? undefined : yield* solveFromSample(system, start, (point) => movesFor(system, point)[0]);
  if (quick) return quick;
  const found = yield* isRefit
    ? searchFrom(system, [start], MOVES_IN_REFIT)
    : searchFrom(system, startsFor(system, start));
  if (!found) throw yield* explainNotFinite(problem, system, start, "start");
  if (found.start !== start) warn(describeStart(system, found.start, start));
  return found.root;
}
