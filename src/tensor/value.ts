// Operations on labelled values: the shape rules, and their messages. `Tensor` is the public face of these.

import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { count } from "../base/words.ts";
import { reduce, sum } from "./arithmetic.ts";
import { type Axis, describeShape, type Label, positionOf, sizesOf } from "./axis.ts";
import { slopesIn } from "./columns.ts";
import { entriesOf, gradient } from "./derivative.ts";
import * as forms from "./form.ts";
import { isNode, type Node, type Op, type ParameterNode, parametersIn, type Scalar, usesMeans } from "./node.ts";
import { commonAxes, type Order, orderFor, ordersFor, ordersForDot, partOf } from "./pairing.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { isSummary, ratesOf, type Summary, summariesIn } from "./summaries.ts";

/** An array of expressions: the labels of each axis, and the entries, which form.ts may hold in factored form. */
export interface Value {
  readonly axes: readonly Axis[];
  readonly form: forms.Form;
}

/** A value from all its entries, with the last axis running fastest. */
export function dense(axes: readonly Axis[], entries: readonly Scalar[]): Value {
  return { axes, form: forms.denseForm(sizesOf(axes), entries) };
}

export function scalar(x: Scalar): Value {
  return dense([], [x]);
}

/** All the entries written out, with the last axis running fastest. */
export function entries(value: Value): readonly Scalar[] {
  return forms.entries(value.form);
}

/** Refuses a scalar, on behalf of the operation with this name. */
function needAxis(name: string, value: Value): void {
  if (value.axes.length === 0) throw new ModelError(`${name} needs a vector or a matrix, but got a scalar.`);
}

/** The value with the entries along each axis in the given order. */
export function reorder(value: Value, orders: readonly Order[]): Value {
  let { axes, form } = value;
  for (const [axis, order] of orders.entries()) {
    if (!order) continue;
    axes = axes.with(axis, partOf(axes[axis], order));
    form = forms.take(form, axis, order);
  }
  return form === value.form ? value : { axes, form };
}

/**
 * Applies a primitive entry by entry. A scalar is broadcast. The other operands must have equal sizes, and the first of
 * them gives the result its labels, and their order.
 */
export function elementwise(op: Op, values: readonly Value[]): Value {
  const shaped = values.filter((value) => value.axes.length > 0);
  const axes = commonAxes(shaped.map((value) => value.axes));
  const sizes = sizesOf(axes);
  const mismatched = shaped.find((value) => String(value.form.sizes) !== String(sizes));
  if (mismatched) {
    const name = PRIMITIVES[op].operator?.[0] ?? op;
    const hint = op === "mul" ? " For other products use dot or outer." : "";
    const shapes = `${describeShape(axes)} and ${describeShape(mismatched.axes)}`;
    throw new ModelError(`The sizes do not match: ${name} works entry by entry, but got ${shapes}.${hint}`);
  }
  const parts = values.map((value) => reorder(value, ordersFor(value.axes, axes)).form);
  return { axes, form: forms.elementwise(op, parts, sizes) };
}

/** Contracts the last axis of a with the first of b. */
export function dot(a: Value, b: Value): Value {
  if (a.axes.length === 0 || b.axes.length === 0 || a.form.sizes.at(-1) !== b.form.sizes[0]) {
    throw new ModelError(
      "The sizes do not match: dot pairs the last axis of one value with the first of the next, " +
        `but got ${describeShape(a.axes)} and ${describeShape(b.axes)}.`,
    );
  }
  const paired = reorder(b, ordersForDot(a.axes, b.axes));
  return { axes: [...a.axes.slice(0, -1), ...b.axes.slice(1)], form: forms.dot(a.form, paired.form) };
}

/** The outer product, with the axes of a and then those of b. */
export function outer(a: Value, b: Value): Value {
  return { axes: [...a.axes, ...b.axes], form: forms.outer(a.form, b.form) };
}

/** The Kronecker product of two matrices. Its entry [i, j, k, l] is a[i, k] b[j, l], as in the derivative of a matrix in a matrix. */
export function kronecker(a: Value, b: Value): Value {
  if (a.axes.length !== 2 || b.axes.length !== 2)
    throw new ModelError(
      `kronecker needs two matrices, but got ${describeShape(a.axes)} and ${describeShape(b.axes)}.`,
    );
  const { axes, form } = outer(a, b);
  const order = [0, 2, 1, 3];
  return { axes: order.map((axis) => axes[axis]), form: forms.permute(form, order) };
}

