// Smooth functions of the reported estimates: contrasts, and the restrictions of a Wald test.
import { range } from "../base/arrays.ts";
import { DataError, ModelError, OptionError } from "../base/errors.ts";
import { diagonal, submatrix, zeros } from "../base/matrix.ts";
import { derivedOf } from "../model/derived-values.ts";
import { refuseJumpingFunctions } from "../solve/jumps.ts";
import { Names } from "../tensor/names.ts";
import { Leaves, parametersIn } from "../tensor/node.ts";
import { type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { dense, scalar } from "../tensor/value.ts";
import { linearize } from "../variance/delta.ts";
import { type EstimateSet, positionsOf } from "./estimate-set.ts";
import type { Joint, Linearized, TestOutcome } from "./joint.ts";

/** Gives an estimate by name as a tensor. `"beta"` gives every `beta[...]` as a vector. */
export type EstimateLookup = ((name: string) => Tensor) & { readonly names: readonly string[] };

/** One or more functions of the estimates, such as `(e) => e("mu1").div(e("mu0")).sub(1)`. */
export type EstimateFunction = (estimate: EstimateLookup) => Operand | readonly Operand[];

/** The functions' values and gradients. If one of the estimates in them is null, the values are NaN. */
function linearizeEstimates({ quantities, joint }: EstimateSet, title: string, make: EstimateFunction): Linearized {
  if (typeof make !== "function")
    throw new ModelError(`Give ${title} as a function, such as (e) => e("a").sub(e("b")).`);
  const names = quantities.map(({ name }) => name);
  const leaves = new Leaves();
  const parameters = names.map((name, k) => leaves.parameter(k, name));
  const lookup = (name: string): Tensor => {
    if (names.includes(name)) return new Tensor(scalar(parameters[names.indexOf(name)]));
    const found = positionsOf(quantities, [name]);
    const labels = found.map((k) => names[k].slice(name.length + 1, -1));
    return new Tensor(
      dense(
        [{ labels }],
        found.map((k) => parameters[k]),
      ),
    );
  };
  const functions = [make(Object.assign(lookup, { names }))].flat().flatMap((part) => derivedOf(title, toTensor(part)));
  const expressions = functions.map(({ value }) => value);
  leaves.checkOwn(expressions);
  if (functions.length === 0 || expressions.some((value) => typeof value === "number"))
    throw new ModelError(`Each part of ${title} must have an estimate in it that does not cancel.`);
  const used = parametersIn(expressions).map(({ index }) => index);
  if (used.some((k) => Number.isNaN(joint.values[k])))
    return { values: functions.map(() => Number.NaN), gradients: zeros(functions.length, used.length), used };
  const vocabulary = { parameters, names: new Names() };
  const estimates = Float64Array.from(joint.values);
  const { values, gradients } = linearize(vocabulary, functions, estimates);
  refuseJumpingFunctions(vocabulary, functions, estimates, () =>
    diagonal(joint.covariance).map((variance) => Math.sqrt(variance) || 0),
  );
  return { values, gradients: submatrix(gradients, range(functions.length), used), used };
}

/** The positions of the estimates that the functions are of. */
export function positionsUsedBy(
  estimates: EstimateSet,
  title: string,
  make: EstimateFunction | string,
): readonly number[] {
  return linearizeEstimates(estimates, title, asFunction(make)).used;
}

function asFunction(restrictions: EstimateFunction | string): EstimateFunction {
  return typeof restrictions === "string" ? (estimate) => estimate(restrictions) : restrictions;
}

/** The refusal for what a file without a factor cannot give. */
function digitsLost(title: string): DataError {
  return new DataError(
    `The saved covariance cannot support ${title}: its terms cancel to less than the covariance's own rounding, as with powers of a calendar year. Fit the model and save it again, which keeps those digits.`,
  );
}

/** One function of the estimates, with its distribution. */
export function contrastOf(
  estimates: EstimateSet,
  name: string,
  make: EstimateFunction,
): { linearized: Linearized; joint: Joint } {
  const linearized = linearizeEstimates(estimates, name, make);
  if (linearized.values.length > 1)
    throw new OptionError(`A contrast is one scalar, but ${name} has ${linearized.values.length} entries.`);
  const joint = estimates.joint.transform(linearized);
  if (joint.disagreement() === "digits lost") throw digitsLost(name);
  return { linearized, joint };
}

/** The Wald test that functions of the estimates are zero. A name stands for that estimate, or for every `name[...]`. */
export function testEstimates(
  estimates: EstimateSet,
  title: string,
  restrictions: EstimateFunction | string,
): TestOutcome {
  const linearized = linearizeEstimates(estimates, title, asFunction(restrictions));
  const outcome = estimates.joint.transform(linearized).test();
  if (outcome.fault === "digits lost") throw digitsLost(`${title}, unless its restrictions contradict each other`);
  return outcome;
}
