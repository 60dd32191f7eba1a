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
import type { FittedFile, ModelFile } from "../../support/model-file.ts";
import { rowOptions } from "../../support/options.ts";
import { printable } from "../../support/print-model.ts";
import { balance } from "./balancing.ts";
import { bandwidthOf } from "./bandwidth.ts";
import type { Smoothing } from "./cross-validation.ts";
import { dosesOf, supportedDoses, warnOfExtremeWeights } from "./doses.ts";
import { averages, SMOOTHED } from "./equations.ts";
import { coefficientsOf, FirstStage } from "./first-stage.ts";
import { type HeldMeans, holdMeans, optionThatHolds } from "./held-means.ts";
import type { DoseResponseOptions } from "./options.ts";
import { paperCovariance } from "./paper-variance.ts";
import type { Remarks } from "./remarks.ts";
import { type CurvePlan, declareCurve, smoothsOf } from "./second-stage.ts";
import { hasPseudoOutcome, type Settings, settle, weightsByLikelihood } from "./settings.ts";

/** Says what the standard errors take as known, and where they do not suit the smoother. */
function noteVariance(settings: Settings, { notes, warnings }: Remarks): void {
  if (settings.variance === "sandwich" && settings.method === "balancing")
    notes.push("The standard errors take the balanced density as known.");
  if (settings.variance === "paper" && settings.smoother !== "ipw")
    warnings.push(
      `The paper's variance is derived for ${optionName("smoother", "ipw")}. For a local fit it is too large, the more so the further the outcome's mean is from 0. Use ${optionName("variance", "sandwich")}.`,
    );
}

function fitFile(data: Data, plan: CurvePlan, options: FitOptions, held?: HeldMeans): FittedFile {
  const { settings } = plan.first;
  const start = weightsByLikelihood(settings) ? plan.coefficients : undefined;
  const stated = settings.variance === "paper" ? paperCovariance(plan) : undefined;
  let file!: ModelFile;
  const curve = model((m) => {
    file = declareCurve(m, plan, options, held);
    if (stated) m.diagnose(({ stateCovariance }) => stateCovariance(stated));
  });
  const result = fit(curve, data, { ...options, start });
  return { file, result };
}

function fitSecondStage(data: Data, plan: CurvePlan, options: FitOptions): FitResult {
  const { settings } = plan.first;
  const holding = hasPseudoOutcome(settings) ? optionThatHolds(settings, options) : undefined;
  const declared = fitFile(data, plan, holding ? rowOptions(options) : options);
  if (!holding) return printable(declared.result, declared.file, options);

  const held = holdMeans(data, settings, declared, smoothsOf(plan));
  const { file, result } = fitFile(held.data, plan, options, held);
  file.refusal = `With this ${optionName(holding)}, ${optionName("method", settings.method)} holds its means over the rows as data, which a model file cannot do. Print the model without it.`;
  return printable(result, file, options);
}

/** As `doseResponse`. `limits` are the sizes past which doses are put in panels or in bins, and are for measuring that error. */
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
  const { settings, rows, study, averaging } = first;
  const { method } = settings;
  const doses = dosesOf(settings, rows, study.n);
  const labels = doses.map(({ label }) => label);
  const contrasts = settings.contrasts?.map((text) => parseContrast(text, labels)) ?? [];

  const balanced = method === "balancing" ? balance(first, remarks, mostPoints) : undefined;
  const coefficients = balanced?.coefficients ?? coefficientsOf(first.result);
  const file = first.fileAt(coefficients);
  const inverses = first.inverseDensities(file);
  if (hasPseudoOutcome(settings)) file.add(averages(settings, averaging));
  file.add(SMOOTHED[method]);
  const smoothing = (): Smoothing => ({ ...rows, y: first.sorted(file.value("xi")), w: first.sorted(file.value("W")) });

  const h = bandwidthOf(settings, smoothing, study.doseSd, remarks);
  const supported = supportedDoses(doses, rows, h, remarks);
  warnOfExtremeWeights(supported, rows, inverses, h, remarks);
  averaging.noteError(file, remarks);
  noteVariance(settings, remarks);

  const plan = { first, coefficients, balancing: balanced?.text, h, doses, supported, contrasts, remarks };
  return fitSecondStage(data, plan, fitOptions);
}

/** Estimates the mean outcome at doses of a continuous treatment, named `response[a]`, with their joint covariance. */
export function doseResponse(data: Data, options: DoseResponseOptions): FitResult {
  return fitCurve(data, options);
}
