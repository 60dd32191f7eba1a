// The estimating function of one row and the blocks of its derivative, as identities.

import { hasMarginal } from "../model/claims.ts";
import type { Declaration, Equation } from "../model/declaration.ts";
import type { ParameterGroup } from "../model/parameters.ts";
import type { Built } from "../problem/build.ts";
import { isNode, parametersIn } from "../tensor/node.ts";
import { callOf, type Tree } from "../tensor/print.ts";
import type { Cutter, Piece } from "./pieces.ts";
import type { Simplifier } from "./simplify.ts";
import type { Index } from "./slices.ts";

export interface Identity {
  readonly left: Tree;
  readonly right: Tree;
}

/** A piece of an equation or of its derivative, written out. */
export interface WrittenPiece extends Piece, Identity {
  /** The equation's name, and then that of each parameter that it was differentiated in. */
  readonly path: readonly string[];
}

/** An equation with the pieces of its estimating function. One that has a `marginal` has none. */
export interface WrittenEquation {
  readonly equation: Equation;
  readonly pieces: readonly WrittenPiece[];
}

export interface Block {
  readonly equation: Equation;
  readonly parameter: ParameterGroup;
  readonly pieces: readonly WrittenPiece[];
}

export function symbolOf(name: string, labels?: Index): Tree {
  return { symbol: { name, labels } };
}

/** The parameters that an objective is optimised in. */
function optimizedIn({ objective }: Equation, groups: readonly ParameterGroup[]): ParameterGroup[] {
  return groups.filter(({ indices }) => indices.some((index) => objective?.over.includes(index)));
}

function occursIn({ tensor }: Equation, { indices }: ParameterGroup): boolean {
  return parametersIn(tensor.value.form.core).some(({ index }) => indices.includes(index));
}

/** What an equation is called outside claims, if anything. A block names its objective as a value. */
export function ownNameOf(
  equation: Equation,
  { builder, declaration }: Pick<Built, "builder" | "declaration">,
): string | undefined {
  const { name, tensor } = builder.statements[declaration.equations.indexOf(equation)];
  // An equation that is kept to its available rows is so only in claims. Elsewhere its name has the missing values.
  if (tensor !== equation.tensor) return undefined;
  const value = equation.objective?.value;
  const named = value !== undefined && isNode(value) ? declaration.names.of(value) : undefined;
  return name ?? (named?.labels?.length === 0 && !named.verbatim ? named.name : undefined);
}

/** Writes the equations of one model. */
export class EquationWriter {
  readonly #declaration: Declaration;
  readonly #simplifier: Simplifier;
  readonly #cutter: Cutter;

  constructor(declaration: Declaration, simplifier: Simplifier, cutter: Cutter) {
    this.#declaration = declaration;
    this.#simplifier = simplifier;
    this.#cutter = cutter;
  }

  #piecesOf({ name, tensor }: Equation, parameters: readonly ParameterGroup[]): WrittenPiece[] {
    // The language has no word for a mean over a group's posterior, which the derivatives of an integral are made of.
    if (hasMarginal(tensor)) return [];
    const path = [name, ...parameters.map((parameter) => parameter.name)];
    const values = parameters.map(({ value }) => value);
    return this.#cutter.cut(tensor, values).map((piece) => {
      const left = path.map((one, k) => symbolOf(one, piece.indices[k])).reduce((a, b) => callOf("d", a, b));
      return { ...piece, path, left, right: this.#simplifier.arrays.terms(piece.terms) };
    });
  }

  /** The pieces of the estimating function, or of its derivative in a parameter. That of an objective is its gradient. */
  psi(equation: Equation, ...parameter: ParameterGroup[]): WrittenPiece[] {
    if (!equation.objective) return this.#piecesOf(equation, parameter);
    const optimized = optimizedIn(equation, this.#declaration.groups);
    return optimized.flatMap((group) => this.#piecesOf(equation, [group, ...parameter]));
  }

  /** The blocks of the bread that are not zero. */
  blocks(): Block[] {
    const { equations, groups } = this.#declaration;
    return equations.flatMap((equation) =>
      groups.flatMap((parameter) => {
        const pieces = this.psi(equation, parameter);
        const isUnwritten = hasMarginal(equation.tensor) && occursIn(equation, parameter);
        return pieces.length > 0 || isUnwritten ? { equation, parameter, pieces } : [];
      }),
    );
  }
}

function wholeAxesIn(index: Index): number {
  return index.filter((label) => label === null).length;
}

/** A Hessian is symmetric. For each piece of one whose mirror image comes earlier, this says so in place of its formula. */
export function mirrorsOf(blocks: readonly Block[]): Map<WrittenPiece, Tree> {
  const earlier = new Map<string, WrittenPiece>();
  const mirrors = new Map<WrittenPiece, Tree>();
  for (const piece of blocks.flatMap(({ equation, pieces }) => (equation.objective ? pieces : []))) {
    const { path, indices } = piece;
    const keyOf = (first: number, second: number): string =>
      JSON.stringify([path[0], path[first], indices[first], path[second], indices[second]]);
    const mirror = earlier.get(keyOf(2, 1));
    const isMatrix = wholeAxesIn(indices[1]) + wholeAxesIn(indices[2]) === 2;
    if (mirror) mirrors.set(piece, isMatrix ? callOf("transpose", mirror.left) : mirror.left);
    earlier.set(keyOf(1, 2), piece);
  }
  return mirrors;
}
