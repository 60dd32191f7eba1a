// `gps`: the propensity model alone, with its average partial effects.
import { type Data, expression, type FitResult, type ModelBuilder, type Tensor } from "../../../src/index.ts";
import type { GpsOptions } from "./options.ts";
import { declarePropensity } from "./propensity.ts";
import { settleGps, type WeightingSettings } from "./settings.ts";
import { fitInStages } from "./stages.ts";
import { declareTreatment } from "./treatment.ts";

/** How the probabilities e change with each variable of Z: by a derivative, or for a factor from its reference level. */
function partialEffects(m: ModelBuilder, e: Tensor, Z: Tensor): { label: string; effect: Tensor }[] {
  return m.variablesOf(Z).flatMap(({ name, levels, isContinuous }) => {
    if (isContinuous) return [{ label: name, effect: expression("d(e, x)", { e, x: m.column(name) }) }];
    if (!levels) {
      m.warn(`${name} has no average partial effect, since it enters through a step. Put its groups in a column.`);
      return [];
    }
    const [reference, ...others] = levels;
    const eAt = (level: string): Tensor => m.given(e, { [name]: level });
    return others.map((level) => ({ label: `${name}=${level}`, effect: eAt(level).sub(eAt(reference)) }));
  });
}

function declareGps(m: ModelBuilder, settings: WeightingSettings): void {
  const D = declareTreatment(m, settings);
  const e = declarePropensity(m, D, settings, "coef").e as Tensor;
  const effects = partialEffects(m, e, m.design(settings.gpsCovariates as string));
  if (effects.length === 0) return;
  // Only its labels matter: they name the second axis of `ape`.
  const variables = m.constant(
    effects.map(() => 0),
    effects.map(({ label }) => label),
  );
  const ape = m.param("ape", [D, variables]);
  for (const { label, effect } of effects) m.equation(`ape[${label}] score`, effect.sub(ape.at(null, label)));
}

/**
 * Fits a model of the generalised propensity score. The estimates are its coefficients `coef`, an ordered model's cut
 * points `cut[a|b]`, and the average partial effects `ape[level, x]` of each variable on each level's probability.
 */
export function gps(data: Data, options: GpsOptions): FitResult {
  const [settings, fitOptions] = settleGps(options);
  return fitInStages(data, settings, fitOptions, { cacheName: "gps", declare: (m) => declareGps(m, settings) });
}
