// A mean function that is fitted several times over, each fit starting from the last: by least squares, by Huber's
// loss, and then by the loss that was asked for.
import type { Tensor } from "../../../src/index.ts";
import type { BlockScope } from "../../support/scope.ts";
import { leastSquaresPilot, linearPredictor } from "./regress.ts";

/** One fit of a curve. */
export interface CurveFit {
  readonly parameters: readonly Tensor[];
  readonly mean: Tensor;
}

export interface Curve {
  /** Declares a new set of the curve's parameters, which start at `start`. The caller gives them their equations. */
  declare(scope: BlockScope, start: readonly Tensor[]): CurveFit;
  /** The least-squares fit's parameters, and the standard deviation of its residuals. */
  readonly pilot: { readonly parameters: readonly Tensor[]; readonly scale: Tensor };
}

/** mu = X'beta + offset */
export function linearCurve(scope: BlockScope, y: Tensor, X: Tensor, offset: Tensor): Curve {
  const pilot = leastSquaresPilot(scope, y, X, offset);
  return {
    pilot: { parameters: [pilot.beta], scale: pilot.scale },
    declare(own, [start]) {
      const beta = own.param("beta", X, { start });
      return { parameters: [beta], mean: own.predictor(linearPredictor(X, beta, offset)) };
    },
  };
}

/** mu is one number, which has the block's own name. */
export function constantCurve(scope: BlockScope, y: Tensor): Curve {
  const pilot = leastSquaresPilot(scope, y, scope.m.constant([1]));
  return {
    pilot: { parameters: [pilot.beta], scale: pilot.scale },
    declare(own, [start]) {
      const mu = own.param("", { start });
      return { parameters: [mu], mean: mu };
    },
  };
}
