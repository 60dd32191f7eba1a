// One block of the stack as a system of equations in its own parameters, with the others held fixed.

import { allFinite, once } from "../base/arrays.ts";
import type { Matrix } from "../base/matrix.ts";
import type { Equation, Objective } from "../model/declaration.ts";
import { absoluteOf, absoluteVector, type Product, type Reader, Sums } from "../runtime/sums.ts";
import type { Work } from "../runtime/work.ts";
import { mul } from "../tensor/arithmetic.ts";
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
  usesParameters,
  vectorOf,
  withinLimit,
} from "../tensor/node.ts";
import { errorAnalysis } from "../tensor/rounding.ts";
import type { Block } from "./blocks.ts";
import type { Problem } from "./problem.ts";
import { type Linearization, type Pass, type Residual, System } from "./system.ts";

export type PlannedPass<T> = Pass<T> & { cost(): number };

/** A pass that is planned when it is first run. */
export function pass<T>(describe: (sums: Sums) => (answer: Float64Array, theta: Float64Array) => T): PlannedPass<T> {
  const planned = once(() =>
    withinLimit(() => {
      const sums = new Sums();
      return { read: describe(sums), plan: sums.compile() };
    }),
  );
  function* run(theta: Float64Array): Work<T> {
    const { read, plan } = planned();
    return read(yield { plan, theta }, theta);
  }
  return Object.assign(run, { cost: () => planned().plan.program.cost });
}

/** The products whose sum is `weight` times the outer product of the terms' sum with itself. */
export function squareOf(terms: readonly Term[], weight: Scalar): Product[] {
  // Single entries are gathered into one vector, which makes one Gram matrix of what would be a sum for each pair.
  const singles = terms.filter(({ vector }) => !vector);
  const gathered = {
    scale: 1,
    vector: vectorOf(singles.map(({ scale }) => scale)),
    at: singles.map(({ at }) => at[0]),
  };
  const parts = singles.length > 1 ? [...terms.filter(({ vector }) => vector), gathered] : terms;
  return parts.flatMap((a) =>
    parts.map((b) => ({
      weight: mul(weight, mul(a.scale, b.scale)),
      left: a.vector,
      right: b.vector,
      rows: a.at,
      columns: b.at,
    })),
  );
}

function renumbering(wanted: readonly number[]): (all: readonly number[]) => number[] {
  const positions = new Map(wanted.map((index, position) => [index, position]));
  return (all) => all.map((index) => positions.get(index) ?? -1);
}

/** The equations and their weights, without the table. */
export interface Stack extends Pick<Problem, "parameters" | "equations" | "weight" | "sampling"> {
  rowCount: number;
}

export class Subsystem extends System {
  readonly parameterNames: readonly string[];
  readonly epsilon = Number.EPSILON;
  readonly stack: Stack;
  readonly block: Block;
  readonly equations: readonly Equation[];
  /** The objective that the block is the gradient of, if there is one. */
  readonly objective: Objective | undefined;
  /** The block's estimating function and its derivative, by position within the block. */
  readonly terms: readonly Term[];
  readonly derivative: readonly Product[];

  /** `guided` lets an objective that makes up the whole block put the parameters in its own order. */
  constructor(stack: Stack, block: Block, guided = true) {
    super();
    this.parameterNames = stack.parameters.map(({ name }) => name);
    const [rowsOf, columnsOf] = [renumbering(block.rows), renumbering(block.parameters)];
    const inside = (at: readonly number[]): boolean => at.some((position) => position >= 0);
    this.stack = stack;
    this.equations = stack.equations.filter(
      ({ rows, terms }) => inside(rowsOf(rows)) || terms.some(({ at }) => inside(rowsOf(at))),
    );
    const { objective } = this.equations[0];
    const over = objective?.over.filter((_, k) => rowsOf([this.equations[0].rows[k]])[0] >= 0) ?? [];
    const isWhole =
      guided &&
      block.rows.length === block.parameters.length &&
      this.equations.length === 1 &&
      objective &&
      !columnsOf(over).includes(-1);
    this.objective = isWhole ? objective : undefined;
    // Entry k of an objective's gradient must stand beside the parameter that it is the derivative in.
    this.block = isWhole ? { rows: block.rows, parameters: over } : block;
    const placeOf = renumbering(this.block.parameters);
    this.terms = this.equations
      .flatMap(({ terms }) => terms.map((term) => ({ ...term, at: rowsOf(term.at) })))
      .filter(({ at }) => inside(at));
    this.derivative = this.terms
      .flatMap(({ scale, vector: left, at: rows }) =>
        gradient(scale).map((rate) => {
          return { weight: mul(stack.weight, rate.scale), left, right: rate.vector, rows, columns: placeOf(rate.at) };
        }),
      )
      .filter(({ columns }) => inside(columns));
  }

