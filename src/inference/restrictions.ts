// Smooth functions of the reported estimates.
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { type Matrix, submatrix } from "../base/matrix.ts";
import { derivedOf } from "../model/reports.ts";
import { Names } from "../tensor/names.ts";
import { parameterNode, parametersIn } from "../tensor/node.ts";
import { type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { dense, scalar } from "../tensor/value.ts";
import { linearize } from "./delta.ts";
import { positionsOf, type Reported } from "./reported.ts";

/** Gives an estimate by name as a tensor. `"beta"` gives every `beta[...]` as a vector. */
export type EstimateLookup = ((name: string) => Tensor) & { readonly names: readonly string[] };

/** One or more functions of the estimates, such as `(e) => e("mu1").div(e("mu0")).sub(1)`. */
export type EstimateFunction = (estimate: EstimateLookup) => Operand | readonly Operand[];

/** The functions' values, and their gradients in the estimates at `used`. It is undefined if one of those is null. */
export function linearizeEstimates(
  { names, values }: Pick<Reported, "names" | "values">,
  title: string,
  make: EstimateFunction,
): { values: number[]; gradients: Matrix; used: number[] } | undefined {
  if (typeof make !== "function")
    throw new ModelError(`Give ${title} as a function, such as (e) => e("a").sub(e("b")).`);
  const parameters = names.map((name, k) => parameterNode(k, name));
  const lookup = (name: string): Tensor => {
    if (names.includes(name)) return new Tensor(scalar(parameters[names.indexOf(name)]));
    const found = positionsOf(names, [name]);
    return new Tensor(
      dense(
        [{ labels: found.map((k) => names[k].slice(name.length + 1, -1)) }],
        found.map((k) => parameters[k]),
      ),
    );
  };
  const functions = [make(Object.assign(lookup, { names }))].flat().flatMap((part) => derivedOf(title, toTensor(part)));
  const used = parametersIn(functions.map(({ value }) => value)).map(({ index }) => index);
  if (functions.length === 0 || functions.some(({ value }) => typeof value === "number"))
    throw new ModelError(`Each part of ${title} must have an estimate in it that does not cancel.`);
  if (used.some((k) => Number.isNaN(values[k]))) return undefined;
  const found = linearize({ parameters, names: new Names() }, functions, Float64Array.from(values));
  return { values: found.values, gradients: submatrix(found.gradients, range(functions.length), used), used };
}

/** A name stands for that estimate, or for every `name[...]`. */
export function functionOf(restrictions: EstimateFunction | string): EstimateFunction {
  return typeof restrictions === "string" ? (estimate) => estimate(restrictions) : restrictions;
}
