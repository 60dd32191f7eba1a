// An estimating function that jumps as a parameter moves has an exact derivative that misses the jump, and so a wrong
// sandwich. A comparison alone does not prove a jump, since the two sides may meet. So this finds rows in which a
// comparison flips near the estimate, and looks at the function on both sides of the flip.

import { range } from "../base/arrays.ts";
import { locate, SolveError } from "../base/errors.ts";
import { list } from "../base/words.ts";
import type { Equation, Stack } from "../model/declaration.ts";
import type { Derived } from "../model/derived-values.ts";
import { scan, type Work, withoutRows } from "../runtime/work.ts";
import type { Solution } from "../system/solution.ts";
import { evaluator, type Row } from "../tensor/evaluate.ts";
import {
  type CallNode,
  columnsIn,
  type Node,
  type ParameterNode,
  parametersIn,
  type Scalar,
  usesMeans,
  usesRandom,
} from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { inSecondCopy } from "../tensor/second-copy.ts";
import { isBeyondOneRow, meetsAt, stepsIn, withMeansHeld } from "./jumps-across-rows.ts";
import type { Warn } from "./task.ts";

type Suspect = Pick<Equation, "title" | "location" | "terms" | "objective">;

const ROWS_TO_EXAMINE = 200;
/** How far from the estimate, in standard errors, the equations must be free of jumps. */
const REACH = 6;
/** A uniform jump leaves the sandwich right unless the estimate is on it, and the interval sound unless it holds it. */
const AT_ESTIMATE = 0.01;
const IN_INTERVAL = 2;
/** After a failure there are no standard errors to go by, so a jump is sought at each of these relative distances. */
const SCALES = [1e-6, 1e-2, 1, 1e2, 1e6, 1e12];
/** The patterns of signs that the parameters are moved in: two, each both ways. */
const PATTERNS = 4;

// Distances along a path from the estimate, whose length is 1.
const MOST_SECANTS = 10;
/** Secants stop at this width, and a point just to each side of the last then mostly closes the bracket. */
const SECANT_WIDTH = 2 ** -30;
const BESIDE = 2 ** -38;
const BRACKET_WIDTH = 2 ** -36;
/** A sign passes through 0 on its way, so the bracket is widened by this to hold the whole change. */
const NEAR = 1e-10;
/** Over this far wider stretch, a function that does not jump changes far more. */
const FAR = 1e-4;
/** A value that grows by this factor over that stretch has a pole there. */
const POLE = 100;
/** A change below this share of the values is rounding. */
const ROUNDING = 1e-9;

/** A comparison with data flips at another point in each row. One without flips in all rows at once, at a single point. */
export type Kind = "in rows" | "uniform";

type Path = (t: number) => Float64Array;
/** Gives the value of any part of some expressions, in one row and at a point. */
type Reader = (theta: Float64Array) => (x: Scalar) => number;

/** A narrow stretch of the path over which the comparison flips in this row. Secants on its two sides' gap lead the way. */
function bracket(flip: CallNode, flipAt: Reader, path: Path): [number, number] {
  const first = flipAt(path(0));
  const gapIn = (value: (x: Scalar) => number): number => value(flip.args[0]) - value(flip.args[1] ?? 0);
  let low = 0;
  let high = 1;
  const narrow = (t: number): { readonly t: number; readonly gap: number } => {
    const value = flipAt(path(t));
    if (t > low && t < high) {
      if (value(flip) === first(flip)) low = t;
      else high = t;
    }
    return { t, gap: gapIn(value) };
  };
  let older = { t: 0, gap: gapIn(first) };
  let newer = narrow(1);
  for (let step = 0; step < MOST_SECANTS && newer.gap !== 0 && Math.abs(newer.t - older.t) > SECANT_WIDTH; step++) {
    const next = newer.t - (newer.gap * (newer.t - older.t)) / (newer.gap - older.gap);
    if (!(next >= low && next <= high)) break;
    older = newer;
    newer = narrow(next);
  }
  for (const near of [newer.t - BESIDE, newer.t + BESIDE]) if (near > low && near < high) narrow(near);
  while (high - low > BRACKET_WIDTH) narrow((low + high) / 2);
  return [low, high];
}