  get rowCount(): number {
    return this.stack.rowCount;
  }

  get isOverIdentified(): boolean {
    return this.size > this.block.parameters.length;
  }

  /** Whether the derivative is the same whatever the block's parameters, so that one Newton step is exact. */
  get isLinear(): boolean {
    const own = new Set(this.block.parameters);
    return !parametersIn(this.derivative.map(({ weight }) => weight)).some(({ index }) => own.has(index));
  }

  /** A step that would carry a divisor through zero, as from s to -s in r / s^2, leads nowhere: its parameters are NaN. */
  override moved(theta: Float64Array, step: ArrayLike<number>, length = 1): Float64Array {
    const next = super.moved(theta, step, length);
    const { divisors, evaluate } = this.#poles();
    if (divisors.length === 0) return next;
    const [before, after] = [evaluate(theta), evaluate(next)];
    return divisors.some((x) => Math.sign(before(x)) * Math.sign(after(x)) < 0) ? next.fill(Number.NaN) : next;
  }

  readonly #poles = once(() => {
    const below = postOrder(
      this.terms.map(({ scale }) => scale),
      usesParameters,
    ).flatMap((node) => {
      const [a, b] = node.args;
      return isCall(node, "div") ? b : isCall(node, "pow") && !isNode(b) && b < 0 ? a : [];
    });
    const isProduct = (x: Scalar): boolean => isCall(x, "mul") || isCall(x, "pow");
    const factors = postOrder(below, usesParameters, (node) =>
      isProduct(node) ? node.args.slice(0, node.kind === "call" && node.op === "pow" ? 1 : 2) : [],
    );
    const divisors = factors.filter((node) => !isProduct(node) && !node.usesData);
    return { divisors, evaluate: evaluator(divisors) };
  });

  describeResidual(sums: Sums): (answer: Float64Array, theta: Float64Array) => Residual {
    const { objective, stack } = this;
    const readPsi = sums.vector(this.terms, stack.weight, this.size);
    const readHeight = sums.vector(
      objective ? [{ scale: mul(objective.sign, objective.value), at: [0] }] : [],
      stack.weight,
      1,
    );
    return (answer, theta) => {
      const psi = readPsi(answer);
      const {
        sums: [height],
        spread: [size],
      } = readHeight(answer);
      const noise = 64 * Number.EPSILON * size * Math.sqrt(stack.rowCount);
      return {
        ...psi,
        theta,
        height,
        noise,
        finite: allFinite(psi.sums) && allFinite(psi.spread) && Number.isFinite(noise),
      };
    };
  }

  describeLinearization(sums: Sums): (answer: Float64Array, theta: Float64Array) => Linearization {
    const readResidual = this.describeResidual(sums);
    const readJacobian = sums.matrix(this.derivative, this.size, this.block.parameters.length);
    return (answer, theta) => {
      const [residual, jacobian] = [readResidual(answer, theta), readJacobian(answer)];
      return { ...residual, jacobian, finite: residual.finite && jacobian.every(allFinite) };
    };
  }

  describeMeat(sums: Sums): Reader<Matrix> {
    return sums.matrix(squareOf(this.terms, mul(this.stack.weight, this.stack.sampling)), this.size);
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

  /** A test of whether a part of the derivative reaches a diagonal block, given the blocks that this system is made of. */
  diagonalTest(blocks: readonly Subsystem[]): (product: Product) => boolean {
    const [rowOwners, columnOwners] = (["rows", "parameters"] as const).map((key) => {
      const owners = new Map(blocks.flatMap((system) => system.block[key].map((index) => [index, system])));
      return this.block[key].map((index) => owners.get(index));
    });
    return ({ rows, columns }) => {
      const owners = new Set(rows.map((row) => rowOwners[row]));
      return columns.some((column) => column >= 0 && owners.has(columnOwners[column]));
    };
  }
}
