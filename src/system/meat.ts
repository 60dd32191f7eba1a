// The meat: the variance of a sum over rows, under the dependence between rows that a fit was told of. Here it is
// always that of the sum, which is N times the meat of the textbooks.

import type { Matrix } from "../base/matrix.ts";
import { isIndependent } from "../problem/dependence.ts";
import type { Grouping } from "../problem/grouping.ts";
import type { Sample } from "../problem/problem.ts";
import { mul } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { scoresOf } from "../tensor/reverse.ts";
import { clustered, crossingsOf, multiWayMeat } from "./meats/clustered.ts";
import { neweyWest } from "./meats/newey-west.ts";
import { stratified } from "./meats/stratified.ts";
import { meatOver, type Units } from "./meats/units.ts";
import { pass, squareOf } from "./pass.ts";
import { eachTotal } from "./scores.ts";
import type { Pass } from "./system.ts";

/** The independent units of the terms. There are none with several ways of clustering. */
export function unitsOf(sample: Sample, terms: readonly Term[], size: number, theta: Float64Array): Units {
  const { strata, serial } = sample.dependence;
  const [clusters] = sample.dependence.clusters;
  const totals: Units = (visit) => eachTotal(sample, scoresOf(terms), size, theta, serial?.periods ?? clusters, visit);
  if (serial) return neweyWest(totals, serial, size);
  if (strata) return stratified(totals, strata, size);
  return clusters ? clustered(totals, clusters) : totals;
}

/** The variance of the terms' sum if the rows were independent, as a function of the parameters. */
export function independentMeatOf({ weights }: Sample, terms: readonly Term[], size: number): Pass<Matrix> {
  return pass((sums) => sums.matrix(squareOf(scoresOf(terms), mul(weights.total, weights.sampling)), size));
}

/** The variance of the terms' sum, as a function of the parameters. */
export function meatOf(sample: Sample, terms: readonly Term[], size: number): Pass<Matrix> {
  if (isIndependent(sample.dependence)) return independentMeatOf(sample, terms, size);
  const { clusters } = sample.dependence;
  if (clusters.length < 2) return (theta) => meatOver(unitsOf(sample, terms, size, theta), size);
  const crossings = crossingsOf(clusters);
  return (theta) => {
    const totalsBy =
      (grouping: Grouping): Units =>
      (visit) =>
        eachTotal(sample, scoresOf(terms), size, theta, grouping, visit);
    return multiWayMeat(crossings, totalsBy, size);
  };
}
