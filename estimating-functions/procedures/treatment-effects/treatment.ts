// The treatment's levels, and how they can make the models fail.
import { type ModelBuilder, optionName, SolveError, type Tensor } from "../../../src/index.ts";
import { emptyCells } from "../../support/empty-cells.ts";
import { checkLevels } from "../../support/levels.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { oneHot } from "../../support/syntax.ts";
import { firstFew } from "../../support/wording.ts";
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

/** The one-hot treatment D. A failure to fit is then explained by its levels where it can be. */
export function declareTreatment(file: ModelFile, settings: WeightingSettings, outcomeCovariates?: string): Tensor {
  const { m } = file;
  const { treatment, levels, reference, gpsCovariates } = settings;
  const D = m.onehot(treatment, { levels, reference });
  checkLevels(m, treatment, D, levels !== undefined);
  file.add(`
    # D marks the level given. Vectors run over the levels, so a line stands for one equation for each.
    D = ${oneHot(file.column(treatment), D, settings)}`);
  m.require(D);
  const formulas = [gpsCovariates, outcomeCovariates].filter((formula) => formula !== undefined);
  const designs = formulas.map((formula) => m.design(formula));
  m.diagnose(({ failure }) => {
    if (!failure || failure.reason === "not-finite") return;
    const causes = causesOfFailure(m, treatment, D, designs);
    if (causes.length === 0) return;
    const isForEveryLevel = settings.estimand === "att" && settings.treated === undefined;
    const advice = isForEveryLevel
      ? ` The effect among those given one level may be defined: name it with ${optionName("treated")}.`
      : "";
    const message = `The models cannot be fitted: ${firstFew(causes, CAUSES_SHOWN)}. Drop or merge that covariate's values or those levels, or leave out those rows with ${optionName("subset")}.${advice}`;
    throw new SolveError(failure.reason, message, failure.parameters);
  });
  return D;
}

/** A level's own label, from any way of writing it. */
export function labelOf(m: ModelBuilder, { treatment }: WeightingSettings, level: string | number): string {
  return m.onehot(treatment, { reference: level }).labels()[0];
}
