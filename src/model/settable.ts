// Values that are computed from the data, and that `given` may set as it does a column, such as a survival block's time.
import { ModelError } from "../base/errors.ts";
import type { Frame } from "../data/frame.ts";
import { columnsIn, isCall, isNode, type Node, postOrder, type Scalar } from "../tensor/node.ts";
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

/** The columns that a value is computed from, outside `observed`. */
export function columnsRead(value: Tensor): Set<string> {
  if (value.column !== undefined) return new Set([value.column]);
  const nodes = postOrder(entries(value.value), (node) => node.usesData && !isCall(node, "observed"));
  return new Set(nodes.flatMap((node) => (node.kind === "column" ? [node.name] : [])));
}

/** Whether a value reads every column that the other is computed from. */
export function readsAllOf(value: Tensor, other: Tensor): boolean {
  const read = columnsRead(value);
  const wanted = other.column === undefined ? columnsIn(entries(other.value)).map(({ name }) => name) : [other.column];
  return wanted.length > 0 && wanted.every((name) => read.has(name));
}

/** The node of a computed value, with what takes its place. */
export function computedReplacement(name: string, computed: Tensor, given: Operand | string): [Node, Scalar] {
  const [node] = entries(computed.value);
  if (typeof given === "string" || toTensor(given).shape.length > 0 || !isNode(node))
    throw new ModelError(`${name} is computed in the model, so give it a number or a scalar.`);
  return [node, entries(toTensor(given).value)[0]];
}
