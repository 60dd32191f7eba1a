// Simplifies for reading, as a person would: it collects like terms, cancels, takes out common factors, and puts the
// user's names back. The engine never computes with the result.
//
// Every expression becomes one monomial (monomial.ts), from the leaves up. Products and quotients then cancel by
// themselves. A sum becomes its terms' common factor times a new atom, the bracket (sums.ts). Of a few ways to write a
// part, the one that prints shortest is kept: the search is greedy, and the result is no canonical form.
import { memo, once } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { add, div, mul, neg, splitSign, sub } from "../tensor/arithmetic.ts";
import type { Names } from "../tensor/names.ts";
import {
  type CallNode,
  isCall,
  isNode,
  isSpan,
  keyOf,
  type Node,
  type Op,
  postOrder,
  type Scalar,
} from "../tensor/node.ts";
import { call, PRECEDENCE, PRIMITIVES } from "../tensor/primitives.ts";
import { callOf, conditionCounted, type Tree } from "../tensor/print.ts";
import { type Algebra, ArrayWriter } from "./arrays.ts";
import { asCondition, byConditions, byLevels } from "./cases.ts";
import { Elements } from "./elements.ts";
import {
  type Atom,
  commonFactor,
  exactKeyOf,
  hasVector,
  type Monomial,
  monomial,
  ONE,
  power,
  product,
  quotient,
  reduced,
  type Summand,
  scale,
  withoutBrackets,
  withRootsBelow,
  ZERO,
} from "./monomial.ts";
import { withFactorsOutside, withOwnLast } from "./other-rows.ts";
import { sumTreeOf } from "./sum-tree.ts";
import { SumWriter } from "./sums.ts";
import { isIdenticallyZero } from "./zero-test.ts";

/** Without shorthands, a formula writes out each use of a shared part. Past this length it is refused. */
const MOST_SYMBOLS = 50_000;

/** What an exponent adds to a formula's size, where a name or a number adds 1. So p * (1 - p) beats p - p^2. */
const EXPONENT_SIZE = 1.5;
/** A sum that a block has an alias for is kept whole from this size on. A smaller one may as well cancel. */
const LEAST_PART_SIZE = 3;

/** 1 - p takes the place of an upper tail only while it is above this, and so keeps six digits. */
const LEAST_COMPLEMENT = 1e-10;

function isComparison(op: Op): boolean {
  return PRIMITIVES[op].operator?.[1] === PRECEDENCE.comparison;
}

/** Whether x is a comparison, such as y < mu, that has a parameter in it. */
function isComparisonOfParameters(x: Scalar): boolean {
  return isNode(x) && x.kind === "call" && x.usesParameters && isComparison(x.op);
}

function isTextColumn(x: Scalar): boolean {
  return isNode(x) && x.kind === "column" && x.labels !== undefined;
}

/** Simplifies the expressions of one model. It remembers its work, so that all its formulas write a part alike. */
export class Simplifier implements Algebra {
  readonly names: Names;
  readonly elements: Elements;
  readonly arrays = new ArrayWriter(this);
  readonly #sums = new SumWriter(this);
  readonly #breaksDown: (x: Scalar) => boolean;
  /** Each atom by a key of its structure, so that equal atoms are one object. */
  readonly #atoms = new Map<string, Atom>();
  readonly #monomials = new Map<Node, Monomial>();
  /**
   * Products that the user has named, such as w = treat / p. Each is replaced by its definition so that its factors can
   * cancel, and the name is put back wherever they all survive.
   */
  readonly #namedProducts: { readonly atom: Atom; readonly definition: Monomial }[] = [];

  #hasMetNames = false;

