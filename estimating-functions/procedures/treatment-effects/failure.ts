// How the treatment's levels can make the models fail, and the ways out.
import { type ModelBuilder, optionName, SolveError, type Tensor } from "../../../src/index.ts";
import { emptyCells } from "../../support/empty-cells.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { firstFew } from "../../support/wording.ts";
import { cellsWithoutChance, type Gaps } from "./gaps.ts";
import type { WeightingSettings } from "./settings.ts";

/** A message lists this many causes, and counts the others. */
const CAUSES_SHOWN = 4;

/** Why models on these designs may fail: a level has too few rows, or never occurs with some value of a covariate. */
function causesOfFailure(m: ModelBuilder, treatment: string, D: Tensor, designs: readonly Tensor[]): string[] {
  const causes = new Set<string>();
  const rows = m.summarize(D).sum;
  const needed = Math.max(0, ...designs.map((X) => X.shape[0]));
  for (const [t, level] of D.labels().entries()) {
    if (rows[t] < needed)
      causes.add(`level ${level} of ${treatment} has ${rows[t]} of the ${needed} rows that its model needs`);
  }
  for (const { level, description } of designs.flatMap((X) => emptyCells(m, D, X)))
    causes.add(`level ${level} of ${treatment} never occurs with ${description}`);
  return [...causes];
}

/** Why the estimand needs cells that lack a level, or another that may not. It is empty if there is nothing to add. */
function adviceOnEstimand({ estimand, treated }: WeightingSettings, levels: number, isOfOutcomeAlone: boolean): string {
  if (estimand === "att" && treated === undefined)
    return ` The effect among those given one level may be defined: name it with ${optionName("treated")}.`;
  if (estimand === "ate" || estimand === "att" || typeof estimand === "function") return "";
  if (isOfOutcomeAlone) return " The tilt is 0 in such rows only if the propensity model tells them apart too.";
  if (estimand === "entropy" && levels > 2)
    return ` The entropy tilt is not 0 where two levels occur, but that of ${optionName("estimand", "ato")} is.`;
  return "";
}

/**
 * Explains a failure to fit by the treatment's levels, where it can. X is the outcome model's design. The rows of `gaps` are
 * dealt with, so the cause is sought in the others.
 */
export function explainFailure(
  file: ModelFile,
  settings: WeightingSettings,
  { X, gaps }: { readonly X?: Tensor; readonly gaps?: Gaps } = {},
): void {
  const { m } = file;
  const { treatment, gpsCovariates } = settings;
  const Z = gpsCovariates === undefined ? undefined : m.design(gpsCovariates);
  const designs = [Z, X].filter((design) => design !== undefined);
  m.diagnose(({ failure }) => {
    if (!failure || failure.reason === "not-finite") return;
    const D = file.value("D").where(gaps?.isSetAside.logicalNot() ?? 1, 0);
    const causes = causesOfFailure(m, treatment, D, designs);
    if (causes.length === 0) return;
    const isOfOutcomeAlone = X !== undefined && emptyCells(m, D, X).length > cellsWithoutChance(file, settings).length;
    const where = gaps ? " even without the rows that are outside the population" : "";
    const advice = gaps ? "" : adviceOnEstimand(settings, D.shape[0], isOfOutcomeAlone);
    const message = `The models cannot be fitted${where}: ${firstFew(causes, CAUSES_SHOWN)}. Drop or merge that covariate's values or those levels, or leave out those rows with ${optionName("subset")}.${advice}`;
    throw new SolveError(failure.reason, message, failure.parameters);
  });
}
