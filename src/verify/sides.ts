// A claim's two sides, brought to one shape.
import { range } from "../base/arrays.ts";
import { MestimateError, ModelError } from "../base/errors.ts";
import type { Claim, ClaimFunction } from "../model/claims.ts";
import type { Built } from "../problem/build.ts";
import { type Axis, describeShape, product, sizesOf } from "../tensor/axis.ts";
import { denseForm, transpose } from "../tensor/form.ts";
import { type Scalar, usesData } from "../tensor/node.ts";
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
  /** Whether the shapes agree as they stand. */
  readonly aligned: boolean;
  /** If they agree with the right side transposed, the right side's position for each of the left's. */
  readonly transposed?: readonly number[];
  readonly summaries: readonly Summary[];
  /** The claim is about a variance, or about plain numbers, and so means something only at the solution. */
  readonly rootOnly: "variance" | "numbers" | undefined;
  readonly tolerance: number;
}

interface Flat {
  readonly sizes: readonly number[];
  readonly values: readonly number[];
}

function flatten(nested: unknown): Flat {
  if (typeof nested === "number") return { sizes: [], values: [nested] };
  if (typeof nested !== "object" || nested === null || !("length" in nested)) {
    throw new ModelError(
      `The right side must give numbers, or arrays of them, but gave ${typeof nested === "object" ? "an object" : String(nested)}.`,
    );
  }
  const parts = Array.from(nested as ArrayLike<unknown>, flatten);
  if (parts.some(({ sizes }) => String(sizes) !== String(parts[0].sizes)))
    throw new ModelError("The right side's arrays differ in length.");
  return { sizes: [parts.length, ...(parts[0]?.sizes ?? [])], values: parts.flatMap(({ values }) => values) };
}

function nest(values: readonly number[], [size, ...inner]: readonly number[]): unknown {
  const step = product(inner);
  return size === undefined ? values[0] : range(size).map((k) => nest(values.slice(k * step, (k + 1) * step), inner));
}

function caller(
  code: ClaimFunction,
  {
    declaration: { groups },
    problem: {
      sample: { table },
    },
  }: Built,
  perRow: boolean,
): (theta: Float64Array) => (row: number) => Flat {
  const names = perRow ? table.columnNames.filter((name, k, all) => all.indexOf(name) === all.lastIndexOf(all[k])) : [];
  const cell = (name: string, row: number): number | string | null => {
    const value = table.value(name, row);
    return Number.isNaN(value) ? null : (table.column(name).labels?.[value] ?? value);
  };
  return (theta) => {
    const call = (row: number): Flat => {
      const parameters = groups.map(({ name, indices, value }) => [
        name,
        nest(
          indices.map((k) => theta[k]),
          value.form.sizes,
        ),
      ]);
      const cells = Object.fromEntries(names.map((name) => [name, cell(name, row)]));
      try {
        return flatten(code(Object.fromEntries(parameters), cells));
      } catch (error) {
        if (error instanceof MestimateError) throw error;
        throw new ModelError(`The function threw on ${table.place(row)}: ${error}`, { cause: error });
      }
    };
    const only = perRow ? undefined : call(0);
    return (row) => only ?? call(row);
  };
}

function isZero(side: Claim["right"]): boolean {
  return side instanceof Tensor && side.shape.length === 0 && side.value.form.core[0] === 0;
}

export function sidesOf({ left: first, right: second, tolerance }: Claim, built: Built, theta: Float64Array): Sides {
  const { axes } = (isZero(first) && second instanceof Tensor ? second : first).value;
  const sizes = sizesOf(axes);
  const zeros = new Array<Scalar>(product(sizes)).fill(0);
  const left = isZero(first) ? zeros : entries(first.value);
  let right: readonly Scalar[] = zeros;
  let rightSizes: readonly number[] = sizes;
  let code: Code | undefined;
  if (typeof second === "function") {
    const at = caller(second, built, left.some(usesData) || summariesIn(left).length === 0);
    rightSizes = at(theta)(0).sizes;
    code = (point) => {
      const inRow = at(point);
      return (row) => {
        const { sizes: found, values } = inRow(row);
        if (String(found) === String(rightSizes)) return values;
        throw new ModelError(`The function's result changes shape on ${built.problem.sample.table.place(row)}.`);
      };
    };
  } else if (!(second instanceof Tensor)) ({ sizes: rightSizes, values: right } = flatten(second));
  else if (!isZero(second)) [right, rightSizes] = [entries(second.value), second.shape];

  const aligned = String(rightSizes) === String(sizes);
  const flips = sizes.length > 1 && String(rightSizes.toReversed()) === String(sizes);
  if (!aligned && !flips) {
    const other = second instanceof Tensor ? describeShape(second.value.axes) : rightSizes.join(" x ") || "a scalar";
    throw new ModelError(`The sides differ in shape: the left is ${describeShape(axes)}, and the right is ${other}.`);
  }
  const transposed = flips ? (transpose(denseForm(rightSizes, range(left.length))).core as number[]) : undefined;
  const summaries = summariesIn([...left, ...right]);
  const numbers = typeof second === "function" || second instanceof Tensor ? undefined : "numbers";
  const rootOnly = summaries.some(({ kind }) => kind === "variance") ? "variance" : numbers;
  return { axes, left, right, code, aligned, transposed, summaries, rootOnly, tolerance };
}