export function transpose(value: Value): Value {
  return { axes: value.axes.toReversed(), form: forms.transpose(value.form) };
}

/** The diagonal matrix of a vector, or the diagonal of a square matrix. */
export function diag(value: Value): Value {
  const { axes } = value;
  const [n, columns] = value.form.sizes;
  const isSquare = axes.length === 2 && n === columns;
  if (axes.length !== 1 && !isSquare) {
    throw new ModelError(`diag needs a vector or a square matrix, but got ${describeShape(axes)}.`);
  }
  const all = entries(value);
  if (isSquare) {
    const columnOfRow = orderFor(axes[1], axes[0]) ?? range(n);
    const diagonal = columnOfRow.map((j, i) => all[i * n + j]);
    return dense([axes[0]], diagonal);
  }
  forms.checkSize(n * n);
  const matrix = all.flatMap((x, i) => range(n).map((j) => (i === j ? x : 0)));
  return dense([axes[0], axes[0]], matrix);
}

/** The sum, least or greatest entry. A scalar is refused: whoever writes sum(y) means a sum over the rows. */
export function fold(name: "sum" | "min" | "max", value: Value): Value {
  if (value.axes.length === 0) {
    throw new ModelError(
      `${name} runs over the entries of a vector within one row, not over rows, and this is a scalar.`,
    );
  }
  return scalar(name === "sum" ? sum(entries(value)) : reduce(entries(value), (a, b) => call(name, a, b)));
}

/** The entries in lines along the last axis, such as the rows of a matrix. `name` is the operation's, for a message. */
function linesAlongLastAxis(name: string, value: Value): Scalar[][] {
  needAxis(name, value);
  const all = entries(value);
  const n = value.form.sizes.at(-1) as number;
  return range(all.length / n).map((i) => all.slice(i * n, (i + 1) * n));
}

/** exp(x) / sum(exp(x)) along the last axis. The primitive's first argument says which entry is wanted. */
export function softmax(value: Value): Value {
  const lines = linesAlongLastAxis("softmax", value);
  const all = lines.flatMap((line) => line.map((_, k) => call("softmax", k, ...line)));
  return dense(value.axes, all);
}

/** log(sum(exp(x))) along the last axis, which the result lacks. */
export function logSumExp(value: Value): Value {
  const all = linesAlongLastAxis("logsumexp", value).map((line) => call("logsumexp", ...line));
  return dense(value.axes.slice(0, -1), all);
}

/** Picks by label along each axis in turn; null keeps an axis whole. */
export function at(value: Value, labels: readonly (Label | null)[]): Value {
  if (labels.length !== value.axes.length) {
    const needed = value.axes.length === 0 ? "no index" : count(value.axes.length, "index", "indices");
    throw new ModelError(
      `This is ${describeShape(value.axes)}, which takes ${needed}, but it is given ${count(labels.length, "index", "indices")}.`,
    );
  }
  let { form } = value;
  // Picking removes an axis, so going backward keeps the numbers of the axes that are still to come.
  for (let axis = labels.length - 1; axis >= 0; axis--) {
    const label = labels[axis];
    if (label !== null) form = forms.pick(form, axis, positionOf(value.axes[axis], label));
  }
  return { axes: value.axes.filter((_, axis) => labels[axis] === null), form };
}

/** The entries with these labels along the last axis, in this order. */
export function gather(value: Value, labels: readonly Label[]): Value {
  needAxis("gather", value);
  if (!Array.isArray(labels) || labels.length === 0) throw new ModelError("gather takes a list of one or more labels.");
  const last = value.axes.length - 1;
  const positions = labels.map((label) => positionOf(value.axes[last], label));
  const isUnchanged = String(positions) === String(range(value.form.sizes[last]));
  if (isUnchanged) return value;
  const axis = partOf(value.axes[last], positions);
  return { axes: value.axes.with(last, axis), form: forms.take(value.form, last, positions) };
}

/** The same entries with other labels along the last axis. */
export function relabel(value: Value, labels: readonly Label[]): Value {
  needAxis("relabel", value);
  if (!Array.isArray(labels) || labels.length !== value.form.sizes.at(-1))
    throw new ModelError(`relabel takes a label for each entry of the last axis of ${describeShape(value.axes)}.`);
  return { axes: value.axes.with(-1, { labels: labels.map(String) }), form: value.form };
}

