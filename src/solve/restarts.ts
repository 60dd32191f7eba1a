// Seeded starting points, for finding other roots.
import { largest } from "../base/arrays.ts";
import { SolveError } from "../base/errors.ts";
import { normals } from "../base/random.ts";
import { type In, inSpace } from "../problem/problem.ts";
import { totalsOf } from "../runtime/probe.ts";
import type { Work } from "../runtime/work.ts";
import { LEAST_SCALE, relative } from "../search/tolerances.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Solution } from "../system/solution.ts";
import { solve } from "./solve.ts";
import { SAME_ROOT } from "./survey.ts";
import type { Reporter, Task } from "./task.ts";

export interface Found {
  readonly solution: Solution;
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  /** Warnings that the solver's own starts led to different roots. */
  readonly disagreements: readonly string[];
  /** How many of the starting points led here. */
  hits: number;
  /** The mean of the objective, if the model has just one. */
  readonly objective: number | null;
}

/** Objectives that differ by a smaller share tie, as those of mirror images do. */
const TIE = 1e-12;
/** The spread, in powers of ten, of a random start's distance: narrow if a root shows the scale, and wide if nothing does. */
const DECADES_FROM_ROOT = 0.5;
const DECADES_BLIND = 2;

/** A random point. With a root in hand its scale comes from that root, and so follows the units of the data. */
function randomStart(start: In<"solver">, n: number, known: Solution | undefined, draw: () => number): Float64Array {
  const reach = 10 ** (draw() * (known ? DECADES_FROM_ROOT : DECADES_BLIND));
  if (!known) return start.map((value) => value + reach * draw() * (Math.abs(value) || 1));
  // Half of the starts lie around the root, and half around zero.
  const centre = +(draw() > 0);
  return known.theta.map(
    (value, k) => centre * value + reach * draw() * (Math.abs(value) + known.errors[k] * Math.sqrt(n)),
  );
}

function isSameRoot(known: Solution, found: Solution): boolean {
  const scale = found.errors.map((error, k) => error + LEAST_SCALE * Math.abs(found.theta[k]));
  const gaps = known.theta.map((value, k) => value - found.theta[k]);
  return largest(relative(gaps, scale)) < SAME_ROOT;
}

/**
 * The distinct roots, from the task's own start and then from seeded ones. The first is the one to report: the best
 * if the model has one objective, and otherwise the first found.
 */
export function* findRoots(problem: SolverProblem, task: Task, restarts = 0, seed = 1): Work<Found[]> {
  const { n, weights } = problem.sample;
  const draw = restarts > 0 ? normals(seed) : () => 0;
  const objectives = problem.stack.equations.flatMap(({ objective }) => objective ?? []);
  const only = restarts > 0 && objectives.length === 1 ? objectives[0] : undefined;
  const roots: Found[] = [];
  let failure: SolveError | undefined;
  for (let k = 0; k <= restarts; k++) {
    const warnings: string[] = [];
    const notes: string[] = [];
    const disagreements: string[] = [];
    const reporter: Reporter = {
      warn: (message) => warnings.push(message),
      note: (message) => notes.push(message),
      disagree: (message) => disagreements.push(message),
    };
    const start = k === 0 ? task.start : randomStart(task.start, n, roots[k % roots.length]?.solution, draw);
    const attempt: Task =
      k === 0 ? { ...task, restarts } : { ...task, start: inSpace("solver", start), origin: "restart" };
    try {
      const solution = yield* solve(problem, attempt, reporter);
      const same = roots.find((root) => isSameRoot(root.solution, solution));
      if (same) {
        same.hits++;
        continue;
      }
      const objective = only ? (yield* totalsOf([only.value], weights.total, solution.theta))[0] / n : null;
      roots.push({ solution, warnings, notes, disagreements, hits: 1, objective });
    } catch (error) {
      if (!(error instanceof SolveError) || (k === 0 && error.reason === "jump")) throw error;
      failure ??= error;
    }
  }
  if (roots.length === 0) throw failure;
  const gain = (a: number, b: number): number => (Math.abs(b - a) > TIE * Math.abs(a) ? b - a : 0);
  return only ? roots.sort((a, b) => only.sign * gain(a.objective ?? 0, b.objective ?? 0)) : roots;
}
