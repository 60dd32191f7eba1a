// Contrasts between levels or doses, read from texts such as "1/2 * low + 1/2 * high - placebo".
import { OptionError } from "../../src/index.ts";
import { rounded } from "./wording.ts";

export interface Term {
  readonly coefficient: number;
  readonly level: string;
}

export interface Contrast {
  /** As it is named, without its target. */
  readonly text: string;
  readonly terms: readonly Term[];
  /** For att, the level whose rows are the target, if the contrast says: "high - low | high". */
  readonly treated?: string;
}

/** Each term is read by a call within the last one's, so the length of the text is limited. */
const LONGEST_TEXT = 2000;
/** How far from 0 the coefficients may sum. It allows for rounding in 1/3, and not for 0.333. */
const ROUNDING = 1e-9;
/** A term's coefficient, as in "0.5 * " or "1/2 * ". */
const COEFFICIENT = /^(?<numerator>\d*\.?\d+)\s*(?:\/\s*(?<denominator>\d+)\s*)?\*\s*/;

/** Level b less level a. */
export function difference(b: string, a: string): Contrast {
  return {
    text: `${b} - ${a}`,
    terms: [
      { coefficient: 1, level: b },
      { coefficient: -1, level: a },
    ],
  };
}

/** Whether the terms are one level less another. */
export function isDifference(terms: readonly Term[]): boolean {
  return terms.length === 2 && terms[0].coefficient === 1;
}

/**
 * The terms of a text, or undefined if it cannot be read. Levels may hold signs and digits themselves, so each way to
 * read the next term is tried, in the order of `levels`. Only the first term may lack a sign.
 */
function readTerms(text: string, levels: readonly string[], isFirst = true): Term[] | undefined {
  if (text === "") return isFirst ? undefined : [];
  const signs = ["", "+", "-"].filter((sign) => (sign === "" ? isFirst : text.startsWith(sign)));
  for (const sign of signs) {
    const unsigned = text.slice(sign.length).trimStart();
    const match = COEFFICIENT.exec(unsigned);
    const { numerator = "1", denominator = "1" } = match?.groups ?? {};
    const coefficient = ((sign === "-" ? -1 : 1) * Number(numerator)) / Number(denominator);
    const rest = unsigned.slice(match?.[0].length ?? 0);
    for (const level of levels.filter((label) => rest.startsWith(label))) {
      const others = readTerms(rest.slice(level.length).trimStart(), levels, false);
      if (others) return [{ coefficient, level }, ...others];
    }
  }
  return undefined;
}

/** Takes "| level" off the end of a text, if it is there. */
function splitTarget(whole: string, levels: readonly string[]): { text: string; treated?: string } {
  for (const treated of levels.filter((level) => whole.endsWith(level))) {
    const before = whole.slice(0, -treated.length).trimEnd();
    if (before.endsWith("|")) return { text: before.slice(0, -1).trimEnd(), treated };
  }
  return { text: whole };
}

/** Reads a contrast between some of the levels, of which there are at least two. */
export function parseContrast(written: string, levels: readonly string[]): Contrast {
  const longestFirst = levels.toSorted((a, b) => b.length - a.length);
  const { text, treated } = splitTarget(written.normalize().replaceAll("−", "-").trim(), longestFirst);
  const terms = text.length < LONGEST_TEXT ? readTerms(text, longestFirst) : undefined;
  if (!terms) {
    const [a, b] = levels;
    throw new OptionError(
      `The contrast "${written}" cannot be read. Add and subtract the levels ${levels.join(", ")}, as in "${b} - ${a}" or "1/2 * ${b} - 1/2 * ${a}".`,
    );
  }
  const total = terms.reduce((sum, { coefficient }) => sum + coefficient, 0);
  if (!(Math.abs(total) < ROUNDING))
    throw new OptionError(
      `The coefficients of the contrast "${written}" sum to ${rounded(total, 6)}, not 0. A third is written 1/3.`,
    );
  return { text: isDifference(terms) ? `${terms[0].level} - ${terms[1].level}` : text, terms, treated };
}
