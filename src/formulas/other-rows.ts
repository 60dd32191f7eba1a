// Rewrites what reaches across rows into the forms that a person writes, and that the language has.
import { add, div, gate, mul, neg, sub } from "../tensor/arithmetic.ts";
import { type CallNode, isCall, isNode, type Op, type Scalar, usesOwn, variesByRow } from "../tensor/node.ts";
import { inOwnRow } from "../tensor/own.ts";
import { call } from "../tensor/primitives.ts";

const PRODUCTS: Partial<Record<Op, (a: Scalar, b: Scalar) => Scalar>> = { mul, gate, div };
const REVERSED: Partial<Record<Op, Op>> = { eq: "eq", ne: "ne", lt: "gt", le: "ge", gt: "lt", ge: "le" };

/** A summand as a product. `outside` is the same for all the rows that the mean runs over. */
interface Factored {
  readonly outside: Scalar;
  readonly inside: Scalar;
}

function factored(f: Scalar): Factored {
  if (!variesByRow(f)) return { outside: f, inside: 1 };
  if (!isNode(f) || f.kind !== "call") return { outside: 1, inside: f };
  if (f.op === "neg") {
    const { outside, inside } = factored(f.args[0]);
    return { outside: neg(outside), inside };
  }
  const join = PRODUCTS[f.op];
  if (!join) return { outside: 1, inside: f };
  const [a, b] = f.args.map(factored);
  return { outside: join(a.outside, b.outside), inside: join(a.inside, b.inside) };
}

/** mean(own(a) * b) as a * mean(b), if the summand has any such factor. */
export function withFactorsOutside({ args: [summand] }: CallNode): Scalar | undefined {
  const { outside, inside } = factored(summand);
  return outside === 1 ? undefined : gate(inOwnRow(outside), call("mean", inside));
}

/** own(time) >= time as time <= own(time), so that the row which a mean runs over always comes first. */
export function withOwnLast({ op, args: [a, b] }: CallNode): Scalar | undefined {
  const reversed = REVERSED[op];
  return reversed && usesOwn(a) && !variesByRow(a) && !usesOwn(b) && variesByRow(b) ? call(reversed, b, a) : undefined;
}

/**
 * A score has these where a mean stands within a sum over a unit's rows: the row's weight, which is taken to be 1, and a
 * running total backward in time, which is the unit's whole total less that of its earlier rows.
 */
export function inLanguage({ op }: CallNode, args: readonly Scalar[]): Scalar {
  if (op === "rowweight") return 1;
  const [x, backward, id] = args;
  if (op !== "cumsum" || !isCall(backward, "neg")) return call(op, ...args);
  const [time] = backward.args;
  const ofOneSeries = (): Scalar => mul(call("rowcount", call("eq", time, time)), call("mean", x));
  const total = id === 0 ? ofOneSeries() : call("groupsum", x, id);
  return add(sub(total, call("cumsum", x, time, id)), x);
}
