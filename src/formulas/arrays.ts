// Arranges vectors, matrices and sums of terms for printing. The scalars and elements in them go to the simplifier.
import { memo, range } from "../base/arrays.ts";
import { lineKey, type Names } from "../tensor/names.ts";
import { type CallNode, isCall, isNode, type Node, type Scalar, type Vector, vectorOf } from "../tensor/node.ts";
import { asWholeVector, type Branch, callOf, ofMatrix, softmaxEntry, type Tree } from "../tensor/print.ts";
import { entries } from "../tensor/value.ts";
import { asCondition, byConditions } from "./cases.ts";
import type { Elements, Link } from "./elements.ts";
import {
  type Atom,
  commonFactor,
  exactKeyOf,
  type Monomial,
  monomial,
  ONE,
  product,
  quotient,
  type Summand,
  scale,
} from "./monomial.ts";
import { type Factor, isData, type Term, type VectorFactor } from "./terms.ts";

/** What the simplifier does for scalars and elements. */
export interface Algebra {
  readonly names: Names;
  readonly elements: Elements;
  /** Whether a node may be taken apart, having no name. */
  isOpen(node: Node): boolean;
  /** The shortest form that is found for x. */
  shortest(x: Scalar): Monomial;
  atom(key: string, make: () => Omit<Atom, "id">): Atom;
  /** The monomial with the names of products put back. */
  withNames(term: Monomial): Monomial;
  size(term: Monomial): number;
  sum(parts: readonly Monomial[]): Monomial;
  tree(term: Monomial): Tree;
  sumTree(summands: readonly Summand[]): Tree;
}

/** A factor with its scalars taken out. The key is the same for those that print alike. */
interface Arranged {
  readonly scalar: Monomial;
  readonly key: string;
  readonly tree: Tree;
}

export function outerProductOf(trees: readonly Tree[]): Tree | undefined {
  return trees.length === 0 ? undefined : trees.reduce((a, b) => callOf("outer", a, b));
}

/** The condition outside which a term is 0, and the term as it is within. */
function unmasked(
  { scale: x, factors }: Term,
  isOpen: Algebra["isOpen"],
): { condition: Scalar; term: Term } | undefined {
  const inCases = byConditions(x, isOpen, 1);
  if (!isCall(inCases, "where") || inCases.args[2] !== 0) return undefined;
  return { condition: inCases.args[0], term: { scale: inCases.args[1], factors } };
}

export class ArrayWriter {
  readonly #algebra: Algebra;

  constructor(algebra: Algebra) {
    this.#algebra = algebra;
  }

