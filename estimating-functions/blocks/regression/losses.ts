// Robust losses rho(v), where v is the residual over its scale and over the tuning constant k. Each is v^2 / 2 near 0.
import { expression, type Tensor } from "../../../src/index.ts";

/** Where Hampel's psi turns flat (a) and starts to fall (b), in the units of v. It reaches 0 at 1. */
interface Bends {
  readonly a: number;
  readonly b: number;
}

export interface Loss {
  /** The default tuning constant. All but Hampel's make the fit about 95% efficient for normal errors. */
  readonly k: number;
  rho(v: Tensor, bends: Bends): Tensor;
}

/** Huber's loss: a parabola up to c, and a straight line from there on. */
export function huberLoss(v: Tensor, c: number): Tensor {
  return expression("where(abs(v) < c, v^2 / 2, c * abs(v) - c^2 / 2)", { v, c });
}

/** Hampel's loss: Huber's up to b, then bending over until it is level from 1 on. */
function hampelLoss(v: Tensor, { a, b }: Bends): Tensor {
  const huber = huberLoss(v, a);
  const beyond = expression("where(abs(v) > b, (abs(v) - b)^2 / 2, 0)", { v, b });
  return expression("where(abs(v) < 1, huber - a / (1 - b) * beyond, a * (1 + b - a) / 2)", { v, a, b, huber, beyond });
}

export const LOSSES = {
  huber: { k: 1.345, rho: (v) => huberLoss(v, 1) },
  tukey: { k: 4.685, rho: (v) => expression("(1 - max(1 - v^2, 0)^3) / 6", { v }) },
  andrews: { k: 1.339, rho: (v) => expression("1 - where(abs(v) < pi, cos(v), -1)", { v, pi: Math.PI }) },
  hampel: { k: 8, rho: hampelLoss },
  // abs(v) - log(1 + abs(v)), side by side so that its second derivative at 0 is right
  fair: { k: 1.4, rho: (v) => expression("where(v > 0, v - log1p(v), -v - log1p(-v))", { v }) },
  cauchy: { k: 2.385, rho: (v) => expression("log1p(v^2) / 2", { v }) },
  welsch: { k: 2.11, rho: (v) => expression("-expm1(-v^2 / 2)", { v }) },
  ullah: { k: 3.23, rho: (v) => expression("(atan(v^2) + v^2 / (v^4 + 1)) / 4", { v }) },
} satisfies Record<string, Loss>;
