// Vectors as wholes. The graph of a model holds only scalars, so a sum over 40 nodes of a quadrature is 40 formulas there.
// Here a vector is one scalar expression, its element, in which special leaves stand for whole vectors: the element of
// w * exp(u + eta) has a leaf for w and one for u. Whatever works on scalars, such as a rule of differentiation or the
// simplifier, then works entry by entry on vectors. An element with no such leaf is the same in every entry.
//
// Elements are recovered from the recipes of tensors. They are only ever printed, and the engine computes with none.
import { memo, range } from "../base/arrays.ts";
import { mul } from "../tensor/arithmetic.ts";
import { lineKey, type Names } from "../tensor/names.ts";
import {
  columnNode,
  isCall,
  isNode,
  keyOf,
  type Node,
  parameterNode,
  postOrder,
  type Scalar,
  usesData,
  usesMeans,
  usesOwn,
  usesParameters,
} from "../tensor/node.ts";
import { ancestryOf, type Made } from "../tensor/partial.ts";
import { rewrite } from "../tensor/rewrite.ts";
import { entries, scalar, type Value } from "../tensor/value.ts";
import { type Factor, keyOfFactor, type Matrix, scalarsIn, type VectorFactor, vectorFactor } from "./terms.ts";

/** What a node stands for, where that is not plain from its arguments. Only a sum is a scalar. */
export type Link =
  /** Entries with no common form, such as a design or a vector of parameters. */
  | { readonly kind: "list"; readonly entries: readonly Scalar[] }
  /** Entries of a softmax, and the linear predictors that go with them. Any other predictor has no parameter. */
  | { readonly kind: "softmax"; readonly entries: readonly Scalar[]; readonly predictors: Scalar }
  | { readonly kind: "sum"; readonly of: VectorFactor }
  | { readonly kind: "product"; readonly matrix: Matrix; readonly vector: VectorFactor }
  /** Something with no value here, such as influence(beta). */
  | { readonly kind: "influence"; readonly of: Value; readonly isVector: boolean };

/** The gradient of a scalar in a vector of parameters, as an element. */
type Gradient = (of: Scalar, parameters: readonly Scalar[]) => Scalar | undefined;

/** Whether the value is a vector of data, which a form holds as a factor. */
function isPlainFactor({ axes, form }: Value): boolean {
  return axes.length === 1 && form.factors[0] !== undefined && form.core[0] === 1;
}

/** Whether the value is a vector, or a vector times factors of data, as outer(X, D - e) is. */
export function hasElement({ axes, form }: Value): boolean {
  return axes.length === 1 || (axes.length > 1 && form.factors.findIndex((factor) => !factor) === axes.length - 1);
}

/** The entries that a value's element stands for. */
function lineOf(value: Value): readonly Scalar[] {
  return value.axes.length === 1 ? entries(value) : value.form.core;
}

export class Elements {
  readonly #names: Names;
  readonly #links = new Map<Node, Link>();
  readonly #leaves = new Map<string, Node>();
  /** The element of each list of entries that has been met, by its `lineKey`. */
  readonly #byEntries = new Map<string, Scalar>();
  readonly #aliases = new Map<Node, string>();
  readonly #learnt = new Set<Made>();
  readonly #areVectors = new Map<Node, boolean>();
  #gradient: Gradient = () => undefined;

  /** The elements of named vectors are added to `names`. */
  constructor(names: Names) {
    this.#names = names;
  }

  linkOf(node: Node): Link | undefined {
    return this.#links.get(node);
  }

  /** What the code of a block calls the node. */
  aliasOf(node: Node): string | undefined {
    return this.#aliases.get(node);
  }

