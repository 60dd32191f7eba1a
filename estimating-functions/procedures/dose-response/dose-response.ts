// `doseResponse`: fits the dose's density, makes weights or a pseudo-outcome from it, chooses a bandwidth, and smooths.
import {
  type Data,
  type FitOptions,
  type FitResult,
  fit,
  model,
  optionName,
  withWarnings,
} from "../../../src/index.ts";
import { parseContrast } from "../../support/contrasts.ts";
import { balancedCoefficients } from "./balancing.ts";
import { bandwidthOf } from "./bandwidth.ts";
import { dosesOf, supportedDoses, warnOfExtremeWeights } from "./doses.ts";
import { FirstStage } from "./first-stage.ts";
import type { DoseResponseOptions } from "./options.ts";
import { paperCovariance } from "./paper-variance.ts";
import { pseudoOutcomeOf, withPseudoOutcome } from "./pseudo-outcome.ts";
import type { Remarks } from "./remarks.ts";
import { type CurvePlan, declareCurve } from "./second-stage.ts";
import { hasPseudoOutcome, settle, weightsByLikelihood } from "./settings.ts";

/** Says what was approximated, what the standard errors take as known, and where they do not suit the smoother. */
function noteMethod({ settings, grid }: FirstStage, { notes, statistics, warnings }: Remarks): void {
  if (settings.method !== "ipw" && !grid.isExact) {
    statistics.gridError = grid.error;
    notes.push(
      `Means over all rows are interpolated between ${grid.nodes.length} doses. The largest relative error found is ${grid.error.toPrecision(2)}.`,
    );
  }
  if (settings.variance === "sandwich" && settings.method === "balancing")
    notes.push("The standard errors take the balanced density as known.");
  if (settings.variance === "paper" && settings.smoother !== "ipw")
    warnings.push(
      `The paper's variance is derived for ${optionName("smoother", "ipw")}. For a local fit it is too large, the more so the further the outcome's mean is from 0. Use ${optionName("variance", "sandwich")}.`,
    );
}

function fitSecondStage(data: Data, first: FirstStage, plan: CurvePlan, options: FitOptions): FitResult {
  const start = weightsByLikelihood(plan.settings) ? plan.coefficients : undefined;
  const stated = plan.settings.variance === "paper" ? paperCovariance(first, plan) : undefined;
  const curve = model((m) => {
    declareCurve(m, plan);
    if (stated) m.diagnose(({ stateCovariance }) => stateCovariance(stated));
  });
  return fit(curve, data, { ...options, start });
}

/** As `doseResponse`. `limits` are the sizes past which doses are put on a grid or in bins, and are for measuring that error. */
export function fitCurve(
  data: Data,
  options: DoseResponseOptions,
  limits: { pairs?: number; points?: number } = {},
): FitResult {
  const [settings, fitOptions] = settle(options);
  const remarks: Remarks = { warnings: [], notes: [], statistics: {} };

  const first = new FirstStage(data, settings, fitOptions, limits.pairs);
  const gathered = (): string[] => [...first.result.warnings, ...remarks.warnings];
  return withWarnings(gathered, () => smooth(data, first, fitOptions, remarks, limits.points));
}

/** All that follows the first stage. */
function smooth(
  data: Data,
  first: FirstStage,
  fitOptions: FitOptions,
  remarks: Remarks,
  mostPoints?: number,
): FitResult {
  const { settings, rows, study } = first;
  const { method } = settings;
  const doses = dosesOf(settings, rows, study.n);
  const labels = doses.map(({ label }) => label);
  const contrasts = settings.contrasts?.map((text) => parseContrast(text, labels)) ?? [];

  // A pseudo-outcome is smoothed with no weights, and the outcome itself with the weights 1 / pi(A, X).
  const coefficients = method === "balancing" ? balancedCoefficients(first, remarks, mostPoints) : first.coefficients;
  const inverses = first.inverseDensities(coefficients);
  const pseudo = hasPseudoOutcome(settings) ? pseudoOutcomeOf(first, inverses) : undefined;
  const y = pseudo?.xi ?? first.sorted(() => study.Y);
  const w = pseudo ? inverses.map(() => 1) : inverses;

  const h = bandwidthOf(settings, { ...rows, y, w }, study.doseSd, remarks);
  const supported = supportedDoses(doses, rows, h, remarks);
  warnOfExtremeWeights(supported, rows, inverses, h, remarks);
  noteMethod(first, remarks);

  const at = supported.map(({ a }) => a);
  const extended = pseudo ? withPseudoOutcome(data, first, pseudo, at, h) : data;
  const plan = { settings, coefficients, h, doses, supported, contrasts, remarks };
  return fitSecondStage(extended, first, plan, fitOptions);
}

/** Estimates the mean outcome at doses of a continuous treatment, named `response[a]`, with their joint covariance. */
export function doseResponse(data: Data, options: DoseResponseOptions): FitResult {
  return fitCurve(data, options);
}
