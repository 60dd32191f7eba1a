// Simplifies for reading, as a person would: it collects like terms, cancels, takes out common factors, and puts the
// user's names back. The engine never computes with the result.
//
// Every expression becomes one monomial (monomial.ts), from the leaves up. Products and quotients then cancel by
// themselves. A sum becomes its terms' common factor times a new atom, the bracket. Of a few ways to write each sum,
// the one that prints shortest is kept: the search is greedy, and the result is no canonical form.
import { memo } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import type { Names } from "../tensor/names.ts";
import { type CallNode, isNode, keyOf, type Node, type Op, postOrder, type Scalar } from "../tensor/node.ts";
import { PRECEDENCE, PRIMITIVES } from "../tensor/primitives.ts";
import type { Tree } from "../tensor/print.ts";
import {
  type Atom,
  commonDenominator,
  commonFactor,
  keyOfMonomial,
  type Monomial,
  monomial,
  ONE,
  power,
  product,
  quotient,
  scale,
} from "./monomial.ts";

const ZERO = scale(ONE, 0);

/**
 * Multiplying out takes exponential time, so it is not tried beyond this many terms, or this many factors in a term.
 */
const MOST_EXPANDED_TERMS = 64;
const MOST_EXPANDED_FACTORS = 12;
/** A formula writes out each use of a shared part, so it can be far longer than its graph. Past this it is refused. */
const MOST_SYMBOLS = 50_000;

/** Two constants that are this close, relatively, differ only by the rounding of the arithmetic that made them. */
const CONSTANT_ROUNDING = 2 * Number.EPSILON;
/**
 * A constant prints as a decimal if it has at most so many digits, or else as a fraction with a denominator below 100.
 */
const DECIMAL_DIGITS = 8;
const DENOMINATOR_LIMIT = 100;

/** What an exponent and a pair of brackets add to a formula's size, where a name or a number adds 1. */
const EXPONENT_SIZE = 0.5;
const BRACKETS_SIZE = 0.25;

/** A term of a sum that is to be printed. Its tail, such as outer(X, X), is a last factor that is left as it is. */
interface Summand {
  readonly term: Monomial;
  readonly tail?: Tree;
}

function productTree(factors: readonly Tree[]): Tree {
  return factors.length === 0 ? 1 : factors.reduce((a, b) => ({ op: "mul", args: [a, b] }));
}

/** A positive number as a short decimal or a small fraction, if it is one but for rounding. */
function asFraction(x: number): { numerator: number; denominator: number } {
  const isClose = (y: number): boolean => Math.abs(y - x) <= CONSTANT_ROUNDING * x;
  const decimal = Number(x.toPrecision(DECIMAL_DIGITS));
  if (isClose(decimal)) return { numerator: decimal, denominator: 1 };
  // Halves are decimals, so thirds come first.
  for (let denominator = 3; denominator < DENOMINATOR_LIMIT; denominator++) {
    const numerator = Math.round(x * denominator);
    if (isClose(numerator / denominator)) return { numerator, denominator };
  }
  return { numerator: x, denominator: 1 };
}

/** A summand without its sign, as numerator / denominator * tail. */
function unsignedTree({ term, tail }: Summand): Tree {
  const constant = asFraction(Math.abs(term.coefficient));
  const numerator: Tree[] = constant.numerator === 1 ? [] : [constant.numerator];
  const denominator: Tree[] = constant.denominator === 1 ? [] : [constant.denominator];
  // Brackets go after the other factors, as in p * (1 - p).
  const rank = (atom: Atom): number => (atom.terms ? 1 : 0);
  for (const [atom, n] of [...term.powers].sort(([a], [b]) => rank(a) - rank(b) || a.id - b.id)) {
    const factor: Tree = Math.abs(n) === 1 ? atom.tree() : { op: "pow", args: [atom.tree(), Math.abs(n)] };
    if (n > 0) numerator.push(factor);
    if (n < 0) denominator.push(factor);
  }
  const factors: Tree[] =
    denominator.length > 0 ? [{ op: "div", args: [productTree(numerator), productTree(denominator)] }] : numerator;
  return productTree(tail ? [...factors, tail] : factors);
}

