// Reasons to doubt a point at which the equations are zero.
import { largest, range } from "../base/arrays.ts";
import { isDefinite, type Matrix, submatrix } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import type { Work } from "../runtime/work.ts";
import { usesData } from "../tensor/node.ts";
import type { Surplus } from "./deficiency.ts";
import { diverges, notAnOptimum, notIdentifiedAmong } from "./failure.ts";
import type { Problem } from "./problem.ts";
import type { Subsystem } from "./subsystem.ts";

export function describeConditioning(system: Subsystem, condition: number): string {
  const digits = Math.floor(-Math.log10(condition * Number.EPSILON));
  return (
    `${list(system.names())} are barely identified (condition number ${condition.toExponential(0)}), so standard ` +
    `errors may have only ${digits} right digits. Centre the variables, or drop one that is nearly collinear.`
  );
}

/** Refuses a parameter whose derivative is only what rounding left of terms that cancel. */
export function checkCancellation(
  systems: readonly Subsystem[],
  inverse: Matrix,
  magnitudes: Matrix,
  stride: number,
): void {
  for (const system of systems) {
    const { rows, parameters } = system.block;
    const share = (k: number): number =>
      stride * Number.EPSILON * rows.reduce((sum, row) => sum + Math.abs(inverse[k][row]) * magnitudes[row][k], 0);
    const lost = range(parameters.length).filter((position) => share(parameters[position]) > 0.01);
    if (lost.length > 0) throw notIdentifiedAmong(system, lost);
  }
}

/**
 * An equation can be zero in every row just because a probability has rounded to 1, on the way to a root at infinity.
 * At a true root it changes sign.
 */
export function* checkSaturation(
  systems: readonly Subsystem[],
  theta: Float64Array,
  inverse: Matrix,
  flagged: Float64Array,
): Work<void> {
  for (const system of systems) {
    const { rows, parameters } = system.block;
    const suspects = range(system.size).filter((k) => flagged[rows[k]]);
    for (const k of suspects.length === 0 || system.isLinear ? [] : suspects) {
      const direction = parameters.map((index) => inverse[index][rows[k]]);
      const paces = parameters.map((index, j) => direction[j] / (theta[index] || 1));
      const length = 1e-3 / largest(paces);
      const up = yield* system.residual(system.moved(theta, direction, length));
      const down = yield* system.residual(system.moved(theta, direction, -length));
      if (up.sums[k] !== 0 && down.sums[k] !== 0) continue;
      throw diverges(
        system,
        system.names(range(system.size).filter((j) => Math.abs(paces[j]) > 1e-3 * largest(paces))),
      );
    }
  }
}

/** The entries of the stack that depend on the data and yet are flagged as having no spread. */
export function exactFits({ equations }: Problem, flagged: Float64Array): string[] {
  return equations.flatMap(({ rows, entryNames, terms }) => {
    const varies = (row: number): boolean =>
      terms.some(({ scale, vector, at }) => at.includes(row) && (usesData(scale) || vector));
    return entryNames.filter((_, k) => flagged[rows[k]] && varies(rows[k]));
  });
}

export function checkCurvature(
  problem: Problem,
  systems: readonly Subsystem[],
  jacobian: Matrix,
  surplus: Surplus,
): void {
  for (const { objective, rows: all } of problem.equations) {
    if (!objective) continue;
    const kept = range(all.length).filter((k) => !surplus.parameters.includes(objective.over[k]));
    const [rows, over] = [kept.map((k) => all[k]), kept.map((k) => objective.over[k])];
    const system = systems.find(({ block }) => block.parameters.includes(over[0]));
    if (!system || isDefinite(submatrix(jacobian, rows, over), -objective.sign)) continue;
    throw notAnOptimum(
      system,
      over.map((index) => problem.parameters[index].name),
      objective.sign,
    );
  }
}
