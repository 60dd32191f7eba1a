// Comparisons of the levels' means: which, on what scale, and under what name.
import { type ModelBuilder, OptionError, optionName, type Tensor } from "../../../src/index.ts";
import { type Contrast, difference, isDifference, parseContrast } from "../../support/contrasts.ts";
import type { EffectsSettings } from "./settings.ts";

/** Each scale's name for a contrast, and the transform of the means that it is linear in. */
export const SCALES: Readonly<Record<EffectsSettings["scale"], { name: string; link?: (mu: Tensor) => Tensor }>> = {
  difference: { name: "effect" },
  ratio: { name: "ratio", link: (mu) => mu.log() },
  "odds-ratio": { name: "oddsRatio", link: (mu) => mu.logit() },
};

/** Each later level less each earlier one; or, among those given a `treated` level, that level less each other. */
export function everyPair(levels: readonly string[], treated?: string): Contrast[] {
  if (treated === undefined) return levels.flatMap((a, k) => levels.slice(k + 1).map((b) => difference(b, a)));
  return levels.filter((level) => level !== treated).map((level) => difference(treated, level));
}

/** The contrasts for each target, which is known by its treated level. A target with none is left out. */
export function contrastsByTarget(
  levels: readonly string[],
  targets: readonly (string | undefined)[],
  settings: EffectsSettings,
): { treated: string | undefined; contrasts: Contrast[] }[] {
  const chosen = settings.contrasts?.map((text) => parseContrast(text, levels));
  const stray = chosen?.find(({ treated }) => treated !== undefined && !targets.includes(treated));
  if (stray) {
    const reason =
      settings.estimand === "att"
        ? `is not the level of ${optionName("treated")}`
        : `is a target only under ${optionName("estimand", "att")}`;
    throw new OptionError(
      `The contrast ${stray.text} is among those given ${stray.treated}, which ${reason}. Leave out "| ${stray.treated}" to compare them in the chosen population.`,
    );
  }
  const contrastsFor = (target: string | undefined): Contrast[] =>
    chosen?.filter(({ treated }) => treated === undefined || treated === target) ?? everyPair(levels, target);
  return targets
    .map((treated) => ({ treated, contrasts: contrastsFor(treated) }))
    .filter(({ contrasts }) => contrasts.length > 0);
}

/** The levels that occur in some contrast, in their own order. */
export function levelsIn(contrasts: readonly Contrast[], levels: readonly string[]): string[] {
  const used = new Set(contrasts.flatMap(({ terms }) => terms.map(({ level }) => level)));
  return levels.filter((level) => used.has(level));
}

/** Reports one target's means mu, and their contrasts. */
export function reportMeans(
  m: ModelBuilder,
  mu: Tensor,
  treated: string | undefined,
  contrasts: readonly Contrast[],
  scale: EffectsSettings["scale"],
): void {
  const given = treated === undefined ? "" : ` | ${treated}`;
  const { name, link } = SCALES[scale];
  for (const level of mu.labels()) m.derive(`mean[${level}${given}]`, mu.at(level));
  const onScale = (level: string): Tensor => (link ? link(mu.at(level)) : mu.at(level));
  const distinct = new Map(contrasts.map(({ text, terms }) => [text, terms]));
  for (const [text, terms] of distinct) {
    const total = m.concat(...terms.map(({ coefficient, level }) => onScale(level).mul(coefficient))).sum();
    if (link) {
      const label = isDifference(terms) ? `${terms[0].level} / ${terms[1].level}` : text;
      m.derive(`${name}[${label}${given}]`, total.exp(), { scale: "log" });
    } else {
      m.derive(`${name}[${text}${given}]`, total);
    }
  }
}
