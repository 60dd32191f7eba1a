import type { Tensor } from "../../src/index.ts";

/** The label of a design's column of ones. */
export const INTERCEPT = "(Intercept)";

/** The labels of a design's columns, but for its intercept. */
export function slopeLabels(X: Tensor): string[] {
  return X.labels().filter((label) => label !== INTERCEPT);
}
