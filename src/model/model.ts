import { ModelError } from "../base/errors.ts";
import { Leaves } from "../tensor/node.ts";
import type { ModelBuilder } from "./builder.ts";

const MOST_FITS = 1000;

/** A declared model. It holds no data, so it fits any table that has its columns. */
export class Model {
  readonly #declare: (m: ModelBuilder) => unknown;
  #leaves = new Leaves();
  #fits = 0;

  /** @internal */
  constructor(declare: (m: ModelBuilder) => unknown) {
    this.#declare = declare;
  }

  /** @internal */
  get leaves(): Leaves {
    // Constants taken from the data leave a few nodes behind in each fit.
    if (this.#leaves.spent || ++this.#fits % MOST_FITS === 0) this.#leaves = new Leaves();
    return this.#leaves;
  }

  /** @internal */
  declare(m: ModelBuilder): void {
    if (this.#declare(m) instanceof Promise)
      throw new ModelError("The function that declares a model cannot be async.");
  }
}

/**
 * Makes a model from a function that declares its parameters and equations. The function may run more than once in a
 * fit, so it should do nothing else.
 *
 * @example
 * const mean = model((m) => {
 *   m.equation(m.column("y").sub(m.param("mu")));
 * });
 */
export function model(declare: (m: ModelBuilder) => void): Model {
  if (typeof declare !== "function") {
    throw new ModelError(
      'model takes a function. For the text of a model file use parseModel from "mestimate/language".',
    );
  }
  return new Model(declare);
}
