// A claim's two sides as flat lists of entries, whether the right one is an expression, numbers or the user's code.

import { absoluteInner, largest, range } from "../base/arrays.ts";
import { MestimateError, ModelError } from "../base/errors.ts";
import { transpose as transposeMatrix } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { shownValue } from "../data/shown-value.ts";
import type { Table } from "../data/table.ts";
import type { Inference } from "../fit/inference.ts";
import type { Claim, ClaimFunction } from "../model/claims.ts";
import { expressionsOf, type Stack } from "../model/declaration.ts";
import type { Built } from "../problem/build.ts";
import { hasKnown } from "../solve/known.ts";
import { type Axis, describeShape, product, sizesOf } from "../tensor/axis.ts";
import { denseForm, transpose } from "../tensor/form.ts";
import { isNode, type Scalar, usesData } from "../tensor/node.ts";
import { type Summary, summariesIn } from "../tensor/summaries.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";

/** Given the parameters, a function from a row to the entries that the user's code returns for it. */
export type Code = (theta: Float64Array) => (row: number) => readonly number[];

export interface Sides {
  readonly axes: readonly Axis[];
  readonly left: readonly Scalar[];
  /** Zeros if the right side is code. */
  readonly right: readonly Scalar[];
  readonly code?: Code;
  /** Whether the shapes agree as they stand. If not, they agree once the right side is transposed. */
  readonly isAligned: boolean;
  /** If the right side's transpose has the left's shape: for each entry of the left, the entry that it then meets. */
  readonly transposed?: readonly number[];
  /** The means, counts, inverses, variances and influence functions that either side uses. */
  readonly summaries: readonly Summary[];
  readonly variesByRow: boolean;
  /** Whether the right side is the user's own code or array of numbers. */
  readonly isForeign: boolean;
  /** Whether the claim means something only at the solution, as one with a variance or an array of numbers does. */
  readonly isRootOnly: boolean;
  /** Whether it has summaries of a model so ill-conditioned that true values may cancel to what looks like rounding. */
  readonly mayCancel: boolean;
  readonly inTheLimit: boolean;
  /** The difference that is allowed beyond rounding: a share of the value, and for each entry an amount. */
  readonly tolerance: number;
  readonly halfUnits?: readonly number[];
  /** If the right side may be a printed figure, half a unit in the last place of each entry. */
  readonly printedHalfUnits: readonly number[] | undefined;
  /** The model, and the standard errors of its parameters. */
  readonly stack: Stack;
  readonly stdErrors: Float64Array;
}

/** An array of numbers, with the last axis running fastest. */
interface FlatArray {
  readonly sizes: readonly number[];
  readonly values: readonly number[];
}

function areEqual(sizes: readonly number[], others: readonly number[]): boolean {
  return String(sizes) === String(others);
}

/** Reads the user's number or nested arrays, and refuses anything that is not rectangular. */
function flatten(nested: unknown): FlatArray {
  if (typeof nested === "number") return { sizes: [], values: [nested] };
  if (typeof nested !== "object" || nested === null || !("length" in nested)) {
    const found = typeof nested === "object" ? "an object" : String(nested);
    throw new ModelError(`The right side must give numbers, or arrays of them, but gave ${found}.`);
  }
  const parts = Array.from(nested as ArrayLike<unknown>, flatten);
  if (parts.some(({ sizes }) => !areEqual(sizes, parts[0].sizes)))
    throw new ModelError("The right side's arrays differ in length.");
  return { sizes: [parts.length, ...(parts[0]?.sizes ?? [])], values: parts.flatMap(({ values }) => values) };
}

/** The inverse of `flatten`. */
function nest(values: readonly number[], [size, ...innerSizes]: readonly number[]): unknown {
  if (size === undefined) return values[0];
  const stride = product(innerSizes);
  return range(size).map((k) => nest(values.slice(k * stride, (k + 1) * stride), innerSizes));
}

/** A cell as the user's code sees it: a number, a level's text, or null if it is missing. */
function cellOf(table: Table, name: string, row: number): number | string | null {
  const value = table.value(name, row);
  return Number.isNaN(value) ? null : shownValue(table.column(name), value);
}

/** The names that just one column has. */
function unambiguousColumns({ columnNames }: Table): string[] {
  return columnNames.filter((name) => columnNames.indexOf(name) === columnNames.lastIndexOf(name));
}

/** Wraps the user's function as the engine calls it. Unless `isPerRow`, it runs once at each point, on an empty row. */
function callerOf(
  userFunction: ClaimFunction,
  { declaration, problem }: Built,
  isPerRow: boolean,
): (theta: Float64Array) => (row: number) => FlatArray {
  const { table } = problem.sample;
  const columns = isPerRow ? unambiguousColumns(table) : [];
  const call = (theta: Float64Array, row: number): FlatArray => {
    // Each call gets arrays of its own, which the user's code is free to change.
    const parameters = declaration.groups.map(({ name, indices, value }) => {
      const values = indices.map((k) => theta[k]);
      return [name, nest(values, value.form.sizes)];
    });
    const cells = columns.map((name) => [name, cellOf(table, name, row)]);
    try {
      return flatten(userFunction(Object.fromEntries(parameters), Object.fromEntries(cells)));
    } catch (error) {
      if (error instanceof MestimateError) throw error;
      throw new ModelError(`The function threw on ${table.place(row)}: ${error}`, { cause: error });
    }
  };
  return (theta) => {
    if (isPerRow) return (row) => call(theta, row);
    const result = call(theta, 0);
    return () => result;
  };
}

