// The offset of the outcome model.
import { MestimateError, ModelError, optionName, type Tensor } from "../../../src/index.ts";
import type { ModelFile } from "../../support/model-file.ts";

/** Declares `offset`, from the user's expression of the columns. */
export function declareOffset(file: ModelFile, code: string): Tensor {
  try {
    file.add(`
      # Added to the outcome model's linear predictor.
      offset = ${file.expression(code)}`);
    const offset = file.value("offset");
    if (offset.shape.length > 0) throw new ModelError("An offset is one number for each row, such as log(years).");
    file.m.check(
      offset,
      offset.abs().less(Number.POSITIVE_INFINITY).logicalAnd(offset.isNaN().logicalNot()),
      "an offset must be finite",
    );
    return offset;
  } catch (error) {
    if (error instanceof MestimateError) error.message = `In ${optionName("offset")}: ${error.message}`;
    throw error;
  }
}
