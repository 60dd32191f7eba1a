// A number that a model only compares with constants is a code. `given` can set it to one that no row has, as with trt = 0
// where the codes are 1 and 2, and the value then passes for that of whichever code is not compared.

import type { Frame } from "../data/frame.ts";
import { isCall, isNode, type Node, type Scalar } from "../tensor/node.ts";
import { argumentsInRow } from "../tensor/own.ts";
import { call } from "../tensor/primitives.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { nodesRead, settablesOf } from "./settable.ts";

function isComparisonWithConstant(node: Node): boolean {
  return (isCall(node, "eq") || isCall(node, "ne")) && node.args.some((arg) => !isNode(arg));
}

/** The node that a name of `given` stands for among these. A column of text has none, since its levels are checked. */
function numberNamed(name: string, nodes: readonly Node[], frame: Frame): Node | undefined {
  const computed = settablesOf(frame).get(name);
  if (computed) return nodes.find((node) => node === entries(computed.value)[0]);
  return nodes.find((node) => node.kind === "column" && node.name === name && !node.labels);
}

/** Warns if the substitution sets a code of the tensor to a constant that no row has. */
export function warnOfAbsentCode(name: string, tensor: Tensor, substitute: (x: Scalar) => Scalar, frame: Frame): void {
  const nodes = nodesRead(tensor);
  const own = numberNamed(name, nodes, frame);
  if (!own || entries(tensor.value).includes(own)) return;
  const code = substitute(own);
  const users = nodes.filter((node) => argumentsInRow(node).includes(own));
  if (isNode(code) || !users.every(isComparisonWithConstant)) return;
  if (frame.probe.summarize([call("eq", own, code)]).max[0] > 0) return;
  frame.warnings.add(
    `given sets ${name} to ${code}, but no row has that code. The value only compares ${name} with constants, so it may be that of another code. Check how ${name} is coded.`,
  );
}
