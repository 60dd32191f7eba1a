// Large data are explored on a sample of their rows, and only the sample's best roots are searched for in them all.
import { Random } from "../base/random.ts";
import type { Work } from "../runtime/work.ts";
import type { Point } from "../search/iterate.ts";
import { newtonMoves, regionMoves } from "../search/moves.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { type Exploration, explore } from "./explore.ts";
import { type Root, Survey } from "./survey.ts";

/** The sample has about this many rows, and at least this many for each parameter. */
const SAMPLE_ROWS = 1000;
const SAMPLE_ROWS_PER_PARAMETER = 100;
const MOST_CARRIED_OVER = 3;
/** A root of all the rows is within this many of the sample's standard errors of the sample's own. */
const SAME_IN_SAMPLE = 6;
/** A sample's root may lie outside the domain of other rows. So many points around it are tried, each this much further out. */
const MOST_NUDGES = 40;
const NUDGE_GROWTH = 1.1;

/** One row in this many makes the sample. A sample saves nothing where each row needs others. */
export function strideFor({ sample }: SolverProblem, system: Subsystem): number | undefined {
  const stride = Math.floor(system.rowCount / Math.max(SAMPLE_ROWS, SAMPLE_ROWS_PER_PARAMETER * system.size));
  // Any stride keeps the passes away from remote rows.
  if (sample.isRemote) return Math.max(1, stride);
  return stride > 1 && !system.needsAllRows ? stride : undefined;
}

/** The sample's root as a point of all the rows, or one near it that is within their domain. */
function* carriedOver(survey: Survey, { theta, scale }: Root): Work<Point | undefined> {
  const random = new Random(1);
  for (let k = 0; k <= MOST_NUDGES; k++) {
    const nudge = scale.map((error) => (k === 0 ? 0 : error * NUDGE_GROWTH ** k * random.normal()));
    const point = yield* survey.visit(survey.system.moved(theta, nudge));
    if (point.finite) return point;
  }
  return undefined;
}

/** Explores all the rows, or with a stride a sample of them. `searchFromNear` takes a sample's root to the survey's rows. */
export function* exploreAll(
  exploration: Exploration,
  stride: number | undefined,
  searchFromNear: (point: Point, isGiven: boolean) => Work<unknown>,
): Work<void> {
  if (stride === undefined) return yield* explore(exploration);
  const { survey, shape } = exploration;
  const { system } = survey;
  const small = new Survey(system, stride);
  for (const { theta } of survey.roots) {
    const point = yield* small.visit(theta);
    if (point.finite)
      yield* small.searchUntilFound(point, [...regionMoves(system, shape, false), ...newtonMoves(system, point)]);
  }
  const known = survey.roots.flatMap(({ theta }) => small.rootNear(theta, SAME_IN_SAMPLE) ?? []);
  // A sample that cannot show the root in hand, as when it lacks a rare level, would show no other.
  if (small.roots.length === 0 && survey.roots.some(({ hasPole }) => !hasPole)) return;
  // The sample may be too sparse to show a pole that all the rows have.
  const hasOnlyPoles = survey.roots.length > 0 && survey.roots.every(({ hasPole }) => hasPole);
  yield* explore({ ...exploration, survey: small, ...(hasOnlyPoles && { isDoubtful: () => true }) });
  const fresh = small.roots.filter((root) => !known.includes(root));
  for (const root of fresh
    .sort((a, b) => b.objective - a.objective || +a.hasPole - +b.hasPole)
    .slice(0, MOST_CARRIED_OVER)) {
    const point = yield* carriedOver(survey, root);
    if (point) yield* searchFromNear(point, root.isFromGiven);
  }
  survey.searches += small.searches;
  // What a root's searches on the sample say of it holds for the rows that they stand for.
  for (const root of survey.roots) root.hits += small.rootNear(root.theta, SAME_IN_SAMPLE)?.hits ?? 0;
}
