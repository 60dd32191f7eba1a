// Claims about the bread: which of its cells they cover, and what their errors would do to the standard errors.
import { memo } from "../base/arrays.ts";
import { zeros } from "../base/matrix.ts";
import type { Outcome } from "../fit/presentation.ts";
import type { Claim } from "../model/claims.ts";
import type { Declaration } from "../model/declaration.ts";
import type { Work } from "../runtime/work.ts";
import { entriesOf, gradient } from "../tensor/derivative.ts";
import type { Scalar } from "../tensor/node.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries, indicesOf } from "../tensor/value.ts";
import type { Pair } from "./compare.ts";
import type { ClaimResult } from "./judge.ts";
import type { Simplifier } from "./simplify.ts";

/** An entry of a claim that states `sign` times this cell of the bread. */
export interface Cell {
  readonly entry: number;
  readonly row: number;
  readonly column: number;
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

/** Finds the cells of the bread that a claim is about. Equal expressions are one node, so no name is needed. */
export function cellFinder(declaration: Declaration): (claim: Claim) => Cell[] {
  const rowOf = new Map<Scalar, number>();
  for (const { tensor, objective, rows } of declaration.equations) {
    const psi = objective ? entriesOf(gradient(objective.value), objective.over) : entries(tensor.value);
    for (const [k, x] of psi.entries()) rowOf.set(x, rows[k]);
  }
  return (claim) => {
    const { derivative } = engineSide(claim);
    if (!derivative) return [];
    const [psi, columns] = [entries(derivative.of), indicesOf(derivative.in)];
    return (entries(derivative.cells()) as number[]).flatMap((cell, entry) => {
      const position = Math.abs(cell) - 1;
      const row = rowOf.get(psi[Math.floor(position / columns.length)]);
      return row === undefined
        ? []
        : [{ entry, row, column: columns[position % columns.length], sign: Math.sign(cell) }];
    });
  };
}

/** The standard errors if the claim's means stood in the bread. */
export function* stdErrorsUnder(
  claim: Claim,
  cells: readonly Cell[],
  means: readonly Pair[],
  { inference, reported }: Pick<Outcome, "inference" | "reported">,
): Work<ClaimResult["stdErrors"]> {
  if (cells.length === 0) return null;
  const towardClaim = engineSide(claim) === claim.left ? 1 : -1;
  const change = zeros(inference.jacobian().length, inference.theta.length);
  for (const { entry, row, column, sign } of cells)
    change[row][column] = towardClaim * sign * inference.problem.sample.n * (means[entry].right - means[entry].left);
  const claimed = yield* inference.errorsWithJacobianChanged(reported.gradients, change);
  return reported.quantities.map(({ name }, k) => {
    const stdError = Math.sqrt(reported.joint.covariance[k][k]);
    return { name, stdError, claimed: claimed && !Number.isNaN(stdError) ? claimed[k] : null };
  });
}

export function uncoveredBlocks(
  { equations, groups, parameters }: Declaration,
  cells: readonly Cell[],
  simplifier: Simplifier,
): Uncovered[] {
  const covered = new Set(cells.map(({ row, column }) => row * parameters.length + column));
  const groupOf = groups.flatMap((group) => group.indices.map(() => group));
  return equations.flatMap(({ name, terms }) => {
    const tallies = new Map<(typeof groups)[number], { open: boolean; partly: boolean }>();
    for (const { scale, vector, at } of terms) {
      for (const rate of gradient(scale).filter((rate) => !simplifier.isZero(rate.scale))) {
        for (const column of rate.at) {
          const tally = memo(tallies, groupOf[column], () => ({ open: false, partly: false }));
          for (const [k, row] of at.entries()) {
            if (vector?.entries[k] !== 0)
              tally[covered.has(row * parameters.length + column) ? "partly" : "open"] = true;
          }
        }
      }
    }
    return groups.flatMap((group) =>
      tallies.get(group)?.open ? [{ equation: name, parameter: group.name, partly: !!tallies.get(group)?.partly }] : [],
    );
  });
}
