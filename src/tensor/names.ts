// The user's names for parts of expressions, so that what is printed reads as they wrote it.
import { range } from "../base/arrays.ts";
import { labelTuples } from "./axis.ts";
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

/** What can have a name: a scalar, a vector of data, or a line of parameters by its `lineKey`. */
type Key = Node | Vector | string;

function isNodeKey(key: Key): key is Node {
  return typeof key === "object" && "kind" in key;
}

function lineKey(parameters: readonly Scalar[]): string {
  return String(parameters.map(keyOf));
}

/** Whether x is at most one operation on columns, as age^2 is. */
function isShort(x: Scalar): boolean {
  return isNode(x) && !x.args.some((arg) => isNode(arg) && arg.kind === "call");
}

export class Names {
  readonly #names = new Map<Key, Name>();

  #set(key: Key | number, name: Name): void {
    // Numbers and columns always print as themselves.
    if (typeof key === "number" || (isNodeKey(key) && key.kind === "column")) return;
    const existing = this.#names.get(key);
    if (!existing || existing.verbatim) this.#names.set(key, name);
  }

  /** Names a value and its entries. The first name that the user gives to anything stays. */
  add(name: string, { axes, form }: Value, verbatim = false): void {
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
    if (!entries.every((x) => isNode(x) && x.kind === "parameter")) return;
    // Name each row and column of parameters too, so that a dot product can print as dot(X, delta[:, 2]).
    for (const axis of range(axes.length)) {
      for (const line of linesOf(form.sizes, axis)) {
        const labels = axes.length > 1 ? tuples[line[0]].map((label, k) => (k === axis ? null : label)) : [];
        this.#set(lineKey(line.map((k) => entries[k])), { name, labels });
      }
    }
  }

  copy(): Names {
    const names = new Names();
    for (const [key, name] of this.#names) names.#names.set(key, name);
    return names;
  }

  of(x: Node | Vector): Name | undefined {
    return this.#names.get(x);
  }

  /** The name of a parameter vector, or of a row or column of a parameter matrix. */
  ofLine(parameters: readonly Node[]): Name | undefined {
    return this.#names.get(lineKey(parameters));
  }

  /** The scalars that the user has named. */
  nodes(): Node[] {
    return [...this.#names].flatMap(([key, { verbatim }]) => (isNodeKey(key) && !verbatim ? [key] : []));
  }
}
