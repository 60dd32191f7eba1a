// The last fit: a smoother at each dose, stacked so that the curve has a joint covariance. Its file is the one that is printed.
import type { FitOptions, ModelBuilder } from "../../../src/index.ts";
import type { Contrast } from "../../support/contrasts.ts";
import { ModelFile } from "../../support/model-file.ts";
import { escaped, name } from "../../support/syntax.ts";
import type { Dose } from "./doses.ts";
import * as equations from "./equations.ts";
import { asNumbers, type Coefficients, type FirstStage, writeDensity } from "./first-stage.ts";
import type { HeldMeans } from "./held-means.ts";
import type { Remarks } from "./remarks.ts";
import { hasPseudoOutcome, type Settings, weightsByLikelihood } from "./settings.ts";

/** What the earlier steps have decided. */
export interface CurvePlan {
  readonly first: FirstStage;
  /** The methods ipw and ipw-kennedy fit these again, and the others take them as known. */
  readonly coefficients: Coefficients;
  /** For balancing, the statements that gave them. */
  readonly balancing?: string;
  /** The bandwidth. */
  readonly h: number;
  /** The doses to report. */
  readonly doses: readonly Dose[];
  /** Those of them that have an estimate. */
  readonly supported: readonly Dose[];
  readonly contrasts: readonly Contrast[];
  readonly remarks: Remarks;
}

const TITLES: Readonly<Record<Settings["method"], string>> = {
  aipw: "The doubly robust curve (Kennedy et al. 2017)",
  "ipw-kennedy": "The weighted curve of Kennedy et al. (2017)",
  ipw: "Inverse probability weighting (Lee, Ma and de Luna 2021)",
  balancing: "Covariate balancing (Lee, Ma and de Luna 2021)",
};

/** The name of the curve's estimate at a dose. */
export function responseName({ label }: Dose): string {
  return `response[${label}]`;
}

/** The name of a contrast's estimate. */
export function effectName({ text }: Contrast): string {
  return `effect[${text}]`;
}

/** The smoother's text for each supported dose. */
export function smoothsOf({ first, supported }: CurvePlan): equations.Smooth[] {
  return supported.map(({ label, a }) => equations.SMOOTHERS[first.settings.smoother].at(label, a, first.averaging));
}

function titleOf({ method, outcome, treatment, variance }: Settings): string {
  const title = escaped(`${TITLES[method]}, for the mean of ${outcome} at doses of ${treatment}.`);
  return variance === "paper" ? `${title} Its standard errors are the sandwich's, and not the paper's.` : title;
}

/** Whether the variance would change if parameters that are taken as known were counted, or refitted. */
function dependsOnParameters({ correction = "none", df, hac, bootstrap, bootstrapType }: FitOptions): boolean {
  const isResampled = bootstrap !== undefined && bootstrapType !== "multiplier";
  // The number of lags is chosen from all the equations' scores.
  return isResampled || correction !== "none" || typeof df === "string" || hac === "auto";
}

/**
 * Writes a first stage that is taken as known. It has been fitted already, so its estimates are declared as numbers. The
 * file has the statements that gave them, unless the variance would then differ.
 */
function writeKnownFirstStage(
  file: ModelFile,
  { first, coefficients, balancing }: CurvePlan,
  options: FitOptions,
): void {
  const { settings, study } = first;
  study.write(file);
  const numbers = asNumbers(file, settings, coefficients);
  const isPrinted = !dependsOnParameters(options);
  if (isPrinted) {
    file.addUnprinted(numbers);
    file.addUndeclared(equations.DENSITY_PARAMETERS);
  } else
    file.add(
      `# The first stage's estimates are numbers, so that the variance neither counts nor refits them.${numbers}`,
    );
  file.add(equations.density(settings.gps, study.scale));
  file.add(first.averaging.blocks);
  if (isPrinted) file.addUndeclared(balancing ?? equations.LIKELIHOOD + equations.OUTCOME_MODEL);
}

