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
const LOWEST_NODE = -6;
const NODE_NUMBERS = range(40);

function numbers(values: readonly number[], labels: readonly string[]): Tensor {
  return new Tensor(dense([{ labels }], values));
}

function joined(parts: readonly Tensor[]): Tensor {
  return combine((...values) => concat(values, []), ...parts);
}

/** Each entry's chance; or with the one-hot `own`, just that of the entry which it marks, at the cost of one integral. */
function probitmax(x: Tensor, own?: Tensor): Tensor {
  if (x.shape.length !== 1) throw new ModelError("probitmax takes a vector.");
  const labels = x.labels();
  if (!own) {
    const oneHotOf = (t: number): Tensor =>
      numbers(
        labels.map((_, k) => (k === t ? 1 : 0)),
        labels,
      );
    return joined(labels.map((_, t) => probitmax(x, oneHotOf(t)))).relabel(labels);
  }
  const ownEntry = own.dot(x);
  // Vectors run over the nodes u.
  const u = numbers(
    NODE_NUMBERS,
    NODE_NUMBERS.map((k) => String(k + 1)),
  )
    .mul(STEP)
    .add(LOWEST_NODE);
  // The product runs over all entries. The own entry's factor is Phi(u), which the weights take out again.
  const weights = u.dnorm().mul(STEP).div(u.pnorm());
  const logFactors = labels.map((label) => ownEntry.sub(x.at(label)).add(u).logpnorm());
  return logFactors
    .reduce((a, b) => a.add(b))
    .exp()
    .dot(weights);
}

export const PROBITMAX: TensorFunction = { arity: [1, 2], make: ([x, own]) => probitmax(x, own) };
