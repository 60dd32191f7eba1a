// Comparisons of the levels' means: which, on what scale, and under what name.
import { type ModelBuilder, OptionError, type Tensor } from "../../../src/index.ts";
import type { Settled } from "./options.ts";

export interface Contrast {
  /** As it is named, without its target. */
  readonly text: string;
  readonly terms: readonly (readonly [coefficient: number, level: string])[];
  /** For att, the level whose rows are the target, if the contrast says. */
  readonly treated?: string;
}

/** Each scale's name for a contrast, and the transform of the means that it is linear in. */
export const SCALES: Readonly<Record<Settled["scale"], { name: string; link?: (mu: Tensor) => Tensor }>> = {
  difference: { name: "effect" },
  ratio: { name: "ratio", link: (mu) => mu.log() },
  "odds-ratio": { name: "oddsRatio", link: (mu) => mu.logit() },
};

/** Later level less earlier; or level l less each other. */
export function everyPair(levels: readonly string[], l: string | undefined): Contrast[] {
  const pairs =
    l === undefined
      ? levels.flatMap((a, k) => levels.slice(k + 1).map((b) => [b, a]))
      : levels.filter((t) => t !== l).map((t) => [l, t]);
  return pairs.map(([b, a]) => ({
    text: `${b} - ${a}`,
    terms: [
      [1, b],
      [-1, a],
    ],
  }));
}

/** Levels may hold signs and digits themselves, so each way to read the next term is tried, longest level first. */
function termsOf(text: string, levels: readonly string[], isFirst = true): Contrast["terms"] | undefined {
  if (text === "") return isFirst ? undefined : [];
  const signs = [...(isFirst ? [""] : []), ...(/^[+-]/.exec(text) ?? [])];
  for (const sign of signs) {
    const unsigned = text.slice(sign.length).trimStart();
    const [factor = "", top = "1", bottom = "1"] = /^(\d*\.?\d+)\s*(?:\/\s*(\d+)\s*)?\*\s*/.exec(unsigned) ?? [];
    const rest = unsigned.slice(factor.length);
    for (const level of levels.filter((label) => rest.startsWith(label))) {
      const others = termsOf(rest.slice(level.length).trimStart(), levels, false);
      if (others) return [[((sign === "-" ? -1 : 1) * Number(top)) / Number(bottom), level], ...others];
    }
  }
  return undefined;
}

export function parseContrast(written: string, all: readonly string[]): Contrast {
  const levels = all.toSorted((a, b) => b.length - a.length);
  const whole = written.normalize().replaceAll("−", "-").trim();
  const before = (level: string): string => whole.slice(0, -level.length).trimEnd();
  const treated = levels.find((level) => whole.endsWith(level) && before(level).endsWith("|"));
  const text = treated === undefined ? whole : before(treated).slice(0, -1).trimEnd();
  const terms = text.length < 2000 ? termsOf(text, levels) : undefined;
  if (!terms) {
    const [a, b] = all;
    throw new OptionError(
      `The contrast "${written}" cannot be read. Add and subtract the levels ${all.join(", ")}, as in "${b} - ${a}" or "1/2 * ${b} - 1/2 * ${a}".`,
    );
  }
  const total = terms.reduce((sum, [coefficient]) => sum + coefficient, 0);
  if (!(Math.abs(total) < 1e-9))
    throw new OptionError(
      `The coefficients of the contrast "${written}" sum to ${Number(total.toPrecision(6))}, not 0. A third is written 1/3.`,
    );
  const isPair = terms.length === 2 && terms[0][0] === 1;
  return { text: isPair ? `${terms[0][1]} - ${terms[1][1]}` : text, terms, treated };
}

/** Names one target's means and their contrasts. */
export function report(
  m: ModelBuilder,
  mu: Tensor,
  l: string | undefined,
  contrasts: readonly Contrast[],
  scale: Settled["scale"],
): void {
  const given = l === undefined ? "" : ` | ${l}`;
  const { name, link } = SCALES[scale];
  for (const t of mu.labels()) m.derive(`mean[${t}${given}]`, mu.at(t));
  for (const { text, terms } of new Map(contrasts.map((contrast) => [contrast.text, contrast])).values()) {
    const total = m.concat(...terms.map(([coefficient, t]) => (link?.(mu.at(t)) ?? mu.at(t)).mul(coefficient))).sum();
    const isPair = terms.length === 2 && terms[0][0] === 1;
    if (!link) m.derive(`${name}[${text}${given}]`, total);
    else
      m.derive(`${name}[${isPair ? `${terms[0][1]} / ${terms[1][1]}` : text}${given}]`, total.exp(), { scale: "log" });
  }
}
