// What a search needs of a system of equations, whoever evaluates it.
import type { Location } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import type { Moments } from "../runtime/sums.ts";
import { ready, type Work } from "../runtime/work.ts";
import type { Part } from "./partition.ts";

/** The equations, summed over the rows at one point. */
export interface Residual extends Moments {
  /** All parameters, not only the part's. */
  readonly theta: Float64Array;
  /** The objective, signed so that higher is better, and how far rounding may move it. Both are 0 if there is none. */
  readonly objective: number;
  readonly objectiveRounding: number;
  /** If the objective is a sum over rows, its standard error as if they were independent. */
  readonly objectiveNoise?: number;
  readonly finite: boolean;
}

export interface Linearization extends Residual {
  readonly jacobian: Matrix;
}

/** One pass over the rows at the given parameters. */
export type Pass<T> = (theta: Float64Array) => Work<T>;

export abstract class System {
  abstract readonly part: Part;
  abstract readonly equations: readonly { readonly title: string; readonly location?: Location }[];
  /** If the part is the gradient of an objective: 1 to maximise it, or -1 to minimise. */
  abstract readonly objective: { readonly sign: number } | undefined;
  abstract readonly parameterNames: readonly string[];
  abstract readonly rowCount: number;
  /** The precision that the equations are computed in. */
  abstract readonly epsilon: number;
  abstract readonly residual: Pass<Residual>;
  abstract readonly linearize: Pass<Linearization>;
  /** The sum over rows of psi psi', as if the rows were independent. */
  abstract readonly meat: Pass<Matrix>;

  /** The number of equations. */
  get size(): number {
    return this.part.rows.length;
  }

  /** Whether the part maximises a likelihood with random effects integrated out. */
  get isIntegratedLikelihood(): boolean {
    return false;
  }

  /** The names of the part's parameters at these positions, or of all. */
  names(positions?: readonly number[]): string[] {
    const { parameters } = this.part;
    return (positions?.map((k) => parameters[k]) ?? parameters).map((index) => this.parameterNames[index]);
  }

  /** Whether a divisor with parameters in it is positive in some rows and negative in others, and so passes through 0 among them. */
  hasPoleAmongRows(_theta: Float64Array): Work<boolean> {
    return ready(false);
  }

  /** Whether the objective takes lgamma of a negative number in some row, as no density does. */
  hasNegativeShape(_theta: Float64Array): Work<boolean> {
    return ready(false);
  }

  /** A bound on the objective's rounding error that follows each cancellation within a row. */
  objectiveError(_theta: Float64Array): Work<number> {
    return ready(0);
  }

  /** theta, with the part's parameters moved by `length` times the step. */
  moved(theta: Float64Array, step: ArrayLike<number>, length = 1): Float64Array {
    const next = theta.slice();
    for (const [k, index] of this.part.parameters.entries()) next[index] += length * step[k];
    return next;
  }
}
