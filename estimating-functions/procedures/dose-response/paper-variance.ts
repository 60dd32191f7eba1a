// The covariance of the curve by Theorem 4 of Lee, Ma and de Luna (2021). With U(a) = K_h(A - a) Y / pi(a, X), its proof has
//
//     cov(theta(a), theta(b)) = E(U(a) U(b)) / n - theta(a) theta(b) / n
//
// and the theorem expands the first term in h. Their variance, A.2.4, leaves out the second term, which is of a lower
// order. So it is left out between doses too, and then all but cancels in a contrast.
import { expression, type StatedCovariance } from "../../../src/index.ts";
import { inverseDensity, KERNEL_ROUGHNESS, kernel } from "./equations.ts";
import type { FirstStage } from "./first-stage.ts";
import { type CurvePlan, effectName, responseName } from "./second-stage.ts";
import { windowOf } from "./sorted-rows.ts";

/**
 * The standard error at each supported dose a, by A.2.4 of Lee, Ma and de Luna (2021). With K = K_h(A - a), the variance is
 *
 *     0.6 / (n h) sum(K Y^2 / pi(a, X)^2) / size
 *
 * where the size is n for the smoother of their equation 12, and sum(K / pi(a, X)) for the others.
 */
function errorsOf({ result, study }: FirstStage, { settings, coefficients, h, supported }: CurvePlan): number[] {
  const { A, Y, n } = study;
  const sweep = result.sweep(
    (m, a) => {
      const inverse = inverseDensity(study.densityAt(coefficients), a);
      const K = kernel(A.sub(a), h);
      return m.concat(expression("(Y * inverse)^2", { Y, inverse }), inverse).mul(K);
    },
    { column: settings.treatment, halfWidth: h },
  );
  const [squares, weights] = sweep.sums(supported.map(({ a }) => a));
  return supported.map((_, j) => {
    const size = settings.smoother === "ipw" ? n : weights[j];
    return Math.sqrt(((KERNEL_ROUGHNESS / (n * h)) * squares[j]) / size);
  });
}

/** For each pair of supported doses, the sum of U(a) U(b). It is 0 if they are 2 h or more apart. */
function productsOf(first: FirstStage, { coefficients, h, supported }: CurvePlan): number[][] {
  const { A, Y, densityAt } = first.study;
  const { doses, counts } = first.rows;
  const terms = supported.map(({ a }) => {
    const { from, to } = windowOf(doses, a, h);
    const U = first.sorted((m) => {
      const inverse = inverseDensity(densityAt(coefficients), m.constant(a));
      return expression("K * Y * inverse", { K: kernel(A.sub(a), h), Y, inverse });
    });
    return { from, to, U: U.slice(from, to) };
  });
  return terms.map((a) =>
    terms.map((b) => {
      let sum = 0;
      for (let i = Math.max(a.from, b.from); i < Math.min(a.to, b.to); i++)
        sum += counts[i] * (a.U[i - a.from] * b.U[i - b.from]);
      return sum;
    }),
  );
}

/** The standard errors of A.2.4 with the correlations of Theorem 4, which together give no contrast a negative variance. */
function curveCovariance(first: FirstStage, plan: CurvePlan): number[][] {
  const products = productsOf(first, plan);
  // Where every outcome near a dose is 0, so are its error and its products.
  const scales = errorsOf(first, plan).map((error, j) => (error === 0 ? 0 : error / Math.sqrt(products[j][j])));
  return products.map((row, j) => row.map((product, k) => product * (scales[j] * scales[k])));
}

/** The covariance of the curve and of those contrasts whose doses all have an estimate. */
export function paperCovariance(first: FirstStage, plan: CurvePlan): StatedCovariance {
  const labels = plan.supported.map(({ label }) => label);
  const contrasts = plan.contrasts.filter(({ terms }) => terms.every(({ level }) => labels.includes(level)));
  const combinations = [
    ...labels.map((_, dose) => [{ coefficient: 1, dose }]),
    ...contrasts.map(({ terms }) =>
      terms.map(({ coefficient, level }) => ({ coefficient, dose: labels.indexOf(level) })),
    ),
  ];
  const covariance = curveCovariance(first, plan);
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
