// Says why the searches for a part's root all failed.
import { largest, range } from "../base/arrays.ts";
import { locate, SolveError, type SolveFailure } from "../base/errors.ts";
import { type Matrix, nullShares } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { brief, list } from "../base/words.ts";
import type { System } from "../system/system.ts";
import { curvesRight, type Trail } from "./iterate.ts";
import { relative } from "./tolerances.ts";

/** A parameter is named if it has this share of the largest one's place in a flat direction. Less may be rounding. */
const SHARE_OF_FLAT = 1e-4;
/** A parameter is named if it has this share of the largest one's move toward infinity. */
export const SHARE_OF_MOVE = 1e-3;
/** Equations that have fallen to this share of their first spread have all but vanished. */
const VANISHED = 1e-6;
/** A local step below this many standard errors was converging, and not running away. */
const CONVERGING = 1e-3;
/** A parameter that grows by this share of itself at each step is running away. */
const GROWING = 1e-4;

function failure(system: System, reason: SolveFailure, names: readonly string[], message: string): SolveError {
  const { equations } = system;
  return locate(new SolveError(reason, message, names), equations.length === 1 ? equations[0].location : undefined);
}

function titles({ equations }: System): string {
  return list(equations.map(({ title }) => title));
}

export function notIdentified(system: System, jacobian: Matrix): SolveError {
  const shares = nullShares(jacobian);
  return notIdentifiedAmong(
    system,
    range(shares.length).filter((k) => shares[k] > SHARE_OF_FLAT * largest(shares)),
  );
}

export function notIdentifiedAmong(system: System, positions: readonly number[]): SolveError {
  const names = system.names(positions);
  const message =
    names.length === 1
      ? `${names[0]} is not identified: in these data ${titles(system)} does not change with it, so the bread is singular. ` +
        "Remove it, or give it a start where it has an effect."
      : `${list(names)} are not identified: they can change together with no effect on ${titles(system)}, so the bread ` +
        "is singular. Remove or fix one of them, or use data that tell them apart.";
  return failure(system, "not-identified", names, message);
}

export function notAnOptimum(system: System, names: readonly string[], sign: number): SolveError {
  const goal = sign > 0 ? "maximum" : "minimum";
  const message =
    `The objective is flat in ${list(names)} at the point found, but that point is not a ${goal}: it is a saddle or ` +
    "the opposite extreme. Check the objective's sign, or give other starting values.";
  return failure(system, "not-an-optimum", names, message);
}

export function diverges(system: System, names: readonly string[]): SolveError {
  const message =
    `${list(names)} ${names.length === 1 ? "runs" : "run"} off to infinity, and no finite estimate was found. In a regression this is ` +
    "separation: some covariates predict the outcome perfectly in some rows, so drop or merge them, or drop those rows. " +
    "In a nonlinear model, try other starting values.";
  return failure(system, "diverges", names, message);
}

/** The parameters that Newton's method still sends outward although the equations have all but vanished. */
function runaways(system: System, { first, regular }: Trail): number[] {
  if (!regular?.newton || (regular.newton.local && regular.newton.size < CONVERGING)) return [];
  const { step, scale } = regular.newton;
  const relativeStep = relative(step, first.newton?.scale ?? scale);
  const growth = (k: number): number => step[k] / regular.theta[system.part.parameters[k]];
  return range(system.size).filter(
    (k) => growth(k) > GROWING && Math.abs(relativeStep[k]) > SHARE_OF_MOVE * largest(relativeStep),
  );
}

export function explainFailure(system: System, trails: readonly Trail[]): SolveError {
  const misfit = ({ first, last }: Trail): number => largest(relative(last.sums, first.spread));
  const vanished = trails.filter((trail) => misfit(trail) < VANISHED);
  if (trails.every(({ regular }) => !regular)) return notIdentified(system, (vanished[0] ?? trails[0]).last.jacobian);
  for (const trail of vanished) {
    const names = system.names(runaways(system, trail));
    if (names.length > 0) return diverges(system, names);
  }
  const ridge = vanished.find(({ last }) => !last.newton);
  if (ridge) return notIdentified(system, ridge.last.jacobian);
  const names = system.names();
  const { objective, part } = system;
  if (objective && vanished.some(({ last }) => !curvesRight(system, last)))
    return notAnOptimum(system, names, objective.sign);
  const { theta } = trails.reduce((best, trail) => (misfit(trail) < misfit(best) ? trail : best)).last;
  const point = list(
    names.map((name, k) => `${name} = ${brief(theta[part.parameters[k]])}`),
    5,
  );
  const sought = objective ? (objective.sign > 0 ? "maximum" : "minimum") : "root";
  const message =
    `No ${sought} of ${titles(system)} was found: the search stopped at ${point} without converging. ` +
    `There may be none. If there is, give starting values near it, or try ${optionName("restarts")}.`;
  return failure(system, "no-root", names, message);
}
