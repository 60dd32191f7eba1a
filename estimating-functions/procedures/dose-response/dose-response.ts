import {
  type Data,
  DataError,
  type FitResult,
  fit,
  type ModelBuilder,
  model,
  type Tensor,
  withColumns,
} from "../../../src/index.ts";
import { withInfluenceTimes } from "../../support/influence.ts";
import { rowOptions } from "../../support/options.ts";
import { parseContrast } from "../treatment-effects/contrasts.ts";
import { chooseBandwidth, type Smoothing } from "./bandwidth.ts";
import { doseOfRank, type Rows, windowOf } from "./doses.ts";
import { kernel, SMOOTHERS } from "./equations.ts";
import { FirstStage, type Remarks } from "./first-stage.ts";
import { type DoseResponseOptions, type Settled, settle } from "./options.ts";
import { declareStudy } from "./study.ts";

/** A dose needs this many rows within the bandwidth. */
const LEAST_ROWS = 5;
/** One row with this share of the weight near a dose is extreme, if the kernel alone would give it under a fifth of that. */
const MOST_SHARE = 0.25;
const PSEUDO_OUTCOME = "(pseudo-outcome)";

/** The doses to estimate at, with their labels. */
function dosesOf({ at, treatment }: Settled, rows: Rows, n: number): Map<string, number> {
  const [low, high] = [rows.doses[0], rows.doses[rows.doses.length - 1]];
  const outside = at?.filter((a) => a < low || a > high) ?? [];
  if (outside.length > 0)
    throw new DataError(
      `--at has ${outside.join(", ")}, outside the observed doses of ${treatment}, which run from ${low} to ${high}. The curve is never extrapolated.`,
    );
  if (at) return new Map(at.map((a) => [String(a), a]));
  const points = [
    ...new Set(Array.from({ length: 19 }, (_, k) => doseOfRank(rows, Math.ceil((n * (k + 1)) / 20) - 1))),
  ];
  const short = new Map(points.map((a) => [String(Number(a.toPrecision(6))), a]));
  return short.size === points.length ? short : new Map(points.map((a) => [String(a), a]));
}

/** Whether a has enough rows near it, with some on each side and at more than one dose. */
function isSupported({ doses, counts }: Rows, a: number, h: number): boolean {
  const [from, to] = windowOf(doses, a, h);
  const rows = counts.subarray(from, to).reduce((total, count) => total + count, 0);
  return rows >= LEAST_ROWS && doses[from] <= a && doses[to - 1] >= a && doses[from] < doses[to - 1];
}

function hasExtremeWeight({ doses, counts, weights }: Rows, inverse: Float64Array, a: number, h: number): boolean {
  let [total, most, plain] = [0, 0, 0];
  for (let [i, to] = windowOf(doses, a, h); i < to; i++) {
    const k = 1 - ((doses[i] - a) / h) ** 2;
    [total, most, plain] = [
      total + k * counts[i] * weights[i] * inverse[i],
      Math.max(most, k * weights[i] * inverse[i]),
      plain + k * counts[i],
    ];
  }
  return most > MOST_SHARE * total && 1 / plain < MOST_SHARE / 5;
}

function bandwidthOf({ bandwidth, smoother }: Settled, rows: Smoothing, spread: number, { warnings }: Remarks): number {
  if (typeof bandwidth === "number") return bandwidth;
  const { h, isAtEnd } = chooseBandwidth(rows, spread, bandwidth === "oscv", smoother === "local-linear");
  if (isAtEnd) {
    const end = h < spread / 2 ? "smallest bandwidth that it tries, an eighth of" : "largest bandwidth that it tries,";
    warnings.push(
      `Cross-validation chose the ${end} the dose's standard deviation. Compare the curve at another --bandwidth.`,
    );
  }
  return h;
}

