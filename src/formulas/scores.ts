// The scores of equations that have means in them. A row's score is the derivative of the equation's weighted sum in that
// row's weight: its own estimating function, and what it does to the other rows through their means.
import { memo } from "../base/arrays.ts";
import { entriesInRow, hasMarginal } from "../model/claims.ts";
import type { Equation } from "../model/declaration.ts";
import type { ParameterGroup } from "../model/parameters.ts";
import type { Built } from "../problem/build.ts";
import { mul, sum } from "../tensor/arithmetic.ts";
import { labelTuples } from "../tensor/axis.ts";
import { linesOf } from "../tensor/form.ts";
import { isSpan, type Node, postOrder, type Scalar, usesMeans } from "../tensor/node.ts";
import { callOf, isBranch, type Tree } from "../tensor/print.ts";
import { hasMeans, scoresOf } from "../tensor/reverse.ts";
import { rewrite } from "../tensor/rewrite.ts";
import type { Value } from "../tensor/value.ts";
import { ownNameOf, symbolOf, type WrittenEquation, type WrittenPiece } from "./bread.ts";
import { inLanguage } from "./other-rows.ts";
import type { Shorthands } from "./shorthands.ts";
import type { Simplifier } from "./simplify.ts";
import type { Index } from "./slices.ts";
import type { Stage } from "./stages.ts";
import { type VectorFactor, vectorFactor } from "./terms.ts";

/** Some entries of an equation that make a scalar or a vector: all of it, a column of it, or one entry. */
interface Line {
  /** The equation's name, and for an objective that of the parameter. */
  readonly path: readonly string[];
  readonly index: Index;
  /** The entries' positions in the stack. */
  readonly rows: readonly number[];
}

/** The score of one line of an equation. */
interface Score {
  readonly equation: Equation;
  readonly rows: readonly number[];
  readonly isScalar: boolean;
  readonly formula: Tree;
  /** It has a mean within a sum over a unit's rows, and then holds only for a fit with no sampling weights. */
  readonly assumesEqualWeights: boolean;
}

/** A score with the name that other formulas call it by. */
export interface NamedScore extends Score {
  readonly tree: Tree;
}

/** What the row does to the sum of x through the means in x. */
function effectOf(x: Scalar): Scalar {
  const [, effect] = scoresOf([{ scale: x, at: [0] }]);
  return effect?.scale ?? 0;
}

/** Whether a row's score is more than its own estimating function. */
export function hasOwnScore(equation: Equation): boolean {
  const { objective, terms } = equation;
  const hasAnyMean = objective ? usesMeans(objective.value) : terms.some(hasMeans);
  return hasAnyMean && entriesInRow(equation).some((x) => effectOf(x) !== 0);
}

/** The value's columns, or the entries of one whose rows in the stack are not solved together. An entry with no row is left out. */
function linesIn(
  path: readonly string[],
  { axes, form }: Value,
  rowOf: (position: number) => number | undefined,
  areTogether: (rows: readonly number[]) => boolean,
): Line[] {
  const tuples = labelTuples(axes);
  const ofEntry = (k: number): Line[] => {
    const row = rowOf(k);
    return row === undefined ? [] : [{ path, index: tuples[k], rows: [row] }];
  };
  if (axes.length === 0) return ofEntry(0);
  return linesOf(form.sizes, 0).flatMap((line) => {
    const rows = line.flatMap((k) => rowOf(k) ?? []);
    const isWhole = rows.length === line.length && areTogether(rows);
    return isWhole ? { path, index: [null, ...tuples[line[0]].slice(1)], rows } : line.flatMap(ofEntry);
  });
}

class ScoreWriter {
  readonly #simplifier: Simplifier;
  readonly #groups: readonly ParameterGroup[];
  readonly #areTogether: (rows: readonly number[]) => boolean;
  readonly #entries = new Map<Equation, readonly Scalar[]>();

  /** `areTogether` tells whether some rows of the stack are in one stage. */
  constructor(
    simplifier: Simplifier,
    groups: readonly ParameterGroup[],
    areTogether: (rows: readonly number[]) => boolean,
  ) {
    this.#simplifier = simplifier;
    this.#groups = groups;
    this.#areTogether = areTogether;
  }

