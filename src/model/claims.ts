// Claims: identities that a user states beside a model, for `verify` to judge. A fit ignores them.

import { memo } from "../base/arrays.ts";
import { type Location, ModelError } from "../base/errors.ts";
import { checkOptionNames, optionName } from "../base/options.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import { describeShape, product } from "../tensor/axis.ts";
import { entriesOf, gradient, type Term } from "../tensor/derivative.ts";
import { checkSize } from "../tensor/form.ts";
import { isCall, keyOf, type Scalar, spansIn, usesData } from "../tensor/node.ts";
import { ordersForClaim } from "../tensor/pairing.ts";
import { scoresOf } from "../tensor/reverse.ts";
import { Summaries, summariesIn } from "../tensor/summaries.ts";
import { columnsOf, type Operand, reordered, Tensor, toTensor } from "../tensor/tensor.ts";
import { dense, entries, reorder } from "../tensor/value.ts";
import type { Equation } from "./declaration.ts";
import { Summariser } from "./plain-means.ts";
import { checkClosed } from "./unit-builder.ts";

/** A number, or arrays of them nested once for each axis. */
export type Numbers = number | ArrayLike<number> | readonly Numbers[];

/**
 * Code to be checked. It is called for each row with the parameters by name, each a number or nested arrays, and the
 * row's cells by column. Against a mean or a variance it is called once, with an empty row.
 */
// biome-ignore lint/suspicious/noExplicitAny: shapes and column types are known only at run time
export type ClaimFunction = (parameters: Record<string, any>, row: Record<string, any>) => Numbers;

export interface ClaimOptions {
  /** What the report calls the claim. */
  readonly text?: string;
  /** A relative difference to allow beyond rounding, for numbers that came from another solver. */
  readonly tolerance?: number;
  /** Claims only that the sides have one limit in large samples, as `~` does in a model file. */
  readonly inTheLimit?: boolean;
  /** The right side is a printed figure with this many decimal places: one count for all entries, or one for each. */
  readonly decimals?: number | readonly number[];
}

/** That `left` equals `right`, which is an expression, code to be checked, or an array of numbers. */
export interface Claim {
  readonly left: Tensor;
  readonly right: Tensor | ClaimFunction | Exclude<Numbers, number>;
  /** Whether the right side was given as plain numbers, which stand for a mean. */
  readonly isNumbers: boolean;
  readonly text: string;
  readonly tolerance: number;
  readonly inTheLimit: boolean;
  readonly decimals: readonly number[] | undefined;
  readonly location: Location | undefined;
}

/** `influence` was asked for before the model had all its equations. */
export class IncompleteModel extends ModelError {}

/** The entries of a value that must have no data in it. `name` is the function that takes it. */
function functionsOfParameters(name: string, value: Operand): readonly Scalar[] {
  const all = entries(toTensor(value).value);
  if (all.some(usesData) || summariesIn(all).length > 0)
    throw new ModelError(`${name} takes a parameter or a derived value, not a value of each row or a mean.`);
  return all;
}

/** An equation's entries as a claim has them. Those of an objective are the row's own gradient, which its terms need not be. */
export function entriesInRow({ objective, tensor }: Equation): readonly Scalar[] {
  return objective ? entriesOf(gradient(objective.value), objective.over) : entries(tensor.value);
}

/** Whether the value has an integral of a group's likelihood, or a derivative of one. */
export function hasMarginal({ value }: Pick<Tensor, "value">): boolean {
  return spansIn(value.form.core).some((node) => isCall(node, "marginal") || isCall(node, "posterior"));
}

/** Only a group's total of an integrated likelihood's score is defined. Here each row has an equal share, as it has of `marginal`. */
function termsInRow(equation: Equation): readonly Term[] {
  if (!hasMarginal(equation.tensor)) return equation.terms;
  return entriesInRow(equation).map((scale, k) => ({ scale, at: [equation.rows[k]] }));
}

/** The right side and its decimal places, in the order of the left side's labels if it has those. */
function pairedWith(
  left: Tensor,
  right: Claim["right"],
  decimals: Claim["decimals"],
): Pick<Claim, "right" | "decimals"> {
  if (!(right instanceof Tensor) || right.source || left.source) return { right, decimals };
  const { axes } = right.value;
  const orders = ordersForClaim(axes, left.value.axes);
  const hasPlacesForEach = decimals?.length === product(right.shape);
  return {
    right: reordered(right, orders),
    decimals: hasPlacesForEach ? (entries(reorder(dense(axes, decimals), orders)) as number[]) : decimals,
  };
}

/** States identities for `verify` to judge. */
export class ClaimBuilder {
  /** @internal The means, counts, inverses and variances that the claims use. */
  readonly summaries = new Summaries();
  /** @internal The claims so far, in order. */
  readonly stated: Claim[] = [];
  /** @internal The line of the model file that is being declared. */
  location: Location | undefined;
  /** @internal The model's equations, once it has them all. */
  equations: readonly Equation[] | undefined;
  readonly #summariser = new Summariser(this.summaries);
  readonly #influences = new Map<string, Tensor>();

