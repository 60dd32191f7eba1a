// Model text within a model that is written in JavaScript.
import { memo } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { quote, suggest } from "../base/words.ts";
import { ModelBuilder } from "../model/builder.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { type Block, blocksByName } from "./blocks.ts";
import { type Namespace, Program } from "./program.ts";
import { SourceText } from "./tokens.ts";

export interface ModelTextOptions {
  /** The name that messages give the text. Without it they give no line, as suits a text that the user has not seen. */
  readonly file?: string;
  /** Blocks that the text may call, by name. */
  readonly blocks?: Readonly<Record<string, Block>>;
}

/** A model repeats its texts at every fit. The limit is for programs that build them. */
const MOST_REMEMBERED = 500;
const programs = new Map<string, Program>();

/**
 * Declares statements of the model language on a builder, a few at a time. Parameters, equations and derived values
 * become the model's. Other names stay within the text, so they clash with none of the model's own.
 *
 * @example
 * model((m) => {
 *   const text = new ModelText(m);
 *   text.add("param mu \n residual = y - mu \n equation residual");
 *   m.keep("residual", text.value("residual"));
 * });
 */
export class ModelText {
  readonly #m: ModelBuilder;
  readonly #file: string | undefined;
  readonly #namespace: Namespace;

  constructor(m: ModelBuilder, options: ModelTextOptions = {}) {
    if (!(m instanceof ModelBuilder)) throw new ModelError("ModelText takes the builder that model((m) => ...) gives.");
    checkOptionNames(options, ["file", "blocks"]);
    this.#m = m;
    this.#file = options.file;
    this.#namespace = { blocks: blocksByName(options.blocks), definitions: new Map(), values: new Map() };
  }

  /** Declares more statements. They may use the names and the blocks of earlier ones. */
  add(text: string): void {
    if (typeof text !== "string") throw new ModelError("add takes the text of some statements, as a string.");
    if (programs.size > MOST_REMEMBERED) programs.clear();
    const file = this.#file;
    const parse = (): Program => new Program(new SourceText(text, file, { isUnseen: file === undefined }));
    const { location } = this.#m;
    memo(programs, `${file ?? ""}\n${text}`, parse).declare(this.#m, this.#namespace);
    this.#m.location = location;
  }

  /** The value that the text has given this name. */
  value(name: string): Tensor {
    const values = this.#namespace.values as Map<string, Tensor>;
    const found = values.get(name);
    if (found) return found;
    throw new ModelError(`The text has no value ${quote(name)}. ${suggest(name, [...values.keys()], "names")}`);
  }
}
