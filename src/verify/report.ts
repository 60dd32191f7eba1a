// A verification as text.

import type { Section } from "../base/markup.ts";
import { alignColumns } from "../base/table-text.ts";
import { brief, count, list } from "../base/words.ts";
import { printName } from "../tensor/print.ts";
import type { Uncovered } from "./bread-claims.ts";
import type { ClaimResult } from "./judge.ts";
import type { SecondOpinion } from "./second-opinion.ts";

const MARGIN = " ".repeat(12);
const MOST_ERRORS = 12;

/** Two numbers, with the digits that it takes to tell them apart. */
function distinctly(a: number, b: number): string[] {
  let digits = 4;
  while (digits < 17 && a.toPrecision(digits - 1) === b.toPrecision(digits - 1)) digits++;
  return [a, b].map((value) => String(Number(value.toPrecision(digits))));
}

function describeErrors(errors: NonNullable<ClaimResult["stdErrors"]>): string[] {
  if (errors.some(({ claimed }) => claimed === null)) return ["With this block the bread would be singular."];
  const rows = errors
    .map(({ name, stdError, claimed }) => ({
      name,
      stdError,
      claimed: claimed ?? 0,
      change: (100 * (claimed ?? 0)) / stdError - 100,
    }))
    .filter(({ change }) => Math.abs(change) >= 0.005);
  if (rows.length === 0) return ["With this block no standard error would change by 0.005% or more."];
  const cut = rows.map(({ change }) => Math.abs(change)).sort((a, b) => b - a)[MOST_ERRORS - 1] ?? 0;
  const shown = rows.filter(({ change }) => Math.abs(change) >= cut).slice(0, MOST_ERRORS);
  const cells = shown.map(({ name, stdError, claimed, change }) => [
    name,
    ...distinctly(stdError, claimed),
    `${change > 0 ? "+" : ""}${change.toFixed(2)}%`,
  ]);
  const more = rows.length > shown.length ? [`  and ${rows.length - shown.length} more, by less`] : [];
  return [
    "With this block these standard errors would change:",
    ...alignColumns([["", "right", "claimed", "change"], ...cells]).map((line) => `  ${line}`),
    ...more,
  ];
}

function details({ verdict, hint, factor, z, worst, expression, stdErrors }: ClaimResult): string[] {
  const lines: string[] = [];
  if (verdict === "at-root")
    lines.push("The sides agree at the solution, in the mean, and that is all that a sandwich needs.");
  if (verdict === "asymptotic") {
    lines.push(
      `Not refuted, which is no proof: the means differ, but by no more than sampling noise (largest z = ${z?.toFixed(2)}).`,
    );
  }
  if (hint === "sign") lines.push("The sign is wrong.");
  if (hint === "factor") lines.push(`The right side is ${Number(factor?.toPrecision(10))} times the left.`);
  if (hint === "transpose") lines.push("The right side is the transpose of the left.");
  if (worst) {
    const [left, right] = distinctly(worst.left, worst.right);
    const where = worst.labels.length > 0 ? `Worst at [${worst.labels.join(", ")}]: the` : "The";
    lines.push(
      `${where} left side's mean is ${left}, the right side's ${right}${z !== null && verdict === "wrong" ? ` (z = ${brief(z)})` : ""}.`,
    );
  }
  if (expression) lines.push("The engine's formula:", ...expression.split("\n").map((line) => `  ${line}`));
  return [...lines, ...(stdErrors ? describeErrors(stdErrors) : [])];
}

function describeAll(claims: readonly ClaimResult[], uncovered: readonly Uncovered[]): string[] {
  const tally = ["exact", "at-root", "asymptotic", "wrong"]
    .map((verdict) => [claims.filter((claim) => claim.verdict === verdict).length, verdict])
    .filter(([n]) => n)
    .map((pair) => pair.join(" "));
  const blocks = uncovered.map(
    ({ equation, parameter, partly }) =>
      `  d(${printName(equation)}, ${printName(parameter)})${partly ? ", in part" : ""}`,
  );
  const coverage =
    blocks.length > 0
      ? ["These blocks of the bread are not zero, and no claim covers them:", ...blocks]
      : ["Claims cover every block of the bread that is not zero."];
  return [`${count(claims.length, "claim")}: ${list(tally)}.`, ...coverage];
}

export function describeClaims(claims: readonly ClaimResult[], uncovered: readonly Uncovered[]): string[] {
  const lines = claims.flatMap((claim) => [
    `${claim.verdict.padEnd(MARGIN.length)}${claim.line === null ? "" : `line ${claim.line}: `}${claim.text}`,
    ...details(claim).map((line) => `${MARGIN}  ${line}`),
  ]);
  return [...lines, "", ...describeAll(claims, uncovered)];
}

export function claimSections(claims: readonly ClaimResult[], uncovered: readonly Uncovered[]): Section[] {
  const each = claims.flatMap((claim): Section[] => [
    {
      title: claim.line === null ? claim.verdict : `${claim.verdict}, line ${claim.line}`,
      lines: [claim.text, ...details(claim)],
      isCode: true,
    },
    ...(claim.latex ? [{ lines: ["The engine's formula, typeset:"], formulas: claim.latex.split("\n") }] : []),
  ]);
  return [...each, { lines: describeAll(claims, uncovered), isCode: true }];
}

export function describeOpinion({ agrees, difference, worst }: SecondOpinion): string {
  const size = `the largest relative difference is ${difference.toExponential(0)}`;
  if (agrees) return `TensorFlow.js's own derivative agrees with the bread to float32 accuracy: ${size}.`;
  return `TensorFlow.js's own derivative disagrees with the bread: ${size}, for ${worst.equation} in ${worst.parameter}, where it has ${worst.theirs} against ${worst.ours}.`;
}
