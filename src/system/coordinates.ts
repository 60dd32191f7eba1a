// The linear change between the user's parameters and equations and the solver's.
import { congruence, type Matrix, multiply, times } from "../base/matrix.ts";
import { type In, inSpace, type Problem } from "../problem/problem.ts";

/** A change of coordinates and its inverse, each to multiply a column vector. */
export interface Change {
  readonly toUser: Matrix;
  readonly toSolver: Matrix;
}

export class Coordinates {
  /** The solver's coordinates are the user's. */
  static readonly SAME = new Coordinates();
  readonly #parameters: Change | undefined;
  readonly #equations: Change | undefined;

  constructor(parameters?: Change, equations?: Change) {
    this.#parameters = parameters;
    this.#equations = equations;
  }

  get areSame(): boolean {
    return !this.#parameters;
  }

  parametersToUser(theta: In<"solver">): In<"user"> {
    return inSpace("user", this.#parameters ? times(this.#parameters.toUser, theta) : theta.slice());
  }

  parametersToSolver(theta: In<"user">): In<"solver"> {
    return inSpace("solver", this.#parameters ? times(this.#parameters.toSolver, theta) : theta.slice());
  }

  /** Gradients in the user's parameters, as gradients in the solver's. */
  gradientsToSolver(gradients: In<"user">[]): In<"solver">[] {
    const rows: Matrix = this.#parameters ? multiply(gradients, this.#parameters.toUser) : gradients;
    return rows.map((row) => inSpace("solver", row));
  }

  /** For each entry of those gradients, the size of the terms that it was summed from. */
  sizesToSolver(gradients: In<"user">[]): Matrix {
    const absolute = (a: Matrix): Matrix => a.map((row) => row.map(Math.abs));
    return this.#parameters ? multiply(absolute(gradients), absolute(this.#parameters.toUser)) : gradients;
  }

  /** Values of the solver's equations, as values of the user's. */
  equationsToUser(sums: In<"solver">): In<"user"> {
    return inSpace("user", this.#equations ? times(this.#equations.toUser, sums) : sums);
  }

  equationsToSolver(sums: In<"user">): In<"solver"> {
    return inSpace("solver", this.#equations ? times(this.#equations.toSolver, sums) : sums);
  }

  /** Weights on the user's equations, as weights on the solver's that give the same combinations. */
  combinationsToSolver(weights: Matrix): Matrix {
    return this.#equations ? multiply(weights, this.#equations.toUser) : weights;
  }

  /** Weights on the solver's equations, as weights on the user's that give the same combinations. */
  combinationsToUser(weights: Matrix): Matrix {
    return this.#equations ? multiply(weights, this.#equations.toSolver) : weights;
  }

  jacobianToUser(jacobian: Matrix): Matrix {
    if (!this.#parameters || !this.#equations) return jacobian;
    return multiply(multiply(this.#equations.toUser, jacobian), this.#parameters.toSolver);
  }

  jacobianToSolver(jacobian: Matrix): Matrix {
    if (!this.#parameters || !this.#equations) return jacobian;
    return multiply(multiply(this.#equations.toSolver, jacobian), this.#parameters.toUser);
  }

  /** The inverse of the solver's Jacobian, as that of the user's. */
  inverseToUser(inverse: Matrix): Matrix {
    return this.#parameters ? this.combinationsToUser(multiply(this.#parameters.toUser, inverse)) : inverse;
  }

  meatToUser(meat: Matrix): Matrix {
    return this.#equations ? congruence(this.#equations.toUser, meat) : meat;
  }
}

/** A problem in the coordinates that it is solved in. */
export interface SolverProblem extends Problem<"solver"> {
  readonly coordinates: Coordinates;
}

/** The problem, to be solved in the user's own coordinates. */
export function asWritten({ stack, sample }: Problem<"user">): SolverProblem {
  return { space: "solver", stack, sample, coordinates: Coordinates.SAME };
}
