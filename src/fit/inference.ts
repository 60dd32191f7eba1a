// The one object between a root and whatever is reported of it. It owns the solver's coordinates, the meat, the
// correction and the rule for degrees of freedom, so no estimate, contrast or test can be made without them.

import { absoluteInner, once, range } from "../base/arrays.ts";
import {
  congruence,
  diagonal,
  identity,
  invert,
  type Matrix,
  multiply,
  rootDiagonal,
  tabulate,
  times,
} from "../base/matrix.ts";
import type { Derived } from "../model/derived-values.ts";
import type { Grouping } from "../problem/grouping.ts";
import { type In, inSpace, type Problem, type Space } from "../problem/problem.ts";
import { run, type Work } from "../runtime/work.ts";
import { isEstimable, type NullDirection, nullDirectionsOf } from "../solve/deficiency.ts";
import { refuseJumpingFunctions } from "../solve/jumps.ts";
import { plainly, withDeclaredBread, withoutKnown } from "../solve/known.ts";
import type { Goal } from "../solve/task.ts";
import type { SolverProblem } from "../system/coordinates.ts";
import type { Units } from "../system/meats/units.ts";
import { fittedSizes, type Solution, type Solved } from "../system/solution.ts";
import type { Term } from "../tensor/derivative.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { parametersIn, type Scalar } from "../tensor/node.ts";
import { decorrelate } from "../variance/decorrelate.ts";
import { linearize } from "../variance/delta.ts";
import { loneAcrossAbsorbed } from "../variance/lone-absorbed.ts";
import { loneUnitsOf } from "../variance/lone-units.ts";
import { type Correction, Meat } from "../variance/sandwich.ts";
import { efficientScores } from "../variance/score.ts";
import { DfRule } from "./df-rule.ts";
import { type Factor, Joint, ROUNDING, settle } from "./joint.ts";
import type { FitOptions } from "./options.ts";

export interface InferenceSettings {
  readonly correction: Correction;
  readonly df: FitOptions["df"];
  /** The parameters that do not count in K. */
  readonly hidden: ReadonlySet<number>;
}

/** What the solver found for a goal. */
export interface Rooted {
  /** The problem as the user wrote it, and as it was solved. */
  readonly written: Problem<"user">;
  readonly problem: SolverProblem;
  readonly goal: Goal;
  /** The root, with every derivative in place even if the model takes some terms as known. */
  readonly root: Solution;
}

/** Functions of the parameters at the root. One that is not identified has NaN for its value and 0 for its gradient. */
export interface AtRoot {
  readonly values: readonly number[];
  readonly gradients: In<"user">[];
}

/** A variance that is smaller than its terms by this factor has lost its eighth digit. */
const CANCELLATION = 1e7;
/** The most products of a combination and an equation that one pass may form in each row. */
const MOST_PRODUCTS = 100_000;
/** Combinations of equations that cancel in every row, such as shares that sum to 1, do so to this share of their spread. */
const EQUATION_RESOLUTION = 1e-11;

export class Inference {
  /** The problem and the estimates, as the user wrote them. */
  readonly problem: Problem<"user">;
  readonly theta: In<"user">;
  readonly correction: Correction;
  readonly rooted: Rooted;
  readonly dfRule: DfRule;
  /** The root with the bread as it was declared. */
  readonly #solved: Solved;
  readonly #nullDirections: readonly NullDirection[];
  readonly #meat: Meat;
  #wholeMeat: Matrix | undefined;

  private constructor(
    rooted: Rooted,
    solution: Solution,
    nullDirections: readonly NullDirection[],
    settings: InferenceSettings,
  ) {
    const { written, problem } = rooted;
    const counted = solution.theta.length - settings.hidden.size;
    this.problem = written;
    this.theta = problem.coordinates.parametersToUser(solution.theta);
    this.correction = settings.correction;
    this.rooted = rooted;
    this.#solved = { problem, solution };
    this.#nullDirections = nullDirections;
    this.#meat = new Meat(this.#solved, settings.correction, counted - solution.setAside.parameters.length);
    const uncounted = new Set([...settings.hidden, ...(nullDirections.length > 0 ? solution.setAside.parameters : [])]);
    this.dfRule = new DfRule({
      written,
      solved: this.#solved,
      uncounted,
      jacobian: () => this.jacobian(),
      ...settings,
    });
  }

