// Searches from drawn starts, for as long as they may still find something and their cost is small.
import { Random } from "../base/random.ts";
import type { Work } from "../runtime/work.ts";
import type { Move, Point } from "../search/iterate.ts";
import { newtonMoves, regionMoves } from "../search/moves.ts";
import { projected } from "../search/trust-region.ts";
import type { Shape } from "../system/shape.ts";
import type { Starts } from "./starts.ts";
import type { Root, Survey } from "./survey.ts";

/**
 * In multiplications, of which a core does one or two billion a second: what may be spent with an optimum that several
 * searches agree on, with none, and with one that is in doubt. A refusal should come soon, but a right answer is worth a wait.
 */
export const BUDGET = 4e8;
export const BUDGET_WITH_NO_ROOT = 1.5e9;
const BUDGET_IN_DOUBT = 5e9;
/** With no root after this many searches, more are unlikely to find one. */
const MOST_SEARCHES = 150;
/** Equations have no objective to choose a root by, so a few searches are enough to say whether there are others. */
const SEARCHES_FOR_OTHER_ROOTS = 8;
const SEARCHES_FOR_MIRROR = 25;
/** The best optimum is believed once this many searches have led to it. */
export const ENOUGH_HITS = 4;
/** An objective with this many optima is rugged enough to hide a better one. */
export const RUGGED = 5;
/** A search from a drawn start gets this many steps. The most promising of those that run out is taken further. */
const STEPS = 60;
/** Each search begins at the best of some draws. Their number grows with the searches, up to this. */
const MOST_DRAWS = 24;
const LEAST_DRAWS = 3;
/** About what making one costs, besides its passes. */
const COST_OF_DRAW = 2e5;
/** The best of several draws tends to lie in the widest basin, so one search in this many takes its draw as it comes. */
const UNSCREENED = 3;
/** After this many draws in a row outside the equations' domain, the fault is not the start's. */
const MOST_NOT_FINITE = 200;
/** A frequency has a basin for each turn over the data, so waves take this many times the draws. */
const DRAWS_FOR_WAVES = 8;
/** So many searches begin afresh before any begins beside an earlier one's end. */
const LEAST_AFRESH = 3;

/**
 * Whether further searches are unlikely to find a better optimum. After w distinct ones that takes a number of searches
 * which grows as w^2, since the more there are, the smaller the basin of the next is likely to be.
 */
function isSettled({ survey, shape, isDoubtful, isStartChosen, restarts = 0 }: Exploration): boolean {
  if (survey.searches < restarts) return false;
  const best = survey.best();
  if (!best) return survey.searches >= MOST_SEARCHES || survey.cost > BUDGET_WITH_NO_ROOT;
  const tied = survey.roots.filter(({ objective }) => objective >= best.objective - best.resolution);
  const hits = tied.reduce((total, root) => total + root.hits, 0);
  // Beside a root that the user's own start leads to, others can only be warned of.
  const isScouting = isStartChosen && survey.roots.some(({ isFromGiven }) => isFromGiven);
  const isBeaten = !!survey.system.objective && !!survey.bestTrail();
  // On a rugged objective, while few searches agree on the best optimum, or if a failed one beat it, a better one is likely.
  const isInDoubt =
    !!survey.system.objective && !isScouting && (survey.roots.length >= RUGGED || hits < ENOUGH_HITS || isBeaten);
  if (survey.cost > (isInDoubt ? BUDGET_IN_DOUBT : BUDGET)) return true;
  if (survey.roots.every(({ hasPole }) => hasPole) || isDoubtful?.(best)) return survey.searches >= MOST_SEARCHES;
  if (!survey.system.objective) return survey.searches > SEARCHES_FOR_OTHER_ROOTS;
  // A curve with negative parameters may be the mirror image of one that is meant, so that is looked for longer.
  const mayBeMirror = shape.gaussNewton() && survey.system.part.parameters.some((index) => best.theta[index] < 0);
  if (mayBeMirror && !isScouting && survey.searches < SEARCHES_FOR_MIRROR) return false;
  const distinct = survey.roots.length;
  return (
    survey.searches >= MOST_SEARCHES || (hits >= ENOUGH_HITS && survey.searches >= 2 * distinct ** 2 + 3 * distinct + 2)
  );
}

