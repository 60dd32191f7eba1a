// Comparisons of the levels' means: which, on what scale, and under what name.
import { OptionError, optionName } from "../../../src/index.ts";
import { type Contrast, difference, isDifference, parseContrast, type Term } from "../../support/contrasts.ts";
import { entry, name } from "../../support/syntax.ts";
import { namesOf, type Target } from "./equations.ts";
import type { EffectsSettings } from "./settings.ts";

/** Each scale's name for a contrast, and the transform of the means that it is linear in. */
export const SCALES: Readonly<Record<EffectsSettings["scale"], { name: string; link?: string }>> = {
  difference: { name: "effect" },
  ratio: { name: "ratio", link: "log" },
  "odds-ratio": { name: "oddsRatio", link: "logit" },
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

/** A coefficient is written as a fraction if that is shorter, and its denominator is at most this. */
const LARGEST_DENOMINATOR = 100;

/** A positive coefficient, and the sign of its product. */
function factorOf(size: number): string {
  if (size === 1) return "";
  for (let denominator = 2; denominator <= LARGEST_DENOMINATOR; denominator++) {
    const numerator = Math.round(size * denominator);
    const fraction = `${numerator} / ${denominator}`;
    if (numerator / denominator === size && fraction.length < String(size).length) return `${fraction} * `;
  }
  return `${size} * `;
}

function sumOf(terms: readonly Term[], codeOf: (level: string) => string): string {
  const signed = terms.map(({ coefficient, level }, k) => {
    const sign = coefficient < 0 ? (k === 0 ? "-" : " - ") : k === 0 ? "" : " + ";
    return sign + factorOf(Math.abs(coefficient)) + codeOf(level);
  });
  return signed.join("");
}

/** The statements that report one target's means and their contrasts. Unless those were chosen, the means are tested too. */
export function reportOf(target: Target, contrasts: readonly Contrast[], settings: EffectsSettings): string {
  const { treated, levels } = target;
  const [mu] = namesOf("mu", target);
  const given = treated === undefined ? "" : ` | ${treated}`;
  const { name: kind, link } = SCALES[settings.scale];
  const means =
    treated === undefined
      ? [`derive mean = ${mu}`]
      : levels.map((level) => `derive ${name(`mean[${level}${given}]`)} = ${entry(mu, level)}`);
  const distinct = new Map(contrasts.map(({ text, terms }) => [text, terms]));
  const comparisons = [...distinct].map(([text, terms]) => {
    if (!link) return `derive ${name(`${kind}[${text}${given}]`)} = ${sumOf(terms, (level) => entry(mu, level))}`;
    const label = isDifference(terms) ? `${terms[0].level} / ${terms[1].level}` : text;
    const total = sumOf(terms, (level) => `${link}(${entry(mu, level)})`);
    return `derive ${name(`${kind}[${label}${given}]`)} = exp(${total}), scale = "log"`;
  });
  const testName = treated === undefined ? "equalMeans" : `given ${treated}: equalMeans`;
  const tests = settings.contrasts ? [] : [`test ${name(testName)} = rest(${mu}) - ${entry(mu, levels[0])}`];
  return ["# What is reported.", ...means, ...comparisons, ...tests].join("\n");
}
