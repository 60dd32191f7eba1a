// Functions of tensors whose names a model file's own block may have too. See language/added-functions.ts.
import { ModelError } from "../base/errors.ts";
import { DISTRIBUTIONS } from "./distributions.ts";
import { numbersOf, type TensorFunction } from "./functions.ts";
import { inverse, logdet, solved } from "./matrix-functions.ts";
import { PROBITMAX } from "./probitmax.ts";
import { withSignature } from "./signature.ts";
import { apply, combine, type Tensor } from "./tensor.ts";
import { kronecker } from "./value.ts";

/** Each further order loses digits, and no derivative that a fit or a claim takes comes near this one. */
const HIGHEST_ORDER = 6;

/** (y^lambda - 1) / lambda = log(y) expm1(t) / t, with t = lambda log(y). The last factor is smooth through 0. */
function boxcox(y: Tensor, lambda: Tensor): Tensor {
  return y.log().mul(apply("expTail", 1, y.log().mul(lambda)));
}

function orderOf(title: string, n: Tensor): number {
  const [order] = numbersOf(n, `${title}'s order`);
  if (n.shape.length === 0 && Number.isInteger(order) && order >= 1 && order <= HIGHEST_ORDER) return order;
  throw new ModelError(`${title}'s order is a whole number, 1 to ${HIGHEST_ORDER}.`);
}

export const ADDED_TENSOR_FUNCTIONS: ReadonlyMap<string, TensorFunction> = new Map<string, TensorFunction>([
  ["kronecker", { arity: [2, 2], make: ([a, b]) => combine(kronecker, a, b) }],
  ["probitmax", PROBITMAX],
  ["solve", { arity: [1, 2], make: ([matrix, right]) => solved(inverse(matrix, "solve"), right) }],
  ["logdet", { arity: [1, 1], make: ([matrix]) => logdet(matrix) }],
  ["floor", { arity: [1, 1], make: ([x]) => apply("floor", x) }],
  withSignature("boxcox", { needed: ["y", "lambda"] }, ({ y, lambda }) => boxcox(y, lambda)),
  ["own", { arity: [1, 1], make: ([x]) => x.own() }],
  ["expected", { arity: [1, 1], make: ([x]) => x.expected() }],
  ["logRising", { arity: [2, 2], make: ([x, k]) => apply("logRising", 0, x, k) }],
  ...DISTRIBUTIONS,
  ["countRows", { arity: [1, 1], make: ([condition]) => condition.countRows() }],
  // `show` writes the derivatives of boxcox, pgamma and logRising with these.
  ["logRisingSlope", { arity: [3, 3], make: ([n, x, k]) => apply("logRising", orderOf("logRisingSlope", n), x, k) }],
  ["expTail", { arity: [2, 2], make: ([n, x]) => apply("expTail", orderOf("expTail", n), x) }],
  ["pgammaSlope", { arity: [3, 3], make: ([n, q, a]) => apply("pgammaSlope", orderOf("pgammaSlope", n), q, a) }],
]);
