// Values that are computed from the data, and that `given` may set as it does a column, such as a survival block's time.

import { ModelError } from "../base/errors.ts";
import { numberOf } from "../data/cells.ts";
import type { Frame } from "../data/frame.ts";
import { columnsIn, isCall, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
import { argumentsInRow } from "../tensor/own.ts";
import { type Operand, type Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";

const settables = new WeakMap<Frame, Map<string, Tensor>>();

/** The computed values that may be set, by the names that `given` takes for them. */
export function settablesOf(frame: Frame): Map<string, Tensor> {
  const own = settables.get(frame) ?? new Map<string, Tensor>();
  settables.set(frame, own);
  return own;
}

/** The name that `given` takes for a column, or for a computed value that may be set. */
export function settableName(frame: Frame, value: Tensor): string | undefined {
  return value.column ?? [...settablesOf(frame)].find(([, own]) => own === value)?.[0];
}

/** Whether `given` can set the value: a scalar that is computed from columns, with no parameter in it. */
export function isComputedScalar(value: Tensor): boolean {
  if (value.column !== undefined || value.shape.length > 0 || value.hasParameters) return false;
  return columnsIn(entries(value.value)).length > 0;
}

/** The parts of a value that `given` can reach: those with data in them, outside `observed`, the `skipped`, and the rows that a mean runs over. */
export function nodesRead(value: Tensor, skipped: readonly Tensor[] = []): Node[] {
  const stops = new Set(skipped.flatMap((own) => entries(own.value)));
  return postOrder(
    entries(value.value),
    (node) => node.usesData && !isCall(node, "observed") && !stops.has(node),
    argumentsInRow,
  );
}

/** The columns that a value is computed from, outside `observed` and other than through the values `apartFrom`. */
export function columnsRead(value: Tensor, apartFrom: readonly Tensor[] = []): Set<string> {
  if (value.column !== undefined) return new Set([value.column]);
  const nodes = nodesRead(value, apartFrom);
  return new Set(nodes.flatMap((node) => (node.kind === "column" ? [node.name] : [])));
}

/** Whether a value reads every column that the other is computed from, other than through the values `apartFrom`. */
export function readsAllOf(value: Tensor, other: Tensor, apartFrom: readonly Tensor[] = []): boolean {
  const read = columnsRead(value, apartFrom);
  const wanted = other.column === undefined ? columnsIn(entries(other.value)).map(({ name }) => name) : [other.column];
  return wanted.length > 0 && wanted.every((name) => read.has(name));
}

/** The node of a computed value, with what takes its place. Its levels are numbers, and may come as text. */
export function computedReplacement(name: string, computed: Tensor, given: Operand | string): [Node, Scalar] {
  const [node] = entries(computed.value);
  const value = typeof given === "string" ? numberOf(given) : given;
  if (value === undefined || toTensor(value).shape.length > 0 || !isNode(node))
    throw new ModelError(`${name} is computed in the model, so give it a number or a scalar.`);
  return [node, entries(toTensor(value).value)[0]];
}
