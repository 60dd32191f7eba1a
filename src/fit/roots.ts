// From a prepared problem to its root: the choice of coordinates, the search, restarts, and automatic lags.
import { SolveError } from "../base/errors.ts";
import { brief, count, list } from "../base/words.ts";
import { type In, inSpace, type Problem } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { withoutKnown } from "../solve/known.ts";
import { type Found, findRoots } from "../solve/restarts.ts";
import { solve } from "../solve/solve.ts";
import { type Goal, SILENT, type Task } from "../solve/task.ts";
import { asWritten, type SolverProblem } from "../system/coordinates.ts";
import { layoutOf } from "../system/layout.ts";
import { precondition } from "../system/precondition.ts";
import { stabilized } from "../system/stabilize.ts";
import { automaticLags } from "../variance/lags.ts";
import type { Rooted } from "./inference.ts";
import type { StartOptions } from "./options.ts";

/** One of the distinct roots that restarts found. */
export interface Root {
  readonly parameters: Readonly<Record<string, number>>;
  /** How many of the starting points led to it. */
  readonly hits: number;
  /** The mean of the objective there, if the model has just one. */
  readonly objective: number | null;
}

export interface Search extends Omit<StartOptions, "start"> {
  readonly goal: Goal;
  readonly start: In<"user">;
  readonly origin: Task["origin"];
  /** For a restricted goal, the values that its parameters are held at, by index. */
  readonly held?: ReadonlyMap<number, number>;
}

export interface Searched extends Rooted {
  readonly roots: readonly Root[];
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
  /** The lags, if they were chosen from the scores. */
  readonly chosenLags?: number;
}

const MOST_LISTED = 10;

function inSolverCoordinates(written: Problem<"user">, goal: Goal): SolverProblem {
  try {
    return precondition(
      written,
      layoutOf(withoutKnown(written)),
      goal.kind === "restricted" ? goal.setAside : undefined,
    );
  } catch (error) {
    // The solver meets the same fault, and explains it.
    if (error instanceof SolveError) return asWritten(written);
    throw error;
  }
}

function taskFor({ stack }: Problem<"user">, { coordinates }: SolverProblem, search: Search): Task {
  const { goal, start, origin, held = new Map() } = search;
  // In the solver's coordinates the other parameters hardly need to move when the held ones do, so those start as they were.
  const withHeld = coordinates.parametersToSolver(
    inSpace(
      "user",
      start.map((value, index) => held.get(index) ?? value),
    ),
  );
  const own = coordinates.parametersToSolver(start).map((value, index) => (held.has(index) ? withHeld[index] : value));
  return { written: stack, goal, start: inSpace("solver", own), origin };
}

function* rootsOf(written: Problem<"user">, problem: SolverProblem, search: Search): Work<Found[]> {
  try {
    return yield* findRoots(withoutKnown(problem), taskFor(written, problem, search), search.restarts, search.seed);
  } catch (error) {
    // These messages quote expressions, and only the problem as it was written has them in the user's words.
    const quotesExpressions = error instanceof SolveError && (error.reason === "not-finite" || error.reason === "jump");
    if (!quotesExpressions || problem.stack === written.stack) throw error;
    const plain = withoutKnown(asWritten(written));
    try {
      yield* solve(plain, taskFor(written, plain, search), SILENT);
    } catch (again) {
      if (again instanceof SolveError && again.reason === error.reason) throw again;
    }
    throw error;
  }
}

function describeRoots(roots: readonly Root[]): string {
  const differing = Object.keys(roots[0].parameters).filter((name) =>
    roots.some((root) => brief(root.parameters[name]) !== brief(roots[0].parameters[name])),
  );
  const lines = roots.slice(0, MOST_LISTED).map(({ parameters }, k) => {
    const values = differing.map((name) => `${name} = ${brief(parameters[name])}`);
    return `(${k + 1}) ${list(values, 5)}`;
  });
  const which = roots[0].objective === null ? "first" : "first, and none has a better objective";
  return `Found ${count(roots.length, "distinct root")}: ${lines.join("; ")}. The estimates are for the ${which}. For another, start there.`;
}

export function withLags<P extends Pick<Problem<"user">, "sample">>(problem: P, lags: number): P {
  const { sample } = problem;
  const serial = sample.dependence.serial && { ...sample.dependence.serial, lags, isAutomatic: false };
  return { ...problem, sample: { ...sample, dependence: { ...sample.dependence, serial } } };
}

export function* searchForRoot(written: Problem<"user">, search: Search): Work<Searched> {
  const { goal } = search;
  const problem = inSolverCoordinates(stabilized(written), goal);
  const found = yield* rootsOf(written, problem, search);
  const roots = found.map(({ solution, hits, objective }) => {
    const theta = problem.coordinates.parametersToUser(solution.theta);
    return {
      parameters: Object.fromEntries(written.stack.parameters.map(({ name, index }) => [name, theta[index]])),
      hits,
      objective,
    };
  });
  const [{ solution: root, warnings: own, notes, disagreements }] = found;
  const searched = {
    written,
    problem,
    goal,
    root,
    roots,
    warnings: [...own, ...(roots.length > 1 ? [describeRoots(roots)] : disagreements)],
    notes,
  };
  const { serial } = written.sample.dependence;
  if (!serial?.isAutomatic) return searched;
  const chosenLags = yield* automaticLags({ problem, solution: root }, serial);
  // Only with weighted equations does the root itself depend on the lags.
  if (goal.kind === "gmm") return { ...(yield* searchForRoot(withLags(written, chosenLags), search)), chosenLags };
  return { ...searched, written: withLags(written, chosenLags), problem: withLags(problem, chosenLags), chosenLags };
}
