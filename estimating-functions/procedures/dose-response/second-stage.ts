// The last fit: a smoother at each dose, stacked so that the curve has a joint covariance.
import { expression, type ModelBuilder, type Operand, type Tensor } from "../../../src/index.ts";
import type { Contrast } from "../../support/contrasts.ts";
import type { Dose } from "./doses.ts";
import { inverseDensity, kernel, type LogDensity, SMOOTHERS, stabilisedWeight } from "./equations.ts";
import { averagingColumn, logPibarOf, PSEUDO_OUTCOME } from "./pseudo-outcome.ts";
import type { Remarks } from "./remarks.ts";
import { hasPseudoOutcome, type Settings, weightsByLikelihood } from "./settings.ts";
import { type Coefficients, declareStudy, type Study } from "./study.ts";

/** What the earlier steps have decided. */
export interface CurvePlan {
  readonly settings: Settings;
  /** The density's coefficients. The methods ipw and ipw-kennedy fit them again, and the others take them as known. */
  readonly coefficients: Coefficients;
  /** The bandwidth. */
  readonly h: number;
  /** The doses to report. */
  readonly doses: readonly Dose[];
  /** Those of them that have an estimate. */
  readonly supported: readonly Dose[];
  readonly contrasts: readonly Contrast[];
  readonly remarks: Remarks;
}

/** The name of the curve's estimate at a dose. */
export function responseName({ label }: Dose): string {
  return `response[${label}]`;
}

/** The name of a contrast's estimate. */
export function effectName({ text }: Contrast): string {
  return `effect[${text}]`;
}

/** What a method smooths over the dose A. */
interface Smoothed {
  readonly A: Tensor;
  readonly logDensity: LogDensity;
  /** The outcome or the pseudo-outcome, and its weight in the smoother. */
  readonly Y: Tensor;
  readonly W: Operand;
  /** The weight that is kept for each row, if the method is one of weighting. */
  readonly weight?: Tensor;
}

function smoothedBy(m: ModelBuilder, study: Study, { settings, coefficients }: CurvePlan): Smoothed {
  const { A, Y } = study;
  const logDensity = weightsByLikelihood(settings) ? study.fitDensity() : study.densityAt(coefficients);
  if (settings.method === "aipw") return { A, logDensity, Y: m.column(PSEUDO_OUTCOME), W: 1 };
  if (settings.method === "ipw-kennedy") {
    const weight = stabilisedWeight(logDensity, A, logPibarOf(m, coefficients));
    return { A, logDensity, Y: Y.mul(weight), W: 1, weight };
  }
  const weight = inverseDensity(logDensity, A);
  return { A, logDensity, Y, W: weight, weight };
}

/** The curve at the j-th supported dose. */
function smoothAt(m: ModelBuilder, { A, logDensity, Y, W }: Smoothed, plan: CurvePlan, j: number): Tensor {
  const { settings, h } = plan;
  const { label, a } = plan.supported[j];
  return SMOOTHERS[settings.smoother]({
    m,
    tag: `(${label})`,
    distance: expression("(A - a) / h", { A, a, h }),
    K: kernel(A.sub(a), h),
    inverseDensityAtDose: () => inverseDensity(logDensity, m.constant(a)),
    Y,
    W,
    averaging: (z) =>
      hasPseudoOutcome(settings) ? m.concat(...z.labels().map((_, power) => m.column(averagingColumn(j, power)))) : 0,
  });
}

/** Reports the curve and its contrasts. `curve` has the estimates by label, and what needs a dose that it lacks is null. */
function reportCurve(m: ModelBuilder, curve: ReadonlyMap<string, Tensor>, { doses, contrasts }: CurvePlan): void {
  for (const dose of doses) m.derive(responseName(dose), curve.get(dose.label) ?? null);
  m.select("response");
  for (const contrast of contrasts) {
    const { terms } = contrast;
    const parts = terms.flatMap(({ coefficient, level }) => curve.get(level)?.mul(coefficient) ?? []);
    m.derive(effectName(contrast), parts.length === terms.length ? m.concat(...parts).sum() : null);
  }
  if (contrasts.length > 0) m.select("effect");
}

function reportRemarks(m: ModelBuilder, A: Tensor, { settings, h, doses, remarks }: CurvePlan): void {
  m.diagnose(({ warn, note, statistic, plot }) => {
    for (const message of remarks.warnings) warn(message);
    for (const message of remarks.notes) note(message);
    statistic("bandwidth", h);
    for (const [name, value] of Object.entries(remarks.statistics)) statistic(name, value);
    plot(() => [
      {
        kind: "curve",
        name: "curve",
        title: "The dose-response curve",
        label: settings.treatment,
        outcome: `mean ${settings.outcome}`,
        points: doses.map((dose) => ({ at: dose.a, estimate: responseName(dose) })),
        rug: A,
      },
    ]);
  });
}

export function declareCurve(m: ModelBuilder, plan: CurvePlan): void {
  const study = declareStudy(m, plan.settings);
  const smoothed = smoothedBy(m, study, plan);
  const curve = new Map<string, Tensor>();
  for (const [j, { label }] of plan.supported.entries()) curve.set(label, smoothAt(m, smoothed, plan, j));
  reportCurve(m, curve, plan);
  reportRemarks(m, study.A, plan);
  m.keep("propensity", smoothed.logDensity(study.A).exp());
  if (smoothed.weight) m.keep("weight", smoothed.weight);
}
