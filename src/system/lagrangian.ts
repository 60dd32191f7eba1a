// A criterion made from sums of equations has the second derivatives of a weighted total of them, lambda'psi. With the
// weights as further parameters, the engine's own derivative of that total holds all that Newton's method needs.
import { range } from "../base/arrays.ts";
import { scoreTerms } from "../model/declaration.ts";
import { scaled, sum } from "../tensor/arithmetic.ts";
import type { Term } from "../tensor/derivative.ts";
import { contract } from "../tensor/form.ts";
import { parameterNode, type Scalar } from "../tensor/node.ts";
import { Tensor } from "../tensor/tensor.ts";
import { scalar } from "../tensor/value.ts";
import { Subsystem, type WeightedStack } from "./subsystem.ts";

export interface Lagrangian {
  readonly value: Scalar;
  /**
   * The gradient in the given parameters and then in lambda, with each row counted `weight` times. Its sums are
   * (J'lambda, g), and its Jacobian is [[H, J'], [J, 0]]. It is run at the stack's parameters followed by lambda.
   */
  system(weight?: Scalar): Subsystem;
}

export function lagrangianOf(
  stack: WeightedStack,
  terms: readonly Term[],
  size: number,
  over: readonly number[],
): Lagrangian {
  const lambda = range(size).map((k) => parameterNode(stack.parameters.length + k, `lambda[${k + 1}]`));
  const value = sum(
    terms.map(({ scale, vector, at }) => {
      const own = at.map((row) => lambda[row] ?? 0);
      return scaled(scale, vector ? contract(vector, own) : own[0]);
    }),
  );
  const parameters = [...over, ...lambda.map(({ index }) => index)];
  const rows = range(parameters.length);
  const gradient = scoreTerms({ value, sign: 1, over: parameters }, rows);
  const equation = { name: "", title: "", tensor: new Tensor(scalar(value)), rows, entryNames: [], terms: gradient };
  const extended = { ...stack, parameters: [...stack.parameters, ...lambda], equations: [equation] };
  return { value, system: (weight = stack.weight) => new Subsystem({ ...extended, weight }, { rows, parameters }) };
}