/** Adds up like terms, and drops those that cancel. */
function collectLikeTerms(terms: readonly Monomial[]): Monomial[] {
  const byKey = new Map<string, Monomial[]>();
  for (const term of terms) memo(byKey, keyOfMonomial(term), () => []).push(term);
  return [...byKey.values()].flatMap((like) => {
    const coefficient = like.reduce((total, term) => total + term.coefficient, 0);
    const cancels =
      Math.abs(coefficient) <= CONSTANT_ROUNDING * Math.abs(like[0].coefficient) && Number.isFinite(coefficient);
    return cancels ? [] : [{ ...like[0], coefficient }];
  });
}

/** The terms of a number times one bracket: 2 * (a + b) gives 2 * a and 2 * b. Any other monomial is one term. */
function withoutBrackets(term: Monomial): readonly Monomial[] {
  if (term.powers.size !== 1) return [term];
  const [[atom, n]] = term.powers;
  return n === 1 && atom.terms ? atom.terms.map((inner) => scale(inner, term.coefficient)) : [term];
}

/** The monomial with the brackets in its numerator multiplied out, unless that would be too long. */
function expand(term: Monomial): readonly Monomial[] {
  const factors = [...term.powers];
  const bracket = factors.find(([atom, n]) => atom.terms && n > 0)?.[0];
  const termCount = factors.reduce((total, [atom, n]) => total * (atom.terms?.length ?? 1) ** Math.max(n, 0), 1);
  if (!bracket?.terms || termCount > MOST_EXPANDED_TERMS) return [term];
  const cofactor = quotient(term, monomial(bracket));
  return bracket.terms
    .map((inner) => product(cofactor, inner))
    .flatMap((part) => (part.powers.size > MOST_EXPANDED_FACTORS ? [part] : expand(part)));
}

/** A key that only equal monomials share. */
function exactKeyOf(term: Monomial): string {
  return `${term.coefficient}*${keyOfMonomial(term)}`;
}

/** Whether x is a comparison, such as y < mu, that has a parameter in it. */
function isComparisonOfParameters(x: Scalar): boolean {
  if (!isNode(x) || x.kind !== "call" || !x.usesParameters) return false;
  return PRIMITIVES[x.op].operator?.[1] === PRECEDENCE.comparison;
}

function isTextColumn(x: Scalar): boolean {
  return isNode(x) && x.kind === "column" && x.labels !== undefined;
}

/** Simplifies the expressions of one model. It remembers its work, so that all its formulas write a part alike. */
export class Simplifier {
  readonly #names: Names;
  readonly #needsGate: (node: CallNode) => boolean;
  /** Each atom by a key of its structure, so that equal atoms are one object. */
  readonly #atoms = new Map<string, Atom>();
  readonly #monomials = new Map<Node, Monomial>();
  /**
   * Products that the user has named, such as w = treat / p. Each is replaced by its definition so that its factors can
   * cancel, and the name is put back wherever they all survive.
   */
  readonly #namedProducts: { readonly atom: Atom; readonly definition: Monomial }[] = [];

  /**
   * @param needsGate Whether gate(a, b), which is a * b but 0 wherever a is 0, must be printed with that exception. It
   * must if b is not finite there.
   */
  constructor(names: Names, needsGate: (node: CallNode) => boolean = () => false) {
    this.#names = names;
    this.#needsGate = needsGate;
    for (const node of names.nodes()) this.#monomialOf(node);
  }

  #atom(key: string, make: () => Omit<Atom, "id">): Atom {
    return memo(this.#atoms, key, () => ({ id: this.#atoms.size, ...make() }));
  }

