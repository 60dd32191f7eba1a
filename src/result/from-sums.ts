import { carrying, OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { type Data, toTable } from "../data/input.ts";
import { checkOptions, FIT_OPTIONS, type FitOptions } from "../fit/options.ts";
import { fitWork } from "../fit/pipeline.ts";
import { checkModel } from "../fit/prepare.ts";
import { present } from "../fit/presentation.ts";
import { Remarks } from "../fit/remarks.ts";
import { prepareRemote } from "../fit/remote.ts";
import type { SumSupplier } from "../fit/remote-rows.ts";
import type { Model } from "../model/model.ts";
import { FitResult } from "./fit-result.ts";

const NEED_ROWS = [
  "cluster",
  "strata",
  "hac",
  "time",
  "exclude",
  "subset",
  "bootstrap",
  "bootstrapType",
  "interval",
] as const;

/**
 * Fits a model to data that only `supply` can reach. The `sample` is some of their rows. It settles levels and knots,
 * so it must have every level and no aliased column; and it is where a NaN or a jump is looked for. What the model
 * summarises or checks comes from all the rows.
 */
export async function fitFromSums(
  model: Model,
  sample: Data,
  supply: SumSupplier,
  options: Omit<FitOptions, (typeof NEED_ROWS)[number]> = {},
): Promise<FitResult> {
  const offered = FIT_OPTIONS.filter((name) => !NEED_ROWS.some((other) => other === name));
  const needsRows = NEED_ROWS.find((name) => (options as FitOptions | null)?.[name] !== undefined);
  if (needsRows)
    throw new OptionError(
      `fitFromSums has no option ${optionName(needsRows)}, which needs single rows and not their sums. Use fit.`,
    );
  checkOptions(options, offered);
  checkModel(model);
  const [prepared, rows] = await prepareRemote(model, toTable(sample), supply, options, {
    offered,
    hasLeverages: false,
  });
  const remarks = new Remarks(prepared.warnings);
  try {
    return new FitResult(present(await rows.run(fitWork(prepared, remarks))));
  } catch (error) {
    throw carrying(error, remarks.warnings);
  }
}
