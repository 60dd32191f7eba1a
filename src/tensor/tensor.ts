// The class that users write their models with. Each method only wraps an operation of value.ts, and keeps track of
// which columns the expression was written with.

import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { MOST_DIMENSIONS } from "../base/gauss-hermite.ts";
import { quote } from "../base/words.ts";
import { type Label, product } from "./axis.ts";
import { type ColumnNode, columnsIn, isNode, type Op, randomEffectsIn, type Scalar, usesParameters } from "./node.ts";
import { areEqual, commonAxes, type Order, ordersFor, ordersForDot } from "./pairing.ts";
import { isListed, partialDerivative, type Recipe } from "./partial.ts";
import { call } from "./primitives.ts";
import { rounded, roundingFor, type Timed, type Timing, timingOf } from "./times.ts";
import * as values from "./value.ts";
import { tellWatchers } from "./watchers.ts";

/** A tensor, or a number that stands for a constant scalar. */
export type Operand = Tensor | number;

/** The column of the data that a tensor stands for, if no operation has been applied to it. */
export interface Source {
  readonly name: string;
  /** An indicator: 1 in the rows where the column has this level, and 0 elsewhere. */
  matches(level: Label): Scalar;
  /** The column as it is held: numbers, or the codes of text. */
  raw(): ColumnNode;
  /** Whether its numbers may be dates as Excel, Stata or SAS count them. */
  isLikeDayNumbers(): boolean;
}

/**
 * Where a tensor came from, if it is a derivative, or a slice, transpose or negative of one. `verify` uses this to find
 * the cells of the bread that a claim is about.
 */
export interface Derivative {
  /** The value that was differentiated. */
  readonly of: values.Value;
  /** The parameter that it was differentiated in. */
  readonly in: values.Value;
  /**
   * Numbers in the tensor's shape, which tell where each entry lies in the whole derivative: k for its k-th entry, or
   * -k for the negative of that. They count from 1, since 0 could not carry a sign.
   */
  cells(): values.Value;
}

/** The highest order of `polygamma` that is offered. */
const HIGHEST_POLYGAMMA_ORDER = 100;

/**
 * An expression for one row of the data: a scalar, or an array with labelled axes. It holds no numbers; `fit`
 * evaluates and differentiates it. Arithmetic works entry by entry: a scalar goes with anything, otherwise sizes must
 * be equal, and the result takes the left side's labels. Entries pair by position, unless two axes have the same labels
 * in another order: then they pair by label.
 */
export class Tensor {
  /** @internal */
  readonly source: Source | undefined;
  /** @internal The columns that this was written with, even if they cancel: these decide which rows are complete. */
  readonly columns: ReadonlySet<string>;
  /** @internal */
  derivative: Derivative | undefined;
  /** @internal If this is a derivative in a named value or a column, or a slice or negative of one: that value. */
  nuisance: values.Value | undefined;
  /** @internal How it was made, unless it is a leaf such as a column or a design. */
  recipe: Recipe | undefined;
  /** @internal The first name that `expression` was given it under. `show` takes that for its shorthand. */
  alias: string | undefined;
  /** @internal Present if it is made from dates, times of day or durations. */
  timing: Timing | undefined;
  /** @internal The column that this is in a mean's own row. */
  ownSource: Source | undefined;
  readonly #value: values.Value | (() => values.Value);