  /** An atom that is printed from the node itself. */
  #leaf(node: Node): Atom {
    // A dot product with no name prints as two: dot(X, beta).
    const size = node.kind === "linear" && !this.#names.of(node) ? 2 : 1;
    return this.#atom(keyOf(node), () => ({ size, tree: () => node }));
  }

  /** A function of simplified arguments, such as exp(a * b). */
  #call(op: Op, args: readonly Monomial[]): Monomial {
    const atom = this.#atom(`${op}(${args.map(exactKeyOf).join(";")})`, () => ({
      size: args.reduce((total, arg) => total + this.#size(arg), 1),
      tree: () => ({ op, args: args.map((arg) => this.#tree(arg)) }),
    }));
    return monomial(atom);
  }

  /** The monomial with the names of products put back. Later names go first, since they may be made of earlier ones. */
  #withNames(term: Monomial): Monomial {
    let result = term;
    for (const { atom, definition } of this.#namedProducts.toReversed()) {
      // The name may belong in the numerator (1) or in the denominator (-1).
      for (const side of [1, -1]) {
        const hasFactors = (): boolean =>
          [...definition.powers].every(([factor, n]) => (result.powers.get(factor) ?? 0) / (side * n) >= 1);
        // A name that carries a constant is put back only if the constant is there too.
        const hasConstant = (): boolean =>
          Math.abs(definition.coefficient) === 1 ||
          Number.isInteger(result.coefficient / definition.coefficient ** side);
        while (hasFactors() && hasConstant()) {
          result = product(power(quotient(monomial(atom), definition), side), result);
        }
      }
    }
    return result;
  }

  /** About how many symbols the monomial prints as. */
  #size(term: Monomial): number {
    const { coefficient, powers } = this.#withNames(term);
    const showsCoefficient = powers.size === 0 || Math.abs(coefficient) !== 1;
    let size = showsCoefficient ? 1 : 0;
    for (const [atom, n] of powers) size += atom.size + (Math.abs(n) > 1 ? EXPONENT_SIZE : 0);
    return size;
  }

  /** A sum of unlike terms as one monomial: their common factor times a bracket. */
  #factorOut(terms: readonly Monomial[]): Monomial {
    if (terms.length < 2) return terms[0] ?? ZERO;
    const common = commonFactor(terms);
    const inner = terms.map((term) => quotient(term, common));
    const keyWith = (sign: number): string => {
      const keys = inner.map((term) => exactKeyOf({ ...term, coefficient: sign * term.coefficient }));
      return `+${keys.sort().join(";")}`;
    };
    // If (b - a) is an atom already, (a - b) is written as its negative, so that the two can cancel.
    const sign = this.#atoms.has(keyWith(-1)) ? -1 : 1;
    const bracket = this.#atom(keyWith(sign), () => ({
      terms: inner,
      size: inner.reduce((total, term) => total + this.#size(term), BRACKETS_SIZE),
      tree: () => this.#sumTree(inner.map((term) => ({ term }))),
    }));
    return product(scale(common, sign), monomial(bracket));
  }

  /**
   * The shortest of three forms of a sum: as it stands, multiplied out, and multiplied out over a common denominator.
   */
  #sum(parts: readonly Monomial[]): Monomial {
    const terms = collectLikeTerms(parts.flatMap(withoutBrackets));
    const asItStands = this.#factorOut(terms);
    if (terms.length < 2 || terms.length > MOST_EXPANDED_TERMS) return asItStands;
    const common = commonFactor(terms);
    const inner = terms.map((term) => quotient(term, common));
    const expandedOver = (denominator: Monomial): Monomial => {
      const expanded = inner.flatMap((term) => expand(product(term, denominator)));
      const numerator = this.#factorOut(collectLikeTerms(expanded));
      return product(quotient(common, denominator), numerator);
    };
    const others = [expandedOver(ONE), expandedOver(commonDenominator(inner))];
    return others.reduce((best, other) => (this.#size(other) < this.#size(best) ? other : best), asItStands);
  }

  /** where(condition, value, 0), with the value's coefficient taken outside so that like terms can be collected. */
  #whereElseZero(node: CallNode, [condition, value, zero]: readonly Monomial[]): Monomial {
    if (value.coefficient === 0) return value;
    // Derivatives of min and max have where(y < mu, 1, 0), which is just the comparison.
    if (value.powers.size === 0 && isComparisonOfParameters(node.args[0])) return scale(condition, value.coefficient);
    return scale(this.#call("where", [condition, { ...value, coefficient: 1 }, zero]), value.coefficient);
  }

  /** The call as algebra on its simplified arguments, or undefined if it is to be an atom. */
  #asAlgebra(node: CallNode, args: readonly Monomial[]): Monomial | undefined {
    const { op } = node;
    const [a, b] = args;
    if (op === "neg") return scale(a, -1);
    if (op === "gate" && this.#needsGate(node))
      return this.#call("where", [this.#call("eq", [a, ZERO]), ZERO, product(a, b)]);
    if (op === "mul" || op === "gate") return product(a, b);
    if (op === "div") return quotient(a, b);
    if (op === "pow" && Number.isInteger(node.args[1])) return power(a, node.args[1] as number);
    // Only the name of a product can be put back, so anything else that has a name stays whole.
    if (this.#names.of(node)) return undefined;
    if (op === "add" || op === "sub") return this.#sum([a, scale(b, op === "add" ? 1 : -1)]);
    if (op === "mills") return quotient(this.#call("dnorm", [a]), this.#call("pnorm", [a]));
    if (op === "where" && args[2].coefficient === 0) return this.#whereElseZero(node, args);
    return undefined;
  }

  /** One node's monomial, given those of its arguments. */
  #convert(node: Node, args: readonly Monomial[]): Monomial {
    const name = this.#names.of(node);
    if (node.kind !== "call" || name?.verbatim) return monomial(this.#leaf(node));
    const definition = this.#asAlgebra(node, args);
    if (definition) {
      if (name && definition.powers.size > 0) this.#namedProducts.push({ atom: this.#leaf(node), definition });
      return definition;
    }
    // A comparison with a level is printed from its node, which knows the level's label.
    return name || node.args.some(isTextColumn) ? monomial(this.#leaf(node)) : this.#call(node.op, args);
  }

  #monomialOf(x: Scalar): Monomial {
    const converted = (y: Scalar): Monomial => (isNode(y) ? (this.#monomials.get(y) as Monomial) : scale(ONE, y));
    for (const node of postOrder([x], (node) => !this.#monomials.has(node))) {
      this.#monomials.set(node, this.#convert(node, node.args.map(converted)));
    }
    return converted(x);
  }

  /** A sum that starts with a positive term if it has one: 1 - p, and not -p + 1. */
  #sumTree(summands: readonly Summand[]): Tree {
    const named = summands.map(({ term, tail }) => ({ term: this.#withNames(term), tail }));
    const firstPositive = named.findIndex(({ term }) => term.coefficient > 0);
    const [first] = named.splice(Math.max(0, firstPositive), 1);
    let tree: Tree = first.term.coefficient < 0 ? { op: "neg", args: [unsignedTree(first)] } : unsignedTree(first);
    for (const next of named) {
      tree = { op: next.term.coefficient < 0 ? "sub" : "add", args: [tree, unsignedTree(next)] };
    }
    return tree;
  }

  #tree(term: Monomial): Tree {
    if (term.coefficient === 0) return 0;
    const named = this.#withNames(term);
    // -(a - b) reads better as b - a, but 2 * (a - b) is best left as it is.
    const terms = Math.abs(named.coefficient) === 1 ? withoutBrackets(named) : [named];
    return this.#sumTree(terms.map((term) => ({ term })));
  }

  /** Whether x simplifies to 0. An identity that takes more than algebra on its parts is not seen. */
  isZero(x: Scalar): boolean {
    return this.#monomialOf(x).coefficient === 0;
  }

  /** The sum of each scale times its tail. The scales are simplified, and the tails are left as they are. */
  simplify(parts: readonly { readonly scale: Scalar; readonly tail?: Tree }[]): Tree {
    const summands = parts.map((part) => ({ term: this.#monomialOf(part.scale), tail: part.tail }));
    if (summands.some(({ term }) => this.#size(term) > MOST_SYMBOLS)) {
      throw new ModelError("A formula is too long to print. Give names to the parts of the model that it repeats.");
    }
    if (summands.length === 0) return 0;
    return summands.length === 1 && !summands[0].tail ? this.#tree(summands[0].term) : this.#sumTree(summands);
  }
}
