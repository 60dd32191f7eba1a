// Lets one pass evaluate expressions at two points, which are laid end to end in its vector of parameters.
import {
  linearNode,
  type Node,
  type ParameterNode,
  parameterNode,
  parametersIn,
  postOrder,
  type Scalar,
  usesParameters,
} from "./node.ts";
import { rewrite } from "./rewrite.ts";

/** The expressions, in a second copy of the parameters that starts at `offset`. */
export function inSecondCopy(roots: readonly Scalar[], offset: number): Scalar[] {
  const twins = new Map(parametersIn(roots).map((node) => [node, parameterNode(offset + node.index, node.name)]));
  const twinOf = (node: ParameterNode): ParameterNode => twins.get(node) as ParameterNode;
  const done = new WeakMap<Node, Scalar>();
  for (const node of postOrder(roots, usesParameters)) {
    if (node.kind === "parameter") done.set(node, twinOf(node));
    if (node.kind === "linear") done.set(node, linearNode(node.vector, node.parameters.map(twinOf)));
  }
  return roots.map((root) => rewrite(root, done));
}
