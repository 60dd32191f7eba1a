// Influence functions, stage by stage. With A_kj the mean derivative of stage k's equations psi_k in stage j's parameters,
//
//   influence(theta_k) = -inv(A_kk) (psi_k + sum over earlier j of A_kj influence(theta_j))
//
// An over-identified stage has inv(A' W A) A' W in the place of inv(A), and a derived value follows by the delta method.
// Where an equation has means over the rows, its score (scores.ts) takes the place of psi_k, but not in A.
import { range } from "../base/arrays.ts";
import { list } from "../base/words.ts";
import { hasMarginal } from "../model/claims.ts";
import type { Equation } from "../model/declaration.ts";
import type { Built } from "../problem/build.ts";
import { mul } from "../tensor/arithmetic.ts";
import { labelTuples } from "../tensor/axis.ts";
import { linesOf } from "../tensor/form.ts";
import { parametersIn, postOrder, type Scalar } from "../tensor/node.ts";
import { callOf, printTree, type Tree } from "../tensor/print.ts";
import { at, entries, scalar, type Value } from "../tensor/value.ts";
import { type Block, type Identity, ownNameOf, symbolOf, type WrittenPiece } from "./bread.ts";
import type { Cutter } from "./pieces.ts";
import { hasOwnScore, type NamedScore } from "./scores.ts";
import type { Shorthands } from "./shorthands.ts";
import type { Simplifier } from "./simplify.ts";
import type { Stage } from "./stages.ts";
import { type VectorFactor, vectorFactor } from "./terms.ts";

/** The influence function of some estimates, after the names that it is the first to use. */
export interface Step {
  readonly estimates: readonly string[];
  readonly note?: string;
  readonly definitions: readonly Identity[];
  readonly claims: readonly Identity[];
}

/** What the derivation has to work with. */
export interface Workshop extends Pick<Built, "builder" | "declaration"> {
  readonly simplifier: Simplifier;
  readonly cutter: Cutter;
  readonly shorthands: Shorthands;
  readonly blocks: readonly Block[];
  readonly scores: readonly NamedScore[];
  /** The column whose groups are the model's independent units, if it has one. */
  readonly groupId: string | undefined;
}

/** A stage's equations or its parameters, as one scalar or vector. */
interface Stacked {
  readonly tree: Tree;
  readonly isScalar: boolean;
  /** It uses a name such as equation2, which only a claim can, so nothing that holds it can be given a name. */
  readonly isForClaimsOnly?: boolean;
}

/** A block's mean is written with its formula up to this many characters, and otherwise with d(...). */
const LONGEST_REPEATED = 80;

/** The delta method is written out for a value of at most so many entries and operations, in so many characters. */
const MOST_ENTRIES = 10;
const MOST_OPERATIONS = 30;
const LONGEST_DELTA = 330;

const GMM_NOTE =
  "Over-identified: W is the efficient weight. This is to first order, and holds if all these equations have mean zero. " +
  "With sampling weights, clusters or lags in the fit, W is the inverse of that fit's meat instead.";

/** Some entries of a named value as scalars and vectors: the whole, or else its columns, or else entry by entry. */
function partsOf(name: string, { axes, form }: Value, positions: readonly number[]): Stacked[] {
  if (axes.length === 0) return positions.map(() => ({ tree: symbolOf(name), isScalar: true }));
  const tuples = labelTuples(axes);
  const isWanted = new Set(positions);
  return linesOf(form.sizes, 0).flatMap((line): Stacked[] => {
    const wanted = line.filter((k) => isWanted.has(k));
    if (wanted.length < line.length) return wanted.map((k) => ({ tree: symbolOf(name, tuples[k]), isScalar: true }));
    return [{ tree: symbolOf(name, [null, ...tuples[line[0]].slice(1)]), isScalar: false }];
  });
}

/** The positions in `all` of those that are `among` the given ones. */
function positionsIn(all: readonly number[], among: readonly number[]): number[] {
  const members = new Set(among);
  return range(all.length).filter((k) => members.has(all[k]));
}

function equationsIn(stage: Stage, { declaration }: Workshop): Equation[] {
  return declaration.equations.filter(({ rows }) => positionsIn(rows, stage.rows).length > 0);
}

function concatenated(parts: readonly Stacked[]): Stacked {
  if (parts.length === 1) return parts[0];
  const isForClaimsOnly = parts.some((part) => part.isForClaimsOnly);
  return { tree: callOf("concat", ...parts.map(({ tree }) => tree)), isScalar: false, isForClaimsOnly };
}

function negative(tree: Tree): Tree {
  return { op: "neg", args: [tree] };
}

