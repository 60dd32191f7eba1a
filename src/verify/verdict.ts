// What `verify` says of a claim.

/**
 * - `exact`: the sides agree to rounding in every row, at the solution and at points around it.
 * - `at-root`: they agree at the solution, in every row, or in the mean if that is all that the sandwich takes of them.
 * - `asymptotic`: they differ by no more than sampling noise, and the data rule out a difference that would matter.
 * - `undecided`: they differ, and the data cannot tell whether their limits agree.
 * - `wrong`: otherwise.
 */
export type Verdict = "exact" | "at-root" | "asymptotic" | "undecided" | "wrong";

/** From best to worst. */
export const VERDICTS: readonly Verdict[] = ["exact", "at-root", "asymptotic", "undecided", "wrong"];

/** The verdicts that may be asked of every claim. The first is the least that passes. */
export const PASSES = ["asymptotic", "at-root", "exact"] as const;
export type Pass = (typeof PASSES)[number];

/** Whether a verdict is `least` or better. */
export function meets(verdict: Verdict, least: Pass): boolean {
  return VERDICTS.indexOf(verdict) <= VERDICTS.indexOf(least);
}

/**
 * - `printed`: the right side was read as a printed figure.
 * - `rounding`: rounding could explain the difference, which is too large to be excused.
 * - `too-noisy`: the data cannot rule out a difference that would matter.
 * - `beyond-noise`: the difference is too large to pass as noise, and too small to refute the claim.
 * - `changes-errors`: the block would change a standard error by too much to pass.
 * - `together`: it would do so with the other blocks that are right only in the limit.
 * - `limit-only`: the claim says `=` of sides that could agree only in the limit.
 */
export type Reason =
  "printed" | "rounding" | "too-noisy" | "beyond-noise" | "changes-errors" | "together" | "limit-only";

/** One entry of the two sides. */
export interface Entry {
  readonly labels: readonly string[];
  readonly left: number;
  readonly right: number;
}

export interface Judgement {
  readonly verdict: Verdict;
  /** What led to the verdict, if that needs saying. */
  readonly reason: Reason | null;
  /** What would make a wrong claim right. */
  readonly hint: "sign" | "factor" | "transpose" | null;
  /** With the hint `factor`: the right side is this many times the left. */
  readonly factor: number | null;
  /** The largest difference, in standard errors, where the limits were tested and there is any noise. */
  readonly z: number | null;
  /** The entry whose means differ most, with both means at the solution. */
  readonly worst: Entry | null;
  /** For sides that must agree row by row: where they differ most, and their differences' size as a share of the left's. */
  readonly worstRow: (Entry & { readonly place: string; readonly share: number | null }) | null;
}

/** A claim with its verdict, and what a reader needs to correct it. */
export interface ClaimResult extends Judgement {
  /** The line in the model file, if the claim is from one. */
  readonly line: number | null;
  readonly text: string;
  /** For a claim that fails, or a derivative that is not exact, the engine's own formula, in the model language. */
  readonly expression: string | null;
  /** The same in LaTeX. */
  readonly latex: string | null;
  /** If the claim is about the bread and its mean is off: each standard error, and what it would be under the claim. */
  readonly stdErrors:
    | readonly { readonly name: string; readonly stdError: number; readonly claimed: number | null }[]
    | null;
}
