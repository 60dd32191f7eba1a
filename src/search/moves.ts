// Which algorithms suit a system, the likeliest first. Each entry makes a fresh move, since a move remembers its own search.
import { isSymmetric } from "../base/matrix.ts";
import type { Shape } from "../system/shape.ts";
import type { System } from "../system/system.ts";
import { dampedNewton } from "./damped-newton.ts";
import type { Move, Point } from "./iterate.ts";
import { levenbergMarquardt } from "./levenberg-marquardt.ts";
import { lineSearch } from "./line-search.ts";
import { trustRegion } from "./trust-region.ts";

/** A trust region takes a spectrum at each step, which for more parameters than this costs more than it saves. */
const MOST_FOR_SPECTRUM = 60;

function lineSearches(system: System, sign: number): Move[] {
  return [lineSearch(system, sign), lineSearch(system, sign, "diagonal")];
}

/** Newton's method with a line search if the equations are a gradient, and damped if not. */
export function newtonMoves(system: System, { jacobian }: Point): Move[] {
  if (system.objective) return lineSearches(system, system.objective.sign);
  if (!isSymmetric(jacobian, system.epsilon)) return [dampedNewton(system), levenbergMarquardt(system)];
  const sign = jacobian.reduce((votes, row, k) => votes + Math.sign(row[k]), 0) > 0 ? -1 : 1;
  return [...lineSearches(system, sign), dampedNewton(system), lineSearch(system, -sign), levenbergMarquardt(system)];
}

/** For an objective that may curve either way. `isNear` adds the region that keeps near the start. */
export function regionMoves(system: System, shape: Shape, isNear: boolean): Move[] {
  if (!system.objective || system.size > MOST_FOR_SPECTRUM) return [];
  const curvature = shape.gaussNewton();
  const quadratic = shape.quadratic();
  const isSeparable = quadratic.length > 0 && quadratic.length < system.size;
  return [
    ...(isSeparable ? [trustRegion(system, { curvature, quadratic })] : []),
    ...(isNear ? [trustRegion(system, { curvature, isRelative: true })] : []),
    trustRegion(system, { curvature }),
  ];
}
