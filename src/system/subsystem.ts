// One part of the stack as a system of equations in its own parameters, with the others held fixed.

import { allFinite, once } from "../base/arrays.ts";
import type { Matrix } from "../base/matrix.ts";
import { type Equation, type Objective, type Stack, scalarsOf } from "../model/declaration.ts";
import { totalsOf } from "../runtime/probe.ts";
import { suitsSample } from "../runtime/spans/spans.ts";
import { absoluteOf, absoluteVector, type Product, type Reader, type Sums } from "../runtime/sums.ts";
import type { Work } from "../runtime/work.ts";
import { mul, scaled, sum } from "../tensor/arithmetic.ts";
import { gradient, type Term } from "../tensor/derivative.ts";
import { evaluator } from "../tensor/evaluate.ts";
import {
  isCall,
  isNode,
  linearNode,
  parameterNode,
  parametersIn,
  postOrder,
  type Scalar,
  spansIn,
  usesParameters,
} from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { divisorsIn, isCancelled, uniformDivisors } from "../tensor/removable.ts";
import { hasMeans, scoresOf } from "../tensor/reverse.ts";
import { errorAnalysis, roundingError } from "../tensor/rounding.ts";
import type { Part } from "./partition.ts";
import { type PlannedPass, pass, squareOf } from "./pass.ts";
import { type Linearization, type Pass, type Residual, System } from "./system.ts";

/** How many units in the last place a sum over rows may be out by, for each root of the number of rows. */
export const SUM_ROUNDING = 64;

/** A function from indices to their positions among the wanted ones, or -1. */
function renumbering(wanted: readonly number[]): (all: readonly number[]) => number[] {
  const positions = new Map(wanted.map((index, position) => [index, position]));
  return (all) => all.map((index) => positions.get(index) ?? -1);
}

/** The equations and their weights, without the table. */
export interface WeightedStack extends Pick<Stack, "parameters" | "equations"> {
  /** What multiplies a row in a sum, and the factor of that which is its sampling weight. */
  readonly weight: Scalar;
  readonly sampling: Scalar;
  rowCount: number;
}

export class Subsystem extends System {
  readonly parameterNames: readonly string[];
  readonly epsilon = Number.EPSILON;
  readonly stack: WeightedStack;
  readonly part: Part;
  readonly equations: readonly Equation[];
  /** The objective that the part is the gradient of, if there is one. */
  readonly objective: Objective | undefined;
  /** The part's estimating function, by position within the part. */
  readonly terms: readonly Term[];

  /** By default an objective that makes up the whole part puts the parameters in its own order, and guides the search. */
  constructor(stack: WeightedStack, part: Part, order: "by objective" | "as given" = "by objective") {
    super();
    this.parameterNames = stack.parameters.map(({ name }) => name);
    const rowsOf = renumbering(part.rows);
    const columnsOf = renumbering(part.parameters);
    const inside = (at: readonly number[]): boolean => at.some((position) => position >= 0);
    this.stack = stack;
    this.equations = stack.equations.filter(
      ({ rows, terms }) => inside(rowsOf(rows)) || terms.some(({ at }) => inside(rowsOf(at))),
    );
    const { objective } = this.equations[0];
    const over = objective?.over.filter((_, k) => rowsOf([this.equations[0].rows[k]])[0] >= 0) ?? [];
    const isWhole =
      order === "by objective" &&
      part.rows.length === part.parameters.length &&
      this.equations.length === 1 &&
      objective &&
      !columnsOf(over).includes(-1);
    this.objective = isWhole ? objective : undefined;
    // Entry k of an objective's gradient must stand beside the parameter that it is the derivative in.
    this.part = isWhole ? { rows: part.rows, parameters: over } : part;
    this.terms = this.equations
      .flatMap(({ terms }) => terms.map((term) => ({ ...term, at: rowsOf(term.at) })))
      .filter(({ at }) => inside(at));
  }

