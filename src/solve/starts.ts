// Starting values that the user gives, and seeded ones for finding other roots.
import { largest } from "../base/arrays.ts";
import { OptionError, SolveError } from "../base/errors.ts";
import { normals } from "../base/random.ts";
import { quote, suggest } from "../base/words.ts";
import type { Declaration } from "../model/declaration.ts";
import { totalsOf } from "../runtime/probe.ts";
import type { Work } from "../runtime/work.ts";
import type { Solution } from "./confirm.ts";
import { relative } from "./iterate.ts";
import type { Problem } from "./problem.ts";
import { solve } from "./solve.ts";

export interface StartOptions {
  /** Starting values by name, in place of the model's: `{ sigma: 1, "beta[age]": 0.1, delta: [0, 1] }`. */
  readonly start?: Readonly<Record<string, number | readonly number[]>>;
  /** How many seeded starting points to try besides. Each distinct root is listed in the result's `roots`. */
  readonly restarts?: number;
  /** The seed of whatever is random. The default is 1. */
  readonly seed?: number;
}

const MOST_RESTARTS = 10_000;

export function checkStartOptions({ start, restarts, seed }: StartOptions): void {
  if (start !== undefined && (typeof start !== "object" || start === null || Array.isArray(start))) {
    throw new OptionError("start takes values by name, such as { sigma: 1 }.");
  }
  if (restarts !== undefined && !(Number.isInteger(restarts) && restarts >= 0 && restarts <= MOST_RESTARTS)) {
    throw new OptionError(`restarts must be a whole number from 0 to ${MOST_RESTARTS}.`);
  }
  if (seed !== undefined && (seed | 0) !== seed) throw new OptionError("The seed must be a whole number below 2^31.");
}

/** The entries that a name stands for: one, or all of a parameter's. */
export function indicesOf({ groups, parameters }: Declaration, name: string): readonly number[] {
  const tidy = (text: string): string =>
    text
      .normalize()
      .replace(/\s*,\s*/g, ", ")
      .replaceAll('"', "");
  const exact =
    groups.find((group) => group.name === name)?.indices ?? parameters.find((entry) => entry.name === name)?.index;
  const indices = [exact ?? parameters.flatMap((entry) => (tidy(entry.name) === tidy(name) ? entry.index : []))].flat();
  if (indices.length > 0) return indices;
  const known = [...new Set([...groups, ...parameters].map((parameter) => parameter.name))];
  throw new OptionError(
    `A value is given for ${quote(name)}, which is not a parameter. ${suggest(name, known, "parameters")}`,
  );
}

/** The model's start with the given values put in, which then follow no others. A value for one entry overrides that for its whole parameter. */
export function startOf(
  declaration: Declaration,
  given: StartOptions["start"] = {},
): Pick<Declaration, "start" | "followers"> {
  const targets = Object.entries(given).map(([name, value]) => {
    const indices = indicesOf(declaration, name);
    const values = [value].flat();
    if ((values.length !== 1 && values.length !== indices.length) || !values.every(Number.isFinite)) {
      throw new OptionError(
        `The start of ${name} must be one finite number${indices.length > 1 ? `, or ${indices.length} of them` : ""}.`,
      );
    }
    return { indices, values };
  });
  const [start, followers] = [declaration.start.slice(), new Map(declaration.followers)];
  for (const { indices, values } of targets.sort((a, b) => b.indices.length - a.indices.length)) {
    for (const [k, index] of indices.entries()) {
      start[index] = values[k] ?? values[0];
      followers.delete(index);
    }
  }
  return { start, followers };
}

export interface Found {
  readonly solution: Solution;
  readonly warnings: readonly string[];
  /** How many of the starting points led here. */
  hits: number;
  /** The mean of the objective, if the model has just one. */
  readonly objective: number | null;
}

/** A random point. With a root in hand its scale comes from that root, and so follows the units of the data. */
function randomStart({ start, n }: Problem, known: Solution | undefined, draw: () => number): Float64Array {
  const reach = 10 ** (draw() * (known ? 0.5 : 2));
  if (!known) return start.map((value) => value + reach * draw() * (Math.abs(value) || 1));
  const [errors, around] = [known.errors, +(draw() > 0)];
  return known.theta.map((value, k) => around * value + reach * draw() * (Math.abs(value) + errors[k] * Math.sqrt(n)));
}

/**
 * The distinct roots, from the problem's own start and then from seeded ones. The first is the one to report: the best
 * if the model has one objective, and otherwise the first found.
 */
export function* findRoots(problem: Problem, { restarts = 0, seed = 1 }: StartOptions): Work<Found[]> {
  const draw = restarts > 0 ? normals(seed) : () => 0;
  const objectives = problem.equations.flatMap(({ objective }) => objective ?? []);
  const only = restarts > 0 && objectives.length === 1 ? objectives[0] : undefined;
  const roots: Found[] = [];
  let failure: SolveError | undefined;
  for (let k = 0; k <= restarts; k++) {
    const warnings: string[] = [];
    const start = k === 0 ? problem.start : randomStart(problem, roots[k % roots.length]?.solution, draw);
    try {
      const solution = yield* solve({ ...problem, start }, (message) => warnings.push(message));
      const scale = solution.errors.map((error, j) => error + 1e-6 * Math.abs(solution.theta[j]));
      const same = roots.find(
        (root) =>
          largest(
            relative(
              root.solution.theta.map((value, j) => value - solution.theta[j]),
              scale,
            ),
          ) < 1e-3,
      );
      if (same) same.hits++;
      else
        roots.push({
          solution,
          warnings,
          hits: 1,
          objective: only ? (yield* totalsOf([only.value], problem.weight, solution.theta))[0] / problem.n : null,
        });
    } catch (error) {
      if (!(error instanceof SolveError) || (k === 0 && error.reason === "jump")) throw error;
      failure ??= error;
    }
  }
  if (roots.length === 0) throw failure;
  // Roots that tie to within rounding, as mirror images do, keep their order.
  const gain = (a: number, b: number): number => (Math.abs(b - a) > 1e-12 * Math.abs(a) ? b - a : 0);
  return only ? roots.sort((a, b) => only.sign * gain(a.objective ?? 0, b.objective ?? 0)) : roots;
}