export interface Exploration {
  readonly survey: Survey;
  readonly shape: Shape;
  readonly starts: Starts;
  readonly isStartChosen: boolean;
  /** The least number of searches. */
  readonly restarts?: number;
  /** Moves to try besides the trust regions and Newton's. */
  readonly otherMoves?: () => Move[];
  /** Whether a root fits so badly that the search should go on, however many starts agree on it. */
  readonly isDoubtful?: (root: Root) => boolean;
}

/** The best of so many draws by the objective, or for equations the first within their domain. */
function* bestDraw({ survey, shape }: Exploration, draw: () => Float64Array, wanted: number): Work<Point | undefined> {
  const { system } = survey;
  const quadratic = shape.quadratic().length < system.size ? shape.quadratic() : [];
  let best: { theta: Float64Array; objective: number } | undefined;
  let finite = 0;
  for (
    let k = 0;
    k - finite < MOST_NOT_FINITE && finite < wanted && (k < wanted || survey.cost < BUDGET_WITH_NO_ROOT);
    k++
  ) {
    const drawn = yield* survey.run(system.residual(yield* survey.run(projected(system, quadratic, draw()))));
    survey.cost += COST_OF_DRAW;
    if (!drawn.finite) continue;
    finite++;
    if (!best || drawn.objective > best.objective) best = drawn;
  }
  return best && (yield* survey.visit(best.theta));
}

/** Takes the best failed search further, if it had come to a higher objective than any optimum has. */
function* resumeBestTrail({ survey, shape }: Exploration): Work<void> {
  const trail = survey.bestTrail();
  if (!trail) return;
  const { system } = survey;
  const moves = [...regionMoves(system, shape, false).slice(0, 1), ...newtonMoves(system, trail.last).slice(0, 1)];
  yield* survey.searchUntilFound(trail.first, moves, { from: trail.last });
}

export function* explore(exploration: Exploration): Work<void> {
  const { survey, shape, starts } = exploration;
  const { system } = survey;
  const random = new Random(1);
  const searched = system.part.parameters.filter((_, k) => !shape.quadratic().includes(k));
  for (let round = 0; !isSettled(exploration); round++) {
    const best = survey.best();
    // In a sum of peaks or waves, the best point so far has most of them right, even if its search did not settle.
    const leader = (system.objective && survey.bestTrail()?.last.theta) || (survey.roots.length > 1 && best?.theta);
    const around = round % 2 === 1 && survey.searches >= LEAST_AFRESH && leader;
    const isGiven = !around && starts.keepsGiven && (best !== undefined || round % 2 === 0);
    const draw = (): Float64Array => (around ? starts.redraw(around, searched, random) : starts.draw(isGiven, random));
    const screened = Math.min(MOST_DRAWS, LEAST_DRAWS + round) * (starts.hasWaves ? DRAWS_FOR_WAVES : 1);
    const wanted = system.objective && (starts.hasWaves || round % UNSCREENED !== 1) ? screened : 1;
    const first = yield* bestDraw(exploration, draw, wanted);
    // The first two rounds draw with and without the given values. If neither finds the domain, no other will.
    if (!first?.finite && survey.searches === 0 && round > 0) break;
    if (!first?.finite) {
      if (survey.searches > 0) survey.searches++;
      continue;
    }
    const regions = regionMoves(system, shape, false);
    const newtons = newtonMoves(system, first);
    // Two searches in three take the likeliest move, and the others take the rest in turn.
    const moves = [...regions, ...newtons, ...(exploration.otherMoves?.() ?? [])];
    const move = round % 3 < 2 ? moves[0] : moves[1 + (Math.floor(round / 3) % (moves.length - 1))];
    const root = yield* survey.search(first, move, { isGiven, mostSteps: STEPS });
    // Coming back to an optimum from beside it is no evidence for it.
    if (around && root && root.hits > 1) root.hits--;
  }
  if (system.objective) yield* resumeBestTrail(exploration);
}
