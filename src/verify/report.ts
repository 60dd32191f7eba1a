// A verification in words: as plain text, and as sections for the other formats.

import type { Section } from "../base/markup.ts";
import { alignColumns } from "../base/table-text.ts";
import { count, list } from "../base/words.ts";
import { printName } from "../tensor/print.ts";
import type { Uncovered } from "./bread-claims.ts";
import { SMALL_SHARE } from "./limits.ts";
import type { SecondOpinion } from "./second-opinion.ts";
import { type ClaimResult, type Reason, VERDICTS, type Verdict } from "./verdict.ts";

/** A section about one claim, which a page can style by its verdict. */
export interface ClaimSection extends Section {
  readonly verdict: Verdict;
}

export function isClaimSection(section: Section): section is ClaimSection {
  return "verdict" in section;
}

/** The width of the column of verdicts, which holds the longest and two spaces. */
const VERDICT_WIDTH = 12;
/** How many of the standard errors that a claim would change are listed. */
const MOST_STD_ERRORS = 12;
/** A change of less than this many percent would print as 0.00%, and is left out. */
const LEAST_CHANGE = 0.005;
const USUAL_DIGITS = 4;
/** Beside a printed figure, a value has enough digits to show which way it rounds. */
const DIGITS_BY_FIGURE = 8;
/** This many significant digits tell any two doubles apart. */
const MOST_DIGITS = 17;

function indented(lines: readonly string[], spaces = 2): string[] {
  return lines.map((line) => " ".repeat(spaces) + line);
}

/** Two numbers as text, with one digit more than it takes to tell them apart. */
function withDistinctDigits(a: number, b: number, least = USUAL_DIGITS): string[] {
  let digits = least;
  while (digits < MOST_DIGITS && a.toPrecision(digits - 1) === b.toPrecision(digits - 1)) digits++;
  return [a, b].map((value) => String(Number(value.toPrecision(digits))));
}

/** A table of the standard errors that the claim would change most, in the order of the estimates. */
function describeStdErrors(stdErrors: NonNullable<ClaimResult["stdErrors"]>): string[] {
  const changed: { name: string; stdError: number; claimed: number; percent: number }[] = [];
  for (const { name, stdError, claimed } of stdErrors) {
    if (claimed === null) return ["With this block the bread would be singular."];
    const percent = (100 * claimed) / stdError - 100;
    if (Math.abs(percent) >= LEAST_CHANGE) changed.push({ name, stdError, claimed, percent });
  }
  if (changed.length === 0) return [`With this block no standard error would change by ${LEAST_CHANGE}% or more.`];

  const largestFirst = changed.map(({ percent }) => Math.abs(percent)).sort((a, b) => b - a);
  const leastShown = largestFirst[MOST_STD_ERRORS - 1] ?? 0;
  const shown = changed.filter(({ percent }) => Math.abs(percent) >= leastShown).slice(0, MOST_STD_ERRORS);
  const rows = shown.map(({ name, stdError, claimed, percent }) => [
    name,
    ...withDistinctDigits(stdError, claimed),
    `${percent > 0 ? "+" : ""}${percent.toFixed(2)}%`,
  ]);
  const table = alignColumns([["", "right", "claimed", "change"], ...rows]);
  if (changed.length > shown.length) table.push(`and ${changed.length - shown.length} more, by less`);
  return ["With this block these standard errors would change:", ...indented(table)];
}

const UNDECIDED: Readonly<Partial<Record<Reason, string>>> = {
  printed: "The value rounds to this figure, but the figure has too few digits to confirm it.",
  rounding: "Rounding could explain the difference, which is too large to excuse. Centre or rescale the variables.",
  "too-noisy":
    "The sides differ, and these data cannot rule out a difference in the limit that would matter. Try a larger sample.",
  "beyond-noise": "The difference is large for sampling noise, but too small to refute the claim. Try a larger sample.",
  "changes-errors": `The difference may be noise, but it changes a standard error by too much to pass: over ${100 * SMALL_SHARE}% with =, or a quarter with ~. Try a larger sample.`,
  together:
    "Alone this block would pass, but with the others that hold only in the limit it changes a standard error by a quarter.",
};

/** The sentences that say why a claim has its verdict. */
function reasonsOf({ verdict, reason, hint, factor }: ClaimResult): string[] {
  if (verdict === "at-root" && reason === "printed") return ["The value rounds to the figure as it is printed."];
  if (verdict === "at-root") return ["The sides agree at the solution, and that is all that a sandwich needs."];
  if (verdict === "asymptotic")
    return ["The sides differ by no more than sampling noise, and by too little to matter. That is no proof."];
  if (verdict === "undecided" && reason) return [UNDECIDED[reason] ?? ""];
  if (reason === "printed") return ["The value does not round to the figure as it is printed."];
  if (hint === "sign") return ["The sign is wrong."];
  if (hint === "factor") return [`The right side is ${Number(factor?.toPrecision(8))} times the left.`];
  if (hint === "transpose") return ["The right side is the transpose of the left."];
  return reason === "limit-only"
    ? ["The sides are not equal. To claim only that their limits are, write ~ for =."]
    : [];
}