  /** @internal A text column has no numeric value, so in place of one it gives a function that throws when asked. */
  constructor(value: values.Value | (() => values.Value), columns: ReadonlySet<string> = new Set(), source?: Source) {
    this.#value = value;
    this.columns = columns;
    this.source = source;
  }
  /** @internal */
  get value(): values.Value {
    return typeof this.#value === "function" ? this.#value() : this.#value;
  }
  /** The size of each axis; empty for a scalar. */
  get shape(): number[] {
    return [...this.value.form.sizes];
  }
  /** The column's name, if this is a bare column of the data. */
  get column(): string | undefined {
    return this.source?.name;
  }
  /** Whether it changes with any parameter. */
  get hasParameters(): boolean {
    return !this.source && this.value.form.core.some(usesParameters);
  }
  /** The labels along an axis, the first by default. */
  labels(axis = 0): string[] {
    const found = this.value.axes.at(axis);
    if (!found) throw new ModelError(`A value with ${this.shape.length} axes has no axis ${axis}.`);
    return [...found.labels];
  }
  /**
   * Picks by label, one for each axis. `null` keeps an axis whole: `delta.at(null, 2)`. A label is never a position.
   */
  at(...labels: (Label | null)[]): Tensor {
    return rearrange((x) => values.at(x, labels), this);
  }
  /** The entries with these labels along the last axis, in this order. */
  gather(labels: readonly Label[]): Tensor {
    return combine((x) => values.gather(x, labels), this);
  }
  /** The same entries with other labels along the last axis. */
  relabel(labels: readonly Label[]): Tensor {
    return combine((x) => values.relabel(x, labels), this);
  }
  /** Drops the first entry of the last axis: the reference level of `onehot`, or the intercept of a design. */
  rest(): Tensor {
    return combineAs("rest", values.rest, this);
  }
  /** Puts back, as 0 and with its label, the entry that `rest` dropped. */
  pad(): Tensor {
    return combineAs("pad", values.pad, this);
  }
  /** Contracts this tensor's last axis with the other's first. */
  dot(other: Tensor): Tensor {
    const second = isOwnShuffle("dot", [this, toTensor(other)]) ? other.relabel(this.labels()) : toTensor(other);
    return combineAs("dot", values.dot, this, reordered(second, ordersForDot(this.value.axes, second.value.axes)));
  }
  /** Every product of an entry of this and one of the other, with this tensor's axes first. */
  outerProduct(other: Operand): Tensor {
    return combineAs("outer", values.outer, this, other);
  }
  /** The axes in reverse order. */
  transpose(): Tensor {
    return rearrange(values.transpose, this);
  }
  /** The diagonal matrix of a vector, or the diagonal of a square matrix. */
  diag(): Tensor {
    return combine(values.diag, this);
  }
  /** The sum of all entries within the row. */
  sum(): Tensor {
    return combineAs("sum", (x) => values.fold("sum", x), this);
  }
  /** The least entry within the row. */
  min(): Tensor {
    return combine((x) => values.fold("min", x), this);
  }
  /** The greatest entry within the row. */
  max(): Tensor {
    return combine((x) => values.fold("max", x), this);
  }
  /** exp(x) / sum(exp(x)) along the last axis, without overflow. */
  softmax(): Tensor {
    return combineAs("softmax", values.softmax, this);
  }
  /** log(sum(exp(x))) along the last axis, without overflow. */
  logSumExp(): Tensor {
    return combine(values.logSumExp, this);
  }
  /** The same value, taken as known: the variance leaves out the uncertainty that comes through it. */
  known(): Tensor {
    return apply("known", this);
  }
  /** The same value, which `given` leaves as the data have it. */
  observed(): Tensor {
    return apply("observed", this);
  }
  /**
   * Each entry's mean over the rows used, with their sampling weights and frequencies. Within it, `own` reads the row that
   * the mean is taken for. The variance allows for what each row does to the others through it.
   *
   * @example
   * const atRisk = time.greaterEqual(time.own()).meanOverRows();
   */
  meanOverRows(): Tensor {
    const mean = apply("mean", this);
    // A claim about the mean of a derivative is about the same cells of the bread.
    mean.derivative = this.derivative;
    return mean;
  }

  /**
   * How many rows meet this condition, which may have `own` in it and no parameter. Rows count with their frequencies but
   * not their sampling weights, and the variance takes the count as fixed.
   */
  countRows(): Tensor {
    const [column] = columnsIn(values.entries(this.value));
    if (this.hasParameters || !column)
      throw new ModelError("countRows takes a condition on the data, with no parameter in it.");
    // This is 1 in every row. It leaves no term that is the same in all rows, which could not tell how many those are.
    const isRow = new Tensor(values.scalar(call("ge", call("rowweight", column), 0)));
    return apply("rowcount", this.notEqual(0).mul(isRow));
  }

  /** Within `meanOverRows`, this value in the row that the mean is taken for. */
  own(): Tensor {
    const { source } = this;
    if (!source) return apply("own", this);
    // Text has no numbers, and can still be compared.
    const result = source.raw().labels ? new Tensor(() => apply("own", this).value, this.columns) : apply("own", this);
    result.timing = this.timing;
    result.ownSource = source;
    return result;
  }

  /** The mean of this over its random effects, as for a member of the population with this row's data. */
  expected(): Tensor {
    checkDimensions(values.entries(this.value));
    return apply("expected", this);
  }

