import { expression } from "../../../src/index.ts";
import { inverseDensity, KERNEL_ROUGHNESS, kernel } from "./equations.ts";
import type { FirstStage } from "./first-stage.ts";
import type { CurvePlan } from "./second-stage.ts";

/**
 * The standard error at each supported dose a, by A.2.4 of Lee, Ma and de Luna (2021). With K = K_h(A - a), the variance is
 *
 *     0.6 / (n h) sum(K Y^2 / pi(a, X)^2) / size
 *
 * where the size is n for the smoother of their equation 12, and sum(K / pi(a, X)) for the others.
 */
export function paperErrors(
  { result, study }: FirstStage,
  { settings, coefficients, h, supported }: CurvePlan,
): number[] {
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
