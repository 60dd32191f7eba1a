// The density that balances (Lee, Ma and de Luna 2021), whose coefficients minimise their equation 11.
import { optionName } from "../../../src/index.ts";
import { samplingWeight } from "../../support/row-weights.ts";
import { less } from "../../support/syntax.ts";
import { AT_OWN_DOSE, BALANCE, balancingCriterion, LIKELIHOOD_AS_PILOT, scaled } from "./equations.ts";
import { type Coefficients, coefficientsOf, type FirstStage } from "./first-stage.ts";
import type { Remarks } from "./remarks.ts";

/** The balance is checked at every distinct dose if there are at most this many, and otherwise at the mean doses of bins. */
const MOST_POINTS = 4000;
/** So many bins span l. */
const BINS = 32;
/** The search takes tens of passes, so it has fewer. That brings it within a few steps of the minimum. */
const BINS_IN_SEARCH = 4;
/** Basis columns whose sizes differ by this factor let the largest decide the fit. */
const UNEQUAL_SIZES = 100;

export interface Balanced {
  readonly coefficients: Coefficients;
  /** The statements that they solve. */
  readonly text: string;
}

/** The default half-width l: 1.2 s n^(-1/3), for n doses whose standard deviation is s. */
function defaultHalfWidth(s: number, n: number): number {
  return 1.2 * s * n ** (-1 / 3);
}

/** The criterion adds the columns' squared imbalances in their own units. */
function warnOfUnequalSizes(first: FirstStage, { warnings }: Remarks): void {
  const file = first.fileAt(coefficientsOf(first.result));
  const B = file.value("B");
  const sizes = file.m.summarize(B.square().mul(samplingWeight(file.m, first.settings))).sum.map(Math.sqrt);
  const largest = Math.max(...sizes);
  const smallest = Math.min(...sizes);
  const labelOf = (size: number): string => B.labels()[sizes.indexOf(size)];
  if (largest > UNEQUAL_SIZES * smallest)
    warnings.push(
      `The basis is balanced as it is written, and ${labelOf(largest)} is over ${UNEQUAL_SIZES} times the size of ${labelOf(smallest)}, so it decides the fit. Give ${optionName("basis")} columns on like scales.`,
    );
}

interface Bins {
  readonly width: number;
  /** The code for the middle of the row's bin. */
  readonly middle: string;
  /** How many bins have rows. */
  readonly occupied: number;
}

/** Equal bins that span the doses, and are no wider than `widest`. */
function binsOf({ rows: { doses } }: FirstStage, widest: number): Bins {
  const low = doses[0];
  const span = doses[doses.length - 1] - low;
  const count = Math.ceil(span / widest);
  const width = span / count;
  const bin = `min(floor(${scaled("A", { origin: low, unit: width })}), ${count - 1})`;
  return {
    width,
    middle: less(`${width} * (${bin} + 0.5)`, -low),
    occupied: new Set(doses.map((dose) => Math.min(Math.floor((dose - low) / width), count - 1))).size,
  };
}

/** Equation 11, with the balance checked at each bin's mean dose. */
function binnedCriterion({ averaging }: FirstStage, { middle, width }: Bins, tag = ""): string {
  const centre = `middle${tag}`;
  const inBin = `(${centre} == own(${centre}))`;
  const checkpoint = { dose: `mean(${inBin} * A) / mean${inBin}`, centre, reach: `(l + ${width})` };
  return `
    # To save time, the doses are cut into bins, and the balance is checked at each bin's mean dose. The basis is taken at its middle.
    ${centre} = ${middle}
    ${balancingCriterion(averaging, checkpoint, tag)}`;
}

/** `mostPoints` is the most distinct doses for which the criterion is exact. */
export function balance(first: FirstStage, remarks: Remarks, mostPoints = MOST_POINTS): Balanced {
  const { study, averaging } = first;
  const usual = defaultHalfWidth(study.doseSd, study.n);
  const l = first.settings.balanceBandwidth ?? usual;
  remarks.statistics.balanceBandwidth = l;
  warnOfUnequalSizes(first, remarks);
  const statementsFor = (criterion: string): string => `
    ${LIKELIHOOD_AS_PILOT}
    # The half-width of the kernel in the balancing criterion.
    l = ${l}
    ${criterion}
    ${BALANCE}`;

  if (new Set(first.rows.doses).size <= mostPoints) {
    const exact = balancingCriterion(averaging, AT_OWN_DOSE);
    const [coefficients] = first.minima(`l = ${l}\n${exact}`, ["criterion"]);
    return { coefficients, text: statementsFor(exact) };
  }

  const bins = binsOf(first, l / BINS);
  // The error of a bin grows with its width in the dose's units, so an l that is wider than usual does not widen the search's.
  const coarse = binsOf(first, Math.max(Math.min(l, usual) / BINS_IN_SEARCH, l / BINS));
  // A bin's middle serves the search, and costs less than its mean.
  const atMiddle = { ...AT_OWN_DOSE, dose: coarse.middle };
  const criteria = `
    l = ${l}
    ${balancingCriterion(averaging, atMiddle)}
    ${binnedCriterion(first, binsOf(first, (2 * l) / BINS), "Wide")}
    ${binnedCriterion(first, bins, "Fine")}`;
  const [, wide, fine] = first.minima(criteria, ["criterion", "criterionWide", "criterionFine"]);

  const moves = first.result.estimates.map((own) => Math.abs(fine[own.name] - wide[own.name]) / Number(own.stdError));
  const binningError = Math.max(...moves);
  remarks.statistics.binningError = binningError;
  remarks.notes.push(
    `The balancing criterion is summed over ${bins.occupied} bins of doses. Bins twice as wide move the density's coefficients by up to ${binningError.toPrecision(2)} standard errors.`,
  );
  return { coefficients: fine, text: statementsFor(binnedCriterion(first, bins)) };
}