  /** The leaf varies by row, and has a mean, an `own` or a random effect, just if some of `contents` does. */
  #leaf(key: string, hasParameters: boolean, link: Link, contents: readonly Scalar[]): Node {
    return memo(this.#leaves, key, () => {
      // A negative index belongs to no parameter.
      const bare = hasParameters ? parameterNode(-1, link.kind) : columnNode(link.kind);
      const traits = contents.filter(isNode).reduce((all, x) => all | x.traits, 0);
      const node = Object.assign(bare, { traits, usesData: bare.usesData || contents.some(usesData) });
      this.#links.set(node, link);
      return node;
    });
  }

  #list(line: readonly Scalar[]): Scalar {
    const isUniform = line.every((x) => x === line[0]) && !this.#names.ofVector(line);
    if (isUniform) return line[0];
    return this.#leaf(`list ${lineKey(line)}`, line.some(usesParameters), { kind: "list", entries: line }, line);
  }

  /** The vector with these entries. */
  vectorOf(line: readonly Scalar[]): VectorFactor {
    return vectorFactor(this.#byEntries.get(lineKey(line)) ?? this.#list(line), line.length);
  }

  sum(of: VectorFactor): Scalar {
    if (!this.isVector(of.element)) return mul(of.size, of.element);
    return this.#leaf(`sum ${keyOf(of.element)}`, usesParameters(of.element), { kind: "sum", of }, [of.element]);
  }

  product(matrix: Matrix, vector: VectorFactor): VectorFactor {
    const key = `product ${keyOfFactor(matrix)} ${keyOfFactor(vector)}`;
    const hasParameters = matrix.kind !== "jacobian" || usesParameters(vector.element);
    const contents = [...scalarsIn(matrix), vector.element];
    return vectorFactor(this.#leaf(key, hasParameters, { kind: "product", matrix, vector }, contents), matrix.rows);
  }

  /** The influence function of a parameter, or of a row or column of one. */
  influence(of: Value): Scalar {
    const isVector = of.axes.length > 0;
    return this.#leaf(`influence ${isVector} ${lineKey(entries(of))}`, true, { kind: "influence", of, isVector }, []);
  }

  /** Whether x differs from entry to entry of a vector. */
  isVector(x: Scalar): boolean {
    const known = (y: Scalar): boolean => isNode(y) && this.#areVectors.get(y) === true;
    for (const node of postOrder([x], (node) => !this.#areVectors.has(node))) {
      const link = this.#links.get(node);
      const isVector = link?.kind === "influence" ? link.isVector : link ? link.kind !== "sum" : node.args.some(known);
      this.#areVectors.set(node, isVector);
    }
    return known(x);
  }

  /** The leaves in x that are no part of the model's graph. */
  standInsOf(x: Scalar): Node[] {
    return postOrder([x]).filter((node) => node.kind !== "call" && this.#links.has(node));
  }

  /** Whether x has a mean or an `own` within such a leaf, where the engine's rules for other rows cannot reach it. */
  hidesRows(x: Scalar): boolean {
    return this.standInsOf(x).some((leaf) => usesMeans(leaf) || usesOwn(leaf));
  }

  /** The links that x is made of, and those that they are made of in turn, with x's other leaves. */
  leavesOf(x: Scalar): Node[] {
    const below = (node: Node): readonly Scalar[] => {
      const link = this.#links.get(node);
      if (link?.kind === "sum") return [link.of.element];
      if (link?.kind === "product") return [link.vector.element];
      if (link?.kind === "softmax") return [link.predictors];
      return node.kind === "call" ? node.args : [];
    };
    return postOrder([x], usesParameters, below).filter((node) => node.kind !== "call");
  }

  /** The scalars of the model that x stands for. It is undefined if x has a leaf that only a derivative made. */
  entriesOf(x: Scalar): Scalar[] | undefined {
    const lines = new Map<Node, readonly Scalar[]>();
    for (const node of postOrder([x])) {
      const link = node.kind === "call" ? undefined : this.#links.get(node);
      if (link && !("entries" in link)) return undefined;
      if (link) lines.set(node, link.entries);
    }
    const [first = [x]] = lines.values();
    if (lines.size === 0) return [x];
    return range(first.length).map((k) => rewrite(x, new WeakMap([...lines].map(([leaf, line]) => [leaf, line[k]]))));
  }

  /** The element of a tensor that `hasElement`, after its factors of data. With `isRest`, that of `rest` of it. */
  #elementOf(made: Made, isRest = false): Scalar {
    const line = lineOf(made.value).slice(isRest ? 1 : 0);
    return memo(this.#byEntries, lineKey(line), () => {
      const name = this.#names.ofVector(line)?.name;
      // No derivative needs the inside of a named vector of one row's data.
      if (name && !line.some((x) => usesParameters(x) || usesMeans(x) || usesOwn(x))) return this.#list(line);
      const element = this.#fromRecipe(made, line, isRest) ?? this.#list(line);
      if (!name || !isNode(element) || this.#links.has(element)) return element;
      if (!this.isVector(element) || this.#names.of(element)) return this.#list(line);
      this.#names.standIn(element, name);
      return element;
    });
  }

  #fromRecipe({ value, recipe }: Made, line: readonly Scalar[], isRest: boolean): Scalar | undefined {
    if (!recipe) return undefined;
    const { kind, operands } = recipe;
    const [first, second] = operands;
    if (operands.length === 1 && first.value.form === value.form) return this.#elementOf(first, isRest);
    // Whether an expected value is the same in every row depends on columns that a leaf would hide.
    if (kind === "entrywise" && recipe.op !== "expected") {
      const hasSameFactors = ({ value: { axes, form } }: Made): boolean =>
        axes.length < 2 || form.factors.every((factor, axis) => factor === value.form.factors[axis]);
      if (!operands.every(hasSameFactors)) return undefined;
      const parts = operands.map((part) =>
        part.value.axes.length === 0 ? part.value : scalar(this.#elementOf(part, isRest)),
      );
      return recipe.make(...parts).form.core[0];
    }
    if (kind === "outer" && isPlainFactor(first.value) && second.value.axes.length === 1 && value.axes.length === 2)
      return this.#elementOf(second, isRest);
    if (value.axes.length > 1) return undefined;
    if (kind === "rest" && !isRest) return this.#elementOf(first, true);
    if (kind === "pad" && isRest) return this.#elementOf(first);
    if (kind === "softmax" && line.some(usesParameters) && !(isRest && usesParameters(entries(first.value)[0]))) {
      const link = { kind, entries: line, predictors: this.#elementOf(first, isRest) };
      return this.#leaf(`softmax ${lineKey(line)}`, true, link, line);
    }
    if (kind === "derivative" && first.value.axes.length === 0 && !isRest)
      return this.#gradient(first.value.form.core[0], entries(second.value));
    return undefined;
  }

  /** Whether x has a vector whose entries have parameters in them and no common form, so that it has no whole derivative. */
  #isRagged(x: Scalar): boolean {
    return this.leavesOf(x).some((leaf) => {
      const link = this.#links.get(leaf);
      return link?.kind === "list" && !isAffine(link.entries);
    });
  }

  /** Notes that a scalar of the model is the sum of a vector. */
  #learnSum({ value, recipe }: Made): void {
    const [signed] = value.form.core;
    if (!recipe?.operands.every((part) => part.value.axes.length === 1)) return;
    const isNegative = isCall(signed, "neg");
    const node = isNegative ? signed.args[0] : signed;
    if (!(isCall(node, "add") || isCall(node, "sub")) || this.#links.has(node)) return;
    const element = recipe.operands.map((part) => this.#elementOf(part)).reduce(mul, isNegative ? -1 : 1);
    // A sum that picks one entry is that entry, and may so be a part of its own summand.
    const isOwnPart = recipe.operands.some((part) => postOrder(entries(part.value)).includes(node as Node));
    if (isOwnPart || !this.isVector(element) || this.#isRagged(element)) return;
    this.#links.set(node as Node, { kind: "sum", of: vectorFactor(element, recipe.operands[0].value.form.sizes[0]) });
  }

  /** Recovers the vectors, the sums and the aliases that went into a tensor. */
  learn(result: Made, gradient: Gradient): void {
    this.#gradient = gradient;
    for (const made of ancestryOf(result)) {
      if (this.#learnt.has(made)) continue;
      this.#learnt.add(made);
      const { recipe, alias } = made;
      // A column of text has no value.
      if (!recipe && !alias) continue;
      const { value } = made;
      if (value.axes.length > 1 || (!recipe && value.axes.length === 0)) continue;
      if (value.axes.length === 0 && (recipe?.kind === "sum" || recipe?.kind === "dot")) this.#learnSum(made);
      const x = value.axes.length === 0 ? value.form.core[0] : this.#elementOf(made);
      const isShaped = value.axes.length === 0 || this.isVector(x);
      if (alias && isNode(x) && isShaped && !this.#aliases.has(x)) this.#aliases.set(x, alias);
    }
  }

  /** The axes of a tensor that `hasElement`, as vectors whose outer product it is. */
  factorsOf(made: Made): Factor[] {
    const { factors, sizes } = made.value.form;
    const leading = factors.slice(0, -1).map((factor) => this.vectorOf(factor?.entries ?? []));
    return [...leading, vectorFactor(this.#elementOf(made), sizes[sizes.length - 1])];
  }
}

/** Whether each entry is a sum of lone parameters times numbers. */
export function isAffine(line: readonly Scalar[]): boolean {
  return postOrder(line, usesParameters).every(
    (node) =>
      node.kind === "parameter" ||
      (node.kind === "call" &&
        (["add", "sub", "neg"].includes(node.op) || (node.op === "mul" && !isNode(node.args[0])))),
  );
}
