// `gps`: the propensity model alone, with its average partial effects.
import type { Data, FitResult, ModelBuilder } from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { escaped, labelled, name, quoted, slice } from "../../support/syntax.ts";
import { propensityClaims } from "./claims.ts";
import { explainFailure } from "./failure.ts";
import type { GpsOptions } from "./options.ts";
import { openFile } from "./own-functions.ts";
import { declarePropensity } from "./propensity.ts";
import { settleGps, type WeightingSettings } from "./settings.ts";
import { fitInStages } from "./stages.ts";
import { declareTreatment } from "./treatment.ts";

/** How the probabilities e change with each variable: by a derivative, or for a factor from its reference level. */
function partialEffects(file: ModelFile, formula: string): { label: string; effect: string }[] {
  const { m } = file;
  return m.variablesOf(m.design(formula)).flatMap(({ name: variable, levels, isContinuous }) => {
    if (isContinuous) return [{ label: variable, effect: `d(e, ${file.column(variable)})` }];
    if (!levels) {
      m.warn(`${variable} has no average partial effect, since it enters through a step. Put its groups in a column.`);
      return [];
    }
    const [reference, ...others] = levels;
    const eAt = (level: string): string => `given(e, ${file.column(variable, quoted(variable))} = ${quoted(level)})`;
    return others.map((level) => ({ label: `${variable}=${level}`, effect: `${eAt(level)} - ${eAt(reference)}` }));
  });
}

function declareGps(m: ModelBuilder, settings: WeightingSettings, trimming?: string): ModelFile {
  const file = openFile(m, settings);
  const D = declareTreatment(file, settings);
  explainFailure(file, settings);
  declarePropensity(file, settings, { delta: "coef", trimming });
  file.title = `The generalised propensity score of ${escaped(settings.treatment)}, with its average partial effects (Uysal 2015).`;
  file.endWith(() => propensityClaims(settings, D.labels(), "coef", m.parameterCount));

  const effects = partialEffects(file, settings.gpsCovariates as string);
  if (effects.length === 0) return file;
  const labels = effects.map(({ label }) => label);
  const equations = effects.map(
    ({ label, effect }) => `equation ${name(`ape[${label}] score`)} = ${effect} - ${slice("ape", label)}`,
  );
  file.add(`
    # Each variable's average partial effect on each propensity: a derivative, or for a factor the change from its first level. Of the vector variables, only the labels matter.
    variables = ${labelled(labels, () => "0")}
    param ape[D, variables]
    ${equations.join("\n")}`);
  return file;
}

/**
 * Fits a model of the generalised propensity score. The estimates are its coefficients `coef`, an ordered model's cut
 * points `cut[a|b]`, and the average partial effects `ape[level, x]` of each variable on each level's probability.
 */
export function gps(data: Data, options: GpsOptions): FitResult {
  const [settings, fitOptions] = settleGps(options);
  return fitInStages(data, settings, fitOptions, {
    cacheName: "gps",
    declare: (m, trimming) => declareGps(m, settings, trimming),
  });
}