export class InfluenceWriter {
  readonly #shop: Workshop;
  readonly #stages: readonly Stage[];
  readonly #parameters = new Map<Stage, Stacked>();
  /** The definitions of the step that is being written. */
  #definitions: Identity[] = [];

  constructor(shop: Workshop, stages: readonly Stage[]) {
    this.#shop = shop;
    this.#stages = stages;
  }

  #define(wanted: string, right: Tree): Tree {
    const left = symbolOf(this.#shop.shorthands.fresh(wanted));
    this.#definitions.push({ left, right });
    return left;
  }

  /** A name such as A21, with the numbers of its stages. */
  #nameFor(stem: string, ...stages: Stage[]): string {
    const numbers = this.#stages.length > 1 ? stages.map((stage) => this.#stages.indexOf(stage) + 1) : [];
    return stem + numbers.join(this.#stages.length > 9 ? "_" : "");
  }

  #stackedParameters(indices: readonly number[]): Stacked[] {
    return this.#shop.declaration.groups.flatMap((group) => {
      const positions = positionsIn(group.indices, indices);
      return positions.length > 0 ? partsOf(group.name, group.value, positions) : [];
    });
  }

  /** An equation's formula as scalars and vectors, if it can be written so. */
  #writtenOut({ tensor }: Equation): Stacked[] | undefined {
    const { cutter, simplifier, shorthands } = this.#shop;
    const pieces = tensor.value.axes.length > 1 ? cutter.slices(tensor.value) : cutter.cut(tensor);
    if (pieces.some(({ terms }) => terms[0].factors.length > 1)) return undefined;
    return pieces.map(({ terms }) => ({
      tree: shorthands.shorten(simplifier.arrays.terms(terms)),
      isScalar: terms[0].factors.length === 0,
    }));
  }

  /** Those of an equation's entries that are in the stage. `needsName` says that the stack is to be given one. */
  #partsIn(stage: Stage, equation: Equation, theta: Stacked, needsName: boolean): Stacked[] {
    const { objective, tensor, rows } = equation;
    const ownName = ownNameOf(equation, this.#shop);
    const name = ownName ?? equation.name;
    const isForClaimsOnly = ownName === undefined;
    const positions = positionsIn(rows, stage.rows);
    if (objective) {
      const over = positions.map((k) => objective.over[k]);
      const isWholeStage =
        over.length === stage.parameters.length && positionsIn(over, stage.parameters).length === over.length;
      const { tree, isScalar } = isWholeStage ? theta : concatenated(this.#stackedParameters(over));
      return [{ tree: callOf("d", symbolOf(name), tree), isScalar, isForClaimsOnly }];
    }
    // An equation with no name of its own is stacked by its formula, so that the stack can have one. The slices of a
    // matrix need not be in the order of its scores.
    const isMatrix = tensor.value.axes.length > 1;
    const canBeWritten =
      positions.length === rows.length && !hasMarginal(tensor) && !(isMatrix && hasOwnScore(equation));
    const written = isForClaimsOnly && (needsName || isMatrix) && canBeWritten && this.#writtenOut(equation);
    return written || partsOf(name, tensor.value, positions).map((part) => ({ ...part, isForClaimsOnly }));
  }

  /** The stage's estimating function, and its scores, which differ from that only where it has means. */
  #stackedEquations(stage: Stage, theta: Stacked): { psi: Stacked; score: Stacked } {
    const equations = equationsIn(stage, this.#shop);
    const isOverIdentified = stage.rows.length > stage.parameters.length;
    const stacked = (parts: readonly Stacked[], stem: string, isAlwaysNamed: boolean): Stacked => {
      const whole = concatenated(parts);
      // One equation for one parameter: both are scalars, or both are vectors.
      if (whole.isScalar !== theta.isScalar && !isOverIdentified)
        return { ...whole, tree: callOf(whole.isScalar ? "concat" : "sum", whole.tree), isScalar: theta.isScalar };
      const isWorthName = (parts.length > 1 || isAlwaysNamed) && !whole.isForClaimsOnly;
      return isWorthName ? { ...whole, tree: this.#define(this.#nameFor(stem, stage), whole.tree) } : whole;
    };
    const parts = equations.map((equation) =>
      this.#partsIn(stage, equation, theta, isOverIdentified || equations.length > 1),
    );
    const psi = stacked(parts.flat(), "psi", isOverIdentified && !ownNameOf(equations[0], this.#shop));
    if (!equations.some(hasOwnScore)) return { psi, score: psi };
    const scoresOf = (equation: Equation): Stacked[] =>
      this.#shop.scores.filter((score) => score.equation === equation && stage.rows.includes(score.rows[0]));
    const scores = equations.flatMap((equation, k) => (hasOwnScore(equation) ? scoresOf(equation) : parts[k]));
    return { psi, score: stacked(scores, "scores", false) };
  }

  /** The one formula for the derivative of a stage's equations in another's parameters, if there is one. */
  #onlyPiece(stage: Stage, other: Stage, psi: Stacked): WrittenPiece | undefined {
    const isSame = (a: readonly number[], b: readonly number[]): boolean =>
      a.length === b.length && positionsIn(a, b).length === a.length;
    const block = this.#shop.blocks.find(
      ({ equation, parameter }) => isSame(equation.rows, stage.rows) && isSame(parameter.indices, other.parameters),
    );
    if (block?.pieces.length !== 1) return undefined;
    const [piece] = block.pieces;
    const ranks = piece.indices.slice(-2).map((index) => (index.every((label) => label === null) ? index.length : -1));
    const theta = this.#parameters.get(other) as Stacked;
    const { objective } = block.equation;
    const optimized = this.#shop.declaration.groups.find(({ name }) => name === piece.path[1]);
    if (objective && !isSame(objective.over, optimized?.indices ?? [])) return undefined;
    return ranks[0] === (psi.isScalar ? 0 : 1) && ranks[1] === (theta.isScalar ? 0 : 1) ? piece : undefined;
  }

  /** A_kj: a number if it is that multiple of the identity, and otherwise its name or its formula. */
  #meanDerivative(stage: Stage, other: Stage, psi: Stacked): Tree {
    const { simplifier, shorthands } = this.#shop;
    const piece = this.#onlyPiece(stage, other, psi);
    if (piece?.terms.length === 1) {
      const [{ scale, factors }] = piece.terms;
      const multiple = factors.length === 0 ? scale : factors[0].kind === "diag" && mul(scale, factors[0].of.element);
      if (typeof multiple === "number") return multiple;
    }
    const formula = piece && shorthands.shorten(piece.right);
    const isShort = formula !== undefined && printTree(formula, simplifier.names, {}).length <= LONGEST_REPEATED;
    const name = this.#nameFor("A", stage, other);
    if (formula !== undefined && (isShort || psi.isForClaimsOnly)) return this.#define(name, callOf("mean", formula));
    const mean = callOf("mean", callOf("d", psi.tree, (this.#parameters.get(other) as Stacked).tree));
    return psi.isForClaimsOnly ? mean : this.#define(name, mean);
  }

  /** The score plus what the earlier stages' errors add to it. */
  #corrected(stage: Stage, psi: Stacked, score: Stacked): Tree {
    return stage.needs.reduce((total: Tree, earlier): Tree => {
      const theta = this.#parameters.get(earlier) as Stacked;
      const influence = callOf("influence", theta.tree);
      const A = this.#meanDerivative(stage, earlier, psi);
      if (typeof A === "number") {
        const term: Tree = Math.abs(A) === 1 ? influence : { op: "mul", args: [Math.abs(A), influence] };
        return { op: A < 0 ? "sub" : "add", args: [total, term] };
      }
      const term: Tree = theta.isScalar
        ? { op: "mul", args: [A, influence] }
        : callOf(psi.isScalar ? "dot" : "product", A, influence);
      return { op: "add", args: [total, term] };
    }, score.tree);
  }

  #solved(stage: Stage, psi: Stacked, score: Stacked): Tree {
    const corrected = this.#corrected(stage, psi, score);
    const A = this.#meanDerivative(stage, stage, psi);
    if (A === -1) return corrected;
    if (A === 1) return negative(corrected);
    if (typeof A === "number" && A < 0) return { op: "div", args: [corrected, -A] };
    const isScalar = psi.isScalar || typeof A === "number";
    return negative(isScalar ? { op: "div", args: [corrected, A] } : callOf("product", callOf("inv", A), corrected));
  }

  #weighted(stage: Stage, psi: Stacked, score: Stacked, theta: Stacked): Tree {
    const { groupId } = this.#shop;
    const A = this.#meanDerivative(stage, stage, psi);
    const total: Tree = groupId === undefined ? score.tree : { op: "groupsum", args: [score.tree, symbolOf(groupId)] };
    const inverseMeat = callOf("inv", callOf("mean", callOf("outer", score.tree, total)));
    const W = score.isForClaimsOnly ? inverseMeat : this.#define("W", inverseMeat);
    /** A' W x */
    const combined = (x: Tree): Tree =>
      theta.isScalar
        ? callOf("dot", A, callOf("product", W, x))
        : callOf("product", callOf("transpose", A), callOf("product", W, x));
    if (theta.isScalar) return negative({ op: "div", args: [combined(score.tree), combined(A)] });
    return negative(callOf("product", callOf("inv", combined(A)), combined(score.tree)));
  }

  /** The influence function of a stage's parameters. Those of the stages that it needs must have been written. */
  ofStage(stage: Stage): Step {
    this.#definitions = [];
    const parts = this.#stackedParameters(stage.parameters);
    const stacked = concatenated(parts);
    const theta =
      parts.length > 1 ? { ...stacked, tree: this.#define(this.#nameFor("theta", stage), stacked.tree) } : stacked;
    this.#parameters.set(stage, theta);
    const groups = this.#shop.declaration.groups.filter(
      ({ indices }) => positionsIn(indices, stage.parameters).length > 0,
    );
    const estimates = groups.map(({ name }) => name);
    const lacksScore = (equation: Equation): boolean => hasMarginal(equation.tensor) && hasOwnScore(equation);
    const unwritten = equationsIn(stage, this.#shop).find(lacksScore);
    if (unwritten) {
      const note = `The influence function of ${list(estimates)} is not shown, since ${unwritten.name} has both a marginal and a mean over the rows.`;
      return { estimates, note, definitions: this.#definitions, claims: [] };
    }
    const { psi, score } = this.#stackedEquations(stage, theta);
    const isOverIdentified = stage.rows.length > stage.parameters.length;
    const right = isOverIdentified ? this.#weighted(stage, psi, score, theta) : this.#solved(stage, psi, score);
    return {
      estimates,
      note: isOverIdentified ? GMM_NOTE : undefined,
      definitions: this.#definitions,
      claims: [{ left: callOf("influence", theta.tree), right }],
    };
  }

  /** The delta method for one scalar: the sum over the parameters of its derivative times their influence. */
  #deltaMethod(value: Value): Tree {
    const { declaration, cutter, simplifier } = this.#shop;
    const { elements } = simplifier;
    const made = { value, recipe: undefined };
    const terms = declaration.groups.flatMap((group) =>
      cutter.cut(made, [group.value]).flatMap(({ indices, terms }) => {
        const influence = elements.influence(at(group.value, indices[1]));
        return terms.map(({ scale, factors }) => {
          const [vector] = factors as VectorFactor[];
          return mul(
            scale,
            vector ? elements.sum(vectorFactor(mul(vector.element, influence), vector.size)) : influence,
          );
        });
      }),
    );
    // The terms are simplified apart, since each is to show one derivative.
    return simplifier.simplify(terms.map((scale) => ({ scale })));
  }

  /** The delta method with its derivatives left as d(f, theta). */
  #byDerivatives(f: Tree, value: Value): Tree {
    const used = parametersIn(entries(value)).map(({ index }) => index);
    const groups = this.#shop.declaration.groups.filter(({ indices }) => positionsIn(indices, used).length > 0);
    const terms = this.#stackedParameters(groups.flatMap(({ indices }) => indices)).map(({ tree, isScalar }): Tree => {
      const args = [callOf("d", f, tree), callOf("influence", tree)];
      return isScalar ? { op: "mul", args } : callOf(value.axes.length === 0 ? "dot" : "product", ...args);
    });
    return terms.length === 0 ? 0 : terms.reduce((a, b) => ({ op: "add", args: [a, b] }));
  }

  /** The influence function of a derived value: entry by entry and written out, if that is short. */
  ofDerived(name: string): Step {
    const { builder, simplifier, shorthands } = this.#shop;
    const { value } = builder.value(name);
    const tuples = labelTuples(value.axes);
    const claimOf = (f: Tree, right: Tree): Identity => ({ left: callOf("influence", f), right });
    const ofEntry = (x: Scalar, k: number): Identity => {
      const f = symbolOf(name, tuples[k]);
      const entry = scalar(x);
      const formula =
        postOrder([x]).length <= MOST_OPERATIONS ? shorthands.shorten(this.#deltaMethod(entry)) : undefined;
      const isShort = formula !== undefined && printTree(formula, simplifier.names, {}).length <= LONGEST_DELTA;
      return claimOf(f, isShort ? formula : this.#byDerivatives(f, entry));
    };
    const whole = symbolOf(name);
    const claims =
      tuples.length > MOST_ENTRIES ? [claimOf(whole, this.#byDerivatives(whole, value))] : entries(value).map(ofEntry);
    return { estimates: [name], definitions: [], claims };
  }
}
