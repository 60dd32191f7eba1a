// What all blocks share: their names, their row weight and subset, and the checks of what they are given.
import { DataError, type ModelBuilder, ModelError, type Operand, type Shape, type Tensor } from "../../src/index.ts";

export interface BlockOptions {
  /** What the block's estimates are named after. The default is the block's own name, with 2, 3 and so on for later uses. */
  readonly name?: string;
  /** Multiplies each row's equations. It may have parameters in it, as an inverse probability has. */
  readonly weight?: Operand;
  /** The block is fitted to the rows where this is not 0. Its fitted values are for all rows. */
  readonly subset?: Operand;
}

export interface RegressionOptions extends BlockOptions {
  /** Added to the linear predictor. */
  readonly offset?: Operand;
}

export interface BlockParameterOptions {
  /** Where the solver starts: one value for all entries, one for each, or a function of other parameters. The default is 0. */
  readonly start?: number | readonly number[] | Tensor;
}

/** It goes by a method, since a block may have an option with the name of a tensor's field, such as `shape`. */
function isTensor(value: unknown): value is Tensor {
  return typeof (value as Tensor | undefined)?.outerProduct === "function";
}

function isShape(value: unknown): value is Shape {
  return isTensor(value) || typeof value === "number" || Array.isArray(value);
}

/**
 * One use of a block, from `openBlock`. What is declared through it is named after the block, and has the block's weight
 * and subset. In its checks, `what` names the argument for a message, as in `"the outcome"`.
 */
export class BlockScope {
  /** @internal */
  readonly m: ModelBuilder;
  /** @internal The block's name in messages, such as "glm". */
  readonly title: string;
  readonly #nameOf: (part: string) => string;
  readonly #options: BlockOptions;
  readonly #isPilot: boolean;

  /** @internal */
  constructor(
    m: ModelBuilder,
    title: string,
    nameOf: (part: string) => string,
    options: BlockOptions = {},
    isPilot = false,
  ) {
    this.m = m;
    this.title = title;
    this.#nameOf = nameOf;
    this.#options = options;
    this.#isPilot = isPilot;
  }

  // Declarations

  /** The full name of a part: `b.beta` for the part `"beta"` of a block named `b`. With no part, or `""`, it is `b`. */
  name(part = ""): string {
    if (typeof part !== "string")
      throw new ModelError(`In ${this.title}, the name of a part comes first, as a text such as "score".`);
    return this.#nameOf(part);
  }

