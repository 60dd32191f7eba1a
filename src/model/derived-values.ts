// The functions of the parameters that a model reports or tests.
import { type Location, ModelError, OptionError } from "../base/errors.ts";
import { checkOptionNames, choose } from "../base/options.ts";
import { count } from "../base/words.ts";
import { type Axis, entryNames, labelTuples } from "../tensor/axis.ts";
import { type Scalar, usesData } from "../tensor/node.ts";
import { summariesIn } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import { MOST_PARAMETERS } from "./parameters.ts";
import { describeTakenName, isBuiltInStatistic } from "./statistic-names.ts";

/** The label of the constant column of a design. */
export const INTERCEPT = "(Intercept)";

export interface DeriveOptions {
  /** With `"log"`, as for a ratio, the interval is built on the log scale and the test is of a true value of 1. */
  readonly scale?: "identity" | "log";
}

export interface TestOptions {
  /** For a test that parameters are zero: drops the directions that `scoreTest` drops with this tolerance. */
  readonly tolerance?: number;
}

export function checkTolerance(tolerance: number | undefined): void {
  if (tolerance !== undefined && !(tolerance > 0 && tolerance < 1))
    throw new OptionError("A tolerance lies between 0 and 1.");
}

export interface Derived {
  readonly name: string;
  readonly value: Scalar;
  /** The name of the value that it is an entry of. */
  readonly whole?: string;
  readonly isLogScale?: boolean;
  /** It goes with the intercept of a design. */
  readonly isIntercept?: boolean;
  /** For each of its labels, whether that only counts the entries. */
  readonly numberedAxes?: readonly boolean[];
  /** It is reported as not defined. */
  readonly isNull?: boolean;
  readonly location?: Location;
}

/** The hypothesis that some functions of the parameters are all zero. */
export interface Hypothesis extends TestOptions {
  readonly name: string;
  readonly restrictions: readonly Derived[];
}

/** For each entry of a value with these axes, whether it goes with the intercept of a design. */
export function interceptsAmong(axes: readonly Axis[]): boolean[] {
  return labelTuples(axes).map((labels) => labels.includes(INTERCEPT));
}

/** For each axis, whether its labels only count the entries. */
export function numberedAmong(axes: readonly Axis[]): boolean[] {
  return axes.map(({ isNumbered }) => isNumbered === true);
}

/** The tensor's entries, which must be functions of the parameters alone. */
export function derivedOf(name: string, tensor: Tensor, location?: Location, options: DeriveOptions = {}): Derived[] {
  checkOptionNames(options, ["scale"]);
  const isLogScale = choose("scale", options.scale, ["identity", "log"]) === "log";
  const all = entries(tensor.value);
  if (all.some(usesData) || summariesIn(all).length > 0) {
    throw new ModelError(
      `${name} depends on the data, but only a function of parameters and of means can be derived or tested. ` +
        "For its mean over the rows, write mean(...).",
    );
  }
  const { axes } = tensor.value;
  const areIntercepts = interceptsAmong(axes);
  return entryNames(name, axes).map((entry, k) => ({
    name: entry,
    value: all[k],
    whole: name,
    isLogScale,
    isIntercept: areIntercepts[k],
    numberedAxes: numberedAmong(axes),
    location,
  }));
}

/** What a model derives, tests and selects. */
export class DerivedValues {
  readonly derived: Derived[] = [];
  readonly hypotheses: Hypothesis[] = [];
  selection: string[] | undefined;
  #size = 0;

  #counted(name: string, values: Derived[]): Derived[] {
    this.#size += values.length;
    if (this.#size <= MOST_PARAMETERS) return values;
    throw new ModelError(`With ${name} the model derives over ${count(MOST_PARAMETERS, "value")}, which is the limit.`);
  }

  derive(name: string, tensor: Tensor, location: Location | undefined, options: DeriveOptions, isNull: boolean): void {
    this.derived.push(
      ...this.#counted(name, isNull ? [{ name, value: 0, isNull }] : derivedOf(name, tensor, location, options)),
    );
  }

  test(name: string, tensor: Tensor, location: Location | undefined, options: TestOptions): void {
    checkOptionNames(options, ["tolerance"]);
    checkTolerance(options.tolerance);
    if (isBuiltInStatistic(name)) throw new ModelError(describeTakenName(name));
    this.hypotheses.push({ ...options, name, restrictions: this.#counted(name, derivedOf(name, tensor, location)) });
  }
}