  /**
   * The exact derivative in a parameter, a slice of one, a column of the data, or a value that this was made from, such
   * as a propensity score. The result has this tensor's axes and then the parameter's: `score.grad(beta)` has a row for
   * each entry of `score` and a column for each of `beta`.
   */
  grad(parameter: Tensor): Tensor {
    if (toTensor(parameter).source || !values.isParameter(toTensor(parameter).value))
      return derivativeInValue(this, toTensor(parameter));
    const result = combineAs("derivative", values.derivative, this, parameter);
    const { axes, form } = result.value;
    const cells = (): values.Value => {
      const positions = range(product(form.sizes)).map((k) => k + 1);
      return values.dense(axes, positions);
    };
    result.derivative = { of: this.value, in: parameter.value, cells };
    return result;
  }
  /** This where the condition is not 0, else `otherwise`. The branch not taken has no effect, even if it is NaN. */
  where(condition: Operand, otherwise: Operand): Tensor {
    return apply("where", condition, this, otherwise);
  }
  /** 1 where the two are equal, else 0. A column can be compared with text. */
  equal(other: Operand | string): Tensor {
    if (typeof other !== "string") return comparedAsText("eq", this, other) ?? apply("eq", this, other);
    if (this.ownSource) return new Tensor(values.scalar(call("own", this.ownSource.matches(other))), this.columns);
    if (!this.source) throw new ModelError(`Only a column can be compared with the text ${quote(other)}.`);
    return new Tensor(values.scalar(this.source.matches(other)), this.columns);
  }
  /** 1 where the two differ, else 0. A column can be compared with text. */
  notEqual(other: Operand | string): Tensor {
    if (typeof other === "string") return this.equal(other).logicalNot();
    return comparedAsText("ne", this, other) ?? apply("ne", this, other);
  }
  /** This, held between two limits. */
  clipByValue(low: Operand, high: Operand): Tensor {
    return this.maximum(low).minimum(high);
  }
  /** x^2. */
  square(): Tensor {
    return this.pow(2);
  }
  /** 1 / x. */
  reciprocal(): Tensor {
    return apply("div", 1, this);
  }
  /** The n-th derivative of `digamma`. */
  polygamma(n: number): Tensor {
    if (!Number.isInteger(n) || n < 0 || n > HIGHEST_POLYGAMMA_ORDER)
      throw new ModelError(`polygamma's order is a whole number, 0 to ${HIGHEST_POLYGAMMA_ORDER}.`);
    return apply("polygamma", n, this);
  }
  /** The sum. */
  add(other: Operand): Tensor {
    return apply("add", this, other);
  }
  /** The difference. */
  sub(other: Operand): Tensor {
    return apply("sub", this, other);
  }
  /** The product, entry by entry. See also `dot` and `outerProduct`. */
  mul(other: Operand): Tensor {
    return apply("mul", this, other);
  }
  /** The quotient. */
  div(other: Operand): Tensor {
    return apply("div", this, other);
  }
  /** This to the given power. */
  pow(other: Operand): Tensor {
    return apply("pow", this, other);
  }
  /** The smaller of the two. */
  minimum(other: Operand): Tensor {
    return apply("min", this, other);
  }
  /** The larger of the two. */
  maximum(other: Operand): Tensor {
    return apply("max", this, other);
  }
  /** 1 where this < other, else 0. */
  less(other: Operand): Tensor {
    return apply("lt", this, other);
  }
  /** 1 where this <= other, else 0. */
  lessEqual(other: Operand): Tensor {
    return apply("le", this, other);
  }
  /** 1 where this > other, else 0. */
  greater(other: Operand): Tensor {
    return apply("gt", this, other);
  }
  /** 1 where this >= other, else 0. */
  greaterEqual(other: Operand): Tensor {
    return apply("ge", this, other);
  }
  /** 1 where neither is 0, else 0. */
  logicalAnd(other: Operand): Tensor {
    return apply("and", this, other);
  }
  /** 1 where either is not 0, else 0. */
  logicalOr(other: Operand): Tensor {
    return apply("or", this, other);
  }
  /** The negative. */
  neg(): Tensor {
    return rearrange((x) => values.elementwise("neg", [x]), this, "entrywise");
  }
  /** e to this power. */
  exp(): Tensor {
    return apply("exp", this);
  }
  /** exp(x) - 1, accurate near 0. */
  expm1(): Tensor {
    return apply("expm1", this);
  }
  /** The natural logarithm. */
  log(): Tensor {
    return apply("log", this);
  }
  /** log(1 + x), accurate near 0. */
  log1p(): Tensor {
    return apply("log1p", this);
  }
  /** The square root. */
  sqrt(): Tensor {
    return apply("sqrt", this);
  }
  /** The absolute value. */
  abs(): Tensor {
    return apply("abs", this);
  }
  /** -1, 0 or 1. */
  sign(): Tensor {
    return apply("sign", this);
  }
  /** The hyperbolic tangent. */
  tanh(): Tensor {
    return apply("tanh", this);
  }
  /** The sine. */
  sin(): Tensor {
    return apply("sin", this);
  }
  /** The cosine. */
  cos(): Tensor {
    return apply("cos", this);
  }
  /** The inverse tangent. */
  atan(): Tensor {
    return apply("atan", this);
  }
  /** The logistic function 1 / (1 + exp(-x)). */
  sigmoid(): Tensor {
    return apply("sigmoid", this);
  }
  /** log(p / (1 - p)). */
  logit(): Tensor {
    return apply("logit", this);
  }
  /** log(1 + exp(x)), without overflow. */
  softplus(): Tensor {
    return apply("softplus", this);
  }
  /** The log of the gamma function. */
  lgamma(): Tensor {
    return apply("lgamma", this);
  }
  /** The derivative of `lgamma`. */
  digamma(): Tensor {
    return apply("digamma", this);
  }
  /** The derivative of `digamma`. */
  trigamma(): Tensor {
    return apply("trigamma", this);
  }
  /** The standard normal density. */
  dnorm(): Tensor {
    return apply("dnorm", this);
  }
  /** The standard normal distribution function. */
  pnorm(): Tensor {
    return apply("pnorm", this);
  }
  /** log(pnorm(x)), accurate far into the lower tail. */
  logpnorm(): Tensor {
    return apply("logpnorm", this);
  }
  /** The standard normal quantile. */
  qnorm(): Tensor {
    return apply("qnorm", this);
  }
  /**
   * 1 where this is NaN, as a missing value is, else 0. Rows that lack one of its columns are still dropped: to keep
   * them, use the builder's `missing`.
   */
  isNaN(): Tensor {
    return apply("missing", this);
  }
  /** 1 where this is 0, else 0. */
  logicalNot(): Tensor {
    return apply("not", this);
  }
  /** @internal JavaScript calls this for `a + b`, which would otherwise give NaN or text without any error. */
  valueOf(): never {
    throw new ModelError(
      "JavaScript's operators do not work on tensors. Write a.add(b), a.mul(b), a.less(b) and so on.",
    );
  }
}

