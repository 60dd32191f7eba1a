// Gives names to the parts of formulas that are repeated or long, as one does on paper: "where u1 = ...".
import { memo } from "../base/arrays.ts";
import { TENSOR_FUNCTIONS } from "../tensor/functions.ts";
import type { Names } from "../tensor/names.ts";
import { type Branch, isBranch, printTree, type Tree } from "../tensor/print.ts";

// Lengths are in characters, roughly.
/** A repeated part gets a name from this length on. One that a block has an alias for gets it sooner. */
const LONG_IF_REPEATED = 22;
const LONG_IF_ALIASED = 11;
/** In a formula that is longer than a line, parts of at least `LONG` get names, although they occur only once. */
const LINE = 100;
const LONG = 40;
/** A long name counts as this much, since it is still one symbol to the reader. */
const LONGEST_SYMBOL = 8;
/** The length of a shorthand, and what an operator adds to its arguments. */
const SHORTHAND = 3;
const OPERATOR = 3;

/** Words that mean something else in a model file, besides the functions of tensors. */
const RESERVED = new Set(
  "and or not pi TRUE FALSE param equation maximize minimize derive claim block return over random per own expected marginal mean count inv variance covariance influence".split(
    " ",
  ),
);

/** A shorthand and what it stands for. */
export interface Definition {
  readonly name: string;
  readonly tree: Tree;
}

/** One object for all equal subtrees. */
interface Part {
  readonly id: number;
  readonly tree: Tree;
  readonly parts: readonly Part[];
  /** Its length without its parts. */
  readonly ownLength: number;
  /** It is a design with no name, which prints as its formula. */
  readonly isDesign: boolean;
  alias?: string;
  name?: string;
}

function headOf(branch: Branch): string {
  if ("op" in branch) return branch.op;
  if ("label" in branch) return `[${branch.row === undefined ? "" : `${branch.row}, `}${branch.label}]`;
  return "call" in branch ? branch.call : "";
}

function headOfPart({ tree }: Part): string {
  return isBranch(tree) ? headOf(tree) : "";
}

/** Whether the part only starts a longer sum or product, as a + b does in a + b + c. */
function isPrefix(part: Part, whole: Part): boolean {
  const kindOf = (one: Part): string => headOfPart(one).replace("sub", "add");
  const isChain = kindOf(whole) === "add" || kindOf(whole) === "mul";
  return isChain && whole.parts[0] === part && kindOf(part) === kindOf(whole) && part.alias === undefined;
}

/** The shapes of matrices are what a reader looks for, so they stay in sight. So does whatever only a claim can hold. */
const NEVER_NAMED = new Set(["", "neg", "outer", "diag", "kronecker", "transpose", "rest", "mean", "inv", "influence"]);

function canBeNamed(part: Part): boolean {
  // The model's own means are primitives. Those of the bread and the meat are calls.
  const isMeanOfModel = isBranch(part.tree) && "op" in part.tree && part.tree.op === "mean";
  return part.isDesign || isMeanOfModel || !NEVER_NAMED.has(headOfPart(part));
}

export class Shorthands {
  readonly #names: Names;
  readonly #isTaken: (name: string) => boolean;
  readonly #given = new Set<string>();
  readonly #byKey = new Map<string, Part>();
  readonly #byTree = new Map<Tree, Part>();

  /** `isTaken` tells the model's names and the data's columns. */
  constructor(names: Names, isTaken: (name: string) => boolean) {
    this.#names = names;
    this.#isTaken = (name) => isTaken(name) || names.has(name) || RESERVED.has(name) || TENSOR_FUNCTIONS.has(name);
  }

