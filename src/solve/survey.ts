// A record of searches on a system that may have several roots: which were accepted, how often, and at what cost.

import { largest } from "../base/arrays.ts";
import { costOfRow } from "../runtime/spans/spans.ts";
import type { Work } from "../runtime/work.ts";
import { iterate, type Move, type Point, type Trail, visit } from "../search/iterate.ts";
import { relative } from "../search/tolerances.ts";
import type { System } from "../system/system.ts";
import { type Accepted, accept, type Rejected } from "./accept.ts";

export interface Root extends Accepted {
  /** The first start that led here. */
  readonly start: Float64Array;
  /** Whether the model is infinite somewhere between its rows. */
  readonly hasPole: boolean;
  /** How many searches led here. */
  hits: number;
  /** Whether one of them began at the values that the user gave. */
  isFromGiven: boolean;
}

/** Two roots that are closer than this many standard errors are one. */
export const SAME_ROOT = 1e-3;
/** How often one search may go on from a better point that the check of its end has seen. */
const MOST_RESUMES = 3;
/** What a pass costs besides its rows, and for each cube of the parameters, in multiplications. */
const COST_OF_PASS = 30_000;
const COST_OF_ALGEBRA = 30;
/** One search is given up when it has had both this much work and this many passes, so large data get no fewer steps. */
const COST_OF_SEARCH = 2e8;
const PASSES_OF_SEARCH = 400;
/** The most failed searches that are kept. Each holds a few matrices. */
const MOST_TRAILS = 200;

export interface Attempt {
  readonly isGiven?: boolean;
  readonly mostSteps?: number;
  /** Where to go on from, if a search from `first` has come some way already. */
  readonly from?: Point;
}

export class Survey {
  readonly system: System;
  readonly roots: Root[] = [];
  readonly trails: Trail[] = [];
  searches = 0;
  /** The work so far, in multiplications. It is counted and not timed, so that every machine gives the same answer. */
  cost = 0;
  passes = 0;
  readonly #stride: number | undefined;

  /** With a stride, every pass is over a sample of one row in so many. */
  constructor(system: System, stride?: number) {
    this.system = system;
    this.#stride = stride;
  }

  /** The work, on this survey's rows and at its expense. */
  *run<T>(work: Work<T>): Work<T> {
    const rows = this.system.rowCount / (this.#stride ?? 1);
    let state = work.next();
    while (!state.done) {
      const perRow = costOfRow(state.value.plan, rows);
      this.passes++;
      this.cost += COST_OF_PASS + COST_OF_ALGEBRA * this.system.size ** 3 + rows * perRow;
      state = work.next(yield this.#stride ? { ...state.value, stride: this.#stride } : state.value);
    }
    return state.value;
  }

  /** A test of whether what has been done since now is all that one search may do. */
  #allowance(): () => boolean {
    const { cost, passes } = this;
    return () => this.cost - cost > COST_OF_SEARCH && this.passes - passes > PASSES_OF_SEARCH;
  }

  /** As `run`, but undefined if the work takes more than one search may. */
  *runWithinLimit<T>(work: Work<T>): Work<T | undefined> {
    const isOverBudget = this.#allowance();
    const metered = this.run(work);
    let state = metered.next();
    while (!state.done && !isOverBudget()) state = metered.next(yield state.value);
    return state.done ? state.value : undefined;
  }

  visit(theta: Float64Array): Work<Point> {
    return this.run(visit(this.system, theta));
  }

  /** The root within so many standard errors of theta. */
  rootNear(theta: Float64Array, reach = SAME_ROOT): Root | undefined {
    const { parameters } = this.system.part;
    return this.roots.find((root) => {
      const gaps = Float64Array.from(parameters, (index) => theta[index] - root.theta[index]);
      return largest(relative(gaps, root.scale)) < reach;
    });
  }

  /** Puts the point at which a search from `start` stopped to the check. */
  *offer(theta: Float64Array, start: Float64Array, isGiven = false): Work<{ root?: Root; rejected?: Rejected }> {
    let root = this.rootNear(theta);
    if (!root) {
      const verdict = yield* this.run(accept(this.system, theta));
      if ("at" in verdict) return { rejected: verdict };
      const hasPole = yield* this.run(this.system.hasPoleAmongRows(verdict.theta));
      root = this.rootNear(verdict.theta) ?? { ...verdict, hasPole, start, hits: 0, isFromGiven: false };
      if (root.hits === 0) this.roots.push(root);
    }
    root.hits++;
    root.isFromGiven ||= isGiven;
    return { root };
  }

  #keep(trail: Trail): void {
    if (!trail.last.finite) return;
    this.trails.push(trail);
    if (this.trails.length <= MOST_TRAILS) return;
    const worst = this.trails.reduce((a, b) => (b.last.objective <= a.last.objective ? b : a));
    this.trails.splice(this.trails.indexOf(worst), 1);
  }

  /** One search, and the root that it led to. */
  *search(first: Point, move: Move, { isGiven, mostSteps, from = first }: Attempt = {}): Work<Root | undefined> {
    this.searches++;
    let point = from;
    const isOverBudget = this.#allowance();
    for (let k = 0; k <= MOST_RESUMES && point.finite; k++) {
      const outcome = yield* this.run(iterate(this.system, point, move, { steps: mostSteps, isOverBudget }));
      if (!("root" in outcome)) {
        this.#keep({ ...outcome, first });
        return undefined;
      }
      const { root, rejected } = yield* this.offer(outcome.root, first.theta, isGiven);
      if (!rejected) return root;
      this.#keep({ first, last: rejected.at, regular: rejected.at.newton ? rejected.at : undefined });
      if (!rejected.better) break;
      point = yield* this.visit(rejected.better);
    }
    return undefined;
  }

  /** Searches with each move in turn, until one leads to a root. */
  *searchUntilFound(first: Point, moves: readonly Move[], attempt?: Attempt): Work<Root | undefined> {
    for (const move of moves) {
      const root = yield* this.search(first, move, attempt);
      if (root) return root;
    }
    return undefined;
  }

  /** The root with the highest objective. */
  best(): Root | undefined {
    return this.roots.reduce<Root | undefined>((a, b) => (a && a.objective >= b.objective ? a : b), undefined);
  }

  /** The failed search that came to the highest objective, if that is higher than any root's. */
  bestTrail(): Trail | undefined {
    const best = this.best();
    const bar = best ? best.objective + best.resolution : Number.NEGATIVE_INFINITY;
    const above = this.trails.filter(({ last }) => last.objective > bar);
    return above.length === 0 ? undefined : above.reduce((a, b) => (b.last.objective > a.last.objective ? b : a));
  }

  /** That failed search, if it beat the roots by more than rounding can, and where the objective still means something. */
  *beyondRoots(): Work<Trail | undefined> {
    const trail = this.system.objective && this.bestTrail();
    const best = this.best();
    if (!trail || !best) return undefined;
    const { objective, theta } = trail.last;
    const isReal = objective - (yield* this.system.objectiveError(theta)) > best.objective + best.resolution;
    return isReal && !(yield* this.system.hasNegativeShape(theta)) ? trail : undefined;
  }
}