/** Drops the first entry of the last axis. The new axis remembers the whole one, for `pad`. */
export function rest(value: Value): Value {
  needAxis("rest", value);
  const last = value.axes.length - 1;
  const whole = value.axes[last];
  if (whole.labels.length < 2) throw new ModelError(`rest would leave nothing of ${describeShape(value.axes)}.`);
  const positions = range(whole.labels.length).slice(1);
  const axis = { ...partOf(whole, positions), whole };
  return { axes: value.axes.with(last, axis), form: forms.take(value.form, last, positions) };
}

/** Puts back, as 0, the entry that `rest` dropped. */
export function pad(value: Value): Value {
  needAxis("pad", value);
  const last = value.axes.length - 1;
  const { whole, labels } = value.axes[last];
  if (!whole) {
    throw new ModelError(
      `pad puts back the entry that rest dropped, but ${describeShape(value.axes)} does not come from rest. ` +
        "To add an entry use concat.",
    );
  }
  // `take` gives 0 for the position -1.
  const positions = [-1, ...range(labels.length)];
  return { axes: value.axes.with(last, whole), form: forms.take(value.form, last, positions) };
}

/** Scalars and vectors end to end. A scalar takes its entry of `names` as its label, or else its position. */
export function concat(values: readonly Value[], names: readonly (string | undefined)[]): Value {
  if (values.length === 0) throw new ModelError("concat needs at least one value.");
  const labels: string[] = [];
  for (const [k, { axes }] of values.entries()) {
    if (axes.length > 1) throw new ModelError(`concat joins scalars and vectors, but got ${describeShape(axes)}.`);
    if (axes.length === 0) labels.push(names[k] ?? String(labels.length + 1));
    else for (const label of axes[0].labels) labels.push(label);
  }
  forms.checkSize(labels.length);
  const isNumbered = values.every(({ axes }, k) => (axes.length === 0 ? names[k] === undefined : axes[0].isNumbered));
  return dense([isNumbered ? { labels, isNumbered } : { labels }], values.flatMap(entries));
}

/** Whether the value is a parameter, or a slice of one. */
export function isParameter(value: Value): boolean {
  return entries(value).every((x) => isNode(x) && x.kind === "parameter" && !isSummary(x));
}

/** Each entry's position in the parameter vector. A value that is not a parameter or a slice of one is refused. */
export function indicesOf(parameter: Value): number[] {
  if (!isParameter(parameter)) throw new ModelError("A parameter or a slice of one is needed here.");
  return (entries(parameter) as ParameterNode[]).map(({ index }) => index);
}

/** The derivative of a mean is the mean of its input's derivative, and that of the count is 0. */
function derivativeOfSummary({ kind, owner }: Summary, inputRates: readonly Scalar[]): readonly Scalar[] {
  if (kind === "variance" || kind === "influence")
    throw new ModelError(`${kind} comes from the whole fit, so it has no derivative.`);
  return kind === "mean" ? owner.add("mean", inputRates, inputRates.length) : [0];
}

/** The derivative, with the value's axes and then the parameter's. */
export function derivative(value: Value, parameter: Value): Value {
  const wanted = indicesOf(parameter);
  // A form's factors have no parameters, so only the core is differentiated.
  const all = value.form.core;
  const owner = parametersIn(all).find((node) => node.owner)?.owner;
  owner?.checkOwn(entries(parameter));
  forms.checkSize(all.length * wanted.length);
  let core = all.flatMap((x) => entriesOf(gradient(x), wanted));
  if (summariesIn(all).length > 0) {
    // `gradient` holds a mean fixed. Here the chain rule goes through it, one parameter at a time.
    const columns = wanted.map((index) => ratesOf(all, (x) => entriesOf(gradient(x), [index])[0], derivativeOfSummary));
    core = all.flatMap((_, k) => columns.map((column) => column[k]));
  }
  const axes = [...value.axes, ...parameter.axes];
  const factors = [...value.form.factors, ...parameter.axes.map(() => undefined)];
  return { axes, form: { sizes: sizesOf(axes), factors, core } };
}

/** The derivative in a column of the data. */
export function slope(value: Value, column: Value): Value {
  const all = entries(value);
  const slopes = slopesIn(all, entries(column)[0] as Node);
  if (summariesIn(all).length > 0 || (all.some(usesMeans) && slopes.every((x) => x === 0)))
    throw new ModelError("A summary of all rows has no derivative in one row's column.");
  return dense(value.axes, slopes);
}
