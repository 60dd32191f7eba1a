// Arithmetic on scalars, simplified as it is built. Signs move outward, so that x and -x share their work. No rule
// reorders a user's sums, since that would change how they round.
import { callNode, isCall, isNode, type Scalar } from "./node.ts";

/** Splits x so that x = sign * rest, where rest is neither a negation nor a negative number. */
export function splitSign(x: Scalar): [sign: 1 | -1, rest: Scalar] {
  if (!isNode(x)) return x < 0 ? [-1, -x] : [1, x];
  return isCall(x, "neg") ? [-1, x.args[0]] : [1, x];
}

function withSign(sign: number, x: Scalar): Scalar {
  return sign < 0 ? neg(x) : x;
}

export function neg(a: Scalar): Scalar {
  // Unlike -a, this never gives a negative zero.
  if (!isNode(a)) return 0 - a;
  return isCall(a, "neg") ? a.args[0] : callNode("neg", a);
}

export function add(a: Scalar, b: Scalar): Scalar {
  if (!isNode(a) && !isNode(b)) return a + b;
  if (a === 0) return b;
  if (b === 0) return a;
  if (a === b) return mul(2, a);
  const [signA, restA] = splitSign(a);
  const [signB, restB] = splitSign(b);
  if (signA === signB) return withSign(signA, callNode("add", restA, restB));
  if (restA === restB) return 0;
  return signA > 0 ? callNode("sub", restA, restB) : callNode("sub", restB, restA);
}

export function sub(a: Scalar, b: Scalar): Scalar {
  return add(a, neg(b));
}

export function mul(a: Scalar, b: Scalar): Scalar {
  // Adding 0 turns a negative zero into 0.
  if (!isNode(a) && !isNode(b)) return a * b + 0;
  if (a === 0 || b === 0) return 0;
  // A number always goes first.
  if (!isNode(b)) return mul(b, a);
  const [signA, restA] = splitSign(a);
  const [signB, restB] = splitSign(b);
  if (signA < 0 || signB < 0) return withSign(signA * signB, mul(restA, restB));
  if (a === 1) return b;
  // 2 * (3 * x) is 6 * x.
  if (!isNode(a) && isCall(b, "mul") && !isNode(b.args[0])) return mul(a * b.args[0], b.args[1]);
  return callNode("mul", a, b);
}

export function div(a: Scalar, b: Scalar): Scalar {
  if (!isNode(a) && !isNode(b)) return a / b;
  if (a === 0) return 0;
  if (a === b) return 1;
  const [signA, restA] = splitSign(a);
  const [signB, restB] = splitSign(b);
  return withSign(signA * signB, restB === 1 ? restA : callNode("div", restA, restB));
}

/** s * v, but 0 wherever s is 0, even if v is infinite or NaN there. */
export function gate(s: Scalar, v: Scalar): Scalar {
  if (!isNode(s)) return s === 0 ? 0 : mul(s, v);
  if (!isNode(v) && Number.isFinite(v)) return mul(s, v);
  const [signS, restS] = splitSign(s);
  const [signV, restV] = splitSign(v);
  return withSign(signS * signV, callNode("gate", restS, restV));
}

/**
 * scale * entry. If the scale has a `where` in it, its zero may mean "not taken", and then hides a NaN in the entry.
 */
export function scaled(scale: Scalar, entry: Scalar): Scalar {
  return isNode(scale) && scale.masked ? gate(scale, entry) : mul(scale, entry);
}

/** Joins one or more terms as a balanced tree. For a sum that is pairwise summation, which rounds less than a chain. */
export function reduce(terms: readonly Scalar[], join: (a: Scalar, b: Scalar) => Scalar): Scalar {
  if (terms.length === 1) return terms[0];
  const half = Math.ceil(terms.length / 2);
  return join(reduce(terms.slice(0, half), join), reduce(terms.slice(half), join));
}

export function sum(terms: readonly Scalar[]): Scalar {
  const present = terms.filter((term) => term !== 0);
  return present.length === 0 ? 0 : reduce(present, add);
}
