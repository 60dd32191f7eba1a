// Matrix calculus on elements (elements.ts). The rules for the primitives are the engine's own. This file adds those of
// sums, sums over other rows, matrix products and the softmax, so that a derivative comes as a few terms however long its vectors are.
import { memo } from "../base/arrays.ts";
import { add, div, gate, mul, neg, scaled, splitSign, sum } from "../tensor/arithmetic.ts";
import { lineKey } from "../tensor/names.ts";
import {
  type CallNode,
  isCall,
  isNode,
  type LinearNode,
  type Node,
  type Op,
  parametersIn,
  postOrder,
  type Scalar,
  usesParameters,
} from "../tensor/node.ts";
import { call, PRIMITIVES } from "../tensor/primitives.ts";
import { type Elements, isAffine, type Link } from "./elements.ts";
import {
  chained,
  collectTerms,
  diagonal,
  type Factor,
  keyOfFactors,
  type Matrix,
  scalarsIn,
  type Term,
  transposed,
  type VectorFactor,
  vectorFactor,
} from "./terms.ts";

/** What a derivative is taken in. */
export interface Direction {
  readonly parameters: readonly Scalar[];
  /** Whether the derivative has an axis for them. If not, there is just one. */
  readonly isVector: boolean;
  /** The vector, such as dot(X, theta), that takes the parameters' place. They must enter through it alone. */
  readonly through?: Node;
}

/** The derivative has no form on whole vectors, and must be written entry by entry. */
export class NoWholeForm extends Error {}

/** The primitives that take their first argument from other rows or other draws, where its vectors have other values. */
const REACHING: ReadonlySet<Op> = new Set(["groupsum", "cumsum", "cumprod", "mean", "own", "expected"]);

type Partials = ReadonlyMap<Node, Scalar>;

/** a * b. If a is 0 outside some rows, b goes inside that condition, since it may be NaN in the others. */
function within(a: Scalar, b: Scalar): Scalar {
  const [sign, rest] = splitSign(a);
  if (!isNode(b) || !isCall(rest, "where") || rest.args[2] !== 0) return mul(a, b);
  return mul(sign, call("where", rest.args[0], within(rest.args[1], b), 0));
}

function times(weights: Scalar, { element, size }: VectorFactor): VectorFactor {
  return vectorFactor(within(weights, element), size);
}

/** The first factor of a term in the derivative of a vector, which runs along that vector. */
function leading({ factors: [first] }: Term): VectorFactor | Matrix {
  if (first.kind === "kronecker") throw new NoWholeForm();
  return first;
}

function withLeading(term: Term, first: Factor): Term {
  return { ...term, factors: term.factors.with(0, first) };
}

export class Calculus {
  readonly #elements: Elements;
  readonly #followsSums: boolean;
  readonly #partials = new Map<Node, Partials>();

  /** Without `followsSums`, a sum of a vector is taken term by term, and a scalar's derivative always has a form. */
  constructor(elements: Elements, followsSums: boolean) {
    this.#elements = elements;
    this.#followsSums = followsSums;
  }

  /** Whether the chain rule goes through the node by its primitive's own rule. */
  #isEntrywise(node: Node): node is CallNode {
    return node.kind === "call" && !REACHING.has(node.op) && !(this.#followsSums && this.#elements.linkOf(node));
  }