/** Where the sides differ most: in a row if they must agree in each, and otherwise in their means. */
function differencesOf({ z, reason, worst, worstRow }: ClaimResult): string[] {
  const score = z === null ? "" : ` (z = ${z.toFixed(1)})`;
  if (worstRow) {
    const { labels, place, share } = worstRow;
    const [left, right] = withDistinctDigits(worstRow.left, worstRow.right);
    const entry = labels.length > 0 ? ` at [${labels.join(", ")}]` : "";
    const size = share === null ? "" : `, by ${Number((100 * share).toPrecision(2))}% of the left side's size`;
    return [
      `Row by row they differ${entry}${size}${score}.`,
      `On ${place} of the data the left side is ${left}, and the right side ${right}.`,
    ];
  }
  if (!worst) return [];
  const [left, right] = withDistinctDigits(
    worst.left,
    worst.right,
    reason === "printed" ? DIGITS_BY_FIGURE : USUAL_DIGITS,
  );
  const opening = worst.labels.length > 0 ? `Worst at [${worst.labels.join(", ")}]: the` : "The";
  return [`${opening} left side's mean is ${left}, the right side's ${right}${score}.`];
}

/** What is said of a claim under its verdict. An exact claim has nothing. */
function detailsOf(claim: ClaimResult): string[] {
  const { text, expression, stdErrors } = claim;
  const lines = [...reasonsOf(claim), ...differencesOf(claim)];
  // A formula that is only the left side as it was written adds nothing.
  if (expression && !text.startsWith(`${expression} `))
    lines.push("The engine's formula:", ...indented(expression.split("\n")));
  if (stdErrors) lines.push(...describeStdErrors(stdErrors));
  return lines;
}

/** The closing lines: how many claims have each verdict, and what of the bread they leave unchecked. */
function summaryOf(claims: readonly ClaimResult[], uncovered: readonly Uncovered[]): string[] {
  const counts = VERDICTS.flatMap((verdict) => {
    const n = claims.filter((claim) => claim.verdict === verdict).length;
    return n > 0 ? `${n} ${verdict}` : [];
  });
  const tally = `${count(claims.length, "claim")}: ${list(counts)}.`;
  if (uncovered.length === 0) return [tally, "Claims cover every block of the bread that is not zero."];
  const blocks = uncovered.map(({ equation, parameter, partly, isObjective }) => {
    const psi = isObjective ? `d(${printName(equation)}, ...)` : printName(equation);
    return `d(${psi}, ${printName(parameter)})${partly ? ", in part" : ""}`;
  });
  return [tally, "These blocks of the bread are not zero, and no claim covers them:", ...indented(blocks)];
}

/** The lines of the plain text. */
export function describeClaims(claims: readonly ClaimResult[], uncovered: readonly Uncovered[]): string[] {
  const lines = claims.flatMap((claim) => {
    const place = claim.line === null ? "" : `line ${claim.line}: `;
    const heading = claim.verdict.padEnd(VERDICT_WIDTH) + place + claim.text;
    return [heading, ...indented(detailsOf(claim), VERDICT_WIDTH + 2)];
  });
  return [...lines, "", ...summaryOf(claims, uncovered)];
}

/** The same as sections, which also have the engine's formulas typeset. */
export function claimSections(claims: readonly ClaimResult[], uncovered: readonly Uncovered[]): Section[] {
  const sections = claims.flatMap((claim): Section[] => {
    const { verdict, line, text, latex } = claim;
    const title = line === null ? verdict : `${verdict}, line ${line}`;
    const section: ClaimSection = { title, lines: [text, ...detailsOf(claim)], isCode: true, verdict };
    if (!latex) return [section];
    return [section, { lines: ["The engine's formula, typeset:"], formulas: latex.split("\n") }];
  });
  return [...sections, { lines: summaryOf(claims, uncovered), isCode: true }];
}

export function describeOpinion({ agrees, difference, worst }: SecondOpinion): string {
  const size = `the largest relative difference is ${difference.toExponential(0)}`;
  if (agrees) return `TensorFlow.js's own derivative agrees with the bread to float32 accuracy: ${size}.`;
  return `TensorFlow.js's own derivative disagrees with the bread: ${size}, for ${worst.equation} in ${worst.parameter}, where it has ${worst.theirs} against ${worst.ours}.`;
}
