// A covariance that is declared as a whole matrix of parameters, in a likelihood that then has no maximum.
import type { SolveError } from "../base/errors.ts";
import type { Subsystem } from "../system/subsystem.ts";
import { isCall, isNode, type Node, postOrder, usesParameters } from "../tensor/node.ts";

function isLogdetOfFreeMatrix(node: Node): boolean {
  const areParameters = node.args.every((x) => isNode(x) && x.kind === "parameter");
  return isCall(node, "logdet") && areParameters && new Set(node.args).size === node.args.length;
}

/** The error of a failed search, with advice if such a matrix is the likely cause. */
export function withAdviceOnMatrix(error: SolveError, { equations }: Subsystem): SolveError {
  const objectives = equations.flatMap(({ objective }) => objective?.value ?? []);
  if (postOrder(objectives, usesParameters).some(isLogdetOfFreeMatrix))
    error.addAdvice(
      "Each entry of the matrix under logdet is a parameter of its own, so it need not be symmetric, and a normal likelihood " +
        "then has no maximum. Build the matrix from its distinct entries, or solve the scores, as in equation d(loglik, S).",
    );
  return error;
}
