// Values and their derivatives, cut into pieces that each print as one formula. A piece is the whole value wherever that
// has a form in the language, and otherwise a slice of it, such as d(U["low"], theta[:, "high"]).
import { once, range } from "../base/arrays.ts";
import { labelTuples } from "../tensor/axis.ts";
import { linesOf } from "../tensor/form.ts";
import { lineKey } from "../tensor/names.ts";
import { isCall, isNode, type LinearNode, type Node, type Scalar } from "../tensor/node.ts";
import type { Made } from "../tensor/partial.ts";
import { asWholeVector } from "../tensor/print.ts";
import { entries, type Value } from "../tensor/value.ts";
import { Calculus, type Direction, NoWholeForm, orUndefined } from "./calculus.ts";
import { type Elements, hasElement } from "./elements.ts";
import type { Simplifier } from "./simplify.ts";
import { type Index, slicesOf } from "./slices.ts";
import type { Term } from "./terms.ts";
import { isIdenticallyZero } from "./zero-test.ts";

export interface Piece {
  /** The value's index, and then that of each parameter that it was differentiated in. */
  readonly indices: readonly Index[];
  readonly terms: readonly Term[];
}

function wholeIndex({ axes }: Value): Index {
  return axes.map(() => null);
}

/** Cuts the values of one model. */
export class Cutter {
  readonly #simplifier: Simplifier;
  readonly #elements: Elements;
  readonly #onWholes: Calculus;
  readonly #onEntries: Calculus;

  constructor(simplifier: Simplifier) {
    this.#simplifier = simplifier;
    this.#elements = simplifier.elements;
    this.#onWholes = new Calculus(this.#elements, true);
    this.#onEntries = new Calculus(this.#elements, false);
  }

  learn(made: Made): void {
    this.#elements.learn(made, (x, parameters) => this.#onWholes.gradient(x, parameters));
  }

  /** One piece for each entry of the value's core. */
  slices(value: Value): Piece[] {
    return slicesOf(value).map(({ indices, terms }) => ({
      indices,
      terms: terms.map(({ scale, vectors }) => ({
        scale,
        factors: vectors.map((vector) => this.#elements.vectorOf(vector.entries)),
      })),
    }));
  }

  /** The value as one piece, if it needs more than one slice and has an element. */
  whole(made: Made): Piece | undefined {
    const { value } = made;
    if (!hasElement(value) || value.form.factors.at(-1)) return undefined;
    return { indices: [wholeIndex(value)], terms: [{ scale: 1, factors: this.#elements.factorsOf(made) }] };
  }

  #leavesOf({ terms }: Piece): Node[] {
    const parts = terms.flatMap(({ scale, factors }) => [
      scale,
      ...factors.flatMap((factor) => (factor.kind === "vector" ? factor.element : [])),
    ]);
    return parts.flatMap((x) => this.#elements.leavesOf(x));
  }

  /** The entries of a leaf that is a list. */
  #listOf(leaf: Node): readonly Scalar[] {
    const link = this.#elements.linkOf(leaf);
    return link?.kind === "list" ? link.entries : [];
  }

  /** Whether the piece would write out, one by one, entries that have parameters in them. Slices then read better. */
  #isList(piece: Piece): boolean {
    const { names } = this.#simplifier;
    const isWrittenOut = (x: Scalar): boolean =>
      isNode(x) && x.kind !== "parameter" && x.usesParameters && !isCall(x, "softmax") && !names.of(x);
    return this.#leavesOf(piece).some((leaf) => {
      const line = this.#listOf(leaf);
      return line.some(isWrittenOut) && !asWholeVector(line, names, (vector) => vector);
    });
  }