/** Whether any of the values jumps in this row over that stretch. */
function jumpsInRow(values: readonly Scalar[], valuesAt: Reader, [low, high]: readonly number[], path: Path): boolean {
  const [a, b, farA, farB] = [low - NEAR, high + NEAR, low - FAR, high + FAR].map((t) => valuesAt(path(t)));
  // A guard such as where(v > 0, log(v), -1e10) flips where the function has gone to infinity, which no estimate comes near.
  if (values.some((x) => Math.abs(a(x)) > POLE * (Math.abs(farA(x)) + Math.abs(valuesAt(path(0))(x))))) return false;
  // Across a jump the change does not shrink with the gap.
  return values.some((x) => {
    const change = Math.abs(b(x) - a(x));
    return (
      change > 0.5 * Math.abs(farB(x) - farA(x)) &&
      change > ROUNDING * (Math.abs(a(x)) + Math.abs(b(x))) &&
      change > 0.5 * Math.abs(farB(x) - b(x))
    );
  });
}

/** The steps that parameters or means can flip. Those in a random effect are judged with their integral. */
function comparisonsIn(values: readonly Scalar[]): CallNode[] {
  return stepsIn(values, (node) => node.usesParameters || usesMeans(node)).filter((step) => !usesRandom(step));
}

/** For each comparison, the cells of some rows in which it differs between two points. */
function* rowsThatFlip(flips: readonly CallNode[], columns: readonly Node[], ends: Float64Array): Work<number[][][]> {
  const changes = inSecondCopy(flips, ends.length / 2).map((twin, k) => call("ne", flips[k], twin));
  if (columns.length === 0) {
    const value = evaluator(changes)(ends);
    return changes.map((change) => (value(change) === 1 ? [[]] : []));
  }
  const found: number[][][] = flips.map(() => []);
  yield* scan([...changes, ...columns], ends, (outputs, _first, n) => {
    for (const [k, rows] of found.entries()) {
      for (let i = 0; i < n && rows.length < ROWS_TO_EXAMINE; i++) {
        if (outputs[k][i] === 1) rows.push(columns.map((_, c) => outputs[flips.length + c][i]));
      }
    }
  });
  return found;
}

/** The move of parameter k in a pattern. The uneven patterns make it unlikely that any combination of parameters stays still. */
function shareOfReach(pattern: number, k: number): number {
  const direction = pattern % 2 ? -1 : 1;
  return pattern < 2 ? direction : direction * Math.sign(Math.sin(1 + 2.4 * k)) * (1 + Math.cos(k) / 3);
}

function* findJump(
  parameters: readonly ParameterNode[],
  { terms }: Suspect,
  theta: Float64Array,
  reaches: readonly Float64Array[],
  kind: Kind,
): Work<CallNode | undefined> {
  const given = terms.flatMap(({ scale, vector }) => [scale, ...(vector?.entries.filter(usesMeans) ?? [])]);
  const steps = comparisonsIn(given).filter((flip) => flip.usesData === (kind === "in rows"));
  const beyond = steps.filter(isBeyondOneRow);
  const unmet = beyond.find((flip) => !meetsAt(flip, given));
  if (unmet) return unmet;
  const written = steps.filter((flip) => !beyond.includes(flip));
  if (written.length === 0) return undefined;

  const examined = withMeansHeld(given, parameters.length, REACH);
  const { values, means } = examined;
  const flips = written.map(examined.rewritten) as CallNode[];
  const from = examined.point(theta);
  const inputs: Node[] = [...columnsIn(values), ...means];
  const valuesAt = evaluator(values);
  const flipsAt = flips.map((flip) => evaluator([flip]));
  for (const reach of reaches.map(examined.reach)) {
    for (const pattern of range(PATTERNS)) {
      const shift = reach.map((size, k) => size * shareOfReach(pattern, k));
      const point = from.slice();
      const path: Path = (t) => {
        for (let k = 0; k < point.length; k++) point[k] = from[k] + t * shift[k];
        return point;
      };
      const found = yield* rowsThatFlip(flips, inputs, Float64Array.from([...from, ...path(1)]));
      const jump = flips.findIndex((flip, k) =>
        found[k].some((cells) => {
          const row: Row = (column) => cells[inputs.indexOf(column)];
          const supplied = new Map(means.map((mean) => [mean, cells[inputs.indexOf(mean)]]));
          const stretch = bracket(flip, (at) => flipsAt[k](at, row, supplied), path);
          return jumpsInRow(values, (at) => valuesAt(at, row, supplied), stretch, path);
        }),
      );
      if (jump >= 0) return written[jump];
    }
  }
  return undefined;
}

