// The estimates that a fit reports, with their joint distribution.

import { SolveError } from "../base/errors.ts";
import type { Matrix } from "../base/matrix.ts";
import { list } from "../base/words.ts";
import type { Declaration } from "../model/declaration.ts";
import { type Derived, interceptsAmong, numberedAmong } from "../model/derived-values.ts";
import type { In } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import type { Warn } from "../solve/task.ts";
import { markBounds } from "./bounds.ts";
import { type EstimateSet, positionsOf } from "./estimate-set.ts";
import type { Inference } from "./inference.ts";

export interface Reported extends EstimateSet {
  readonly quantities: readonly Derived[];
  /** Each one's gradient in the parameters. */
  readonly gradients: In<"user">[];
  /** The combination of the solver's equations that each one's error is, but for its sign. */
  readonly combinations: Matrix;
}

export function subsetOf({ quantities, gradients, combinations, joint }: Reported, kept: readonly number[]): Reported {
  const pick = <T>(all: readonly T[]): T[] => kept.map((k) => all[k]);
  return {
    quantities: pick(quantities),
    gradients: pick(gradients),
    combinations: pick(combinations),
    joint: joint.select(kept),
  };
}

function selected(all: readonly Derived[], wanted: readonly string[] | undefined): readonly Derived[] {
  return wanted ? positionsOf(all, wanted).map((k) => all[k]) : all;
}

/** The parameters and the derived values that the model selects, or those of them that are `wanted`. */
export function* reportedOf(
  declaration: Declaration,
  inference: Inference,
  wanted: readonly string[] | undefined,
  warn: Warn,
): Work<Reported> {
  const { parameters, groups, hidden, derived, selection } = declaration;
  const areIntercepts = groups.flatMap(({ value }) => interceptsAmong(value.axes));
  const numbered = groups.flatMap(({ value, indices }) => indices.map(() => numberedAmong(value.axes)));
  const shown = parameters
    .filter(({ index }) => !hidden.has(index))
    .map((value) => ({
      name: value.name,
      value,
      isIntercept: areIntercepts[value.index],
      numberedAxes: numbered[value.index],
    }));
  const quantities = selected(selected([...shown, ...derived], selection), wanted);
  const { joint, gradients, combinations, inexact } = yield* inference.jointOf(quantities);
  const overflowing = quantities
    .filter((_, k) => joint.covariance[k][k] === Number.POSITIVE_INFINITY)
    .map(({ name }) => name);
  if (overflowing.length > 0)
    throw new SolveError(
      "not-finite",
      `The variance of ${list(overflowing)} is too large for a double. Rescale the data.`,
      overflowing,
    );
  if (inexact.length > 0)
    warn(
      `Rounding may reach the standard errors of ${list(inexact.map((k) => quantities[k].name))}. Centre the variables.`,
    );
  markBounds(inference, quantities, joint, warn);
  return { quantities, gradients, combinations, joint };
}