  /**
   * The directions in which to differentiate. One axis of the parameter stays whole if the parameter meets a vector along
   * it, as beta meets X in dot(X, beta).
   */
  #directions(piece: Piece, parameter: Value): (Direction & { readonly index: Index })[] {
    const all = entries(parameter);
    const { sizes } = parameter.form;
    const tuples = labelTuples(parameter.axes);
    const spans = this.#leavesOf(piece).map(
      (leaf) => new Set<Scalar>(leaf.kind === "linear" ? leaf.parameters : this.#listOf(leaf)),
    );
    // A line is a row or a column of the parameter, given by the positions of its entries.
    const meetsVector = (line: readonly number[]): boolean =>
      spans.some((span) => line.filter((k) => span.has(all[k])).length > 1);
    const wholeAxis = range(sizes.length).find((axis) => linesOf(sizes, axis).some(meetsVector));
    const forEntry = (k: number) => ({ parameters: [all[k]], isVector: false, index: tuples[k] });
    if (wholeAxis === undefined) return range(all.length).map(forEntry);
    return linesOf(sizes, wholeAxis).flatMap((line) => {
      if (!meetsVector(line)) return line.map(forEntry);
      return {
        parameters: line.map((k) => all[k]),
        isVector: true,
        index: tuples[line[0]].with(wholeAxis, null as never),
      };
    });
  }

  /** The derivative of outer(Z, r) in a matrix theta that enters only as dot(X, theta): kronecker(outer(Z, X), dr / d eta). */
  #inMatrix(piece: Piece, parameter: Value): Piece | undefined {
    const [{ scale, factors }, another] = piece.terms;
    if (another || factors.length !== 2 || parameter.axes.length !== 2) return undefined;
    const parameters = entries(parameter);
    const columns = linesOf(parameter.form.sizes, 0).map((line) => lineKey(line.map((k) => parameters[k])));
    const isPredictors = (line: readonly Scalar[]): boolean =>
      line.length === columns.length &&
      line.every(
        (x, k) =>
          isNode(x) &&
          x.kind === "linear" &&
          x.vector === (line[0] as LinearNode).vector &&
          lineKey(x.parameters) === columns[k],
      );
    const through = this.#leavesOf(piece).find((leaf) => isPredictors(this.#listOf(leaf)));
    if (!through) return undefined;
    const X = this.#elements.vectorOf((this.#listOf(through)[0] as LinearNode).vector.entries);
    const inner = [{ scale, factors: [factors[1]] }];
    const right = this.#nonzero(this.#onWholes.ofTerms(inner, { parameters, isVector: true, through }));
    const terms =
      right.length > 0 ? [{ scale: 1, factors: [{ kind: "kronecker" as const, left: [factors[0], X], right }] }] : [];
    return { indices: [...piece.indices, wholeIndex(parameter)], terms };
  }

  #nonzero(terms: readonly Term[]): Term[] {
    return terms.filter(
      ({ scale, factors }) =>
        !isIdenticallyZero(scale) &&
        !factors.some((factor) => {
          const vector = factor.kind === "diag" ? factor.of : factor;
          return vector.kind === "vector" && isIdenticallyZero(vector.element);
        }),
    );
  }

  #differentiate(piece: Piece, parameter: Value, calculus: Calculus): Piece[] {
    const inMatrix = this.#inMatrix(piece, parameter);
    const pieces = inMatrix
      ? [inMatrix]
      : this.#directions(piece, parameter).map((direction) => ({
          indices: [...piece.indices, direction.index],
          terms: this.#nonzero(calculus.ofTerms(piece.terms, direction)),
        }));
    return pieces.filter(({ terms }) => terms.length > 0);
  }

  /** The pieces of a value, or those that are not zero of its derivative in each of the parameters in turn. */
  cut(made: Made, parameters: readonly Value[] = []): Piece[] {
    this.learn(made);
    const whole = this.whole(made);
    const slices = once(() => this.slices(made.value));
    if (parameters.length === 0) return whole && !this.#isList(whole) ? [whole] : slices();
    const derivative = (start: readonly Piece[], calculus: Calculus): readonly Piece[] =>
      parameters.reduce(
        (pieces, parameter) => pieces.flatMap((piece) => this.#differentiate(piece, parameter, calculus)),
        start,
      );
    const asWhole = (): readonly Piece[] => {
      const pieces = whole ? derivative([whole], this.#onWholes) : undefined;
      if (!pieces || pieces.some((piece) => this.#isList(piece))) throw new NoWholeForm();
      return pieces;
    };
    return [
      ...(orUndefined(asWhole) ??
        orUndefined(() => derivative(slices(), this.#onWholes)) ??
        derivative(slices(), this.#onEntries)),
    ];
  }
}