/** A tensor as it is, or a number as a constant. Anything else is refused, NaN included. */
export function toTensor(x: Operand): Tensor {
  if (x instanceof Tensor) return x;
  if (typeof x === "number" && !Number.isNaN(x)) return new Tensor(values.scalar(x));
  const hint = typeof x === "string" ? ` For a column write m.column(${quote(x)}).` : "";
  throw new ModelError(`Expected a tensor or a number, but got ${typeof x === "string" ? "text" : String(x)}.${hint}`);
}

/** The columns that any of the tensors was written with. */
export function columnsOf(tensors: readonly Tensor[]): ReadonlySet<string> {
  const sets = tensors.map((tensor) => tensor.columns).filter((set) => set.size > 0);
  return sets.length === 1 ? sets[0] : new Set(sets.flatMap((set) => [...set]));
}

/** Applies an operation to the operands' values. The result has all their columns. */
export function combine(operation: Recipe["make"], ...operands: Operand[]): Tensor {
  return combineAs(undefined, operation, ...operands);
}

function combineAs(kind: Recipe["kind"], operation: Recipe["make"], ...operands: Operand[]): Tensor {
  const tensors = operands.map(toTensor);
  const result = new Tensor(operation(...tensors.map((tensor) => tensor.value)), columnsOf(tensors));
  result.recipe = { kind, operands: tensors, make: operation };
  return result;
}

