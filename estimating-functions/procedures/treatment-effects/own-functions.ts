// A propensity model or a tilt that the user gives as a function. The file calls each as a block, named after its option.
import { type ModelBuilder, ModelError, optionName, type Tensor } from "../../../src/index.ts";
import type { Block } from "../../../src/language/index.ts";
import { ModelFile } from "../../support/model-file.ts";
import { propensitiesFromUser } from "./given-propensities.ts";
import type { WeightingSettings } from "./settings.ts";

function checkedTilt(m: ModelBuilder, h: Tensor): Tensor {
  if (h?.shape?.length !== 0) throw new ModelError(`A tilt in ${optionName("estimand")} must return a scalar tensor.`);
  m.diagnose(({ failure, summarize }) => {
    if (!failure && summarize(h).min[0] < 0)
      throw new ModelError("The tilt is negative in some rows, so it is no population.");
  });
  return h;
}

/** An empty file that can call the user's functions. If there are any, it cannot be printed. */
export function openFile(m: ModelBuilder, { gps, estimand }: WeightingSettings): ModelFile {
  const blocks: Record<string, Block> = {};
  if (typeof gps === "function") blocks.gps = (_, D: Tensor, Z: Tensor) => propensitiesFromUser(m, D, gps(m, D, Z));
  if (typeof estimand === "function") blocks.estimand = (_, e: Tensor) => checkedTilt(m, estimand(e));
  const file = new ModelFile(m, blocks);
  const [option] = Object.keys(blocks);
  if (option)
    file.refusal = `A function in ${optionName(option)} cannot be printed. Print the model for one of its named choices, and edit that.`;
  return file;
}
