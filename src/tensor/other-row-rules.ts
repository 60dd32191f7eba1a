// The primitives that reach beyond one row: sums over groups, means, running totals, and integrals over random effects.
// The runtime supplies their values. The `value` here is what each comes to in data of a single row, with no random effect.

import { ModelError } from "../base/errors.ts";
import { add, div, gate, mul, sub } from "./arithmetic.ts";
import { type Op, type OtherRowOp, type Scalar, usesOwn, usesRandom, variesByRow } from "./node.ts";

type Args = readonly Scalar[];
type Call = (op: Op, ...args: Scalar[]) => Scalar;

interface Rule {
  readonly value: (...args: number[]) => number;
  readonly tangent: (x: Args, dx: Args, y: Scalar) => Scalar;
  readonly simplify?: (...x: Scalar[]) => Scalar | undefined;
}

const same = (x: number): number => x;

function refuseOwn(name: string, x: Scalar): void {
  if (usesOwn(x)) throw new ModelError(`${name} cannot hold an own(...) that belongs to a mean outside it.`);
}

function refuseRandom(name: string, x: Scalar): void {
  if (usesRandom(x))
    throw new ModelError(`${name} cannot hold a random effect. Average over that first, with expected(...).`);
}

/** The rule for a sum over some of the rows, which is linear in its first argument. */
function sumOverRows(call: Call, op: OtherRowOp): Rule {
  return {
    value: same,
    tangent: ([, ...rows], [dx]) => call(op, dx, ...rows),
    simplify(x) {
      refuseOwn(op, x);
      return x === 0 ? 0 : undefined;
    },
  };
}

/** d E(g) = E(dg + g dL) - E(g) E(dL), where L is the group's log-likelihood. */
function posteriorTangent(call: Call, [g, loglik, id]: Args, [dg, dLoglik]: Args, y: Scalar): Scalar {
  const posterior = (x: Scalar): Scalar => call("posterior", x, loglik, id);
  const ofGroup = call("groupsum", dLoglik, id);
  return sub(posterior(add(dg, mul(g, ofGroup))), mul(y, posterior(ofGroup)));
}

export function otherRowRules(call: Call): Readonly<Record<OtherRowOp, Rule>> {
  return {
    // groupsum(x, id) is the sum of x over the rows that have this row's id.
    groupsum: sumOverRows(call, "groupsum"),

    // cumsum(x, time, id) and cumprod(x, time, id) run over the rows with this row's id, up to its time.
    cumsum: sumOverRows(call, "cumsum"),
    cumprod: {
      value: same,
      // A factor that is 0 whatever the parameters, as an indicator may be, has no derivative to divide.
      tangent: ([x, time, id], [dx], y) => mul(y, call("cumsum", gate(dx, div(1, x)), time, id)),
      simplify(x) {
        refuseOwn("cumprod", x);
        return x === 1 ? 1 : undefined;
      },
    },

    // mean(f) is the weighted mean of f over the rows. Within it, own(x) is x in the row that it is taken for.
    mean: {
      value: same,
      tangent: (_, [df]) => call("mean", df),
      simplify(f) {
        refuseRandom("mean", f);
        return variesByRow(f) || usesOwn(f) ? undefined : f;
      },
    },
    own: {
      value: same,
      tangent: (_, [dx]) => call("own", dx),
      simplify(x) {
        refuseOwn("own", x);
        refuseRandom("own", x);
        return variesByRow(x) ? undefined : x;
      },
    },

    // rowcount(f) is as mean(f), but is a sum, and has only the frequencies for its weights.
    rowcount: { value: same, tangent: () => 0 },

    // rowweight(column) is the row's sampling weight times its frequency. Any column serves to mark it as data.
    rowweight: { value: () => 1, tangent: () => 0 },

    // random(k, id) is the k-th standard normal that each group draws.
    random: { value: () => 0, tangent: () => 0 },

    // marginal(loglik, id) is the log of the mean, over the random effects, of exp(groupsum(loglik, id)).
    marginal: {
      value: same,
      tangent: ([loglik, id], [dLoglik]) => call("groupsum", call("posterior", dLoglik, loglik, id), id),
      simplify: (loglik) => void refuseOwn("marginal", loglik),
    },

    // posterior(g, loglik, id) is the mean of g over the random effects, given the group's rows.
    posterior: {
      value: same,
      tangent: (x, dx, y) => posteriorTangent(call, x, dx, y),
      simplify: (g) => (usesRandom(g) ? undefined : g),
    },

    // integralError(loglik, id) bounds the error that quadrature leaves in marginal(loglik, id).
    integralError: { value: () => 0, tangent: () => 0 },

    // expected(f) is the mean of f over the random effects' own distribution.
    expected: {
      value: same,
      tangent: (_, [df]) => call("expected", df),
      simplify(f) {
        refuseOwn("expected", f);
        return usesRandom(f) ? undefined : f;
      },
    },
  };
}
