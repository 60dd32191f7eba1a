import { ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { type Model, model } from "../model/model.ts";
import { type Block, blocksByName } from "./blocks.ts";
import { Program } from "./program.ts";
import { SourceText } from "./tokens.ts";

export { ModelText, type ModelTextOptions } from "./model-text.ts";
export type { Block };

export interface ParseOptions {
  /** The name that messages give the text. */
  readonly file?: string;
  /** Blocks that the text may call, by name: `blocks` from "mestimate/estimating-functions", and any of your own. */
  readonly blocks?: Readonly<Record<string, Block>>;
}

/**
 * Makes a model from the text of a model file. A syntax error is thrown at once, and an error that depends on the data
 * when the model is fitted. Both give the line.
 */
export function parseModel(text: string, options: ParseOptions = {}): Model {
  if (typeof text !== "string") throw new ModelError("parseModel takes the text of a model, as a string.");
  checkOptionNames(options, ["file", "blocks"]);
  const blocks = blocksByName(options.blocks);
  const program = new Program(new SourceText(text, options.file));
  return model((m) => program.declare(m, { blocks, definitions: new Map() }));
}
