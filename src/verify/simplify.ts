// Simplifies for reading, as a person would: it collects like terms, cancels, takes out common factors, and puts the
// user's names back. The engine never computes with the result.
import { memo } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import type { Names } from "../tensor/names.ts";
import { type CallNode, isNode, keyOf, type Node, type Op, postOrder, type Scalar } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";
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
const MOST_EXPANDED = 64;
const MOST_SYMBOLS = 50_000;

function join(op: Op, trees: readonly Tree[]): Tree {
  return trees.length === 0 ? 1 : trees.reduce((a, b) => ({ op, args: [a, b] }));
}

/** A positive number as a numerator and a small denominator, without the noise that folding constants leaves. */
function fraction(x: number): [number, number] {
  const near = (y: number): boolean => Math.abs(y - x) <= 2 * Number.EPSILON * x;
  if (near(Number(x.toPrecision(8)))) return [Number(x.toPrecision(8)), 1];
  for (let q = 3; q < 100; q++) if (near(Math.round(x * q) / q)) return [Math.round(x * q), q];
  return [x, 1];
}

function collect(terms: readonly Monomial[]): Monomial[] {
  const like = new Map<string, Monomial[]>();
  for (const term of terms) memo(like, keyOfMonomial(term), () => []).push(term);
  return [...like.values()].flatMap((all) => {
    const coefficient = all.reduce((total, term) => total + term.coefficient, 0);
    const cancelled =
      Math.abs(coefficient) <= 2 * Number.EPSILON * Math.abs(all[0].coefficient) && Number.isFinite(coefficient);
    return cancelled ? [] : [{ ...all[0], coefficient }];
  });
}

/** The terms of a monomial that is a multiple of one sum, or else the monomial. */
function flatten(term: Monomial): readonly Monomial[] {
  const [first] = term.powers;
  return term.powers.size === 1 && first[1] === 1 && first[0].terms
    ? first[0].terms.map((inner) => scale(inner, term.coefficient))
    : [term];
}

/** The monomial with its sums multiplied out, if that is not too long. */
function distribute(term: Monomial): readonly Monomial[] {
  const sum = [...term.powers].find(([atom, n]) => atom.terms && n > 0)?.[0];
  const count = [...term.powers].reduce((total, [atom, n]) => total * (atom.terms?.length ?? 1) ** Math.max(n, 0), 1);
  if (!sum?.terms || count > MOST_EXPANDED) return [term];
  const rest = quotient(term, monomial(sum));
  return sum.terms
    .map((inner) => product(rest, inner))
    .flatMap((part) => (part.powers.size > 12 ? [part] : distribute(part)));
}

export class Simplifier {
  readonly #names: Names;
  readonly #guarded: (node: CallNode) => boolean;
  readonly #atoms = new Map<string, Atom>();
  readonly #done = new Map<Node, Monomial>();
  /** Named products, which are opened so that their factors can cancel, and closed again where they survive. */
  readonly #folds: { readonly atom: Atom; readonly opened: Monomial }[] = [];

  /** `guarded` says whether a gate must be kept, because its second argument is not finite where the first is zero. */
  constructor(names: Names, guarded: (node: CallNode) => boolean = () => false) {
    this.#names = names;
    this.#guarded = guarded;
    for (const node of names.nodes()) this.#monomialOf(node);
  }