/** Compares the codes of two columns that have the same texts, as a column has with its own(...) or with its lag. */
function comparedAsText(op: "eq" | "ne", a: Tensor, b: Operand): Tensor | undefined {
  if (!(b instanceof Tensor)) return undefined;
  const [first, second] = [a, b].map(({ source, ownSource }) => (source ?? ownSource)?.raw());
  if (!first?.labels || !second?.labels || !areEqual(first.labels, second.labels)) return undefined;
  const codeOf = (tensor: Tensor, column: ColumnNode): Scalar => (tensor.ownSource ? call("own", column) : column);
  return new Tensor(values.scalar(call(op, codeOf(a, first), codeOf(b, second))), columnsOf([a, b]));
}

/** Refuses an integral over more random effects than a grid of points can cover. */
export function checkDimensions(integrands: readonly Scalar[]): void {
  if (integrands.some((x) => randomEffectsIn([x]).length > MOST_DIMENSIONS))
    throw new ModelError(`One integral may be over at most ${MOST_DIMENSIONS} random effects.`);
}

/** The derivative in a column, or in another value that is no parameter. */
function derivativeInValue(tensor: Tensor, target: Tensor): Tensor {
  if (target.source) tellWatchers(tensor, [target.source.name]);
  const result = target.source
    ? combine(values.slope, tensor, target)
    : new Tensor(partialDerivative(tensor, target), columnsOf([tensor, target]));
  result.nuisance = target.value;
  return result;
}

/**
 * As `combine`, for an operation that only picks, moves or negates entries. If the tensor is a derivative, its `cells`
 * go through the same operation, so that each entry can still be traced to the whole derivative.
 */
function rearrange(operation: (value: values.Value) => values.Value, tensor: Tensor, kind?: Recipe["kind"]): Tensor {
  const { derivative } = tensor;
  const result = combineAs(kind, operation, tensor);
  result.nuisance = tensor.nuisance;
  if (derivative) result.derivative = { ...derivative, cells: () => operation(derivative.cells()) };
  return result;
}

/**
 * The tensor with its entries in the given orders. That is a step of its own, because `show` takes the operands of a
 * recipe to pair by position.
 */
export function reordered(tensor: Tensor, orders: readonly Order[]): Tensor {
  if (!orders.some(Boolean)) return tensor;
  const result = rearrange((x) => values.reorder(x, orders), tensor);
  result.recipe = { ...(result.recipe as Recipe), isPairing: true };
  return result;
}

/**
 * Whether a vector is set against its own entries, listed in another order, as in mu - pick(mu, "b", "c", "a"). By label
 * the listing would do nothing, so it is meant by position. In a product of data, such as of two one-hots, that is less sure.
 */
function isOwnShuffle(op: Op | "dot", [a, b]: readonly Tensor[]): boolean {
  if (!b || !(isListed(a) || isListed(b))) return false;
  if (op !== "sub" && op !== "div" && !a.hasParameters) return false;
  if (a.shape.length !== 1 || b.shape.length !== 1) return false;
  const [order] = ordersFor(b.value.axes, a.value.axes);
  if (!order) return false;
  const others = values.entries(b.value);
  return values.entries(a.value).every((x, k) => isNode(x) && x === others[order[k]]);
}

/** The tensor, as the check of dates sees it. */
export function timed({ timing, column, source, value }: Tensor): Timed {
  const [x] = value.axes.length === 0 ? values.entries(value) : [];
  return {
    ...timing,
    column,
    isLikeDayNumbers: source?.isLikeDayNumbers,
    constant: typeof x === "number" ? x : undefined,
  };
}

/** Applies a primitive entry by entry. */
export function apply(op: Op, ...operands: Operand[]): Tensor {
  const tensors = operands.map(toTensor);
  if (isOwnShuffle(op, tensors)) tensors[1] = tensors[1].relabel(tensors[0].labels());
  const axes = commonAxes(tensors.map(({ value }) => value.axes).filter((own) => own.length > 0));
  const paired = tensors.map((tensor) => reordered(tensor, ordersFor(tensor.value.axes, axes)));
  const timings = tensors.some(({ timing }) => timing) ? tensors.map(timed) : undefined;
  const dayLength = timings && roundingFor(op, timings);
  const settled = (part: values.Value): values.Value =>
    dayLength
      ? values.dense(
          part.axes,
          values.entries(part).map((x) => rounded(x, dayLength)),
        )
      : part;
  const result = combineAs("entrywise", (...parts) => values.elementwise(op, parts.map(settled)), ...paired);
  result.recipe = { ...(result.recipe as Recipe), op };
  result.timing = timings && timingOf(op, timings);
  return result;
}
