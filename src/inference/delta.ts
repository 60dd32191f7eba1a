// The delta method.

import { locate, SolveError } from "../base/errors.ts";
import { zeros } from "../base/matrix.ts";
import type { Declaration } from "../model/declaration.ts";
import { culpritOf, describeCulprit } from "../solve/not-finite.ts";
import { gradient } from "../tensor/derivative.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { parametersIn } from "../tensor/node.ts";
import type { Reported } from "./findings.ts";

export function reportedOf(
  { parameters, derived, names }: Declaration,
  theta: Float64Array,
): Omit<Reported, "covariance"> {
  const gradients = zeros(parameters.length + derived.length, parameters.length);
  for (const { index } of parameters) gradients[index][index] = 1;
  const values = derived.map(({ name, value: x, location }, k) => {
    const terms = gradient(x);
    const parts = [x, ...terms.map(({ scale }) => scale)];
    const value = evaluator(parts)(theta);
    const bad = parts.find((part) => !Number.isFinite(value(part)));
    if (bad !== undefined) {
      const lack = bad === x ? "value" : "derivative, and so no standard error,";
      const message = `${name} has no ${lack} at the estimate: ${describeCulprit(culpritOf(bad, value), value, names)}.`;
      throw locate(
        new SolveError(
          "not-finite",
          message,
          parametersIn([x]).map((p) => p.name),
        ),
        location,
      );
    }
    for (const { scale, at } of terms) gradients[parameters.length + k][at[0]] += value(scale);
    return value(x);
  });
  return { names: [...parameters, ...derived].map(({ name }) => name), values: [...theta, ...values], gradients };
}
