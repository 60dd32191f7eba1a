// The derivatives of the gamma and the bivariate normal distribution functions.
import { range } from "../base/arrays.ts";
import { add, div, gate, mul, neg, sub, sum } from "./arithmetic.ts";
import type { Op, Scalar } from "./node.ts";

type Call = (op: Op, ...args: Scalar[]) => Scalar;
type Args = readonly Scalar[];

function choose(n: number, k: number): number {
  return k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k;
}

/** The n-th derivative in a of the gamma density f = exp(g), by Leibniz's rule on f' = g' f. */
function densitySlope(call: Call, n: number, x: Scalar, a: Scalar): Scalar {
  const logX = call("log", x);
  const logSlope = (k: number): Scalar => {
    if (k === 0) return sub(logX, call("digamma", a));
    return neg(k === 1 ? call("trigamma", a) : call("polygamma", k, a));
  };
  const slopes = [call("exp", sub(sub(mul(sub(a, 1), logX), x), call("lgamma", a)))];
  for (let j = 0; j < n; j++)
    slopes.push(sum(range(j + 1).map((k) => mul(choose(j, k), mul(logSlope(k), slopes[j - k])))));
  return slopes[n];
}

/** The tangent of the n-th derivative of pgamma(x, a) in a. */
export function pgammaTangent(call: Call, n: number, [x, a]: Args, [dx, da]: Args): Scalar {
  const throughShape = da === 0 ? 0 : mul(call("pgammaSlope", n + 1, x, a), da);
  if (dx === 0) return throughShape;
  // Up to x = 0 the function is 0, and so is its slope. Asking so by a comparison would look like a jump.
  const slope = call("where", call("pgamma", x, a), densitySlope(call, n, x, a), 0);
  return add(throughShape, gate(dx, slope));
}

/** The slope in x is dnorm(x) times the chance that the other is below y, given x. That in rho is the density. */
export function pbivnormTangent(call: Call, [x, y, rho]: Args, [dx, dy, dRho]: Args): Scalar {
  const spread = call("sqrt", sub(1, call("pow", rho, 2)));
  const standardized = (value: Scalar, given: Scalar): Scalar => div(sub(value, mul(rho, given)), spread);
  const slopeIn = (own: Scalar, other: Scalar): Scalar =>
    mul(call("dnorm", own), call("pnorm", standardized(other, own)));
  const density = div(mul(call("dnorm", x), call("dnorm", standardized(y, x))), spread);
  return sum([mul(slopeIn(x, y), dx), mul(slopeIn(y, x), dy), mul(density, dRho)]);
}