  /** The derivatives of x, entry by entry, in each node at which that rule stops. */
  #partialsOf(x: Scalar): Partials {
    const known = (y: Scalar): Partials => (isNode(y) && this.#partials.get(y)) || new Map();
    const isNew = (node: Node): boolean => node.usesParameters && !this.#partials.has(node);
    for (const node of postOrder([x], isNew, (node) => (this.#isEntrywise(node) ? node.args : []))) {
      const result = new Map<Node, Scalar>();
      this.#partials.set(node, result);
      if (!this.#isEntrywise(node)) {
        result.set(node, 1);
        continue;
      }
      const ofArgs = node.args.map(known);
      for (const leaf of new Set(ofArgs.flatMap((ofArg) => [...ofArg.keys()]))) {
        const rates = ofArgs.map((ofArg) => ofArg.get(leaf) ?? 0);
        const rate = PRIMITIVES[node.op].tangent(node.args, rates, node);
        if (rate !== 0) result.set(leaf, rate);
      }
    }
    return known(x);
  }

  /** The derivative of a lone parameter, or of dot(X, beta). `weights` has the coefficient of each of its `own` parameters. */
  #ofLinear(own: readonly Scalar[], weights: readonly Scalar[], direction: Direction): Term[] {
    const weightOf = new Map<Scalar, Scalar>();
    for (const [k, parameter] of own.entries()) weightOf.set(parameter, add(weightOf.get(parameter) ?? 0, weights[k]));
    const line = direction.parameters.map((parameter) => weightOf.get(parameter) ?? 0);
    if (line.every((weight) => weight === 0)) return [];
    if (direction.through) throw new NoWholeForm();
    return [
      direction.isVector ? { scale: 1, factors: [this.#elements.vectorOf(line)] } : { scale: line[0], factors: [] },
    ];
  }

  /** The terms within a primitive that is linear in its first argument: the derivative of a sum is the sum of the derivative. */
  #within(op: Op, inner: readonly Term[], others: readonly Scalar[]): Term[] {
    if (inner.length === 0) return [];
    const [first, second] = inner[0].factors;
    if (!first) return [{ scale: call(op, sum(inner.map(({ scale }) => scale)), ...others), factors: [] }];
    if (first.kind === "kronecker") throw new NoWholeForm();
    if (first.kind === "vector" && !second) {
      const { element, size } = this.#asOneVector(inner);
      return [{ scale: 1, factors: [vectorFactor(call(op, element, ...others), size)] }];
    }
    const [rows, columns] =
      first.kind === "vector" ? [first.size, (second as VectorFactor).size] : [first.rows, first.columns];
    return [{ scale: 1, factors: [{ kind: "within", op, terms: inner, others, rows, columns }] }];
  }

  /** The derivative of one of the `REACHING` primitives, given that of its first argument. */
  #ofReaching(node: CallNode, inner: readonly Term[]): Term[] {
    const [x, ...others] = node.args;
    const { op } = node;
    if (op === "cumprod") {
      // d cumprod(x) = cumprod(x) cumsum(dx / x)
      const ratios = inner.map((term) => this.#divided(term, x));
      return this.#within("cumsum", ratios, others).map((term) => this.#scaleRows(node, term));
    }
    if (op === "own" && inner.every(({ factors }) => factors.every(({ kind }) => kind === "vector"))) {
      const own = ({ element, size }: VectorFactor): VectorFactor => vectorFactor(call(op, element), size);
      return inner.map(({ scale, factors }) => ({
        scale: call(op, scale),
        factors: (factors as VectorFactor[]).map(own),
      }));
    }
    const contents = inner.flatMap(({ scale, factors }) => [scale, ...factors.flatMap(scalarsIn)]);
    const hidesColumns = (y: Scalar): boolean => this.#elements.standInsOf(y).some(usesParameters);
    if (op === "own" || (op === "expected" && contents.some(hidesColumns))) throw new NoWholeForm();
    return this.#within(op, inner, others);
  }

  /** A factor that is 0 whatever the parameters has no derivative to divide. */
  #divided(term: Term, x: Scalar): Term {
    if (this.#elements.isVector(x)) throw new NoWholeForm();
    return { ...term, scale: gate(term.scale, div(1, x)) };
  }

  #asOneVector(terms: readonly Term[]): VectorFactor {
    const vectors = terms.map(({ scale, factors }) => times(scale, factors[0] as VectorFactor));
    return vectorFactor(sum(vectors.map(({ element }) => element)), vectors[0].size);
  }

  #ofScalarLeaf(leaf: Node, direction: Direction): Term[] {
    const link = this.#elements.linkOf(leaf);
    if (link?.kind === "sum") return this.ofVector(link.of, direction).map((term) => this.#sumOfRows(term));
    if (leaf.kind === "call") return this.#ofReaching(leaf, this.ofScalar(leaf.args[0], direction));
    if (leaf.kind === "parameter") return this.#ofLinear([leaf], [1], direction);
    return this.#ofLinear((leaf as LinearNode).parameters, (leaf as LinearNode).vector.entries, direction);
  }

  /** The derivative of a scalar. Each term has one vector, if the direction is a vector. */
  ofScalar(x: Scalar, direction: Direction): Term[] {
    const terms = [...this.#partialsOf(x)].flatMap(([leaf, partial]) =>
      this.#ofScalarLeaf(leaf, direction).map(({ scale, factors }) => ({
        scale: leaf.kind === "linear" ? scaled(partial, scale) : within(partial, scale),
        factors,
      })),
    );
    return collectTerms(terms);
  }

  /** The gradient of a scalar as one element, if it has such a form. */
  gradient(x: Scalar, parameters: readonly Scalar[]): Scalar | undefined {
    const terms = orUndefined(() => this.ofScalar(x, { parameters, isVector: true }));
    return terms && (terms.length === 0 ? 0 : this.#asOneVector(terms).element);
  }

  /** Multiplies each row of a vector's derivative by that entry of the weights. */
  #scaleRows(weights: Scalar, term: Term): Term {
    if (!this.#elements.isVector(weights)) return { ...term, scale: within(weights, term.scale) };
    const first = leading(term);
    if (first.kind === "vector") return withLeading(term, times(weights, first));
    if (first.kind === "diag") return withLeading(term, diagonal(times(weights, first.of)));
    return withLeading(term, chained(diagonal(vectorFactor(weights, first.rows)), first));
  }

  #applied(matrix: Matrix, vector: VectorFactor): VectorFactor {
    if (matrix.kind === "diag") return times(matrix.of.element, vector);
    if (matrix.kind === "chain") return matrix.matrices.reduceRight((v, next) => this.#applied(next, v), vector);
    // The leaf of such a product could not tell whether it varies by row.
    const inner = matrix.kind === "transpose" ? matrix.of : matrix;
    if (inner.kind === "within" && inner.others.length === 0) throw new NoWholeForm();
    return this.#elements.product(matrix, vector);
  }

  #sumOfRows(term: Term): Term {
    const first = leading(term);
    if (first.kind === "vector")
      return { scale: mul(term.scale, this.#elements.sum(first)), factors: term.factors.slice(1) };
    const matrices = first.kind === "chain" ? first.matrices : [first];
    const ones = vectorFactor(1, first.rows);
    return withLeading(
      term,
      matrices.reduce((vector, matrix) => this.#applied(transposed(matrix), vector), ones),
    );
  }

  #ofList(leaf: Node, line: readonly Scalar[], direction: Direction): Term[] {
    const { parameters, isVector, through } = direction;
    const size = line.length;
    const isIdentity = through ? leaf === through : isVector && lineKey(line) === lineKey(parameters);
    if (isIdentity) return [{ scale: 1, factors: [diagonal(vectorFactor(1, size))] }];
    if (!dependsOn(line, direction)) return [];
    if (through || !isVector || !isAffine(line)) throw new NoWholeForm();
    const jacobian = { of: vectorFactor(leaf, size), parameters: this.#elements.vectorOf(parameters) };
    return [{ scale: 1, factors: [{ kind: "jacobian", ...jacobian, rows: size, columns: parameters.length }] }];
  }

  #ofVectorLeaf(leaf: Node, size: number, direction: Direction): Term[] {
    const link = this.#elements.linkOf(leaf) as Link;
    if (leaf.kind === "call") return this.#ofReaching(leaf, this.ofVector(vectorFactor(leaf.args[0], size), direction));
    if (link.kind === "list") return this.#ofList(leaf, link.entries, direction);
    if (link.kind === "softmax") {
      // de = (diag(e) - outer(e, e)) d eta
      const e = vectorFactor(leaf, size);
      const weighted = this.ofVector(vectorFactor(link.predictors, size), direction).map((term) =>
        this.#scaleRows(leaf, term),
      );
      const means = weighted.map((term) => this.#sumOfRows(term));
      return [...weighted, ...means.map(({ scale, factors }) => ({ scale: neg(scale), factors: [e, ...factors] }))];
    }
    if (link.kind !== "product") throw new NoWholeForm();
    const { matrix, vector } = link;
    if ((matrix.kind === "transpose" ? matrix.of : matrix).kind !== "jacobian") throw new NoWholeForm();
    return this.ofVector(vector, direction).map((term) => {
      const first = leading(term);
      if (first.kind === "vector") return withLeading(term, this.#applied(matrix, first));
      return withLeading(term, chained(matrix, first));
    });
  }

  /** Adds up the terms that differ only along the rows: outer(u, X) + outer(v, X) is outer(u + v, X). */
  #collectRows(terms: readonly Term[]): Term[] {
    const groups = new Map<string, Term[]>();
    for (const term of collectTerms(terms)) {
      const { kind } = leading(term);
      const isOpen = kind === "vector" || kind === "diag";
      memo(groups, `${kind} ${keyOfFactors(term.factors.slice(isOpen ? 1 : 0))}`, () => []).push(term);
    }
    return [...groups.values()].map((group) => {
      if (group.length === 1) return group[0];
      const rows = group.map((term) => {
        const first = leading(term);
        return { scale: term.scale, factors: [first.kind === "diag" ? first.of : first] };
      });
      const total = this.#asOneVector(rows);
      return withLeading({ ...group[0], scale: 1 }, leading(group[0]).kind === "diag" ? diagonal(total) : total);
    });
  }

  /** The derivative of a vector, which has the vector's axis first. */
  ofVector({ element, size }: VectorFactor, direction: Direction): Term[] {
    const terms = [...this.#partialsOf(element)].flatMap(([leaf, partial]) => {
      const ofLeaf = this.#elements.isVector(leaf)
        ? this.#ofVectorLeaf(leaf, size, direction)
        : this.ofScalar(leaf, direction).map((term) => ({
            ...term,
            factors: [vectorFactor(1, size), ...term.factors],
          }));
      return ofLeaf.map((term) => this.#scaleRows(partial, term));
    });
    return this.#collectRows(terms);
  }

  /** The derivative of a sum of terms, by the product rule. Only a term's last factor may have parameters in it. */
  ofTerms(terms: readonly Term[], direction: Direction): Term[] {
    const derivative = terms.flatMap(({ scale, factors }) => {
      const last = factors.at(-1);
      if (last && last.kind !== "vector") throw new NoWholeForm();
      const throughScale = this.ofScalar(scale, direction).map((rate) => ({
        scale: rate.scale,
        factors: [...factors, ...rate.factors],
      }));
      const throughLast = (last ? this.ofVector(last, direction) : []).map((rate) => ({
        scale: within(scale, rate.scale),
        factors: [...factors.slice(0, -1), ...rate.factors],
      }));
      return [...throughScale, ...throughLast];
    });
    return collectTerms(derivative);
  }
}

function dependsOn(line: readonly Scalar[], { parameters }: Direction): boolean {
  const used = new Set<Scalar>(parametersIn(line));
  return parameters.some((parameter) => used.has(parameter));
}

/** The result of some calculus, or undefined if it has no whole form. */
export function orUndefined<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof NoWholeForm) return undefined;
    throw error;
  }
}
