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

export class Names {
  readonly #names = new Map<Node | Vector | string, Name>();

  #set(key: Scalar | Vector | string, name: Name): void {
    if (typeof key === "number" || (typeof key === "object" && "kind" in key && key.kind === "column")) return;
    if (this.#names.get(key)?.verbatim ?? !this.#names.has(key)) this.#names.set(key, name);
  }

  /** Names a value and its entries. The first name that the user gives to anything stays. */
  add(name: string, { axes, form }: Value, verbatim = false): void {
    const [factor] = form.factors;
    const isVector = axes.length === 1 && factor && form.core[0] === 1;
    if (!isVector && form.factors.some(Boolean)) return;
    const entries = isVector ? factor.entries : form.core;
    const tuples = labelTuples(axes);
    // An entry such as age^2 reads better as itself than as design(...)["I(age^2)"].
    const isPlain = (x: Scalar): boolean =>
      verbatim && isNode(x) && !x.args.some((arg) => isNode(arg) && arg.kind === "call");
    for (const [k, x] of entries.entries()) if (!isPlain(x)) this.#set(x, { name, verbatim, labels: tuples[k] });
    if (isVector) {
      this.#set(factor, { name, verbatim });
      this.#set(vectorOf(entries.slice(1)), { name, verbatim, rest: true });
    }
    if (!entries.every((x) => isNode(x) && x.kind === "parameter")) return;
    for (const axis of range(axes.length)) {
      for (const line of linesOf(form.sizes, axis)) {
        const labels = axes.length > 1 ? tuples[line[0]].map((label, k) => (k === axis ? null : label)) : [];
        this.#set(String(line.map((k) => keyOf(entries[k]))), { name, labels });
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
    return this.#names.get(String(parameters.map(keyOf)));
  }

  /** The scalars that the user has named. */
  nodes(): Node[] {
    return [...this.#names].flatMap(([key, { verbatim }]) =>
      typeof key === "object" && "kind" in key && !verbatim ? [key] : [],
    );
  }
}
