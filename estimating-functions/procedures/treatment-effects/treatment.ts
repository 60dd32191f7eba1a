// The treatment's levels.
import type { ModelBuilder, Tensor } from "../../../src/index.ts";
import { checkLevels } from "../../support/levels.ts";
import type { ModelFile } from "../../support/model-file.ts";
import { oneHot } from "../../support/syntax.ts";
import type { WeightingSettings } from "./settings.ts";

/** The one-hot treatment D. */
export function declareTreatment(file: ModelFile, settings: WeightingSettings): Tensor {
  const { m } = file;
  const { treatment, levels, reference } = settings;
  const D = m.onehot(treatment, { levels, reference });
  checkLevels(m, treatment, D, levels !== undefined);
  file.add(`
    # D marks the level given. Vectors run over the levels, so a line stands for one equation for each.
    D = ${oneHot(file.column(treatment), D, settings)}`);
  m.require(D);
  return D;
}

/** A level's own label, from any way of writing it. */
export function labelOf(m: ModelBuilder, { treatment }: WeightingSettings, level: string | number): string {
  return m.onehot(treatment, { reference: level }).labels()[0];
}
