// An estimating function that jumps as a parameter moves has an exact derivative that misses the jump, and so a wrong
// sandwich. A comparison alone does not prove a jump, since the two sides may meet. So this finds rows in which a
// comparison flips near the estimate, and looks at the function on both sides of the flip.
import { range } from "../base/arrays.ts";
import { locate, SolveError } from "../base/errors.ts";
import { list } from "../base/words.ts";
import type { Equation } from "../model/declaration.ts";
import { scan, type Work } from "../runtime/work.ts";
import { evaluator, type Row } from "../tensor/evaluate.ts";
import {
  type CallNode,
  columnsIn,
  groupSumsIn,
  linearNode,
  type Node,
  type ParameterNode,
  parameterNode,
  parametersIn,
  postOrder,
  type Scalar,
  usesParameters,
} from "../tensor/node.ts";
import { call, PRIMITIVES } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { rewrite } from "../tensor/rewrite.ts";
import type { Problem } from "./problem.ts";

type Suspect = Pick<Equation, "title" | "location" | "terms" | "objective">;

const ROWS_TO_EXAMINE = 200;

/** The expressions, in a second copy of the parameters that follows the first. */
function inSecondCopy(roots: readonly Scalar[], parameters: readonly ParameterNode[]): Scalar[] {
  const twins = parameters.map(({ index, name }) => parameterNode(parameters.length + index, name));
  const done = new WeakMap<Node, Scalar>();
  for (const node of postOrder(roots, usesParameters)) {
    if (node.kind === "parameter") done.set(node, twins[node.index]);
    if (node.kind === "linear")
      done.set(
        node,
        linearNode(
          node.vector,
          node.parameters.map(({ index }) => twins[index]),
        ),
      );
  }
  return roots.map((root) => rewrite(root, done));
}

type Path = (t: number) => Float64Array;
type Evaluator = ReturnType<typeof evaluator>;

/** A narrow stretch of the path over which the comparison flips in this row. Secants on its two sides' gap lead the way. */
function bracket(flip: CallNode, flipAt: Evaluator, path: Path, row: Row): [number, number] {
  const first = flipAt(path(0), row);
  const gapIn = (value: (x: Scalar) => number): number => value(flip.args[0]) - value(flip.args[1] ?? 0);
  let [low, high] = [0, 1];
  const narrow = (t: number): number => {
    const value = flipAt(path(t), row);
    if (t > low && t < high) [low, high] = value(flip) === first(flip) ? [t, high] : [low, t];
    return gapIn(value);
  };
  let [s, gapS, t, gapT] = [0, gapIn(first), 1, narrow(1)];
  for (let step = 0; step < 10 && gapT !== 0 && Math.abs(t - s) > 2 ** -30; step++) {
    const next = t - (gapT * (t - s)) / (gapT - gapS);
    if (!(next >= low && next <= high)) break;
    [s, gapS, t, gapT] = [t, gapT, next, narrow(next)];
  }
  for (const near of [t - 2 ** -38, t + 2 ** -38]) if (near > low && near < high) narrow(near);
  while (high - low > 2 ** -36) narrow((low + high) / 2);
  return [low, high];
}

/** Whether any of the values jumps in this row over that stretch. */
function jumpsInRow(
  values: readonly Scalar[],
  valuesAt: Evaluator,
  [low, high]: readonly number[],
  path: Path,
  row: Row,
): boolean {
  // A sign passes through 0 on its way, so the bracket is widened to hold the whole change.
  const [a, b, farA, farB] = [low - 1e-10, high + 1e-10, low - 1e-4, high + 1e-4].map((t) => valuesAt(path(t), row));
  // Across a jump the change does not shrink with the gap.
  return values.some((x) => {
    const change = Math.abs(b(x) - a(x));
    return (
      change > 0.5 * Math.abs(farB(x) - farA(x)) &&
      change > 1e-9 * (Math.abs(a(x)) + Math.abs(b(x))) &&
      change > 0.5 * Math.abs(farB(x) - b(x))
    );
  });
}

function* findJump(
  problem: Problem,
  { terms }: Suspect,
  from: Float64Array,
  reaches: readonly Float64Array[],
): Work<CallNode | undefined> {
  const values = terms.map(({ scale }) => scale);
  const flips = postOrder(values, usesParameters).filter(
    (node): node is CallNode => node.kind === "call" && !!PRIMITIVES[node.op].jumps,
  );
  if (flips.length === 0) return undefined;
  // A row alone cannot show whether the two sides of a comparison of its group's sum meet.
  const grouped = flips.find((flip) => groupSumsIn([flip]).some(usesParameters));
  if (grouped) return grouped;
  const [columns, valuesAt, flipsAt] = [columnsIn(values), evaluator(values), flips.map((flip) => evaluator([flip]))];
  const changes = inSecondCopy(flips, problem.parameters).map((twin, k) => call("ne", flips[k], twin));
  for (const reach of reaches) {
    for (const pattern of range(4)) {
      // Two patterns of signs, each both ways, so that no combination of the parameters is likely to stay still.
      const shift = reach.map(
        (size, k) =>
          size * (pattern % 2 ? -1 : 1) * (pattern < 2 ? 1 : Math.sign(Math.sin(1 + 2.4 * k)) * (1 + Math.cos(k) / 3)),
      );
      const point = from.slice();
      const path: Path = (t) => {
        for (let k = 0; k < point.length; k++) point[k] = from[k] + t * shift[k];
        return point;
      };
      const found: number[][][] = flips.map(() => []);
      yield* scan([...changes, ...columns], Float64Array.from([...from, ...path(1)]), (outputs, _first, n) => {
        for (const [k, rows] of found.entries()) {
          for (let i = 0; i < n && rows.length < ROWS_TO_EXAMINE; i++) {
            if (outputs[k][i] === 1) rows.push(columns.map((_, c) => outputs[flips.length + c][i]));
          }
        }
      });
      const jump = flips.find((flip, k) =>
        found[k].some((cells) => {
          const row: Row = (column) => cells[columns.indexOf(column)];
          return jumpsInRow(values, valuesAt, bracket(flip, flipsAt[k], path, row), path, row);
        }),
      );
      if (jump) return jump;
    }
  }
  return undefined;
}

/** Refuses an equation that jumps as the parameters move from `theta` by any of the given distances. */
export function* refuseJumps(
  problem: Problem,
  equations: readonly Suspect[],
  theta: Float64Array,
  reaches: readonly Float64Array[],
): Work<void> {
  for (const equation of equations) {
    const jump = yield* findJump(problem, equation, theta, reaches);
    if (!jump) continue;
    const names = parametersIn([jump]).map(({ name }) => name);
    const what = equation.objective
      ? `has a kink in ${list(names)}, so its gradient jumps`
      : `jumps as ${list(names)} ${names.length > 1 ? "move" : "moves"}`;
    const title = equation.title[0].toUpperCase() + equation.title.slice(1);
    const message =
      `${title} ${what}, at ${print(jump, problem.names)}. A derivative cannot see a jump, so the standard errors would be ` +
      "wrong. Smooth the step, for example with pnorm((a - b) / h) for a > b.";
    throw locate(new SolveError("jump", message, names), equation.location);
  }
}
