// What a part's expressions say of the search that suits it, whatever the data are.
import { once, range } from "../base/arrays.ts";
import type { Matrix } from "../base/matrix.ts";
import { div, mul, neg } from "../tensor/arithmetic.ts";
import { gradient } from "../tensor/derivative.ts";
import { isNode, parametersIn, type Scalar, usesMeans } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { isMonotone } from "./monotone.ts";
import { pass, squareOf } from "./pass.ts";
import type { Subsystem } from "./subsystem.ts";
import type { Pass } from "./system.ts";

export interface Shape {
  /** The equations fall, or rise, in every direction, as a GLM's do. Then they have one root at most. */
  readonly isMonotone: boolean;
  /** For least squares: the curvature of Gauss and Newton, which is the loss's Hessian without the residuals' own. */
  gaussNewton(): Pass<Matrix> | undefined;
  /** The positions of parameters in which the objective is quadratic, so that one step solves them given the others. */
  quadratic(): readonly number[];
}

/** Of a system whose expressions are not known. */
export const UNKNOWN_SHAPE: Shape = { isMonotone: false, gaussNewton: () => undefined, quadratic: () => [] };

/** weight * residual^2 */
interface Square {
  readonly weight: Scalar;
  readonly residual: Scalar;
}

/** A loss that is nested deeper than this is not taken for a sum of squares. */
const MOST_DEPTH = 20;

/** `weight * loss` as a sum of squares and of terms that are fixed, if it is one. */
function squaresIn(loss: Scalar, weight: Scalar, isFixed: (x: Scalar) => boolean, depth: number): Square[] | undefined {
  if (isFixed(loss)) return [];
  if (!isNode(loss) || loss.kind !== "call" || depth === 0) return undefined;
  const [a, b, c] = loss.args;
  const within = (x: Scalar, own: Scalar): Square[] | undefined => squaresIn(x, own, isFixed, depth - 1);
  const both = (first?: Square[], second?: Square[]): Square[] | undefined => first && second && [...first, ...second];
  switch (loss.op) {
    case "pow":
      return b === 2 && (isNode(weight) || weight > 0) ? [{ weight, residual: a }] : undefined;
    case "neg":
      return within(a, neg(weight));
    case "add":
    case "sub":
      return both(within(a, weight), within(b, loss.op === "add" ? weight : neg(weight)));
    case "mul":
      if (a === b) return within(call("pow", a, 2), weight);
      return isFixed(a) ? within(b, mul(weight, a)) : isFixed(b) ? within(a, mul(weight, b)) : undefined;
    case "div":
      return isFixed(b) ? within(a, div(weight, b)) : undefined;
    case "where":
      return isFixed(a) && isFixed(c)
        ? within(b, weight)?.map((square) => ({ ...square, residual: call("where", a, square.residual, 0) }))
        : undefined;
    default:
      return undefined;
  }
}

function gaussNewtonOf({ objective, part, stack, size }: Subsystem): Pass<Matrix> | undefined {
  const isFixed = (x: Scalar): boolean => !parametersIn([x]).some(({ index }) => part.parameters.includes(index));
  // The noise in a mean does not average out of the Hessian as that of a row's residual does, so the method would crawl.
  if (objective && usesMeans(objective.value)) return undefined;
  const squares = objective && squaresIn(objective.value, -objective.sign, isFixed, MOST_DEPTH);
  if (!squares) return undefined;
  const products = squares.flatMap(({ weight, residual }) => {
    const slopes = gradient(residual).map((term) => ({ ...term, at: term.at.map((k) => part.parameters.indexOf(k)) }));
    return squareOf(slopes, mul(stack.weight, mul(2, weight)));
  });
  return pass((sums) => sums.matrix(products, size));
}

/** Parameters join in order, each if the Hessian among those that have joined depends on none of them. */
function quadraticIn({ objective, derivative, part, size }: Subsystem): number[] {
  if (!objective) return [];
  const entries = derivative.map(({ weight, rows, columns }) => ({
    rows,
    columns,
    uses: parametersIn([weight]).map(({ index }) => part.parameters.indexOf(index)),
  }));
  const joined = new Set<number>();
  const touches = (positions: readonly number[]): boolean => positions.some((k) => joined.has(k));
  for (const k of range(size)) {
    joined.add(k);
    if (entries.some(({ rows, columns, uses }) => touches(rows) && touches(columns) && touches(uses))) joined.delete(k);
  }
  return [...joined];
}

const shapes = new WeakMap<Subsystem, Shape>();

export function shapeOf(system: Subsystem): Shape {
  const shape = shapes.get(system) ?? {
    isMonotone: system.isLinear || isMonotone(system),
    gaussNewton: once(() => gaussNewtonOf(system)),
    quadratic: once(() => quadraticIn(system)),
  };
  shapes.set(system, shape);
  return shape;
}
