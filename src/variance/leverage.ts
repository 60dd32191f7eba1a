// HC2 and HC3 for any stack, which with clusters are the CR2 of Bell and McCaffrey (2002) and the correction of Mancl
// and DeRouen (2001). A unit's leverage is the matrix H = A_g A^-1, its share of the bread. For least squares,
// (I - H)^-k applied to its score is the usual (1 - h)^-k applied to its residual.
import { SolveError } from "../base/errors.ts";
import { addScaled, zeros } from "../base/matrix.ts";
import { optionName } from "../base/options.ts";
import { idIn } from "../problem/grouping.ts";
import type { Units } from "../system/meats/units.ts";
import { addTerm, Slots } from "../system/scores.ts";
import type { Solved } from "../system/solution.ts";
import { inflate } from "./inflation.ts";
import { differentiatedTerms, eachUnit, leverageOf } from "./unit-derivatives.ts";

/** The power k of each correction. */
export const POWERS = { hc2: 0.5, hc3: 1, "mancl-derouen": 1 } as const;

export function leverageTooLarge({ problem, solution }: Solved, row: number, correction: string): SolveError {
  const { table, dependence, n } = problem.sample;
  const [clusters] = dependence.clusters;
  const hc1 = n > solution.theta.length ? ` ${optionName("correction", "hc1")} needs no leverage.` : "";
  const message = clusters
    ? `The cluster ${idIn(table, clusters.name, row)} of ${clusters.name} has a leverage above 1, as when the other clusters hardly identify some parameter, so ${correction} is not defined.${hc1}`
    : `In the data, ${table.place(row)} has a leverage of 1 or more: it alone settles some parameter, so ${correction} is not defined. Merge or drop its level.${hc1}`;
  return new SolveError("not-identified", message);
}

/** A row's H has low rank, so the correction is worked out on its terms' scales and never on the whole stack. */
function correctedRows(solved: Solved, power: number, correction: string): Units {
  const { stack, sample } = solved.problem;
  const { theta, inverse, sums } = solved.solution;
  return function* (visit) {
    const slots = new Slots();
    const { terms, directions } = differentiatedTerms(stack, slots, sample.weights.sampling);
    const frequency = slots.of(sample.weights.frequency);
    // For one direction x: x' A^-1. For each direction x and each term's vector z: x' A^-1 z.
    const sensitivity = new Float64Array(sums.length);
    const overlaps = zeros(directions.length, terms.length);
    const leverage = zeros(terms.length, terms.length);
    const scales = new Float64Array(terms.length);
    const score = new Float64Array(sums.length);
    yield* slots.scan(theta, (outputs, i, row) => {
      for (const [b, { entries, at }] of directions.entries()) {
        sensitivity.fill(0);
        for (let k = 0; k < at.length; k++) {
          const entry = outputs[entries[k]][i];
          if (entry !== 0 && Number.isFinite(entry)) addScaled(sensitivity, entry, inverse[at[k]]);
        }
        for (let a = 0; a < terms.length; a++) {
          let sum = 0;
          for (let k = 0; k < terms[a].at.length; k++)
            sum += sensitivity[terms[a].at[k]] * outputs[terms[a].entries[k]][i];
          // What is not finite here is hidden by a scale of zero.
          overlaps[b][a] = Number.isFinite(sum) ? sum : 0;
        }
      }
      for (const [a, { scale, slopes }] of terms.entries()) {
        scales[a] = outputs[scale][i];
        leverage[a].fill(0);
        for (const slope of slopes) addScaled(leverage[a], outputs[slope.scale][i], overlaps[slope.direction.position]);
      }
      const inflated = inflate(leverage, [scales], power, false)?.[0];
      if (!inflated) throw leverageTooLarge(solved, row, correction);
      score.fill(0);
      for (const [a, term] of terms.entries()) addTerm(score, inflated[a], term, outputs, i);
      visit(score, row, outputs[frequency][i]);
    });
  };
}

/** A cluster's own dummy has a leverage of 1, but the cluster's score is 0 along it. So that direction is dropped. */
function correctedClusters(solved: Solved, power: number, correction: string): Units {
  return (visit) =>
    eachUnit(solved, (unit) => {
      const { score, row } = unit;
      const { active, square } = leverageOf(unit, solved.solution.inverse);
      if (active.length === 0) return;
      const inflated = inflate(square, [Float64Array.from(active, (j) => score[j])], power, true)?.[0];
      if (!inflated) throw leverageTooLarge(solved, row, correction);
      for (const [k, j] of active.entries()) score[j] = inflated[k];
      visit(score, row, 1);
    });
}

/** The units' scores times (I - H)^-power. That takes the place of G / (G - 1). */
export function leverageUnits(solved: Solved, power: number, correction: string): Units {
  const isClustered = solved.problem.sample.dependence.clusters.length > 0;
  return (isClustered ? correctedClusters : correctedRows)(solved, power, correction);
}
