// Lets one pass evaluate expressions at two points, which are laid end to end in its vector of parameters.
import {
  linearNode,
  type Node,
  type ParameterNode,
  parameterNode,
  postOrder,
  type Scalar,
  usesParameters,
} from "./node.ts";
import { rewrite } from "./rewrite.ts";

/** The expressions, in a second copy of the parameters that follows the first. */
export function inSecondCopy(roots: readonly Scalar[], parameters: readonly ParameterNode[]): Scalar[] {
  const twins = parameters.map(({ index, name }) => parameterNode(parameters.length + index, name));
  const done = new WeakMap<Node, Scalar>();
  for (const node of postOrder(roots, usesParameters)) {
    if (node.kind === "parameter") done.set(node, twins[node.index]);
    if (node.kind === "linear")
      done.set(
        node,
        linearNode(
          node.vector,
          node.parameters.map(({ index }) => twins[index]),
        ),
      );
  }
  return roots.map((root) => rewrite(root, done));
}
