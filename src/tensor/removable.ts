// Textbooks print (y^lambda - 1) / lambda and (1 + xi z)^(-1 / xi), which are 0 / 0 where a parameter is 0 and yet smooth
// through it. For each divisor t that is the same in every row, an expression is written as t^order times the rest. If
// the order is negative and the rest vanishes with t, the rest's divided difference takes the place of both.
import { memo, range } from "../base/arrays.ts";
import { Random } from "../base/random.ts";
import { add, div, mul, neg } from "./arithmetic.ts";
import { DividedDifferences } from "./divided-difference.ts";
import { type CallNode, isCall, isNode, type Node, postOrder, type Scalar, usesParameters } from "./node.ts";
import { call, PRIMITIVES } from "./primitives.ts";
import { rewrite } from "./rewrite.ts";

/** An expression with its poles removed so far, which equals t^order * rest. */
interface Factored {
  readonly value: Scalar;
  readonly order: number;
  readonly rest: Scalar;
}

/** An expression is taken to vanish if it does at this many random points, and at no other of those tried is it finite. */
const LEAST_ZEROS = 3;
const TRIALS = 12;
/** What rounding leaves of a zero made from numbers near 1. */
const ZERO = 1e-13;
/** Away from the pole, two forms of one value agree to far more digits than this. */
const SAME_VALUE = 1e-8;
/** Each divisor takes a walk over the whole model, and no textbook formula has more. */
const MOST_DIVISORS = 24;
const ARITHMETIC = ["add", "sub", "mul", "div", "neg"];

/** The factors of divisors that have parameters in them. */
export function divisorsIn(roots: readonly Scalar[]): Node[] {
  // Where a pole has been removed, a frozen condition keeps the plain quotient away from it.
  const unguarded = (node: Node): readonly Scalar[] =>
    isCall(node, "where") && isCall(node.args[0], "frozen") ? node.args.slice(0, 1) : node.args;
  const below = postOrder(roots, usesParameters, unguarded).flatMap((node) => {
    const [a, b] = node.args;
    return isCall(node, "div") ? b : isCall(node, "pow") && !isNode(b) && b < 0 ? a : [];
  });
  const factorsOf = (node: Node): readonly Scalar[] => {
    const op = node.kind === "call" && node.op;
    return node.args.slice(0, op === "mul" ? 2 : op === "pow" ? 1 : 0);
  };
  return postOrder(below, usesParameters, factorsOf).filter((node) => factorsOf(node).length === 0);
}

/** Whether each quotient by this divisor has a numerator that vanishes with it, as sin(x) / x has, and so no pole. */
export function isCancelled(divisor: Node, roots: readonly Scalar[]): boolean {
  const zeros = new WeakMap<Node, Scalar>([[divisor, 0]]);
  const isZero = (x: Scalar): boolean => rewrite(x, zeros) === 0;
  return postOrder(roots, usesParameters).every((node) => {
    const [a, b] = node.args;
    if (isCall(node, "pow")) return isNode(b) || b >= 0 || !isZero(a);
    return !isCall(node, "div") || !isZero(b) || isZero(a);
  });
}

/** Those divisors that are the same in every row, as a scale is. */
export function uniformDivisors(roots: readonly Scalar[]): Node[] {
  return divisorsIn(roots).filter((node) => !node.usesData);
}

function finiteOrNaN(value: number): number {
  return Number.isFinite(value) ? value : Number.NaN;
}

class PoleRemover {
  readonly #t: Node;
  readonly #differences: DividedDifferences;
  readonly #factored = new Map<Node, Factored>();

  constructor(t: Node) {
    this.#t = t;
    this.#differences = new DividedDifferences(t);
    this.#factored.set(t, { value: t, order: 1, rest: 1 });
  }