  /** Declares a scalar parameter. The part `""` has the block's own name. */
  param(part: string, options?: BlockParameterOptions): Tensor;
  /** Declares a parameter with an entry for each label of its shape: `scope.param("beta", X)`. */
  param(part: string, shape: Shape, options?: BlockParameterOptions): Tensor;
  param(part: string, second?: Shape | BlockParameterOptions, third?: BlockParameterOptions): Tensor {
    const shape = isShape(second) ? second : [];
    const options = (isShape(second) ? third : second) ?? {};
    if (isShape(options))
      throw new ModelError(`In ${this.title}, a start goes by name, as in { start: 1 }, after any shape.`);
    return this.m.param(this.name(part), shape, { ...options, hidden: this.#isPilot });
  }

  /** Declares that psi, times the weight, sums to zero over the subset. Returns that product. The options are the builder's. */
  equation(part: string, psi: Tensor, options?: { readonly absorbs?: string | Tensor }): Tensor {
    return this.m.equation(this.name(part), this.weighted(psi), options);
  }

  /** Declares that the parameters `over` maximise the sum over the subset of an objective times the weight. Returns that product. */
  maximize(part: string, objective: Tensor, over: readonly Tensor[]): Tensor {
    const name = this.name(part);
    // The builder's default is all of the model's parameters, which would take in those of other blocks.
    if (over === undefined) throw new ModelError(`In ${this.title}, maximize needs the list of its parameters.`);
    const weighted = this.m.define(name, this.weighted(objective));
    this.m.maximize(weighted, { over });
    return weighted;
  }

  /** @internal Declares the mean of a value as the parameter `part`, by the equation value - mean. */
  mean(part: string, value: Tensor): Tensor {
    const mean = this.param(part, value.shape.length > 0 ? value : []);
    this.equation(part ? `${part}.score` : "score", value.sub(mean));
    return mean;
  }

  /** @internal Names the block's linear predictor `eta`, and returns it. That of a pilot fit has no name. */
  predictor(eta: Tensor): Tensor {
    if (!this.#isPilot) this.m.offer(this.name("eta"), eta);
    return eta;
  }

  // Checks of the arguments

  #countAxes(value: Operand, what: string): number {
    if (typeof value === "number") return 0;
    if (isTensor(value)) return value.shape.length;
    const aside = typeof value === "string" ? ", not text" : "";
    throw new ModelError(`${this.title} takes a value of the model as ${what}${aside}.`);
  }

  /** Refuses anything but a number or a value with one entry in each row. Returns it as a tensor. */
  scalar(value: Operand, what: string): Tensor {
    if (this.#countAxes(value, what) > 0) throw new ModelError(`${this.title} takes a scalar as ${what}.`);
    return typeof value === "number" ? this.m.constant(value) : value;
  }

  /** Refuses anything but a vector, such as a design. Returns it. */
  vector(value: Tensor, what: string): Tensor {
    if (this.#countAxes(value, what) === 1) return value;
    throw new ModelError(`${this.title} takes a vector as ${what}, such as design(age + sex).`);
  }

  /**
   * Refuses anything but one finite number, strictly within any limits. Returns it as a plain number, even if it came as
   * a tensor, as a model file's values do.
   */
  number(value: Operand | undefined, what: string, limits: { above?: number; below?: number } = {}): number {
    const { above = Number.NEGATIVE_INFINITY, below = Number.POSITIVE_INFINITY } = limits;
    const number = isTensor(value) ? this.#constantIn(value) : value;
    if (typeof number === "number" && number > above && number < below) return number;
    throw new ModelError(`${this.title} takes a number${describeRange(above, below)} as ${what}.`);
  }

  /** The number that a tensor is in every row, if it is just one. */
  #constantIn(value: Tensor): number | undefined {
    if (value.shape.length > 0 || value.hasParameters) return undefined;
    const { min, max } = this.m.summarize(value);
    return min[0] === max[0] ? min[0] : undefined;
  }

  /** Refuses anything but a key of `choices`, and returns its entry. The first is the default. */
  choice<T>(given: string | undefined, what: string, choices: Readonly<Record<string, T>>): T {
    const keys = Object.keys(choices);
    const key = given === undefined ? keys[0] : given;
    if (keys.includes(key)) return choices[key];
    throw new ModelError(`${this.title} takes one of these as ${what}, in quotes: ${keys.join(", ")}.`);
  }

  /**
   * Refuses the data unless `holds` is true in every row of the subset. The message gives `value` in the first bad row, and
   * says that the block needs `need`. A condition with parameters in it is not known before the fit, and is not checked.
   */
  check(value: Tensor, holds: Tensor, need: string): void {
    if (!holds.hasParameters) this.m.check(value, holds.where(this.inSubset, 1), `${this.title} needs ${need}`);
  }

  /** @internal Refuses anything but a scalar that is 0 or 1. */
  binary(value: Tensor, what: string): void {
    const x = this.scalar(value, what);
    this.check(x, x.equal(0).logicalOr(x.equal(1)), `${what} to be 0 or 1`);
  }

  /** @internal Refuses anything but a bare column of the data, and returns its name. */
  column(value: Tensor | undefined, what: string): string {
    if (value?.column === undefined)
      throw new ModelError(
        `${this.title} takes a column of the data as ${what}, not a value that is computed from one.`,
      );
    return value.column;
  }

  /** @internal Refuses a setting that would be ignored, if it is given. */
  refuse(given: unknown, what: string, reason: string): void {
    if (given !== undefined) throw new ModelError(`${what} does not apply to this use of ${this.title}: ${reason}.`);
  }

  /** @internal A regression's offset, which is 0 if none is given. */
  offset({ offset = 0 }: RegressionOptions): Tensor {
    return this.scalar(offset, "the offset");
  }

  // The weight and the subset

  /** @internal */
  get weight(): Operand {
    return this.#options.weight ?? 1;
  }

  /** @internal 1 in the rows that the block is fitted to, and 0 in the others. */
  get inSubset(): Tensor {
    return this.m.constant(1).where(this.#options.subset ?? 1, 0);
  }

  /** @internal 1 in the rows of the subset, but for those whose weight is known before the fit to be 0. */
  get inFit(): Tensor {
    const { weight } = this;
    return typeof weight === "number" || weight.hasParameters ? this.inSubset : this.inSubset.where(weight, 0);
  }

  /** @internal Whether the fit leaves out some rows. */
  get leavesOutRows(): boolean {
    return !this.isWhole && this.m.summarize(this.inFit).min[0] === 0;
  }

  /** @internal Whether every row counts, with a weight of 1. */
  get isWhole(): boolean {
    return this.#options.weight === undefined && this.#options.subset === undefined;
  }

  /** @internal The value times the weight. It is 0 outside the subset or where the weight is 0, even if it is NaN there. */
  weighted(value: Tensor): Tensor {
    return value.mul(this.weight).where(this.weight, 0).where(this.inSubset, 0);
  }

  // Blocks within this one

  /** @internal A block within this one, named after `part`. It may have a further weight and a narrower subset. */
  inner(part: string, { weight = 1, subset = 1 }: BlockOptions = {}, isPilot = this.#isPilot): BlockScope {
    const nameOf = (own: string): string => this.name([part, own].filter(Boolean).join("."));
    const options = {
      weight: this.m.constant(1).mul(this.weight).mul(weight),
      subset: this.inSubset.logicalAnd(subset),
    };
    return new BlockScope(this.m, this.title, nameOf, options, isPilot);
  }

  /** @internal The same block, in only those of its rows where `subset` is not 0. */
  among(subset: Tensor): BlockScope {
    return this.inner("", { subset });
  }

  /** @internal A simpler fit for this one to start from. Its parameters are not reported. */
  pilot(part = "start"): BlockScope {
    return this.inner(part, {}, true);
  }
}

function describeRange(above: number, below: number): string {
  if (Number.isFinite(above) && Number.isFinite(below)) return ` between ${above} and ${below}`;
  if (Number.isFinite(above)) return ` above ${above}`;
  return Number.isFinite(below) ? ` below ${below}` : "";
}

/**
 * Starts one use of a block, and checks its options. `title` is the block's name in messages, and the name of its
 * estimates if the caller gives none. `ownOptions` lists its options besides `name`, `weight` and `subset`.
 *
 * @example
 * function harmonicMean(m, y, options = {}) {
 *   const scope = openBlock(m, "harmonicMean", options);
 *   scope.check(y, y.greater(0), "values above 0");
 *   const mu = scope.param("");
 *   scope.equation("score", expression("mu / y - 1", { mu, y }));
 *   return mu;
 * }
 */
export function openBlock(
  m: ModelBuilder,
  title: string,
  options: BlockOptions,
  ownOptions: readonly string[] = [],
): BlockScope {
  if (typeof title !== "string" || options === undefined || !Array.isArray(ownOptions))
    throw new ModelError("openBlock takes the builder, the block's title, its options, and a list of its own options.");
  const known = [...ownOptions, "weight", "subset", "name"];
  if (typeof options !== "object" || options === null || isTensor(options))
    throw new ModelError(`${title} is given too many values. Its options go by name: ${known.join(", ")}.`);
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray) throw new ModelError(`${title} has no option ${stray}. Its options are ${known.join(", ")}.`);
  const { name = m.unusedName(title), weight, subset } = options;
  if (typeof name !== "string" || name === "") throw new ModelError(`${title} takes a text as its name.`);

  const scope = new BlockScope(m, title, (part) => (part ? `${name}.${part}` : name), options);
  if (subset !== undefined) {
    if (scope.scalar(subset, "the subset").hasParameters) throw new ModelError("A subset cannot depend on parameters.");
    if (m.summarize(scope.inSubset).max[0] === 0) throw new DataError(`The subset of ${name} has no rows.`);
  }
  if (weight !== undefined) {
    const w = scope.scalar(weight, "the weight");
    scope.check(w, w.greaterEqual(0), "a weight of 0 or more");
  }
  return scope;
}