  #atom(key: string, make: () => Omit<Atom, "id">): Monomial {
    return monomial(memo(this.#atoms, key, () => ({ id: this.#atoms.size, ...make() })));
  }

  #leaf(node: Node): Monomial {
    return this.#atom(keyOf(node), () => ({
      size: node.kind === "linear" && !this.#names.of(node) ? 2 : 1,
      tree: () => node,
    }));
  }

  #call(op: Op, args: readonly Monomial[]): Monomial {
    const key = `${op}(${args.map((arg) => `${arg.coefficient}*${keyOfMonomial(arg)}`).join(";")})`;
    return this.#atom(key, () => ({
      size: args.reduce((total, arg) => total + this.#size(arg), 1),
      tree: () => ({ op, args: args.map((arg) => this.#tree(arg)) }),
    }));
  }

  #fold(term: Monomial): Monomial {
    let best = term;
    for (const { atom, opened } of this.#folds.toReversed()) {
      for (const sign of [1, -1]) {
        const divides = (): boolean =>
          [...opened.powers].every(([factor, n]) => (best.powers.get(factor) ?? 0) / (sign * n) >= 1);
        // A name that carries a constant is put back only if the constant is there too.
        const tidy = (): boolean =>
          Math.abs(opened.coefficient) === 1 || Number.isInteger(best.coefficient / opened.coefficient ** sign);
        while (divides() && tidy()) best = product(power(quotient(monomial(atom), opened), sign), best);
      }
    }
    return best;
  }

  #size(term: Monomial): number {
    const { coefficient, powers } = this.#fold(term);
    const own = powers.size === 0 || Math.abs(coefficient) !== 1 ? 1 : 0;
    return [...powers].reduce((total, [atom, n]) => total + atom.size + (Math.abs(n) > 1 ? 0.5 : 0), own);
  }

  /** Collected terms as one monomial: their common factor times a sum. */
  #factor(terms: readonly Monomial[]): Monomial {
    if (terms.length < 2) return terms[0] ?? ZERO;
    const common = commonFactor(terms);
    const inner = terms.map((term) => quotient(term, common));
    const keyWith = (sign: number): string =>
      `+${inner
        .map((term) => `${sign * term.coefficient}*${keyOfMonomial(term)}`)
        .sort()
        .join(";")}`;
    const sign = this.#atoms.has(keyWith(-1)) ? -1 : 1;
    const sum = this.#atom(keyWith(sign), () => ({
      terms: inner,
      size: inner.reduce((total, term) => total + this.#size(term), 0.25),
      tree: () => this.#sumTree(inner),
    }));
    return product(scale(common, sign), sum);
  }

  #sum(parts: readonly Monomial[]): Monomial {
    const terms = collect(parts.flatMap(flatten));
    const plain = this.#factor(terms);
    if (terms.length < 2 || terms.length > MOST_EXPANDED) return plain;
    const common = commonFactor(terms);
    const inner = terms.map((term) => quotient(term, common));
    // Multiplied out as it stands, and over a common denominator.
    const others = [ONE, commonDenominator(inner)].map((below) => {
      const above = this.#factor(collect(inner.flatMap((term) => distribute(product(term, below)))));
      return product(quotient(common, below), above);
    });
    return others.reduce((best, other) => (this.#size(other) < this.#size(best) ? other : best), plain);
  }

  #open(node: CallNode, [a, b, c]: readonly Monomial[]): Monomial | undefined {
    const { op, args } = node;
    if (op === "neg") return scale(a, -1);
    if (op === "gate" && this.#guarded(node))
      return this.#call("where", [this.#call("eq", [a, ZERO]), ZERO, product(a, b)]);
    if (op === "mul" || op === "gate") return product(a, b);
    if (op === "div") return quotient(a, b);
    if (op === "pow" && Number.isInteger(args[1])) return power(a, args[1] as number);
    if (this.#names.of(node)) return undefined;
    if (op === "add" || op === "sub") return this.#sum([a, scale(b, op === "add" ? 1 : -1)]);
    if (op === "mills") return quotient(this.#call("dnorm", [a]), this.#call("pnorm", [a]));
    if (op !== "where" || c.coefficient !== 0) return undefined;
    const [test] = args;
    const isSwitch =
      isNode(test) && test.kind === "call" && test.usesParameters && PRIMITIVES[test.op].operator?.[1] === 3;
    if (b.coefficient === 0) return b;
    return scale(isSwitch && b.powers.size === 0 ? a : this.#call(op, [a, { ...b, coefficient: 1 }, c]), b.coefficient);
  }

  #monomialOf(x: Scalar): Monomial {
    const result = (y: Scalar): Monomial => (isNode(y) ? (this.#done.get(y) as Monomial) : scale(ONE, y));
    for (const node of postOrder([x], (node) => !this.#done.has(node))) {
      const name = this.#names.of(node);
      const args = node.args.map(result);
      const opened = node.kind === "call" && !name?.verbatim ? this.#open(node, args) : undefined;
      if (opened && name && opened.powers.size > 0)
        this.#folds.push({ atom: [...this.#leaf(node).powers.keys()][0], opened });
      // A comparison with a level is printed from its node, which knows the level's label.
      const whole =
        name || node.kind !== "call" || node.args.some((arg) => isNode(arg) && arg.kind === "column" && arg.labels);
      this.#done.set(node, opened ?? (whole ? this.#leaf(node) : this.#call(node.op, args)));
    }
    return result(x);
  }

  #sumTree(terms: readonly Monomial[], tails: readonly (Tree | undefined)[] = []): Tree {
    const signed = terms.map((term, k) => ({ term: this.#fold(term), tail: tails[k] }));
    const lead = Math.max(
      0,
      signed.findIndex(({ term }) => term.coefficient > 0),
    );
    const [first, ...others] = [signed[lead], ...signed.toSpliced(lead, 1)];
    const unsigned = ({ term, tail }: typeof first): Tree => {
      const [top, bottom] = fraction(Math.abs(term.coefficient));
      const factors = [...term.powers].sort(([a], [b]) => +!!a.terms - +!!b.terms || a.id - b.id);
      const side = (sign: number, constant: number): Tree[] => [
        ...(constant === 1 ? [] : [constant]),
        ...factors
          .filter(([, n]) => n * sign > 0)
          .map(([atom, n]): Tree => (n * sign === 1 ? atom.tree() : { op: "pow", args: [atom.tree(), n * sign] })),
      ];
      const [above, below] = [side(1, top), side(-1, bottom)];
      const scalar: Tree[] = below.length > 0 ? [{ op: "div", args: [join("mul", above), join("mul", below)] }] : above;
      return join("mul", tail ? [...scalar, tail] : scalar);
    };
    return others.reduce<Tree>(
      (tree, next) => ({ op: next.term.coefficient < 0 ? "sub" : "add", args: [tree, unsigned(next)] }),
      first.term.coefficient < 0 ? { op: "neg", args: [unsigned(first)] } : unsigned(first),
    );
  }

  #tree(term: Monomial): Tree {
    const folded = this.#fold(term);
    if (term.coefficient === 0) return 0;
    return this.#sumTree(Math.abs(folded.coefficient) === 1 ? flatten(folded) : [folded]);
  }

  isZero(x: Scalar): boolean {
    return this.#monomialOf(x).coefficient === 0;
  }

  /** The sum of each scalar times its tail, which is left as it is. */
  simplify(parts: readonly (readonly [scalar: Scalar, tail?: Tree])[]): Tree {
    const terms = parts.map(([x]) => this.#monomialOf(x));
    if (terms.some((term) => this.#size(term) > MOST_SYMBOLS)) {
      throw new ModelError("A formula is too long to print. Give names to the parts of the model that it repeats.");
    }
    if (parts.length === 0) return 0;
    return parts.length === 1 && !parts[0][1]
      ? this.#tree(terms[0])
      : this.#sumTree(
          terms,
          parts.map(([, tail]) => tail),
        );
  }
}