/** As `doseResponse`. `limits` are the sizes past which doses are put on a grid, and are for measuring its error. */
export function fitCurve(
  data: Data,
  options: DoseResponseOptions,
  limits: { pairs?: number; points?: number } = {},
): FitResult {
  const [design, fitOptions] = settle(options);
  const { method, smoother } = design;
  const remarks: Remarks = { warnings: [], notes: [], statistics: {} };
  const first = new FirstStage(data, design, fitOptions, limits.pairs);
  const { rows, study, grid } = first;
  const doses = dosesOf(design, rows, study.n);
  const contrasts = design.contrasts?.map((text) => parseContrast(text, [...doses.keys()])) ?? [];
  const coefficients = method === "balancing" ? first.balanced(remarks, limits.points) : first.coefficients;
  const inverse = first.inverseDensities(coefficients);
  const [y, w] =
    method === "aipw" ? [first.pseudoOutcomes(), inverse.map(() => 1)] : [first.column(() => study.Y), inverse];
  const h = bandwidthOf(design, { ...rows, y, w }, study.spread, remarks);
  const supported = [...doses].filter(([, a]) => isSupported(rows, a, h));
  const lacking = [...doses.keys()].filter((label) => !supported.some(([own]) => own === label));
  const width = Number(h.toPrecision(4));
  if (supported.length === 0)
    throw new DataError(
      `No dose has ${LEAST_ROWS} rows within ${width} of it, with some on each side. Widen --bandwidth.`,
    );
  if (lacking.length > 0)
    remarks.warnings.push(
      `There is no estimate at ${lacking.join(", ")}: a dose needs ${LEAST_ROWS} rows within ${width} of it, with some on each side.`,
    );
  const extreme = supported.filter(([, a]) => hasExtremeWeight(rows, inverse, a, h)).map(([label]) => label);
  if (extreme.length > 0)
    remarks.warnings.push(
      `Extreme weights: near ${extreme.join(", ")} one row has over a quarter of the weight. Standard errors there may run small.`,
    );
  if (method !== "ipw" && !grid.isExact) {
    remarks.statistics.gridError = grid.error;
    remarks.notes.push(
      `Means over all rows are interpolated between ${grid.nodes.length} doses. The largest relative error found is ${grid.error.toPrecision(2)}.`,
    );
  }
  if (method === "balancing" && design.variance === "sandwich")
    remarks.notes.push("The standard errors take the balanced density as known.");
  if (design.variance === "paper")
    remarks.notes.push(
      "The standard errors are those of Lee, Ma and de Luna (2021), and the correlations the sandwich's.",
    );

  let extended = data;
  const powers = smoother === "local-linear" ? 2 : 1;
  if (method === "aipw") {
    const xi = new Float64Array(y.length);
    for (const [k, row] of first.order.entries()) xi[row] = y[k];
    const terms = first.averagingTerms(
      supported.map(([, a]) => a),
      h,
      powers,
    );
    const columns = {
      [PSEUDO_OUTCOME]: xi,
      ...Object.fromEntries(terms.map((column, k) => [`(averaging ${k})`, column])),
    };
    extended = withColumns(data, columns, first.result.rowIndices());
  }
  const declare = (scales: (label: string) => number) => (m: ModelBuilder) => {
    const { A, Y, density } = declareStudy(m, design);
    const logDensity = density(method === "ipw" ? undefined : coefficients);
    const curve = new Map<string, Tensor>();
    for (const [j, [label, a]] of supported.entries()) {
      const averaging = (z: Tensor): Tensor =>
        m.concat(...z.labels().map((_, power) => m.column(`(averaging ${j * powers + power})`)));
      const estimate = SMOOTHERS[smoother]({
        ...{ m, tag: `(${label})`, distance: A.sub(a).div(h), k: kernel(A.sub(a), h) },
        ...(method === "aipw"
          ? { Y: m.column(PSEUDO_OUTCOME), W: 1, extra: averaging }
          : { Y, W: logDensity(A).neg().exp(), extra: () => 0 }),
        inverseDensity: () => logDensity(m.constant(a)).neg().exp(),
      });
      curve.set(label, withInfluenceTimes(estimate, m.constant(scales(label))));
    }
    for (const label of doses.keys()) m.derive(`response[${label}]`, curve.get(label) ?? null);
    for (const { text, terms } of contrasts) {
      const parts = terms.flatMap(([coefficient, label]) => curve.get(label)?.mul(coefficient) ?? []);
      m.derive(`effect[${text}]`, parts.length === terms.length ? m.concat(...parts).sum() : null);
    }
    m.select("response", ...(contrasts.length > 0 ? ["effect"] : []));
    m.keep("propensity", logDensity(A).exp());
    if (method !== "aipw") m.keep("weight", logDensity(A).neg().exp());
    m.diagnose(({ warn, note, statistic, plot }) => {
      const points = [...doses].map(([label, at]) => ({ at, estimate: `response[${label}]` }));
      plot(() => [
        {
          kind: "curve",
          name: "curve",
          title: "The dose-response curve",
          label: design.treatment,
          outcome: `mean ${design.outcome}`,
          points,
          rug: A,
        },
      ]);
      for (const message of remarks.warnings) warn(message);
      for (const message of remarks.notes) note(message);
      for (const [name, value] of Object.entries({ bandwidth: h, ...remarks.statistics })) statistic(name, value);
    });
  };
  const fitWith = (scales: (label: string) => number, chosen = fitOptions): FitResult =>
    fit(model(declare(scales)), extended, { ...chosen, start: method === "ipw" ? coefficients : undefined });
  if (design.variance === "sandwich") return fitWith(() => 1);
  const result = fitWith(() => 1, rowOptions(fitOptions));
  const errors = paperErrors(first, design, coefficients, h, supported);
  return fitWith((label) => Number(errors.get(label)) / (result.get(`response[${label}]`).stdError || 1));
}

/** Their A.2.4: the variance is 0.6 / (n h) sum k Y^2 / pi(a, X)^2, over n for equation 12 and else over sum k / pi(a, X). */
function paperErrors(
  { result, study }: FirstStage,
  design: Settled,
  coefficients: Record<string, number>,
  h: number,
  doses: readonly [string, number][],
): Map<string, number> {
  const { A, Y, n, density } = study;
  const sweep = result.sweep(
    (m, a) => {
      const inverse = density(coefficients)(a).neg().exp();
      return m.concat(Y.mul(inverse).square(), inverse).mul(kernel(A.sub(a), h));
    },
    { column: design.treatment, halfWidth: h },
  );
  const [squares, totals] = sweep.sums(doses.map(([, a]) => a));
  return new Map(
    doses.map(([label], j) => [
      label,
      Math.sqrt(((0.6 / (n * h)) * squares[j]) / (design.smoother === "ipw" ? n : totals[j])),
    ]),
  );
}

/** Estimates the mean outcome at doses of a continuous treatment, named `response[a]`, with their joint covariance. */
export function doseResponse(data: Data, options: DoseResponseOptions): FitResult {
  return fitCurve(data, options);
}