  /** A name that nothing else has: the one wanted, or else that with a number. With `isNumbered` it always has one. */
  fresh(wanted: string, isNumbered = false): string {
    const stem = /\d$/.test(wanted) ? `${wanted}_` : wanted;
    for (let k = 1; ; k++) {
      const name = k > 1 || isNumbered ? stem + k : wanted;
      if (this.#given.has(name) || this.#isTaken(name)) continue;
      this.#given.add(name);
      return name;
    }
  }

  #partOf(tree: Tree): Part {
    return memo(this.#byTree, tree, () => {
      if (!isBranch(tree)) return this.#leafOf(tree);
      const parts = tree.args.map((arg) => this.#partOf(arg));
      if ("alias" in tree) {
        parts[0].alias ??= tree.alias;
        return parts[0];
      }
      const head = headOf(tree);
      const isOperator = /^(add|sub|mul|div|neg|pow|eq|ne|lt|le|gt|ge)$/.test(head);
      const ownLength = isOperator ? OPERATOR : head.length + 2 * parts.length;
      const key = `${"call" in tree ? "call " : ""}${head}(${parts.map(({ id }) => id)})`;
      return memo(this.#byKey, key, () => ({ id: this.#byKey.size, tree, parts, ownLength, isDesign: false }));
    });
  }

  #leafOf(tree: Tree): Part {
    const text = printTree(tree, this.#names, {});
    const name = typeof tree === "object" && "entries" in tree ? this.#names.of(tree) : undefined;
    const isDesign = name?.verbatim === true;
    const ownLength = isDesign || typeof tree === "number" ? text.length : Math.min(text.length, LONGEST_SYMBOL);
    const alias = isDesign ? "X" : undefined;
    return memo(this.#byKey, `leaf ${text}`, () => ({
      id: this.#byKey.size,
      tree,
      parts: [],
      ownLength,
      isDesign,
      alias,
    }));
  }

  /** The parts that these formulas write out, each after its own parts. */
  #partsIn(roots: readonly Part[]): Part[] {
    const found = new Set(roots.filter(({ name }) => !name));
    for (const part of found) for (const inner of part.parts) if (!inner.name) found.add(inner);
    return [...found].sort((a, b) => a.id - b.id);
  }

  /** The parts that are worth a name. Repeats are found from the top down, and lengths from the bottom up. */
  #choose(roots: readonly Part[]): Part[] {
    const parts = this.#partsIn(roots);
    const chosen = new Set<Part>();
    const lengths = new Map<Part, number>();
    const shown = (part: Part): number =>
      part.name || chosen.has(part) ? (part.alias?.length ?? SHORTHAND) : (lengths.get(part) as number);
    const measure = (part: Part): number => part.parts.reduce((total, inner) => total + shown(inner), part.ownLength);
    const isLong = (part: Part): boolean => measure(part) >= (part.alias ? LONG_IF_ALIASED : LONG_IF_REPEATED);
    for (const part of parts) lengths.set(part, measure(part));

    const uses = new Map<Part, { all: number; whole: number }>();
    const usesOf = (part: Part) => memo(uses, part, () => ({ all: 0, whole: 0 }));
    const use = (part: Part, times: number, isWhole: boolean): void => {
      usesOf(part).all += times;
      if (isWhole) usesOf(part).whole += times;
    };
    for (const root of roots) use(root, 1, true);
    for (const part of parts.toReversed()) {
      if (usesOf(part).whole > 1 && canBeNamed(part) && isLong(part)) chosen.add(part);
      for (const inner of part.parts) use(inner, chosen.has(part) ? 1 : usesOf(part).all, !isPrefix(inner, part));
    }

    /** The operands of a part, seen through whatever cannot have a name. */
    const operandsOf = (part: Part): Part[] =>
      part.parts.flatMap((inner) => {
        if (inner.name || chosen.has(inner)) return [];
        return isPrefix(inner, part) || !canBeNamed(inner) ? operandsOf(inner) : inner;
      });
    const remeasure = (part: Part): void => {
      for (const inner of part.parts) if (!inner.name && !chosen.has(inner)) remeasure(inner);
      lengths.set(part, measure(part));
    };
    for (const part of parts) {
      lengths.set(part, measure(part));
      // A sum is read term by term, so it may run over several lines.
      const isSum = /^(add|sub|concat)$/.test(headOfPart(part));
      while (!isSum && measure(part) > LINE) {
        const [longest] = operandsOf(part).sort((a, b) => shown(b) - shown(a));
        if (!longest || shown(longest) < LONG) break;
        chosen.add(longest);
        remeasure(part);
      }
      // Once its own parts have names, a part may be too short to need one.
      if (!isLong(part)) chosen.delete(part);
    }
    return parts.filter((part) => chosen.has(part));
  }

  #writtenOut({ tree, parts }: Part): Tree {
    return isBranch(tree) ? { ...tree, args: parts.map((part) => this.#short(part)) } : tree;
  }

  #short(part: Part): Tree {
    return part.name ? { symbol: { name: part.name } } : this.#writtenOut(part);
  }

  /** Names what these formulas need named, and returns the new definitions, each after those that it uses. */
  define(formulas: readonly Tree[]): Definition[] {
    return this.#choose(formulas.map((tree) => this.#partOf(tree))).map((part) => {
      part.name = this.fresh(part.alias ?? "u", part.alias === undefined);
      return { name: part.name, tree: this.#writtenOut(part) };
    });
  }

  /** The formula with the shorthands so far. */
  shorten(tree: Tree): Tree {
    return this.#short(this.#partOf(tree));
  }
}