  readonly #derivative = once((): Product[] => {
    const placeOf = renumbering(this.part.parameters);
    return this.terms
      .flatMap(({ scale, vector: left, at: rows }) =>
        gradient(scale).map((rate) => ({
          weight: scaled(this.stack.weight, rate.scale),
          left,
          right: rate.vector,
          rows,
          columns: placeOf(rate.at),
        })),
      )
      .filter(({ columns }) => columns.some((position) => position >= 0));
  });

  /** The derivative of the terms. */
  get derivative(): readonly Product[] {
    return this.#derivative();
  }

  get rowCount(): number {
    return this.stack.rowCount;
  }

  get isOverIdentified(): boolean {
    return this.size > this.part.parameters.length;
  }

  /** Whether a row's equations need all of some other rows, so that a sample of the rows saves nothing. */
  get needsAllRows(): boolean {
    return !suitsSample(scalarsOf(this.terms));
  }

  override get hasMeans(): boolean {
    return this.terms.some(hasMeans);
  }

  override get isIntegratedLikelihood(): boolean {
    return this.objective !== undefined && spansIn([this.objective.value]).some(({ op }) => op === "marginal");
  }

  /** Whether the derivative is the same whatever the part's parameters, so that one Newton step is exact. */
  get isLinear(): boolean {
    const own = new Set(this.part.parameters);
    return !parametersIn(this.derivative.map(({ weight }) => weight)).some(({ index }) => own.has(index));
  }

  /** A step that would carry a divisor through zero, as from s to -s in r / s^2, leads nowhere: its parameters are NaN. */
  override moved(theta: Float64Array, step: ArrayLike<number>, length = 1): Float64Array {
    const next = super.moved(theta, step, length);
    const { divisors, evaluate } = this.#poles();
    if (divisors.length === 0) return next;
    const before = evaluate(theta);
    const after = evaluate(next);
    return divisors.some((x) => Math.sign(before(x)) * Math.sign(after(x)) < 0) ? next.fill(Number.NaN) : next;
  }

  /** 1 in the rows that bear on the part, and 0 in those, as outside a subset, where it and its derivative are zero. */
  readonly bearing = once((): Scalar => {
    const own = new Set(this.part.parameters);
    // A residual that happens to be 0 still has a slope, and one slope of each term is enough to show it.
    const signs = this.terms.flatMap(({ scale }) => {
      const slope = gradient(scale).find(({ at }) => at.some((index) => own.has(index)));
      return [scale, slope?.scale ?? 0];
    });
    if (signs.some((x) => !isNode(x) && x !== 0)) return 1;
    return call("ne", sum([...new Set(signs)].map((x) => call("abs", x))), 0);
  });

  /** The factors of divisors that are the same in every row, such as a scale parameter. */
  readonly #poles = once(() => {
    const roots = this.terms.map(({ scale }) => scale);
    // The gamma function has a pole at 0 too, and beyond it a likelihood has no bound.
    const shapes = postOrder(roots, usesParameters).flatMap((node) =>
      isCall(node, "digamma") && !node.usesData ? node.args : [],
    );
    const divisors = [...uniformDivisors(roots), ...shapes];
    return { divisors, evaluate: evaluator(divisors) };
  });

  /** For each divisor that is a sum of data and the part's parameters, as K + x is, the rows on each side of 0. */
  readonly #sidesOfDivisors = once((): Pass<Float64Array> | undefined => {
    const isOwn = (x: Scalar): boolean => parametersIn([x]).some(({ index }) => this.part.parameters.includes(index));
    const roots = this.objective ? [this.objective.value] : this.terms.map(({ scale }) => scale);
    const divisors = divisorsIn(roots).filter(
      (x) => x.usesData && (isCall(x, "add") || isCall(x, "sub")) && isOwn(x) && !isCancelled(x, roots),
    );
    const sides = divisors.flatMap((x) => [call("gt", x, 0), call("lt", x, 0)]).map((scale, k) => ({ scale, at: [k] }));
    if (sides.length === 0) return undefined;
    return pass((sums) => {
      const read = sums.vector(sides, this.bearing(), sides.length);
      return (answer) => read(answer).sums;
    });
  });

  override *hasPoleAmongRows(theta: Float64Array): Work<boolean> {
    const sides = this.#sidesOfDivisors();
    const counts = sides ? yield* sides(theta) : [];
    return counts.some((rows, k) => k % 2 === 0 && rows > 0 && counts[k + 1] > 0);
  }

  override *hasNegativeShape(theta: Float64Array): Work<boolean> {
    const shapes = postOrder([this.objective?.value ?? 0], usesParameters).filter((node) => isCall(node, "lgamma"));
    if (shapes.length === 0) return false;
    const counts = yield* totalsOf(
      shapes.map(({ args }) => call("lt", args[0], 0)),
      this.bearing(),
      theta,
    );
    return counts.some((rows) => rows > 0);
  }

  override *objectiveError(theta: Float64Array): Work<number> {
    const [bound] = yield* totalsOf([roundingError(this.objective?.value ?? 0)], this.stack.weight, theta);
    return Number.EPSILON * bound;
  }

  describeResidual(sums: Sums): (answer: Float64Array, theta: Float64Array) => Residual {
    const { objective, stack } = this;
    const readPsi = sums.vector(this.terms, stack.weight, this.size);
    const readObjective = sums.vector(
      objective ? [{ scale: mul(objective.sign, objective.value), at: [0] }] : [],
      stack.weight,
      1,
    );
    return (answer, theta) => {
      const psi = readPsi(answer);
      const value = readObjective(answer);
      const objectiveRounding = SUM_ROUNDING * Number.EPSILON * value.spread[0] * Math.sqrt(stack.rowCount);
      const finite = allFinite(psi.sums) && allFinite(psi.spread) && Number.isFinite(objectiveRounding);
      const objectiveNoise = Math.sqrt(Math.max(0, value.spread[0] ** 2 - value.sums[0] ** 2 / stack.rowCount));
      return { ...psi, theta, objective: value.sums[0], objectiveRounding, objectiveNoise, finite };
    };
  }

  describeLinearization(sums: Sums): (answer: Float64Array, theta: Float64Array) => Linearization {
    const readResidual = this.describeResidual(sums);
    const hasInformation = this.isIntegratedLikelihood;
    const readJacobian = sums.matrix(this.derivative, this.size, this.part.parameters.length);
    return (answer, theta) => {
      const residual = readResidual(answer, theta);
      const jacobian = readJacobian(answer);
      // At a variance's bound of 0 its score is 0 in every group, and only the information gives it a scale.
      const spread = hasInformation
        ? residual.spread.map((own, k) => Math.max(own, Math.sqrt(Math.abs(jacobian[k][k]))))
        : residual.spread;
      return { ...residual, spread, jacobian, finite: residual.finite && jacobian.every(allFinite) };
    };
  }

  describeMeat(sums: Sums): Reader<Matrix> {
    return sums.matrix(squareOf(scoresOf(this.terms), mul(this.stack.weight, this.stack.sampling)), this.size);
  }

  readonly residual: PlannedPass<Residual> = pass((sums) => this.describeResidual(sums));
  readonly linearize: PlannedPass<Linearization> = pass((sums) => this.describeLinearization(sums));
  readonly meat: Pass<Matrix> = pass((sums) => this.describeMeat(sums));

  /** For each entry of the Jacobian, the size of all that went into it, of which its rounding error is a tiny share. */
  bounds(theta: Float64Array, isWanted: (product: Product) => boolean): Work<Matrix> {
    // The pass takes the parameters and then their absolute values, so that a dot product's bound is a dot product too.
    const { parameters } = this.stack;
    const sizes = parameters.map(({ index, name }) => parameterNode(parameters.length + index, name));
    const errorOf = errorAnalysis((dot) =>
      linearNode(
        absoluteVector(dot.vector),
        dot.parameters.map(({ index }) => sizes[index]),
      ),
    );
    const describe = (sums: Sums): Reader<Matrix> =>
      sums.matrix(
        this.derivative.filter(isWanted).map((product) => absoluteOf(product, errorOf(product.weight))),
        this.size,
      );
    return pass(describe)(Float64Array.from([...theta, ...theta.map(Math.abs)]));
  }

  /** A test of whether a product in the derivative has an equation and a parameter of the same one of these parts. */
  isWithinOneOf(parts: readonly Subsystem[]): (product: Product) => boolean {
    const rowOwners = this.part.rows.map(ownerAmong(parts, "rows"));
    const columnOwners = this.part.parameters.map(ownerAmong(parts, "parameters"));
    return ({ rows, columns }) => {
      const owners = new Set(rows.map((row) => rowOwners[row]));
      return columns.some((column) => column >= 0 && owners.has(columnOwners[column]));
    };
  }
}

/** A function from an equation's row, or a parameter's index, to the part that has it. */
export function ownerAmong(parts: readonly Subsystem[], kind: keyof Part): (index: number) => Subsystem | undefined {
  const owners = new Map(parts.flatMap((system) => system.part[kind].map((index) => [index, system])));
  return (index) => owners.get(index);
}