/** Against a mean or a variance, the user's function is called once. */
function isCalledInRows(left: readonly Scalar[]): boolean {
  return left.some(usesData) || summariesIn(left).length === 0;
}

/** The user's function as `Code`, with the shape that it gives for the first row and must then keep. */
function codeOf(
  userFunction: ClaimFunction,
  left: readonly Scalar[],
  built: Built,
  theta: Float64Array,
): { sizes: readonly number[]; code: Code } {
  const callAt = callerOf(userFunction, built, isCalledInRows(left));
  const { sizes } = callAt(theta)(0);
  const code: Code = (point) => {
    const callIn = callAt(point);
    return (row) => {
      const result = callIn(row);
      if (areEqual(result.sizes, sizes)) return result.values;
      throw new ModelError(`The function's result changes shape on ${built.problem.sample.table.place(row)}.`);
    };
  };
  return { sizes, code };
}

/** Whether a side is a plain 0, which takes the other side's shape. */
function isZero(side: Claim["right"]): boolean {
  return side instanceof Tensor && side.shape.length === 0 && side.value.form.core[0] === 0;
}

/** Away from the root an influence function is defined only if the equations are square and have all their derivatives. */
function needsRoot({ kind }: Summary, { problem, rooted }: Inference): boolean {
  if (kind !== "influence") return kind === "variance";
  return rooted.goal.kind !== "root" || hasKnown(expressionsOf(problem.stack.equations));
}

/** Variances are known to about ten digits, and from this inflation on their cancellation may leave too few. */
const MOST_INFLATION = 1e7;

/** The largest variance inflation factor of the parameters as the user wrote them. */
function inflationOf(inference: Inference): number {
  const columns = transposeMatrix(inference.jacobian());
  return largest(inference.inverseJacobian().map((row, k) => absoluteInner(row, columns[k])));
}

/** A figure stands for an estimate, so a derivative that is a plain number or differs by row is not compared with one. */
function halfUnitsOf(claim: Claim, left: readonly Scalar[], right: readonly Scalar[]): number[] | undefined {
  const { decimals } = claim;
  const isEstimate = claim.isNumbers || (left.some(isNode) && !left.some(usesData));
  if (!decimals || claim.inTheLimit || !isEstimate) return undefined;
  if (decimals.length !== 1 && decimals.length !== left.length)
    throw new ModelError(`Give ${optionName("decimals")} one count, or one for each of the ${left.length} entries.`);
  return right.map((figure, k) => {
    const places = decimals[k] ?? decimals[0];
    // People write 0.0 for a true 0.
    return figure === 0 && places < 2 ? 0 : 10 ** -places / 2;
  });
}

/** Refuses sides whose shapes differ by more than a transpose. */
export function sidesOf(claim: Claim, built: Built, inference: Inference): Sides {
  const { axes } = (isZero(claim.left) && claim.right instanceof Tensor ? claim.right : claim.left).value;
  const sizes = sizesOf(axes);
  const zeros = new Array<Scalar>(product(sizes)).fill(0);
  const left = isZero(claim.left) ? zeros : entries(claim.left.value);

  const readRight = (side: Claim["right"]): { sizes: readonly number[]; values: readonly Scalar[]; code?: Code } => {
    if (typeof side === "function") return { ...codeOf(side, left, built, inference.theta), values: zeros };
    if (!(side instanceof Tensor)) return flatten(side);
    return isZero(side) ? { sizes, values: zeros } : { sizes: side.shape, values: entries(side.value) };
  };
  const right = readRight(claim.right);

  const isAligned = areEqual(right.sizes, sizes);
  const fitsTransposed = sizes.length > 1 && areEqual(right.sizes.toReversed(), sizes);
  if (!isAligned && !fitsTransposed) {
    const shape =
      claim.right instanceof Tensor ? describeShape(claim.right.value.axes) : right.sizes.join(" x ") || "a scalar";
    throw new ModelError(`The sides differ in shape: the left is ${describeShape(axes)}, and the right is ${shape}.`);
  }
  // Transposing the positions 0, 1, 2, ... shows where each entry goes.
  const transposed = fitsTransposed
    ? (transpose(denseForm(right.sizes, range(left.length))).core as number[])
    : undefined;
  const summaries = summariesIn([...left, ...right.values]);
  const isForeign = !(claim.right instanceof Tensor);
  return {
    axes,
    left,
    right: right.values,
    code: right.code,
    isAligned,
    transposed,
    summaries,
    variesByRow: right.code ? isCalledInRows(left) : [...left, ...right.values].some(usesData),
    isForeign,
    isRootOnly: (isForeign && !right.code) || summaries.some((summary) => needsRoot(summary, inference)),
    mayCancel: summaries.some(({ kind }) => kind !== "count") && inflationOf(inference) > MOST_INFLATION,
    inTheLimit: claim.inTheLimit,
    tolerance: claim.tolerance,
    printedHalfUnits: halfUnitsOf(claim, left, right.values),
    stack: built.problem.stack,
    stdErrors: inference.roughErrors(),
  };
}