  #linesOf({ name, objective, tensor, rows }: Equation): Line[] {
    if (!objective) return linesIn([name], tensor.value, (k) => rows[k], this.#areTogether);
    return this.#groups.flatMap((group) => {
      const rowOf = (k: number): number | undefined => rows[objective.over.indexOf(group.indices[k])];
      return linesIn([name, group.name], group.value, rowOf, this.#areTogether);
    });
  }

  /** The piece as one element, if that shows all its means and all that they read. */
  #elementOf({ terms }: WrittenPiece): Scalar | undefined {
    const element = sum(
      terms.map(({ scale, factors }) => mul(scale, (factors[0] as VectorFactor | undefined)?.element ?? 1)),
    );
    return this.#simplifier.elements.hidesRows(element) ? undefined : element;
  }

  /** psi plus the effect on other rows. They are simplified apart, so that the reader finds psi as it was printed. */
  #written(psi: Tree, x: Scalar, size?: number): Tree {
    const unchanged = new WeakMap<Node, Scalar>(postOrder([x]).map((node) => [node, node]));
    const effect = rewrite(effectOf(x), unchanged, inLanguage);
    const { arrays, elements } = this.#simplifier;
    const isVector = size !== undefined && elements.isVector(effect);
    const added = arrays.terms([
      isVector ? { scale: 1, factors: [vectorFactor(effect, size)] } : { scale: effect, factors: [] },
    ]);
    return plus(psi, added);
  }

  /** The scores of an equation's lines. `isNamed` says that it has a name which a definition may use. */
  of({ equation, pieces }: WrittenEquation, isNamed: boolean): Score[] {
    if (hasMarginal(equation.tensor)) return [];
    const { arrays } = this.#simplifier;
    const entryIn = (row: number): Scalar =>
      memo(this.#entries, equation, () => entriesInRow(equation))[equation.rows.indexOf(row)];
    const ofEntry = (x: Scalar): Tree => this.#written(arrays.terms([{ scale: x, factors: [] }]), x);
    return this.#linesOf(equation).map(({ path, index, rows }) => {
      const key = JSON.stringify([path, index]);
      const piece = pieces.find((one) => JSON.stringify([one.path, one.indices.at(-1)]) === key);
      const element = piece && this.#elementOf(piece);
      const isScalar = !index.includes(null);
      const byEntries = (): Tree => {
        const entries = rows.map(entryIn).map(ofEntry);
        return isScalar ? entries[0] : callOf("concat", ...entries);
      };
      const formula =
        piece && element !== undefined
          ? this.#written(isNamed ? piece.left : piece.right, element, isScalar ? undefined : rows.length)
          : byEntries();
      const assumesEqualWeights = hasUnitSums(rows.map(entryIn));
      return { equation, rows, isScalar, formula, assumesEqualWeights };
    });
  }
}

/** What the scores are written with. */
interface Tools extends Pick<Built, "builder" | "declaration"> {
  readonly simplifier: Simplifier;
  readonly shorthands: Shorthands;
}

/** The scores of those equations that are not their own, each a scalar or a vector within one stage. */
export function namedScores(
  equations: readonly WrittenEquation[],
  stages: readonly Stage[],
  tools: Tools,
): NamedScore[] {
  const stageOf = (row: number): Stage | undefined => stages.find(({ rows }) => rows.includes(row));
  const areTogether = (rows: readonly number[]): boolean => new Set(rows.map(stageOf)).size === 1;
  const writer = new ScoreWriter(tools.simplifier, tools.declaration.groups, areTogether);
  const scores = equations
    .filter(({ equation }) => hasOwnScore(equation))
    .flatMap((written) => writer.of(written, ownNameOf(written.equation, tools) === written.equation.name));
  return scores.map((score) => ({ ...score, tree: symbolOf(tools.shorthands.fresh("score", scores.length > 1)) }));
}

/** Whether a sum over a unit's rows has a mean within it. */
function hasUnitSums(entries: readonly Scalar[]): boolean {
  return postOrder(entries, usesMeans).some((node) => isSpan(node) && node.op !== "mean" && node.op !== "expected");
}

/** a + b, with the terms of a sum b in line, and a minus sign in place of one that b starts with. */
function plus(a: Tree, b: Tree): Tree {
  if (b === 0) return a;
  if (!isBranch(b) || !("op" in b)) return { op: "add", args: [a, b] };
  if (b.op === "add" || b.op === "sub") return { op: b.op, args: [plus(a, b.args[0]), b.args[1]] };
  return b.op === "neg" ? { op: "sub", args: [a, b.args[0]] } : { op: "add", args: [a, b] };
}
