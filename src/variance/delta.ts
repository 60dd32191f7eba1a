// The delta method.

import { locate, SolveError } from "../base/errors.ts";
import { type Matrix, zeros } from "../base/matrix.ts";
import { brief } from "../base/words.ts";
import type { Stack } from "../model/declaration.ts";
import type { Derived } from "../model/derived-values.ts";
import { culpritOf, describeCulprit } from "../search/not-finite.ts";
import { gradient } from "../tensor/derivative.ts";
import { evaluator } from "../tensor/evaluate.ts";
import { parametersIn } from "../tensor/node.ts";

/** The value of each function of the parameters, and its gradient. */
export function linearize(
  { parameters, names }: Pick<Stack, "parameters" | "names">,
  functions: readonly Derived[],
  theta: Float64Array,
): { values: number[]; gradients: Matrix } {
  const gradients = zeros(functions.length, parameters.length);
  const values = functions.map(({ name, value: x, isLogScale, location }, k) => {
    const terms = gradient(x);
    const parts = [x, ...terms.map(({ scale }) => scale)];
    const value = evaluator(parts)(theta);
    const refuse = (message: string): never => {
      const concerned = parametersIn([x]).map((p) => p.name);
      throw locate(new SolveError("not-finite", message, concerned), location);
    };
    const bad = parts.find((part) => !Number.isFinite(value(part)));
    if (bad !== undefined) {
      const lack = bad === x ? "value" : "derivative, and so no standard error,";
      refuse(`${name} has no ${lack} at the estimate: ${describeCulprit(culpritOf(bad, value), value, names)}.`);
    }
    if (isLogScale && !(value(x) > 0)) refuse(`${name} is ${brief(value(x))}, so it has no interval on the log scale.`);
    for (const { scale, at } of terms) gradients[k][at[0]] += value(scale);
    return value(x);
  });
  return { values, gradients };
}
