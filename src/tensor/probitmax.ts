// The counterpart of softmax for normal errors: the chance that an entry is the highest, once each has had an independent
// standard normal added to it.
//
//     integral of phi(u) prod_{k other than t} Phi(u + x_t - x_k) du
import { range } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import type { TensorFunction } from "./functions.ts";
import { combine, Tensor } from "./tensor.ts";
import { concat, dense } from "./value.ts";

/**
 * The trapezoid rule for a mean over a standard normal u, whose error falls geometrically with the step for so smooth an
 * integrand. The nodes run from -6 to 9.6: an entry that is far behind wins only when its own error is far to the right.
 */
const STEP = 0.4;
const NODES = range(40).map((k) => -6 + STEP * k);

function numbers(values: readonly number[]): Tensor {
  return new Tensor(dense([{ labels: values.map(String) }], values));
}

function joined(parts: readonly Tensor[]): Tensor {
  return combine((...values) => concat(values, []), ...parts);
}

/** Each entry's chance; or with the one-hot `own`, just that of the entry which it marks, at the cost of one integral. */
function probitmax(x: Tensor, own?: Tensor): Tensor {
  if (x.shape.length !== 1) throw new ModelError("probitmax takes a vector.");
  if (!own) {
    const labels = x.labels();
    const chances = labels.map((_, t) => probitmax(x, numbers(labels.map((_, k) => (k === t ? 1 : 0)))));
    return joined(chances).relabel(labels);
  }
  const lead = own.dot(x).sub(x);
  const products = NODES.map((u) => own.logicalNot().mul(lead.add(u).logpnorm()).sum().exp());
  return joined(products).dot(numbers(NODES).dnorm().mul(STEP));
}

export const PROBITMAX: TensorFunction = { arity: [1, 2], make: ([x, own]) => probitmax(x, own) };
