// The covariance of the curve by Theorem 4 of Lee, Ma and de Luna (2021). With U(a) = K_h(A - a) Y / pi(a, X), its proof has
//
//     cov(theta(a), theta(b)) = E(U(a) U(b)) / n - theta(a) theta(b) / n
//
// and the theorem expands the first term in h. Their variance, A.2.4, leaves out the second term, which is of a lower
// order. So it is left out between doses too, and then all but cancels in a contrast.
import type { StatedCovariance } from "../../../src/index.ts";
import { less } from "../../support/syntax.ts";
import { KERNEL_ROUGHNESS } from "./equations.ts";
import { type CurvePlan, effectName, responseName } from "./second-stage.ts";
import { type Run, windowOf } from "./sorted-rows.ts";

/** What the covariance needs of one dose a. */
interface Terms extends Run {
  /** U(a) in the rows within h of a. */
  readonly U: Float64Array;
  readonly stdError: number;
}

/**
 * The standard error is that of A.2.4 of Lee, Ma and de Luna (2021). With K = K_h(A - a), the variance is
 *
 *     0.6 / (n h) sum(K Y^2 / pi(a, X)^2) / size
 *
 * where the size is n for the smoother of their equation 12, and sum(K / pi(a, X)) for the others.
 */
function termsOf({ first, coefficients, h, supported }: CurvePlan): Terms[] {
  const { n } = first.study;
  const file = first.fileAt(coefficients);
  return supported.map(({ a }, j) => {
    file.add(`
      K${j} = kernel(${less("A", a)}, ${h})
      W${j} = where(K${j}, ${first.averaging.given("inverse", String(a))}, 0)
      U${j} = K${j} * Y * W${j}
      summands${j} = K${j} * concat((Y * W${j})^2, W${j})`);
    const [squares, weights] = file.m.summarize(file.value(`summands${j}`)).sum;
    const size = first.settings.smoother === "ipw" ? n : weights;
    const { from, to } = windowOf(first.rows.doses, a, h);
    const U = first.sorted(file.value(`U${j}`)).slice(from, to);
    return { from, to, U, stdError: Math.sqrt(((KERNEL_ROUGHNESS / (n * h)) * squares) / size) };
  });
}

/** The sum of U(a) U(b). It is 0 if the doses are 2 h or more apart. */
function productOf(a: Terms, b: Terms, counts: Float64Array): number {
  let sum = 0;
  for (let i = Math.max(a.from, b.from); i < Math.min(a.to, b.to); i++)
    sum += counts[i] * (a.U[i - a.from] * b.U[i - b.from]);
  return sum;
}

/** The standard errors of A.2.4 with the correlations of Theorem 4, which together give no contrast a negative variance. */
function curveCovariance(plan: CurvePlan): number[][] {
  const terms = termsOf(plan);
  const products = terms.map((a) => terms.map((b) => productOf(a, b, plan.first.rows.counts)));
  // Where every outcome near a dose is 0, so are its error and its products.
  const scales = terms.map(({ stdError }, j) => (stdError === 0 ? 0 : stdError / Math.sqrt(products[j][j])));
  return products.map((row, j) => row.map((product, k) => product * (scales[j] * scales[k])));
}

/** The covariance of the curve and of those contrasts whose doses all have an estimate. */
export function paperCovariance(plan: CurvePlan): StatedCovariance {
  const labels = plan.supported.map(({ label }) => label);
  const contrasts = plan.contrasts.filter(({ terms }) => terms.every(({ level }) => labels.includes(level)));
  const combinations = [
    ...labels.map((_, dose) => [{ coefficient: 1, dose }]),
    ...contrasts.map(({ terms }) =>
      terms.map(({ coefficient, level }) => ({ coefficient, dose: labels.indexOf(level) })),
    ),
  ];
  const covariance = curveCovariance(plan);
  const values = combinations.map((left) =>
    combinations.map((right) => {
      let sum = 0;
      for (const a of left) for (const b of right) sum += a.coefficient * b.coefficient * covariance[a.dose][b.dose];
      return sum;
    }),
  );
  const names = [...plan.supported.map(responseName), ...contrasts.map(effectName)];
  return { title: "A.2.4 and Theorem 4 of Lee, Ma and de Luna (2021)", names, values };
}