  #write = (x: Scalar | Vector): Tree => {
    const algebra = this.#algebra;
    if (typeof x === "number" || "kind" in x) return algebra.tree(algebra.shortest(x));
    return algebra.names.of(x) ? x : this.vector(algebra.elements.vectorOf(x.entries));
  };

  /** dot(X, beta) */
  linear(vector: Vector, parameters: readonly Scalar[]): Tree {
    const { names } = this.#algebra;
    const home = names.ofLine(parameters) || names.ofVector(parameters) ? undefined : names.homeOf(parameters[0]);
    if (!home || home.filter((x) => parameters.includes(x)).length < parameters.length)
      return callOf("dot", this.#write(vector), this.list(parameters));
    // The graph drops the zeros of X, as in given(q, treat = 0). With them the coefficients have a name.
    return callOf("dot", this.list(home.map((x) => vector.entries[parameters.indexOf(x)] ?? 0)), this.list(home));
  }

  softmaxEntry(args: readonly Scalar[]): Tree {
    return softmaxEntry(args, this.#algebra.names, this.#write);
  }

  /** softmax(...) or the rest of it, if the entries are just that. */
  #asSoftmax(line: readonly Scalar[]): Tree | undefined {
    if (!isCall(line[0], "softmax")) return undefined;
    const [first, ...predictors] = line[0].args as [number, ...Scalar[]];
    const isEntry = (x: Scalar, k: number): boolean =>
      isCall(x, "softmax") &&
      [first + k, ...predictors].every((arg, i) => x.args[i] === arg) &&
      x.args.length === predictors.length + 1;
    if (first > 1 || first + line.length !== predictors.length || !line.every(isEntry)) return undefined;
    const [whole] = (this.softmaxEntry((line[0] as CallNode).args) as Branch).args;
    return first === 0 ? whole : callOf("rest", whole);
  }

  /** An entry of an inverse, or a log determinant. */
  ofMatrix({ op, args }: CallNode): Tree {
    return ofMatrix(op, args, this.#algebra.names, this.#write);
  }

  /** A list of scalars as a vector, by a name if it has one. */
  list(line: readonly Scalar[]): Tree {
    const { names } = this.#algebra;
    const vector = line.some(isNode) ? vectorOf(line) : undefined;
    if (vector && names.of(vector)) return vector;
    const name = names.ofLine(line);
    if (name) return { symbol: name };
    return (
      asWholeVector(line, names, this.#write)?.tree ??
      this.#asSoftmax(line) ??
      callOf("concat", ...line.map(this.#write))
    );
  }

  /** The element as a scalar times a vector. */
  #split(element: Scalar): [scalar: Monomial, vector: Monomial] {
    const term = this.#algebra.withNames(this.#algebra.shortest(element));
    const vector = { coefficient: 1, powers: new Map([...term.powers].filter(([atom]) => atom.isVector)) };
    return [quotient(term, vector), vector];
  }

  #vectorTree(vector: Monomial, size: number): Tree {
    return vector.powers.size > 0 ? this.#algebra.tree(vector) : callOf("concat", ...range(size).map(() => 1));
  }

  vector(factor: VectorFactor): Tree {
    return this.terms([{ scale: 1, factors: [factor] }]);
  }

  #sum(of: VectorFactor): Monomial {
    const algebra = this.#algebra;
    const [scalar, vector] = this.#split(of.element);
    if (vector.powers.size === 0) return scale(scalar, of.size);
    const isPair = vector.powers.size === 2 && [...vector.powers.values()].every((n) => n === 1);
    const atom = algebra.atom(`sum(${exactKeyOf(vector)})`, () => ({
      size: 1 + algebra.size(vector),
      tree: () =>
        isPair
          ? callOf("dot", ...[...vector.powers.keys()].map((part) => part.tree()))
          : callOf("sum", algebra.tree(vector)),
    }));
    return product(scalar, monomial(atom));
  }

  /** What a link stands for. `key` is that of its node. */
  link(link: Link, key: string): Monomial {
    const leaf = (size: number, tree: () => Tree, isVector = true): Monomial =>
      monomial(this.#algebra.atom(`link ${key}`, () => ({ size, isVector, tree })));
    if (link.kind === "sum") return this.#sum(link.of);
    if ("entries" in link) return leaf(1, () => this.list(link.entries));
    if (link.kind === "influence") {
      const all = entries(link.of);
      return leaf(1, () => callOf("influence", link.isVector ? this.list(all) : all[0]), link.isVector);
    }
    const isTransposed = link.matrix.kind === "transpose";
    const matrix = this.#arrange(link.matrix.kind === "transpose" ? link.matrix.of : link.matrix);
    const vector = this.#arrange(link.vector);
    const tree = isTransposed ? callOf("dot", vector.tree, matrix.tree) : callOf("product", matrix.tree, vector.tree);
    const atom = this.#algebra.atom(`product ${isTransposed} ${matrix.key} ${vector.key}`, () => ({
      size: 3,
      isVector: true,
      tree: () => tree,
    }));
    return [matrix.scalar, vector.scalar].reduce(product, monomial(atom));
  }

  #joined(factors: readonly Factor[], join: (trees: Tree[]) => Tree): Arranged {
    const parts = factors.map((factor) => this.#arrange(factor));
    return {
      scalar: parts.map((part) => part.scalar).reduce(product, ONE),
      key: `(${parts.map((part) => part.key).join(";")})`,
      tree: join(parts.map((part) => part.tree)),
    };
  }

  /** A sum of terms with their common scalar taken out, inside a call. */
  #around(terms: readonly Term[], take: (common: Monomial) => Monomial, wrap: (inner: Tree) => Tree): Arranged {
    const summands = this.#summands(terms);
    if (summands.length === 0) return { scalar: scale(ONE, 0), key: "0", tree: 0 };
    const scalar = take(commonFactor(summands.map(({ term }) => term)));
    const inner = summands.map((summand) => ({ ...summand, term: quotient(summand.term, scalar) }));
    const key = inner.map(({ term, key }) => `${exactKeyOf(term)} ${key}`).join("+");
    return { scalar, key, tree: wrap(this.#algebra.sumTree(inner)) };
  }

  #arrange(factor: Factor): Arranged {
    const tagged = (arranged: Arranged): Arranged => ({ ...arranged, key: `${factor.kind}(${arranged.key})` });
    switch (factor.kind) {
      case "vector": {
        const [scalar, vector] = this.#split(factor.element);
        return { scalar, key: `${exactKeyOf(vector)} ${factor.size}`, tree: this.#vectorTree(vector, factor.size) };
      }
      case "diag":
      case "transpose":
        return tagged(this.#joined([factor.of], ([tree]) => callOf(factor.kind, tree)));
      case "jacobian":
        return tagged(this.#joined([factor.of, factor.parameters], (trees) => callOf("d", ...trees)));
      case "chain": {
        // A diagonal that is the same in every entry is just a scalar.
        const isScalar = (matrix: Factor): boolean =>
          matrix.kind === "diag" && this.#split(matrix.of.element)[1].powers.size === 0;
        const scalars = factor.matrices.filter(isScalar).map((matrix) => this.#arrange(matrix).scalar);
        const matrices = factor.matrices.filter((matrix) => !isScalar(matrix));
        const joined = this.#joined(matrices, (trees) => trees.reduceRight((b, a) => callOf("product", a, b)));
        return tagged({ ...joined, scalar: scalars.reduce(product, joined.scalar) });
      }
      case "within": {
        // Only a number is sure to be the same in all the rows.
        const number = ({ coefficient }: Monomial): Monomial => scale(ONE, coefficient);
        const { op, terms, others } = factor;
        const sums = this.#around(terms, number, (inner) => ({ op, args: [inner, ...others] }));
        return tagged({ ...sums, key: `${op} ${sums.key} ${lineKey(others)}` });
      }
      case "kronecker": {
        const left = this.#joined(factor.left, (trees) => outerProductOf(trees) as Tree);
        const right = this.#around(
          factor.right,
          (common) => common,
          (inner) => callOf("kronecker", left.tree, inner),
        );
        return tagged({ ...right, scalar: product(left.scalar, right.scalar), key: left.key + right.key });
      }
    }
  }

  /** The terms with their scalars gathered, and those added up whose factors then print alike. */
  #summands(terms: readonly Term[]): (Summand & { readonly key: string })[] {
    const groups = new Map<string, { scalars: Monomial[]; tail: Tree | undefined }>();
    for (const { scale: x, factors } of terms) {
      const { scalar, key, tree } = this.#joined(factors, (trees) => outerProductOf(trees) ?? 1);
      const group = memo(groups, key, () => ({ scalars: [], tail: factors.length > 0 ? tree : undefined }));
      group.scalars.push(product(this.#algebra.shortest(x), scalar));
    }
    return [...groups]
      .map(([key, { scalars, tail }]) => ({
        key,
        tail,
        term: scalars.length > 1 ? this.#algebra.sum(scalars) : scalars[0],
      }))
      .filter(({ term }) => term.coefficient !== 0);
  }

  /** A sum of terms, ready to print. */
  terms(terms: readonly Term[]): Tree {
    // Zero times a vector of data is zero even where that is NaN. Any other factor must stand within the condition.
    const masks = terms.map((term) => unmasked(term, this.#algebra.isOpen));
    const [mask] = masks;
    const isShared = mask && masks.every((other) => other?.condition === mask.condition);
    if (isShared && (terms.length > 1 || !terms[0].factors.every(isData))) {
      const inner = masks.flatMap((one) => one?.term ?? []);
      return { op: "where", args: [this.#write(asCondition(mask.condition)), this.terms(inner), 0] };
    }
    const summands = this.#summands(terms);
    if (summands.length === 0) return 0;
    const [{ term, tail }] = summands;
    // A lone vector is one product with its scalar: D * (y - m) / e.
    const [only] = terms[0].factors;
    if (terms.length === 1 && terms[0].factors.length === 1 && only.kind === "vector") {
      const [, vector] = this.#split(only.element);
      const isPlain = vector.powers.size === 0 || (vector.powers.size === 1 && [...vector.powers.values()][0] === 1);
      if (!isPlain && !(isNode(terms[0].scale) && terms[0].scale.masked))
        return this.#algebra.tree(product(term, vector));
    }
    return summands.length === 1 && !tail ? this.#algebra.tree(term) : this.#algebra.sumTree(summands);
  }
}
