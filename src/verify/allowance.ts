// How far the engine's arithmetic may move a side of a claim, in units of the machine's precision. Beyond the rounding of
// each operation, it allows for sums over all the rows and for quadrature.
import { add, mul } from "../tensor/arithmetic.ts";
import type { CallNode, Scalar } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { errorAnalysis } from "../tensor/rounding.ts";

/** A running sum of equal weights rounds the same way at each step. With the readers' own margin, this covers a million rows. */
const LONG_SUM = 2 ** 12;
/** With that margin this is the share of about 1e-8 within which two rules of quadrature are made to agree. */
const QUADRATURE = 2 ** 20;

/** The error of an integral is a share of its integrand's root mean square, which unlike the mean size has no kink to integrate. */
function errorOfIntegral(node: CallNode): Scalar | undefined {
  const [integrand, ...others] = node.args;
  // The log of an integral is out by the integral's relative error.
  if (node.op === "marginal") return add(QUADRATURE, call("abs", node));
  if (node.op !== "posterior" && node.op !== "expected") return undefined;
  return mul(QUADRATURE, call("sqrt", call(node.op, call("pow", integrand, 2), ...others)));
}

export const allowanceFor = errorAnalysis(undefined, { ofCall: errorOfIntegral, ofSum: LONG_SUM });
