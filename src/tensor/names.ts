// The user's names for parts of expressions, so that what is printed reads as they wrote it.
import { firstRepeat, memo, range } from "../base/arrays.ts";
import { type Axis, labelTuples } from "./axis.ts";
import { linesOf } from "./form.ts";
import { isNode, keyOf, type Node, type Scalar, type Vector, vectorOf } from "./node.ts";
import type { Value } from "./value.ts";

/** A named value or a part of one, where a null label stands for a whole axis. */
export interface Name {
  readonly name: string;
  readonly labels?: readonly (string | null)[];
  /** The name is an expression, such as design(age), that stands in until the user gives one. */
  readonly verbatim?: boolean;
  /** It is the named vector without its first entry. */
  readonly rest?: boolean;
}

/** What can have a name: a scalar, a vector of data, or any list of scalars by its `lineKey`. */
type Key = Node | Vector | string;

function isNodeKey(key: Key): key is Node {
  return typeof key === "object" && "kind" in key;
}

/** Whether the node is a column that the model computes from other rows, such as a lag. Its name is the call that makes it. */
export function isComputedColumn(node: Node): boolean {
  return node.kind === "column" && node.owner?.computed.has(node.name) === true;
}

/** Text that is the same just for lists of equal scalars. */
export function lineKey(entries: readonly Scalar[]): string {
  return String(entries.map(keyOf));
}

/** Whether x is at most one operation on columns, as age^2 is. */
function isShort(x: Scalar): boolean {
  return isNode(x) && !x.args.some((arg) => isNode(arg) && arg.kind === "call");
}

/** A vector or a matrix that has a name, with its last axis. */
export interface NamedArray {
  readonly name: Name;
  readonly axis: Axis;
}

export class Names {
  readonly #names = new Map<Key, Name>();
  /** Named vectors, and named matrices of parameters, by the `lineKey` of all their entries. */
  readonly #vectors = new Map<string, NamedArray>();
  readonly #matrices = new Map<string, NamedArray>();
  /** Named square matrices of any expressions, whose rows and columns have the same labels. */
  readonly #squares = new Map<string, NamedArray>();
  /** For each entry of a vector of parameters, that vector. */
  readonly #homes = new Map<Scalar, readonly Scalar[]>();
  /** Every name that was given, and what stands before the first dot of each. */
  readonly #taken = new Set<string>();

  #set(key: Key | number, name: Name): void {
    // Numbers and the data's columns always print as themselves.
    if (typeof key === "number" || (isNodeKey(key) && key.kind === "column" && !isComputedColumn(key))) return;
    const existing = this.#names.get(key);
    if (!existing || existing.verbatim) this.#names.set(key, name);
  }

  /** Names a value and its entries. The first name that the user gives to anything stays. */
  add(name: string, { axes, form }: Value, verbatim = false): void {
    this.#taken.add(name).add(name.split(".")[0]);
    const [factor] = form.factors;
    const isDataVector = axes.length === 1 && factor && form.core[0] === 1;
    // The entries of any other factored value, such as (y - p) * X, are not nodes that could be named.
    if (!isDataVector && form.factors.some(Boolean)) return;
    const entries = isDataVector ? factor.entries : form.core;
    const tuples = labelTuples(axes);
    for (const [k, x] of entries.entries()) {
      // An entry such as age^2 reads better as itself than as design(...)["I(age^2)"].
      if (verbatim && isShort(x)) continue;
      this.#set(x, { name, verbatim, labels: tuples[k] });
    }
    if (isDataVector) {
      this.#set(factor, { name, verbatim });
      this.#set(vectorOf(entries.slice(1)), { name, verbatim, rest: true });
    }
    if (axes.length === 1 && !verbatim) this.#addVector(name, axes[0], entries);
    const isSquare = axes.length === 2 && String(axes[0].labels) === String(axes[1].labels);
    if (isSquare && !verbatim && firstRepeat(axes[0].labels) === undefined)
      memo(this.#squares, lineKey(entries), () => ({ name: { name }, axis: axes[0] }));
    if (!entries.every((x) => isNode(x) && x.kind === "parameter")) return;
    if (axes.length === 1) for (const x of entries) memo(this.#homes, x, () => entries);
    if (axes.length === 2) memo(this.#matrices, lineKey(entries), () => ({ name: { name }, axis: axes[1] }));
    // Name each row and column of parameters too, so that a dot product can print as dot(X, delta[:, 2]).
    for (const axis of range(axes.length)) {
      for (const line of linesOf(form.sizes, axis)) {
        const labels = axes.length > 1 ? tuples[line[0]].map((label, k) => (k === axis ? null : label)) : [];
        this.#set(lineKey(line.map((k) => entries[k])), { name, labels });
      }
    }
  }

  #addVector(name: string, axis: Axis, entries: readonly Scalar[]): void {
    memo(this.#vectors, lineKey(entries), () => ({ name: { name }, axis }));
    if (entries.length < 2) return;
    const others = { labels: axis.labels.slice(1) };
    memo(this.#vectors, lineKey(entries.slice(1)), () => ({ name: { name, rest: true }, axis: others }));
  }

  /** Lets a node that is no part of the model print as a name that the model has. */
  standIn(node: Node, name: Name): void {
    this.#set(node, name);
  }

  /** Whether the model has this name, or a block of this name. */
  has(name: string): boolean {
    return this.#taken.has(name);
  }

  copy(): Names {
    const names = new Names();
    for (const [key, name] of this.#names) names.#names.set(key, name);
    for (const [key, vector] of this.#vectors) names.#vectors.set(key, vector);
    for (const [key, matrix] of this.#matrices) names.#matrices.set(key, matrix);
    for (const [key, matrix] of this.#squares) names.#squares.set(key, matrix);
    for (const [parameter, home] of this.#homes) names.#homes.set(parameter, home);
    for (const name of this.#taken) names.#taken.add(name);
    return names;
  }

  of(x: Node | Vector): Name | undefined {
    return this.#names.get(x);
  }

  /** The name of a parameter vector, or of a row or column of a parameter matrix. */
  ofLine(parameters: readonly Scalar[]): Name | undefined {
    return this.#names.get(lineKey(parameters));
  }

  /** The entries of the vector that a parameter was declared in. */
  homeOf(parameter: Scalar): readonly Scalar[] | undefined {
    return this.#homes.get(parameter);
  }

  /** The named vector, or the `rest` of one, that has just these entries. */
  ofVector(entries: readonly Scalar[]): NamedArray | undefined {
    return this.#vectors.get(lineKey(entries));
  }

  /** The matrix of parameters that has just these columns. */
  ofColumns(columns: readonly (readonly Scalar[])[]): NamedArray | undefined {
    const rowByRow = columns[0].flatMap((_, row) => columns.map((column) => column[row]));
    const matrix = this.#matrices.get(lineKey(rowByRow));
    return matrix?.axis.labels.length === columns.length ? matrix : undefined;
  }

  /** The named square matrix that has just these entries, row by row. */
  ofSquare(entries: readonly Scalar[]): NamedArray | undefined {
    return this.#squares.get(lineKey(entries));
  }

  /** The scalars that the user has named. */
  nodes(): Node[] {
    return [...this.#names].flatMap(([key, { verbatim }]) => (isNodeKey(key) && !verbatim ? [key] : []));
  }
}