  static *of(rooted: Rooted, settings: InferenceSettings): Work<Inference> {
    const { problem, root, goal } = rooted;
    const nullDirections =
      goal.kind === "estimable" ? yield* nullDirectionsOf({ problem: withoutKnown(problem), solution: root }) : [];
    return new Inference(rooted, yield* withDeclaredBread(problem, root), nullDirections, settings);
  }

  *#meatOfEquations(): Work<Matrix> {
    this.#wholeMeat ??= yield* this.#meat.whole();
    return this.#wholeMeat;
  }

  /** The derivative of the user's equations in the user's parameters, which is N times the bread. */
  readonly jacobian = once(() => this.#solved.problem.coordinates.jacobianToUser(this.#solved.solution.jacobian));
  readonly inverseJacobian = once(() => this.#solved.problem.coordinates.inverseToUser(this.#solved.solution.inverse));

  /** The variance of the sums of the user's equations, which is N times the meat. */
  *meat(): Work<Matrix> {
    return this.#solved.problem.coordinates.meatToUser(yield* this.#meatOfEquations());
  }

  /** The gradients of the parameters themselves. */
  identityGradients(): In<"user">[] {
    return identity(this.theta.length).map((row) => inSpace("user", row));
  }

  /** The parameters' standard errors if the rows were independent, as a scale for moving them. */
  readonly roughErrors = once((): Float64Array => {
    const { problem, solution } = this.#solved;
    if (problem.coordinates.areSame) return solution.errors;
    return rootDiagonal(this.combinationsOf(this.identityGradients()), solution.independentMeat);
  });

  /** Functions with these gradients err by minus these combinations of the solver's equations. */
  combinationsOf(gradients: In<"user">[]): Matrix {
    const { problem, solution } = this.#solved;
    return multiply(problem.coordinates.gradientsToSolver(gradients), solution.inverse);
  }

  /** Whether a function has a parameter in it that holds a variance at its bound. */
  restsOnBound(value: Scalar): boolean {
    const { atBound } = this.#solved.solution;
    return atBound.length > 0 && parametersIn([value]).some(({ index }) => atBound.includes(index));
  }

  /** The values and gradients of functions of the parameters. */
  evaluate(given: readonly Derived[]): AtRoot {
    // A correlation of effects that have no variance is 0 / 0.
    const isUndefined = ({ value }: Derived): boolean =>
      this.restsOnBound(value) && Number.isNaN(evaluator([value])(this.theta)(value));
    const functions = given.map((own) => (isUndefined(own) ? { name: own.name, value: 0, isNull: true } : own));
    const gradientsOf = (rows: Matrix): In<"user">[] => rows.map((row) => inSpace("user", row));
    const { values, gradients } = linearize(this.problem.stack, functions, this.theta);
    const isNull = functions.map((own) => !!own.isNull);
    if (this.#nullDirections.length > 0) {
      // Whether a function is identified does not depend on what its variance takes as known.
      const plain = functions.map((own) => ({ ...own, value: plainly(own.value) }));
      const complete = gradientsOf(linearize(this.problem.stack, plain, this.theta).gradients);
      for (const [k, gradient] of this.#solved.problem.coordinates.gradientsToSolver(complete).entries())
        isNull[k] ||= !isEstimable(gradient, this.#nullDirections);
    }
    for (const k of range(values.length).filter((k) => isNull[k])) {
      values[k] = Number.NaN;
      gradients[k].fill(0);
    }
    return { values, gradients: gradientsOf(gradients) };
  }

  /**
   * The covariance of combinations of the equations. Where the terms of a variance nearly cancel, as in E(y^2) - E(y)^2
   * for a large y, `afresh` computes it from the rows. `inexact` lists those for which that would cost too much.
   */
  *#covarianceOf(
    combinations: Matrix,
    meat: Matrix,
    afresh: (lossy: Matrix) => Work<Matrix>,
  ): Work<{ covariance: Matrix; sizes: number[]; inexact: number[] }> {
    const covariance = congruence(combinations, meat);
    const spread = diagonal(meat).map((variance) => Math.sqrt(Math.abs(variance)));
    const sizes = combinations.map((row) => absoluteInner(row, spread));
    const lossy = range(sizes.length).filter((k) => sizes[k] ** 2 > CANCELLATION * Math.abs(covariance[k][k]));
    if (lossy.length * meat.length > MOST_PRODUCTS) {
      for (const k of lossy) if (Math.abs(covariance[k][k]) < ROUNDING * sizes[k] ** 2) covariance[k][k] = 0;
      return { covariance, sizes, inexact: lossy };
    }
    const exact = lossy.length === 0 ? [] : yield* afresh(lossy.map((k) => combinations[k]));
    for (const [j, row] of lossy.entries())
      for (const [k, column] of lossy.entries()) covariance[row][column] = exact[j][k];
    return { covariance, sizes, inexact: [] };
  }

  *#sandwich(combinations: Matrix): Work<{ covariance: Matrix; sizes: number[]; inexact: number[] }> {
    return yield* this.#covarianceOf(combinations, yield* this.#meatOfEquations(), (lossy) =>
      this.#meat.ofCombinations(lossy),
    );
  }

  *#independent(combinations: Matrix): Work<Matrix> {
    const { independentMeat } = this.#solved.solution;
    return (yield* this.#covarianceOf(combinations, independentMeat, (lossy) =>
      this.#meat.independentOfCombinations(lossy),
    )).covariance;
  }

  /** The covariance of functions with these gradients. */
  *covarianceOf(gradients: In<"user">[]): Work<Matrix> {
    return (yield* this.#sandwich(this.combinationsOf(gradients))).covariance;
  }

  /** The standard errors that such functions would have if this were added to the user's Jacobian, unless it is then singular. */
  *errorsWithJacobianChanged(gradients: In<"user">[], change: Matrix): Work<Float64Array | undefined> {
    const { problem, solution } = this.#solved;
    // With more equations than parameters, they stay combined as they were for the estimate.
    const relativeChange = multiply(solution.inverse, problem.coordinates.jacobianToSolver(change));
    const correction = invert(
      tabulate(relativeChange.length, relativeChange.length, (i, j) => +(i === j) + relativeChange[i][j]),
    )?.matrix;
    if (!correction) return undefined;
    const combinations = multiply(
      multiply(problem.coordinates.gradientsToSolver(gradients), correction),
      solution.inverse,
    );
    return diagonal((yield* this.#sandwich(combinations)).covariance).map((variance) =>
      Math.sqrt(Math.max(0, variance)),
    );
  }

  /** The standard errors of the means of terms whose true means are 0, with the parameters taken as known. */
  *errorsOfMeans(terms: readonly Term[], size: number): Work<Float64Array> {
    const meat = yield* this.#meat.ofTerms(terms, size, this.theta);
    return diagonal(meat).map((variance) => Math.sqrt(variance) / this.problem.sample.n);
  }

  /** The independent units' corrected contributions to the errors of functions with these gradients. */
  unitsOf(gradients: In<"user">[]): Units {
    return this.#meat.units(this.combinationsOf(gradients));
  }

  /** `termSizes` has the standard error that each combination would have if nothing had cancelled in making it. */
  *#jointOf(
    values: readonly number[],
    magnitudes: readonly number[],
    combinations: Matrix,
    termSizes: readonly number[],
  ): Work<{ joint: Joint; inexact: number[] }> {
    const { sample } = this.problem;
    const spread = this.#spread();
    const resolution = fittedSizes(this.#solved).map(
      (fitted, row) => EQUATION_RESOLUTION * spread[row] + ROUNDING * fitted,
    );
    const rounding = termSizes.map((size) => ROUNDING * size);
    const { covariance, sizes, inexact } = yield* this.#sandwich(combinations);
    const floors = combinations.map((row, k) => rounding[k] + absoluteInner(row, resolution));
    const factorise = (): Work<Factor> => this.#factorOf(combinations, rounding, resolution);
    // Remote rows can be reached only while the fit lasts.
    const factor = sample.isRemote ? yield* factorise() : undefined;
    const joint = new Joint({
      values,
      magnitudes,
      covariance: settle(covariance, values, floors, sizes),
      factor: () => factor ?? run(factorise(), sample.table),
      degrees: yield* this.dfRule.degreesOf(combinations),
    });
    return { joint, inexact };
  }

  #spread(): Float64Array {
    return diagonal(this.#solved.solution.independentMeat).map(Math.sqrt);
  }

  *#factorOf(combinations: Matrix, given: readonly number[], resolution: Float64Array): Work<Factor> {
    const sources = { independent: (rows: Matrix) => this.#independent(rows), resolution };
    const { residuals, independent, loadings, rounding } = yield* decorrelate(sources, combinations, given);
    const isSame = (yield* this.#meatOfEquations()) === this.#solved.solution.independentMeat;
    return {
      loadings,
      covariance: isSame ? independent : (yield* this.#sandwich(residuals)).covariance,
      independent,
      rounding,
    };
  }

  /** The joint distribution of functions of the parameters. `inexact` lists those whose standard errors rounding may reach. */
  *jointOf(functions: readonly Derived[]): Work<AtRoot & { combinations: Matrix; joint: Joint; inexact: number[] }> {
    const { problem, solution } = this.#solved;
    const { values, gradients } = this.evaluate(functions);
    refuseJumpingFunctions(this.problem.stack, functions, this.theta, this.roughErrors);
    const spread = this.#spread();
    const parameterSizes = solution.inverse.map((row) => absoluteInner(row, spread));
    const termSizes = problem.coordinates.sizesToSolver(gradients).map((row) => absoluteInner(row, parameterSizes));
    const magnitudes = values.map((value, k) => Math.abs(value) + absoluteInner(gradients[k], this.theta));
    const combinations = this.combinationsOf(gradients);
    return { values, gradients, combinations, ...(yield* this.#jointOf(values, magnitudes, combinations, termSizes)) };
  }

  /** The efficient scores of the equations that were set aside, as the solver has those equations or as the user does. */
  scoreCombinations(space: Space): Matrix {
    const { problem, solution } = this.#solved;
    const { rows } = solution.setAside;
    const chosen = tabulate(rows.length, solution.sums.length, (k, row) => +(rows[k] === row));
    return efficientScores(solution, space === "user" ? problem.coordinates.combinationsToSolver(chosen) : chosen);
  }

  /** The joint distribution of those scores. */
  *jointOfScores(space: Space): Work<Joint> {
    const combinations = this.scoreCombinations(space);
    const values = times(combinations, this.#solved.solution.sums);
    const spread = this.#spread();
    const termSizes = combinations.map((row) => absoluteInner(row, spread));
    return (yield* this.#jointOf([...values], termSizes, combinations, termSizes)).joint;
  }

  /** Which of the functions with these gradients some one group, or else row, settles alone; and that unit's row if it is clear. */
  *settledAlone(gradients: In<"user">[], grouping: Grouping | undefined): Work<{ positions: number[]; row?: number }> {
    const { problem, root } = this.rooted;
    const isOfTheseUnits = problem.sample.dependence.clusters.length < 2 && this.correction !== "fay-graubard";
    const meat = !grouping ? root.independentMeat : isOfTheseUnits ? yield* this.#meatOfEquations() : undefined;
    const solved = { problem: withoutKnown(problem), solution: root };
    const direct = yield* loneUnitsOf(solved, grouping, meat);
    const found = [...(direct ? [direct] : []), ...(grouping ? yield* loneAcrossAbsorbed(solved, grouping) : [])];
    if (found.length === 0) return { positions: [] };
    const inSolver = problem.coordinates.gradientsToSolver(gradients);
    const positions = range(gradients.length).filter((k) => found.some((lone) => lone.settle(inSolver[k])));
    return { positions, row: found.every(({ row }) => row === found[0].row) ? found[0].row : undefined };
  }
}
