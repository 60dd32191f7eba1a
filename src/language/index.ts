import { ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { type Model, model } from "../model/model.ts";
import { Program } from "./program.ts";
import { SourceText } from "./tokens.ts";

export interface ParseOptions {
  /** The name that messages give the text. */
  readonly file?: string;
}

/**
 * Makes a model from the text of a model file. A syntax error is thrown at once, and an error that depends on the data
 * when the model is fitted. Both give the line.
 */
export function parseModel(text: string, options: ParseOptions = {}): Model {
  if (typeof text !== "string") throw new ModelError("parseModel takes the text of a model, as a string.");
  checkOptionNames(options, ["file"]);
  const program = new Program(new SourceText(text, options.file));
  return model((m) => program.declare(m));
}