function writeFittedFirstStage(file: ModelFile, { settings, study, averaging }: FirstStage): void {
  writeDensity(file, settings, study);
  file.add(equations.LIKELIHOOD);
  file.add(averaging.blocks);
}

/** The sum of a contrast's terms, or NULL if it has a dose with no estimate. */
function contrastOf({ terms }: Contrast, curve: ReadonlyMap<string, string>): string {
  if (!terms.every(({ level }) => curve.has(level))) return "NULL";
  const parts = terms.map(({ coefficient, level }) => {
    const factor = Math.abs(coefficient) === 1 ? "" : `${Math.abs(coefficient)} * `;
    return `${coefficient < 0 ? "-" : "+"} ${factor}${curve.get(level)}`;
  });
  return parts.join(" ").replace(/^\+ /, "");
}

/** Reports the curve and its contrasts. `curve` has the code of each estimate, by its dose's label. */
function reportOf(curve: ReadonlyMap<string, string>, { doses, contrasts }: CurvePlan): string {
  return [
    "# What is reported.",
    ...doses.map((dose) => `derive ${name(responseName(dose))} = ${curve.get(dose.label) ?? "NULL"}`),
    ...contrasts.map((contrast) => `derive ${name(effectName(contrast))} = ${contrastOf(contrast, curve)}`),
    contrasts.length > 0 ? "select response, effect" : "select response",
  ].join("\n");
}

function reportRemarks(file: ModelFile, { first: { settings }, h, doses, remarks }: CurvePlan): void {
  file.m.diagnose(({ warn, note, statistic, plot }) => {
    for (const message of remarks.warnings) warn(message);
    for (const message of remarks.notes) note(message);
    statistic("bandwidth", h);
    for (const [own, value] of Object.entries(remarks.statistics)) statistic(own, value);
    plot(() => [
      {
        kind: "curve",
        name: "curve",
        title: "The dose-response curve",
        label: settings.treatment,
        outcome: `mean ${settings.outcome}`,
        points: doses.map((dose) => ({ at: dose.a, estimate: responseName(dose) })),
        rug: file.value("A"),
      },
    ]);
  });
}

/** Writes the curve's file, and declares it. `options` are those that it is to be fitted with. */
export function declareCurve(m: ModelBuilder, plan: CurvePlan, options: FitOptions, held?: HeldMeans): ModelFile {
  const { first, supported } = plan;
  const { settings } = first;
  const { method } = settings;
  const file = new ModelFile(m);
  file.title = titleOf(settings);
  if (weightsByLikelihood(settings)) writeFittedFirstStage(file, first);
  else writeKnownFirstStage(file, plan, options);
  m.require(file.value(weightsByLikelihood(settings) ? "Z" : "B"));
  if (hasPseudoOutcome(settings)) file.add(held?.averages ?? equations.averages(settings, first.averaging));
  file.add(equations.SMOOTHED[method]);

  file.add(`# The smoother's bandwidth.\nh = ${plan.h}`);
  file.add(equations.SMOOTHERS[settings.smoother].shared);
  const smooths = smoothsOf(plan);
  for (const [j, { setup, equation, psi }] of smooths.entries()) {
    file.add(`
      # The curve at ${supported[j].label}.
      ${setup}
      equation ${name(equation)} = ${held ? `${psi} + ${held.throughMeans[j]}` : psi}`);
  }
  file.add(reportOf(new Map(supported.map(({ label }, j) => [label, smooths[j].estimate])), plan));
  file.endWith(
    () => `
      # A claim, which verify checks and fit ignores: the smoother's block of the bread at ${supported[0].label}.
      ${smooths[0].claim}`,
  );

  reportRemarks(file, plan);
  m.keep("propensity", file.value("p"));
  if (method !== "aipw") m.keep("weight", file.value(method === "ipw-kennedy" ? "stabilised" : "inverse"));
  return file;
}
