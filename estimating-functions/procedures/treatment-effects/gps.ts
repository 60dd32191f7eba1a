import type { Data, FitResult, ModelBuilder, Tensor } from "../../../src/index.ts";
import { type GpsOptions, settleGps } from "./options.ts";
import { declarePropensity, declareTreatment } from "./propensity.ts";
import { fitInStages } from "./stages.ts";

/** How the probabilities e change with each variable of Z: by a derivative, or for a factor from its reference level. */
function partialEffects(m: ModelBuilder, e: Tensor, Z: Tensor): [string, Tensor][] {
  return m.variablesOf(Z).flatMap(({ name, levels, isContinuous }): [string, Tensor][] => {
    if (isContinuous) return [[name, e.grad(m.column(name))]];
    if (!levels)
      m.warn(`${name} has no average partial effect, since it enters through a step. Put its groups in a column.`);
    const at = (level: string): Tensor => m.given(e, { [name]: level });
    return levels?.slice(1).map((level) => [`${name}=${level}`, at(level).sub(at(levels[0]))]) ?? [];
  });
}

/**
 * Fits a model of the generalised propensity score. The estimates are its coefficients `coef`, an ordered model's cut
 * points `cut[a|b]`, and the average partial effects `ape[level, x]` of each variable on each level's probability.
 */
export function gps(data: Data, options: GpsOptions): FitResult {
  const [design, fitOptions] = settleGps(options);
  const declare = (m: ModelBuilder): void => {
    const D = declareTreatment(m, design);
    const e = declarePropensity(m, D, design, "coef").e as Tensor;
    const effects = partialEffects(m, e, m.design(design.gpsCovariates as string));
    if (effects.length === 0) return;
    const variables = m.constant(
      effects.map(() => 0),
      effects.map(([label]) => label),
    );
    const ape = m.param("ape", [D, variables]);
    for (const [label, effect] of effects) m.equation(`ape[${label}] score`, effect.sub(ape.at(null, label)));
  };
  return fitInStages("gps", declare, data, design, fitOptions);
}