type Vocabulary = Pick<Stack, "parameters" | "names">;

export interface Jump {
  /** "The objective on line 3 has a kink in b, so its gradient jumps, at sign(b)" */
  readonly description: string;
  readonly refusal: SolveError;
}

/** The first jump of that kind as the parameters move from `theta` by any of the given distances. */
function* jumpIn(
  stack: Vocabulary,
  equations: readonly Suspect[],
  theta: Float64Array,
  reaches: readonly Float64Array[],
  kind: Kind,
): Work<Jump | undefined> {
  for (const equation of equations) {
    const jump = yield* findJump(stack.parameters, equation, theta, reaches, kind);
    if (!jump) continue;
    const names = parametersIn([jump]).map(({ name }) => name);
    const movers = names.length > 0 ? list(names) : "a mean over the rows";
    const what =
      equation.objective && names.length > 0
        ? `has a kink in ${movers}, so its gradient jumps`
        : `jumps as ${movers} ${names.length > 1 ? "move" : "moves"}`;
    const title = equation.title[0].toUpperCase() + equation.title.slice(1);
    const description = `${title} ${what}, at ${print(jump, stack.names)}`;
    const message =
      `${description}. A derivative cannot see a jump, so the standard errors would be ` +
      "wrong. Smooth the step, for example with pnorm((a - b) / h) for a > b.";
    return { description, refusal: locate(new SolveError("jump", message, names), equation.location) };
  }
  return undefined;
}

/** Refuses a root near which the rows' equations jump, or that lies on a uniform jump. It warns of one within the interval. */
export function* checkJumps(stack: Stack, { theta, errors }: Solution, warn: Warn): Work<void> {
  const within = (reach: number, kind: Kind): Work<Jump | undefined> =>
    jumpIn(stack, stack.equations, theta, [errors.map((error) => reach * error)], kind);
  const fatal = (yield* within(REACH, "in rows")) ?? (yield* within(AT_ESTIMATE, "uniform"));
  if (fatal) throw fatal.refusal;
  const near = yield* within(IN_INTERVAL, "uniform");
  if (near)
    warn(
      `${near.description}. That is within ${IN_INTERVAL} standard errors of the estimate, so intervals and tests may mislead.`,
    );
}

/** A jump explains a failed search if it is in the rows, or if the search stopped on it. */
export function* jumpBehind(
  stack: Stack,
  suspects: readonly Suspect[],
  start: Float64Array,
  stop?: Float64Array,
): Work<Jump | undefined> {
  const reachesFrom = (theta: Float64Array, scales: readonly number[]): Float64Array[] =>
    scales.map((scale) => theta.map((value) => scale * (1 + Math.abs(value))));
  return (
    (yield* jumpIn(stack, suspects, start, reachesFrom(start, SCALES), "in rows")) ??
    (yield* jumpIn(
      stack,
      suspects,
      stop ?? start,
      stop ? reachesFrom(stop, SCALES.slice(0, 2)) : reachesFrom(start, SCALES),
      "uniform",
    ))
  );
}

/** Refuses a function of estimates that jumps within reach of them. It needs no data. */
export function refuseJumpingFunctions(
  vocabulary: Vocabulary,
  functions: readonly Derived[],
  estimates: Float64Array,
  errors: () => Float64Array,
): void {
  if (comparisonsIn(functions.map(({ value }) => value)).length === 0) return;
  const suspects = functions.map(({ name, value, location }) => ({
    title: `the value of ${name}`,
    location,
    terms: [{ scale: value, at: [0] }],
  }));
  const jump = withoutRows(
    jumpIn(vocabulary, suspects, estimates, [errors().map((error) => REACH * error)], "uniform"),
  );
  if (jump) throw jump.refusal;
}
