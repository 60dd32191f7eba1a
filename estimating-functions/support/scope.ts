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

export const INTERCEPT = "(Intercept)";

type Start = number | readonly number[] | Tensor;

/** One use of a block. */
export class Scope {
  readonly m: ModelBuilder;
  readonly title: string;
  readonly #nameOf: (part: string) => string;
  readonly #options: BlockOptions;
  readonly #isPilot: boolean;

  constructor(
    m: ModelBuilder,
    title: string,
    nameOf: (part: string) => string,
    options: BlockOptions = {},
    isPilot = false,
  ) {
    [this.m, this.title, this.#nameOf, this.#options, this.#isPilot] = [m, title, nameOf, options, isPilot];
  }

  /** The name of a part, or with none of the block itself. */
  name(part = ""): string {
    return this.#nameOf(part);
  }

  get weight(): Operand {
    return this.#options.weight ?? 1;
  }

  /** Whether every row counts, with a weight of 1. */
  get isWhole(): boolean {
    return this.#options.weight === undefined && this.#options.subset === undefined;
  }

  /** 1 in the rows that the block is fitted to. */
  get within(): Tensor {
    return this.m.constant(1).where(this.#options.subset ?? 1, 0);
  }

  /** A block within this one, named after `part`. It may have a further weight and a narrower subset. */
  inner(part: string, { weight = 1, subset = 1 }: BlockOptions = {}, isPilot = this.#isPilot): Scope {
    const nameOf = (own: string): string => this.name([part, own].filter(Boolean).join("."));
    const options = { weight: this.m.constant(1).mul(this.weight).mul(weight), subset: this.within.logicalAnd(subset) };
    return new Scope(this.m, this.title, nameOf, options, isPilot);
  }

  /** A simpler fit, with just one root, for this one to start from. It is not reported. */
  pilot(): Scope {
    return this.inner("start", {}, true);
  }

  param(part: string, shape: Shape = [], start?: Start): Tensor {
    return this.m.param(this.name(part), shape, { start, hidden: this.#isPilot });
  }

  /** The value times the weight, and 0 outside the subset or where the weight is 0, even if it is NaN there. */
  weighted(value: Tensor): Tensor {
    return value.mul(this.weight).where(this.weight, 0).where(this.within, 0);
  }

  equation(part: string, psi: Tensor): Tensor {
    return this.m.equation(this.name(part), this.weighted(psi));
  }

  maximize(objective: Tensor, over: readonly Tensor[], part = "objective"): void {
    this.m.maximize(this.m.define(this.name(part), this.weighted(objective)), { over });
  }

  /** Declares the mean of a value, as the parameter `part`. */
  mean(part: string, value: Tensor): Tensor {
    const mean = this.param(part, value.shape.length > 0 ? value : []);
    this.equation(part ? `${part}.score` : "score", value.sub(mean));
    return mean;
  }

  /** Each entry's sum over the subset, with no weights and no missing values. It is 0 for what is not known before the fit. */
  totals(value: Tensor): number[] {
    if (value.hasParameters) return value.shape.length > 0 ? value.labels().map(() => 0) : [0];
    return this.m
      .summarize(value.where(value.isNaN().logicalNot(), 0).where(this.within, 0))
      .sum.map((sum) => (Number.isFinite(sum) ? sum : 0));
  }

  /** The rows in the subset. */
  get count(): number {
    return this.totals(this.within)[0] || 1;
  }

  /** A plain mean over the subset, for a start or a unit. */
  average(value: Tensor): number {
    const [total, rows] = this.totals(this.m.concat(value, value.isNaN().logicalNot()));
    return total / (rows || 1);
  }

  /** A standard deviation over the subset, or 1 if there is none. */
  spread(value: Tensor): number {
    return Math.sqrt(this.average(value.sub(this.average(value)).square())) || 1;
  }

  /** Refuses data for which `holds` is false in some row of the subset. `need` completes "the block needs". */
  check(value: Tensor, holds: Tensor, need: string): void {
    if (!holds.hasParameters) this.m.check(value, holds.where(this.within, 1), `${this.title} needs ${need}`);
  }

  /** Refuses anything but 0 and 1. */
  binary(value: Tensor, what: string): Tensor {
    this.check(value, this.scalar(value, what).equal(0).logicalOr(value.equal(1)), `${what} to be 0 or 1`);
    return value;
  }

  #axes(value: Operand, what: string): number {
    if (typeof value === "number") return 0;
    if (Array.isArray(value?.shape)) return value.shape.length;
    throw new ModelError(
      `${this.title} takes a value of the model as ${what}${typeof value === "string" ? ", not text" : ""}.`,
    );
  }

  scalar(value: Operand, what: string): Tensor {
    if (this.#axes(value, what) > 0) throw new ModelError(`${this.title} takes a scalar as ${what}.`);
    return typeof value === "number" ? this.m.constant(value) : value;
  }

  vector(value: Tensor, what = "the covariates"): Tensor {
    if (this.#axes(value, what) === 1) return value;
    throw new ModelError(`${this.title} takes a vector as ${what}, such as design(age + sex).`);
  }

  /** The name of a value that must be a bare column. */
  column(value: Tensor, what: string): string {
    if (value?.column === undefined) throw new ModelError(`${this.title} takes a column of the data as ${what}.`);
    return value.column;
  }

  /** A setting that must be a number above `least` and below `most`. */
  number(value: unknown, what: string, least = 0, most = Number.POSITIVE_INFINITY): number {
    const given = value as Tensor;
    const { min, max } =
      given?.shape?.length === 0 && !given.hasParameters ? this.m.summarize(given) : { min: [value], max: [value] };
    const [number] = min;
    if (typeof number === "number" && number === max[0] && number > least && number < most) return number;
    const range = Number.isFinite(most)
      ? ` between ${least} and ${most}`
      : Number.isFinite(least)
        ? ` above ${least}`
        : "";
    throw new ModelError(`${this.title} takes a number${range} as ${what}.`);
  }

  /** The entry of `choices` that a setting names. The first is the default. */
  choose<T>(choices: Readonly<Record<string, T>>, what: string, given: string = Object.keys(choices)[0]): T {
    if (typeof given === "string" && Object.hasOwn(choices, given)) return choices[given];
    throw new ModelError(`${this.title} takes one of these as ${what}, in quotes: ${Object.keys(choices).join(", ")}.`);
  }

  /** Refuses a setting that would be ignored. */
  without(given: unknown, what: string, reason: string): void {
    if (given !== undefined) throw new ModelError(`${what} does not apply to this use of ${this.title}: ${reason}.`);
  }

  offset({ offset = 0 }: RegressionOptions): Tensor {
    return this.scalar(offset, "the offset");
  }
}

/** Starts a use of the block `title`, whose options besides those of every block are `own`. */
export function open(m: ModelBuilder, title: string, options: BlockOptions, own: readonly string[] = []): Scope {
  const known = [...own, "weight", "subset", "name"];
  if (typeof options !== "object" || options === null || "shape" in options)
    throw new ModelError(`${title} is given too many values. Its options go by name: ${known.join(", ")}.`);
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray) throw new ModelError(`${title} has no option ${stray}. Its options are ${known.join(", ")}.`);
  const { name = m.unusedName(title), weight, subset } = options;
  if (typeof name !== "string" || name === "") throw new ModelError(`${title} takes a text as its name.`);
  const scope = new Scope(m, title, (part) => (part ? `${name}.${part}` : name), options);
  if (subset !== undefined) {
    if (scope.scalar(subset, "the subset").hasParameters) throw new ModelError("A subset cannot depend on parameters.");
    if (m.summarize(scope.within).max[0] === 0) throw new DataError(`The subset of ${name} has no rows.`);
  }
  if (weight !== undefined) {
    const w = scope.scalar(weight, "the weight");
    scope.check(w, w.greaterEqual(0), "a weight of 0 or more");
  }
  return scope;
}