  /**
   * Claims that two sides are equal. The right side is an expression, a function to be checked, or numbers, which are
   * compared with the left side's mean at the solution. A plain 0 matches any shape.
   */
  claim(left: Operand, right: Operand | ClaimFunction | Numbers, options: ClaimOptions = {}): void {
    checkOptionNames(options, ["text", "tolerance", "inTheLimit", "decimals"]);
    const { text = `claim ${this.stated.length + 1}`, tolerance = 0, inTheLimit = false } = options;
    const decimals = options.decimals === undefined ? undefined : [options.decimals].flat();
    if (decimals && !decimals.every(Number.isInteger))
      throw new ModelError(`A claim's ${optionName("decimals")} are whole numbers.`);
    if (!(tolerance >= 0 && tolerance < 1))
      throw new ModelError(`A claim's ${optionName("tolerance")} is relative, from 0 to below 1.`);
    const isArray = typeof right === "object" && right !== null && "length" in right;
    const side = typeof right === "function" || isArray ? right : this.#side(right);
    const leftSide = this.#side(left);
    const isNumbers = isArray || typeof right === "number";
    this.stated.push({
      isNumbers,
      left: leftSide,
      ...pairedWith(leftSide, side, decimals),
      text,
      tolerance,
      inTheLimit,
      location: this.location,
    });
  }

  /** The mean over the rows used, weighted as the equations are. */
  mean(value: Operand): Tensor {
    return this.#summariser.of(toTensor(value).meanOverRows());
  }

  /** @internal An expression of the model as it stands in a claim, where each plain mean is a summary. */
  asStated(x: Scalar): Scalar {
    return entries(this.#summariser.of(new Tensor(dense([], [x]))).value)[0];
  }

  #side(value: Operand): Tensor {
    const tensor = toTensor(value);
    if (!tensor.source) checkClosed(tensor, "This claim");
    return this.#summariser.of(tensor);
  }

  /** N: the rows used, counted with their frequencies. */
  count(): Tensor {
    return new Tensor(dense([], this.summaries.add("count", [], 1)));
  }

  /** The inverse of a square matrix that is the same in every row, such as a mean. */
  inverse(matrix: Operand): Tensor {
    const tensor = this.#summariser.of(toTensor(matrix));
    const { axes, form } = tensor.value;
    if (axes.length === 0) return tensor.reciprocal();
    if (axes.length !== 2 || form.sizes[0] !== form.sizes[1]) {
      throw new ModelError(`Only a square matrix has an inverse, and this is ${describeShape(axes)}.`);
    }
    const all = entries(tensor.value);
    if (all.some(usesData)) throw new ModelError("This matrix differs from row to row. Invert its mean.");
    return new Tensor(dense(axes.toReversed(), this.summaries.add("inverse", all, all.length)));
  }

  /**
   * The sandwich covariance of a parameter, or of any function of parameters. That of a scalar is a scalar, and that of
   * a vector is a square matrix with the vector's labels.
   */
  variance(value: Tensor): Tensor {
    const { axes } = toTensor(value).value;
    const all = functionsOfParameters("variance", value);
    checkSize(all.length ** 2);
    return new Tensor(dense([...axes, ...axes], this.summaries.add("variance", all, all.length ** 2)));
  }

  /** The sandwich covariance of two functions of parameters, with the axes of the first and then those of the second. */
  covariance(first: Tensor, second: Tensor): Tensor {
    const rows = functionsOfParameters("covariance", first);
    const columns = functionsOfParameters("covariance", second);
    const size = rows.length + columns.length;
    checkSize(size ** 2);
    const joint = this.summaries.add("variance", [...rows, ...columns], size ** 2);
    const block = rows.flatMap((_, i) => joint.slice(i * size + rows.length, (i + 1) * size));
    return new Tensor(dense([...toTensor(first).value.axes, ...toTensor(second).value.axes], block));
  }

  /**
   * The row's influence on a parameter, or on any function f of parameters: -f' A^-1 s, where A is the bread and s the
   * row's score. The estimate errs by the mean of this over the rows.
   */
  influence(value: Tensor): Tensor {
    const all = functionsOfParameters("influence", value);
    const { equations } = this;
    if (!equations) throw new IncompleteModel("influence belongs in claims, since it needs all the equations.");
    const { axes } = toTensor(value).value;
    return memo(this.#influences, JSON.stringify([all.map(keyOf), axes]), () => {
      const rows = equations.flatMap((equation) => equation.rows);
      const psi = entriesOf(scoresOf(equations.flatMap(termsInRow)), rows);
      checkSize(all.length * psi.length);
      const weights = this.summaries.add("influence", all, all.length * psi.length);
      const combinations = all.map((_, k) => sum(psi.map((x, row) => mul(weights[k * psi.length + row], x))));
      return new Tensor(dense(axes, combinations), columnsOf(equations.map(({ tensor }) => tensor)));
    });
  }
}
