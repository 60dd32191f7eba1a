// Claims about the bread: which of its cells they cover, and what their errors would do to the standard errors.
import { zeros } from "../base/matrix.ts";
import type { Inference } from "../fit/inference.ts";
import type { Simplifier } from "../formulas/simplify.ts";
import { type Claim, entriesInRow } from "../model/claims.ts";
import type { Declaration, Equation } from "../model/declaration.ts";
import type { ParameterGroup } from "../model/parameters.ts";
import type { In } from "../problem/problem.ts";
import { run } from "../runtime/work.ts";
import { splitSign } from "../tensor/arithmetic.ts";
import { gradient, type Term } from "../tensor/derivative.ts";
import { isCall, isNode, type Scalar, usesSpans, variesByRow } from "../tensor/node.ts";
import { summaryOf } from "../tensor/summaries.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, indicesOf } from "../tensor/value.ts";
import type { Means } from "./noise.ts";

/** A cell of the bread that one entry of a claim is about. */
export interface Cell {
  /** The entry's position in the claim. */
  readonly entry: number;
  /** The equation's position in the stack. */
  readonly row: number;
  /** The parameter's position. */
  readonly column: number;
  /** -1 if the claim states the cell's negative, and otherwise 1. */
  readonly sign: number;
}

/** A block of the bread that is not zero, and that no claim covers, or claims cover only in part. */
export interface Uncovered {
  readonly equation: string;
  readonly parameter: string;
  readonly partly: boolean;
  /** Present if the equation is the gradient of an objective, so that the block is part of its Hessian. */
  readonly isObjective?: true;
}

/** The side that the engine differentiated, or else the left. */
export function engineSide({ left, right }: Claim): Tensor {
  return !left.derivative && right instanceof Tensor && right.derivative ? right : left;
}

const rowsOfStacks = new WeakMap<Declaration, Map<Scalar, { row: number; sign: number }>>();

/** Each entry of the estimating function without its sign, with that sign and its position in the stack. */
export function rowsOfStack(declaration: Declaration): ReadonlyMap<Scalar, { row: number; sign: number }> {
  const found = rowsOfStacks.get(declaration) ?? new Map();
  if (found.size > 0) return found;
  for (const equation of declaration.equations) {
    for (const [k, [sign, unsigned]] of entriesInRow(equation).map(splitSign).entries())
      found.set(unsigned, { row: equation.rows[k], sign });
  }
  rowsOfStacks.set(declaration, found);
  return found;
}

/** What x is the mean of, or else x itself. */
function withinMean(x: Scalar): Scalar {
  if (isCall(x, "mean") && !variesByRow(x)) return x.args[0];
  if (!isNode(x) || x.kind !== "parameter") return x;
  const summary = summaryOf(x);
  return summary?.kind === "mean" ? summary.input[summary.nodes.indexOf(x)] : x;
}

/**
 * The cells of the bread that a claim is about. Equal expressions are one node, so what was differentiated is recognised
 * as an equation even if the claim writes it out again.
 */
export function cellsOf(claim: Claim, declaration: Declaration): Cell[] {
  const { derivative } = engineSide(claim);
  if (!derivative) return [];
  const rows = rowsOfStack(declaration);
  // An equation may itself be a mean.
  const differentiated = entries(derivative.of).map((x) => splitSign(rows.has(splitSign(x)[1]) ? x : withinMean(x)));
  const columns = indicesOf(derivative.in);
  const signedPositions = entries(derivative.cells()) as number[];
  return signedPositions.flatMap((signedPosition, entry) => {
    // The whole derivative has a row for each entry that was differentiated, and is counted row by row from 1.
    const position = Math.abs(signedPosition) - 1;
    const [sign, unsigned] = differentiated[Math.floor(position / columns.length)];
    const equation = rows.get(unsigned);
    if (!equation) return [];
    const column = columns[position % columns.length];
    return { entry, row: equation.row, column, sign: Math.sign(signedPosition) * sign * equation.sign };
  });
}

/** How much a claim would add to one cell of the bread. */
export interface CellChange extends Pick<Cell, "row" | "column"> {
  readonly change: number;
}

/** The user's side less the engine's, in each of the claim's cells. */
export function changesOf(
  claim: Claim,
  cells: readonly Cell[],
  { left, right }: Pick<Means, "left" | "right">,
): CellChange[] {
  const direction = engineSide(claim) === claim.left ? 1 : -1;
  return cells.map(({ entry, row, column, sign }) => ({
    row,
    column,
    change: direction * sign * (right[entry] - left[entry]),
  }));
}

/** The standard errors of functions with these gradients if the bread were so changed, unless it would then be singular. */
export function stdErrorsUnder(
  changes: readonly CellChange[],
  gradients: In<"user">[],
  inference: Inference,
): Float64Array | undefined {
  const { n, table } = inference.problem.sample;
  const matrix = zeros(inference.rooted.root.sums.length, inference.theta.length);
  // The Jacobian is a sum over the rows, and so N times a mean.
  for (const { row, column, change } of changes) matrix[row][column] = n * change;
  return run(inference.errorsWithJacobianChanged(gradients, matrix), table);
}

/** The log of the ratio of each of those to the right one. A standard error that stays 0 has not changed. */
export function logChangesUnder(
  changes: readonly CellChange[],
  gradients: In<"user">[],
  inference: Inference,
): number[] | undefined {
  const claimed = stdErrorsUnder(changes, gradients, inference);
  const right = stdErrorsUnder([], gradients, inference);
  return claimed && right && Array.from(claimed, (error, k) => (error === right[k] ? 0 : Math.log(error / right[k])));
}

/** The terms of the estimating function that claims differentiate. */
function termsOf(equation: Equation): readonly Term[] {
  const { objective, terms, rows } = equation;
  if (!objective || !usesSpans(objective.value)) return terms;
  return entriesInRow(equation).map((scale, k) => ({ scale, at: [rows[k]] }));
}

/** Shows `visit` each cell of the bread, in this equation's rows, that is not zero. A cell may come more than once. */
function eachNonzeroCell(
  equation: Equation,
  simplifier: Simplifier,
  visit: (row: number, column: number) => void,
): void {
  for (const { scale, vector, at } of termsOf(equation)) {
    const rows = at.filter((_, k) => vector?.entries[k] !== 0);
    for (const partial of gradient(scale)) {
      if (simplifier.isZero(partial.scale)) continue;
      for (const column of partial.at) for (const row of rows) visit(row, column);
    }
  }
}

/** The blocks, one for each equation and parameter, that have a cell which is not zero and is not among `cells`. */
export function uncoveredBlocks(
  { equations, groups, parameters }: Declaration,
  cells: readonly Cell[],
  simplifier: Simplifier,
): Uncovered[] {
  const keyOfCell = (row: number, column: number): number => row * parameters.length + column;
  const covered = new Set(cells.map(({ row, column }) => keyOfCell(row, column)));
  const groupOfColumn = groups.flatMap((group) => group.indices.map(() => group));
  return equations.flatMap((equation) => {
    const withCoveredCell = new Set<ParameterGroup>();
    const withUncoveredCell = new Set<ParameterGroup>();
    eachNonzeroCell(equation, simplifier, (row, column) => {
      if (covered.has(keyOfCell(row, column))) withCoveredCell.add(groupOfColumn[column]);
      else withUncoveredCell.add(groupOfColumn[column]);
    });
    return groups
      .filter((group) => withUncoveredCell.has(group))
      .map((group) => ({
        equation: equation.name,
        parameter: group.name,
        partly: withCoveredCell.has(group),
        ...(equation.objective && { isObjective: true as const }),
      }));
  });
}
