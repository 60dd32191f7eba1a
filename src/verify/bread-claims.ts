// Claims about the bread: which of its cells they cover, and what their errors would do to the standard errors.
import { zeros } from "../base/matrix.ts";
import type { Outcome } from "../fit/presentation.ts";
import type { Simplifier } from "../formulas/simplify.ts";
import type { Claim } from "../model/claims.ts";
import type { Declaration, Equation } from "../model/declaration.ts";
import type { ParameterGroup } from "../model/parameters.ts";
import type { Work } from "../runtime/work.ts";
import { entriesOf, gradient } from "../tensor/derivative.ts";
import type { Scalar } from "../tensor/node.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, indicesOf } from "../tensor/value.ts";
import type { Pair } from "./compare.ts";
import type { ClaimResult } from "./judge.ts";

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
}

/** The side that the engine differentiated, or else the left. */
export function engineSide({ left, right }: Claim): Tensor {
  return !left.derivative && right instanceof Tensor && right.derivative ? right : left;
}

/**
 * Makes a function that finds the cells of the bread that a claim is about. Equal expressions are one node, so what was
 * differentiated is recognised as an equation even if the claim writes it out again.
 */
export function cellFinder(declaration: Declaration): (claim: Claim) => Cell[] {
  const rowOf = new Map<Scalar, number>();
  for (const { tensor, objective, rows } of declaration.equations) {
    const psi = objective ? entriesOf(gradient(objective.value), objective.over) : entries(tensor.value);
    for (const [k, x] of psi.entries()) rowOf.set(x, rows[k]);
  }
  return (claim) => {
    const { derivative } = engineSide(claim);
    if (!derivative) return [];
    const differentiated = entries(derivative.of);
    const columns = indicesOf(derivative.in);
    const signedPositions = entries(derivative.cells()) as number[];
    return signedPositions.flatMap((signedPosition, entry) => {
      // The whole derivative has a row for each entry that was differentiated, and is counted row by row from 1.
      const position = Math.abs(signedPosition) - 1;
      const row = rowOf.get(differentiated[Math.floor(position / columns.length)]);
      if (row === undefined) return [];
      return { entry, row, column: columns[position % columns.length], sign: Math.sign(signedPosition) };
    });
  };
}

/** Each standard error, and what it would be if the claim's means stood in the bread. It is null if no cell would. */
export function* stdErrorsUnder(
  claim: Claim,
  cells: readonly Cell[],
  means: readonly Pair[],
  { inference, reported }: Pick<Outcome, "inference" | "reported">,
): Work<ClaimResult["stdErrors"]> {
  if (cells.length === 0) return null;
  const { n } = inference.problem.sample;
  // The change is the user's side minus the engine's. The Jacobian is a sum over the rows, and so N times a mean.
  const direction = engineSide(claim) === claim.left ? 1 : -1;
  const change = zeros(inference.jacobian().length, inference.theta.length);
  for (const { entry, row, column, sign } of cells) {
    change[row][column] = direction * sign * n * (means[entry].right - means[entry].left);
  }
  const claimed = yield* inference.errorsWithJacobianChanged(reported.gradients, change);
  return reported.quantities.map(({ name }, k) => {
    const stdError = Math.sqrt(reported.joint.covariance[k][k]);
    return { name, stdError, claimed: claimed && !Number.isNaN(stdError) ? claimed[k] : null };
  });
}

/** Shows `visit` each cell of the bread, in this equation's rows, that is not zero. A cell may come more than once. */
function eachNonzeroCell(
  { terms }: Equation,
  simplifier: Simplifier,
  visit: (row: number, column: number) => void,
): void {
  for (const { scale, vector, at } of terms) {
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
      .map((group) => ({ equation: equation.name, parameter: group.name, partly: withCoveredCell.has(group) }));
  });
}