  /** Whether f is 0 at t = 0 whatever else it holds. Each column, parameter and function of them is a free variable. */
  #vanishes(f: Scalar): boolean {
    const random = new Random(1);
    const isFree = (node: Node): boolean =>
      this.#differences.atZero(node) === node && !(node.kind === "call" && ARITHMETIC.includes(node.op));
    const order = postOrder([f], undefined, (node) => (node === this.#t || isFree(node) ? [] : node.args));
    const conditions = new Set(order.flatMap((node) => (isCall(node, "where") ? node.args[0] : [])));
    const values = range(TRIALS).map(() => {
      const known = new Map<Node, number>([[this.#t, 0]]);
      const read = (x: Scalar): number => (isNode(x) ? (known.get(x) as number) : x);
      for (const node of order) {
        memo(known, node, () => {
          // An infinity on the way, as in exp(-1 / t^2), means that the zero is only a limit, which has no series.
          if (!isFree(node) && node.kind === "call")
            return finiteOrNaN(PRIMITIVES[node.op].value(...node.args.map(read)));
          return conditions.has(node) ? +(random.uniform() < 0.5) : random.uniform(0.2, 0.8);
        });
      }
      return read(f);
    });
    const finite = values.filter(Number.isFinite);
    return finite.length >= LEAST_ZEROS && finite.every((value) => Math.abs(value) < ZERO);
  }

  /** A check apart from the rules that made it: whether difference * t is f at those random points where f has a value. */
  #isQuotient(difference: Scalar, f: Scalar): boolean {
    const random = new Random(1);
    const t = this.#t;
    const isLeaf = (node: Node): boolean => node === t || node.kind !== "call";
    const order = postOrder([difference, f, t], undefined, (node) => (isLeaf(node) ? [] : node.args));
    // Formulas differ in their domains, so t takes either sign, and the other leaves lie on either side of 1.
    const drawFor = (leaf: Node, trial: number): number => {
      const size = random.uniform(0.2, 0.8);
      if (leaf === t) return trial % 2 === 0 ? size : -size;
      return trial >= TRIALS && random.uniform() < 0.5 ? 1 / size : size;
    };
    const agreements = range(4 * TRIALS).flatMap((trial) => {
      const known = new Map<Node, number>();
      const read = (x: Scalar): number => (isNode(x) ? (known.get(x) as number) : x);
      for (const node of order) {
        const isCalled = node.kind === "call" && node !== t;
        known.set(node, isCalled ? PRIMITIVES[node.op].value(...node.args.map(read)) : drawFor(node, trial));
      }
      if (!Number.isFinite(read(f))) return [];
      return Math.abs(read(difference) * read(t) - read(f)) <= SAME_VALUE * (1 + Math.abs(read(f)));
    });
    return agreements.length > 0 && agreements.every(Boolean);
  }

  #cancelled(factored: Factored): Factored {
    const { order, rest } = factored;
    const difference = order < 0 && this.#vanishes(rest) ? this.#differences.of(rest) : undefined;
    if (difference === undefined || !this.#isQuotient(difference, rest)) return factored;
    const value = div(difference, call("pow", this.#t, -order - 1));
    return this.#cancelled({ value, order: order + 1, rest: difference });
  }

  #product(value: Scalar, a: Factored, b: Factored): Factored {
    return this.#cancelled({ value, order: a.order + b.order, rest: mul(a.rest, b.rest) });
  }

  #sum(value: Scalar, a: Factored, b: Factored): Factored {
    const order = Math.min(a.order, b.order);
    if (order >= 0) return regular(value);
    const [restA, restB] = [a, b].map((term) => mul(call("pow", this.#t, term.order - order), term.rest));
    return this.#cancelled({ value, order, rest: add(restA, restB) });
  }

  #power(value: Scalar, base: Factored, power: Factored): Factored {
    const n = power.value;
    if (!isNode(n) && Number.isInteger(n) && base.order !== 0)
      return { value, order: n * base.order, rest: call("pow", base.rest, n) };
    if (power.order >= 0) return regular(value);
    const exponent = this.#product(value, power, regular(call("log", base.value)));
    return regular(exponent.order === 0 ? call("exp", exponent.value) : value);
  }

  #ofCall(node: CallNode): Factored {
    const args = node.args.map((arg) => this.of(arg));
    const values = args.map(({ value }) => value);
    const value = values.every((arg, k) => arg === node.args[k]) ? node : call(node.op, ...values);
    if (args.every(({ order }) => order === 0)) return regular(value);
    const [a, b] = args;
    switch (node.op) {
      case "neg":
        return negated(a);
      case "mul":
        return this.#product(value, a, b);
      case "div":
        return this.#cancelled({ value, order: a.order - b.order, rest: div(a.rest, b.rest) });
      case "add":
        return this.#sum(value, a, b);
      case "sub":
        return this.#sum(value, a, negated(b));
      case "pow":
        return this.#power(value, a, b);
      default:
        return regular(value);
    }
  }

  of(x: Scalar): Factored {
    if (!isNode(x)) return regular(x);
    for (const node of postOrder([x], (node) => node.usesParameters && !this.#factored.has(node)))
      this.#factored.set(node, node.kind === "call" ? this.#ofCall(node) : regular(node));
    return this.#factored.get(x) ?? regular(x);
  }
}

function regular(value: Scalar): Factored {
  return { value, order: 0, rest: value };
}

function negated({ value, order, rest }: Factored): Factored {
  return { value: neg(value), order, rest: neg(rest) };
}

/** The same values, in forms that are defined and accurate through every removable 0 / 0 in a parameter. */
export function withoutRemovablePoles(roots: readonly Scalar[]): readonly Scalar[] {
  const divisors = uniformDivisors(roots).filter((t) => !isCall(t, "exp"));
  return divisors.slice(0, MOST_DIVISORS).reduce((current, t) => {
    const remover = new PoleRemover(t);
    return current.map((root) => remover.of(root).value);
  }, roots);
}
