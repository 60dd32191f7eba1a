// The estimating function of one row and the blocks of its derivative, as identities.
import type { Declaration, Equation } from "../model/declaration.ts";
import type { ParameterGroup } from "../model/parameters.ts";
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
        return pieces.length > 0 ? { equation, parameter, pieces } : [];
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