  /** @param breaksDown Whether any of some scalars is NaN or infinite in some row. A shorter form that does is not used. */
  constructor(names: Names, breaksDown: (values: readonly Scalar[]) => boolean = () => false) {
    this.names = names.copy();
    this.elements = new Elements(this.names);
    this.#breaksDown = (x) => {
      const values = this.elements.entriesOf(x);
      return !values || breaksDown(values);
    };
  }

  /** The user's names are met first, which makes them the first factors of a product. */
  #meetNames(): void {
    if (this.#hasMetNames) return;
    this.#hasMetNames = true;
    for (const node of this.names.nodes()) this.#monomialOf(node);
  }

  atom(key: string, make: () => Omit<Atom, "id">): Atom {
    return memo(this.#atoms, key, () => {
      const atom = make();
      return { ...atom, id: this.#atoms.size, tree: once(atom.tree) };
    });
  }

  hasAtom(key: string): boolean {
    return this.#atoms.has(key);
  }

  /** An atom that is printed from the node itself. */
  #leaf(node: Node): Atom {
    const isIndicator = node.kind === "call" && isComparison(node.op);
    return this.atom(keyOf(node), () => ({
      size: 1,
      isIndicator,
      isVector: this.elements.isVector(node),
      tree: () => node,
    }));
  }

  /** A function of simplified arguments, such as exp(a * b). */
  #call(op: Op, args: readonly Monomial[]): Monomial {
    const atom = this.atom(`${op}(${args.map(exactKeyOf).join(";")})`, () => ({
      size: args.reduce((total, arg) => total + this.size(arg), 1),
      square: op === "sqrt" ? args[0] : op === "abs" ? power(args[0], 2) : undefined,
      isIndicator: isComparison(op) || op === "not",
      isVector: args.some(hasVector),
      tree: () => ({ op, args: args.map((arg) => this.tree(arg)) }),
    }));
    return monomial(atom);
  }

  /** The monomial with the names of products put back. Later names go first, since they may be made of earlier ones. */
  withNames(term: Monomial): Monomial {
    let result = withRootsBelow(term);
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
  size(term: Monomial): number {
    const { coefficient, powers } = this.withNames(term);
    const showsCoefficient = powers.size === 0 || Math.abs(coefficient) !== 1;
    let size = showsCoefficient ? 1 : 0;
    for (const [atom, n] of powers) size += atom.size + (Math.abs(n) > 1 ? EXPONENT_SIZE : 0);
    return size;
  }

  sum(parts: readonly Monomial[]): Monomial {
    return this.#sums.shortest(parts);
  }

  /** where(condition, a, b), with what a and b have in common taken outside, so that like terms can be collected. */
  #where(test: Scalar, a: Monomial, b: Monomial): Monomial {
    if (exactKeyOf(a) === exactKeyOf(b)) return a;
    const plain = asCondition(test);
    const condition = this.#monomialOf(plain);
    if (b.coefficient !== 0) {
      const shared = a.coefficient === 0 ? ONE : commonFactor([a, b]);
      // A minus sign leaves only if both have it.
      const common = shared.coefficient < 0 && b.coefficient > 0 ? scale(shared, -1) : shared;
      return product(common, this.#call("where", [condition, quotient(a, common), quotient(b, common)]));
    }
    // Derivatives of min and max have where(y < mu, 1, 0), which is just the comparison.
    if (a.powers.size === 0 && isComparisonOfParameters(plain)) return scale(condition, a.coefficient);
    // Only a number may leave, since any other factor may be NaN where the condition fails.
    return scale(this.#call("where", [condition, { ...a, coefficient: 1 }, b]), a.coefficient);
  }

  #isNamed(x: Scalar): boolean {
    return isNode(x) && (this.names.of(x) ?? this.elements.aliasOf(x)) !== undefined;
  }

  /** F(-x) as 1 - F(x), for a symmetric distribution F, if F(x) has a name. */
  #asComplement({ op, args: [x] }: CallNode): Monomial | undefined {
    const [sign, opposite] = splitSign(x);
    const lowerTail = sign < 0 ? call(op, opposite) : undefined;
    if (lowerTail === undefined || !this.#isNamed(lowerTail)) return undefined;
    const complement = sub(1, lowerTail);
    return this.#breaksDown(call("log", sub(complement, LEAST_COMPLEMENT))) ? undefined : this.#monomialOf(complement);
  }

  /** The inverse Mills ratio. It is one part, unless the user has a name for its denominator. */
  #mills(node: CallNode): Monomial {
    const [x] = node.args;
    const density = call("dnorm", x);
    const probability = call("pnorm", x);
    // Far into the tail the plain ratio is 0 / 0.
    const byLogs = div(call("exp", sub(mul(-0.5, call("pow", x, 2)), call("logpnorm", x))), Math.sqrt(2 * Math.PI));
    const ratio = this.#monomialOf(this.#breaksDown(div(density, probability)) ? byLogs : div(density, probability));
    const isOverName = [x, neg(x)].some((z) => this.#isNamed(call("pnorm", z)));
    return isOverName ? ratio : monomial(this.#part(node, "mills", ratio));
  }

  /** The call as a product of its simplified arguments, if it is one. */
  #asProduct(node: CallNode, [a, b]: readonly Monomial[]): Monomial | undefined {
    const { op, args } = node;
    if (op === "neg") return scale(a, -1);
    // gate(a, b) is a * b, but 0 wherever a is 0. It must be printed with that exception if b is not finite there.
    if (op === "gate" && this.#breaksDown(mul(args[0], args[1])))
      return this.#call("where", [this.#call("eq", [a, ZERO]), ZERO, reduced(product(a, b))]);
    if (op === "mul" || op === "gate") return product(a, b);
    // A marginal prints as the row's share of it, which is this quotient.
    if (op === "div") return isCall(args[0], "marginal") ? a : quotient(a, b);
    return op === "pow" && Number.isInteger(args[1]) ? power(a, args[1] as number) : undefined;
  }

  /** Any other call, by an identity if one applies. */
  #asFunction(node: CallNode, args: readonly Monomial[]): Monomial {
    const { op } = node;
    const [x, exponent] = node.args;
    const [a, b] = args;
    if (op === "add" || op === "sub") return this.sum([a, scale(b, op === "add" ? 1 : -1)]);
    if (op === "where") return this.#where(x, b, args[2]);
    if (op === "mills") return this.#mills(node);
    if (op === "dnorm" && splitSign(x)[0] < 0) return this.#monomialOf(call(op, splitSign(x)[1]));
    if (op === "pnorm" || op === "sigmoid") return this.#asComplement(node) ?? this.#call(op, args);
    if (op === "exp" && isCall(x, "log")) return this.#monomialOf(x.args[0]);
    if (op === "pow" && !isNode(exponent) && Math.abs(exponent % 1) === 0.5)
      return reduced(power(this.#monomialOf(call("sqrt", x)), 2 * exponent));
    if (isSpan(node) || op === "own" || op === "expected") return this.#overRows(node, args);
    const reversed = withOwnLast(node);
    if (reversed !== undefined) return this.#monomialOf(reversed);
    if (op === "softmax") return this.#written(node, 2, () => this.arrays.softmaxEntry(node.args));
    if (op === "inverse" || op === "logdet") return this.#written(node, 2, () => this.arrays.ofMatrix(node));
    if (op === "logsumexp") return this.#written(node, 2, () => callOf(op, this.arrays.list(node.args)));
    // A comparison with a level is printed from its node, which knows the level's label.
    return node.args.some(isTextColumn) ? monomial(this.#leaf(node)) : this.#call(op, args);
  }

  /** A call that reads other rows, with what is the same in all of them taken outside. */
  #overRows(node: CallNode, args: readonly Monomial[]): Monomial {
    const { op } = node;
    const [first, ...others] = args;
    if (op === "rowcount") {
      const condition = this.#monomialOf(conditionCounted(node.args[0]));
      return this.#written(node, 1 + this.size(condition), () => callOf("countRows", this.tree(condition)));
    }
    if (op === "cumprod" || op === "marginal") return this.#call(op, args);
    // A score is centred by a mean that is often 0, as it is when the equation has only ratios of means.
    if (isIdenticallyZero(node.args[0])) return ZERO;
    const factored = op === "mean" && !this.elements.hidesRows(node) ? withFactorsOutside(node) : undefined;
    if (factored !== undefined) return this.#monomialOf(factored);
    if (first.coefficient === 0 || (first.powers.size === 0 && others.length === 0)) return first;
    return scale(this.#call(op, [{ ...first, coefficient: 1 }, ...others]), first.coefficient);
  }

  #written(node: Node, size: number, tree: () => Tree): Monomial {
    return monomial(this.atom(`written ${keyOf(node)}`, () => ({ size, tree })));
  }

  /** What a node is made of, whether or not it has a name. */
  #definitionOf(node: Node, args: readonly Monomial[]): Monomial {
    const link = this.elements.linkOf(node);
    if (link) return this.arrays.link(link, keyOf(node));
    if (node.kind === "linear") return this.#written(node, 2, () => this.arrays.linear(node.vector, node.parameters));
    if (node.kind !== "call") return monomial(this.#leaf(node));
    return reduced(this.#asProduct(node, args) ?? this.#asFunction(node, args));
  }

  /** A part that a block has an alias for, as an atom that a shorthand can take the place of. */
  #part(node: Node, alias: string, definition: Monomial): Atom {
    // The tree is made at once, so that it can have no later part in it.
    const tree = { alias, args: [this.tree(definition)] };
    const terms = withoutBrackets(definition);
    const hidden = terms.length > 1 ? terms : undefined;
    return this.atom(`part ${keyOf(node)}`, () => ({
      size: 1,
      hidden,
      isIndicator: node.kind === "call" && isComparison(node.op),
      isVector: hasVector(definition),
      tree: () => tree,
    }));
  }

  /** One node's monomial, given those of its arguments. */
  #convert(node: Node, args: readonly Monomial[]): Monomial {
    const name = this.names.of(node);
    const asProduct = node.kind === "call" && !name?.verbatim ? this.#asProduct(node, args) : undefined;
    // Only the name of a product can be put back, so anything else that has a name stays whole.
    if (name && !asProduct) return monomial(this.#leaf(node));
    const definition = asProduct ? reduced(asProduct) : this.#definitionOf(node, args);
    if (definition.powers.size === 0) return definition;
    if (name) this.#namedProducts.push({ atom: this.#leaf(node), definition });
    const alias = name ? undefined : this.elements.aliasOf(node);
    if (alias === undefined) return definition;
    const isSmall = this.size(definition) < LEAST_PART_SIZE;
    const canCancel = [...definition.powers.keys()].some((atom) => atom.terms || atom.square || atom.isIndicator);
    if (!asProduct) return isSmall && canCancel ? definition : monomial(this.#part(node, alias, definition));
    // A multiple of one vector, such as pi * j / n, has nothing to cancel.
    if (definition.powers.size === 1 && hasVector(definition) && Math.abs(definition.coefficient) !== 1)
      return monomial(this.#part(node, alias, definition));
    if (definition.powers.size > 1) this.#namedProducts.push({ atom: this.#part(node, alias, definition), definition });
    return definition;
  }

  #monomialOf(x: Scalar): Monomial {
    const converted = (y: Scalar): Monomial => (isNode(y) ? (this.#monomials.get(y) as Monomial) : scale(ONE, y));
    const below = (node: Node): readonly Scalar[] =>
      node.kind === "call" && !this.elements.linkOf(node) ? node.args : [];
    for (const node of postOrder([x], (node) => !this.#monomials.has(node), below)) {
      memo(this.#monomials, node, () => this.#convert(node, below(node).map(converted)));
    }
    return converted(x);
  }

  readonly isOpen = (node: Node): boolean => !this.names.of(node) && !this.elements.linkOf(node);

  shortest(x: Scalar): Monomial {
    this.#meetNames();
    const sizeOf = (y: Scalar): number => this.size(this.#monomialOf(y));
    const tidied = (y: Scalar): Scalar => {
      const inCases = byConditions(y, this.isOpen);
      return sizeOf(inCases) < sizeOf(y) ? inCases : y;
    };
    let best = tidied(x);
    for (const { form, total, mostOfBest } of byLevels(x, this.isOpen, tidied)) {
      // The log is finite just where the row has one of the levels.
      if (sizeOf(form) < mostOfBest * sizeOf(best) && !this.#breaksDown(add(form, call("log", total)))) best = form;
    }
    return this.#monomialOf(best);
  }

  sumTree(summands: readonly Summand[]): Tree {
    return sumTreeOf(summands.map(({ term, tail }) => ({ term: this.withNames(term), tail })));
  }

  tree(term: Monomial): Tree {
    if (term.coefficient === 0) return 0;
    const named = this.withNames(term);
    // -(a - b) reads better as b - a, but 2 * (a - b) is best left as it is.
    const terms = Math.abs(named.coefficient) === 1 ? withoutBrackets(named) : [named];
    return this.sumTree(terms.map((term) => ({ term })));
  }

  /** Whether x is 0. An identity that takes more than algebra on its parts is not seen. */
  isZero(x: Scalar): boolean {
    return isIdenticallyZero(x);
  }

  /** The sum of each scale times its tail. The scales are simplified, and the tails are left as they are. */
  simplify(parts: readonly { readonly scale: Scalar; readonly tail?: Tree }[]): Tree {
    const summands = parts.map((part) => ({ term: this.shortest(part.scale), tail: part.tail }));
    if (summands.some(({ term }) => this.size(term) > MOST_SYMBOLS)) {
      throw new ModelError("A formula is too long to print. Give names to the parts of the model that it repeats.");
    }
    if (summands.length === 0) return 0;
    return summands.length === 1 && !summands[0].tail ? this.tree(summands[0].term) : this.sumTree(summands);
  }
}
