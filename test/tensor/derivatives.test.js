import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as special from "../../src/base/special.ts";
import { partials } from "../../src/tensor/derivative.ts";
import { evaluator } from "../../src/tensor/evaluate.ts";
import { parameterNode } from "../../src/tensor/node.ts";
import { otherRowRules } from "../../src/tensor/other-row-rules.ts";
import { call, PRIMITIVES } from "../../src/tensor/primitives.ts";
import { expand } from "../../src/tensor/rewrite.ts";
import { expectClose, fitText, reference } from "../support/index.js";

const theta = [0, 1, 2].map((k) => parameterNode(k, `t${k}`));
const valueAt = (x, point) => evaluator([x])(point)(x);
const slope = (x, k) => partials(x).get(theta[k]) ?? 0;

/** Central differences at four widths, extrapolated to zero. It sees only values. */
function difference(f, point, k, h = 0.01) {
  let row = [1, 2, 4, 8].map(
    (s) => (f(point.with(k, point[k] + h / s)) - f(point.with(k, point[k] - h / s))) / ((2 * h) / s),
  );
  for (let order = 4; row.length > 1; order *= 4)
    row = row.slice(1).map((fine, i) => (order * fine - row[i]) / (order - 1));
  return row[0];
}

/** Checks x's value, gradient and Hessian against a plain function of numbers. */
function checkDerivatives(x, f, point, scale = 1) {
  expectClose([valueAt(x, point), valueAt(expand(x), point)], [f(point), f(point)], 1e-12, scale);
  for (const j of [0, 1, 2]) {
    expectClose(valueAt(slope(x, j), point), difference(f, point, j), 1e-9, scale);
    for (const k of [0, 1, 2]) {
      const second = difference((p) => difference(f, p, j), point, k);
      expectClose(valueAt(slope(slope(x, j), k), point), second, 1e-7, scale);
    }
  }
}

describe("every primitive's first and second derivatives match extrapolated differences", () => {
  const leading = {
    softmax: [1],
    polygamma: [2],
    expTail: [2],
    logTail: [2],
    pgammaSlope: [1],
    inverse: [1, 9],
    logdet: [19],
    logRising: [1],
  };
  const arity = {
    softmax: 3,
    logsumexp: 3,
    polygamma: 1,
    expTail: 1,
    logTail: 1,
    sub: 2,
    min: 2,
    max: 2,
    pgammaSlope: 2,
    logRising: 2,
    inverse: 3,
    logdet: 3,
  };
  const points = [
    [0.35, 0.8, 0.55],
    [0.7, 0.25, 1.9],
    [-1.4, 2.2, -0.6],
    [4.6, -0.7, 3],
  ];
  test.each(Object.keys(PRIMITIVES).filter((op) => !["known", "frozen", ...Object.keys(otherRowRules())].includes(op)))(
    "%s",
    (op) => {
      const { value } = PRIMITIVES[op];
      const [fixed, n] = [leading[op] ?? [], arity[op] ?? Math.max(1, value.length)];
      const f = (point) => value(...fixed, ...point.slice(0, n));
      const inDomain = points.filter((point) => Number.isFinite(f(point)));
      expect(inDomain.length).toBeGreaterThan(1);
      for (const point of inDomain) checkDerivatives(call(op, ...fixed, ...theta.slice(0, n)), f, point);
    },
  );
});

test("random expressions, simplified as they are built, keep their values and have the right derivatives", async () => {
  // Each recipe is written once, and run both on expressions and on plain numbers.
  const positive = (c, a) => c("add", 1.5, c("sin", a));
  const recipes = [
    ...["add", "sub", "mul", "gate"].map((op) => (c, a, b) => c(op, a, b)),
    ...["neg", "tanh", "cos", "atan", "sigmoid", "softplus", "dnorm", "pnorm", "logpnorm"].map(
      (op) => (c, a) => c(op, a),
    ),
    ...["log", "sqrt", "lgamma", "digamma", "expm1", "log1p"].map((op) => (c, a) => c(op, positive(c, a))),
    (c, a, b) => c("div", c("neg", a), c("neg", positive(c, b))),
    (c, a, b) => c("pow", positive(c, a), c("cos", b)),
    (c, a) => c("pow", positive(c, a), -2),
    (c, a, b) => c("log", c("softmax", 0, a, b, 0)),
    (c, a) => c("log", c("sub", 1, c("sigmoid", c("sin", a)))),
    (c, a) => c("log", c("sub", 1, c("pnorm", c("sin", a)))),
    (c, a, b) => c("where", c("lt", positive(c, a), 3), b, c("log", c("neg", positive(c, a)))),
  ];
  const leaf = fc.oneof(
    { weight: 3, arbitrary: fc.nat(2).map((k) => (_, point) => point[k]) },
    { weight: 1, arbitrary: fc.constantFrom(0, 1, -1, 2, -0.5).map((x) => () => x) },
  );
  const grow = (inner) =>
    fc.tuple(fc.constantFrom(...recipes), inner, inner).map(
      ([make, a, b]) =>
        (c, point) =>
          make(c, a(c, point), b(c, point)),
    );
  const tree = [1, 2, 3, 4].reduce(
    (inner) => fc.oneof({ weight: 5, arbitrary: grow(inner) }, { weight: 1, arbitrary: leaf }),
    leaf,
  );
  const coordinate = fc.integer({ min: -100, max: 100 }).map((k) => k / 101);
  const plain = (op, ...x) => PRIMITIVES[op].value(...x);
  const property = fc.property(tree, fc.tuple(coordinate, coordinate, coordinate), (build, point) => {
    const f = (p) => build(plain, p);
    checkDerivatives(build(call, theta), f, point, 1 + Math.abs(f(point)));
  });
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

test("special functions match R, tails included", () => {
  const r = reference("special");
  const x = r.x.slice(1);
  expectClose(
    [r.x.map(special.pnorm), r.x.map(special.logpnorm), r.p.map(special.qnorm)],
    [r.pnorm, r.logpnorm, r.qnorm],
    1e-12,
  );
  expectClose([x.map(special.lgamma), x.map(special.digamma)], [r.lgamma, r.digamma], 1e-12);
  for (const [k, want] of r.polygamma.entries())
    expectClose(
      x.map((value) => special.polygamma(k + 1, value)),
      want,
      1e-12,
    );
});

test("a power's derivatives at a zero base are their limits", () => {
  const x = call("pow", call("mul", theta[0], theta[2]), theta[1]);
  expect([slope(x, 0), slope(x, 1), slope(slope(x, 1), 1)].map((y) => valueAt(y, [2, 0.7, 0]))).toEqual([0, 0, 0]);
});

test("the branch that where does not take reaches neither the value nor a derivative", () => {
  const rows = [-3, 0, 1, 2, 5, 9].map((x) => ({ x }));
  const guarded = fitText("param a = 1\nminimize where(x > 0, (log(a * x) - 1)^2, 0)", rows);
  const subset = fitText("param a = 1\nminimize (log(a * x) - 1)^2", rows.slice(2));
  expectClose(
    [guarded.get("a").estimate, guarded.get("a").stdError],
    [subset.get("a").estimate, subset.get("a").stdError],
  );
});
