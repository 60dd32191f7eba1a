import { afterEach, beforeEach, expect, test } from "vitest";
import { fit } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { PRIMITIVES } from "../../src/tensor/primitives.ts";
import { fitFunction, tableFromTensors, verifyAgainstTfjs } from "../../src/tfjs/index.ts";
import { loadTfjs } from "../../src/tfjs/load.ts";
import { faultsOfProgram } from "../support/declarations.js";
import { expectSameFit, fitText, logistic, mestimate, read, study } from "../support/index.js";

const tf = await loadTfjs();
tf.enableProdMode();
const rows = study.slice(0, 200);
const column = (name) => tf.tensor1d(rows.map((row) => row[name]));
const data = {
  X: tf.tensor2d(rows.map((row) => [1, row.severity])),
  ...Object.fromEntries(["y", "treated", "w", "site"].map((name) => [name, column(name)])),
};

let held;
beforeEach(() => {
  held = tf.memory().numTensors;
});
afterEach(() => {
  expect(tf.memory().numTensors).toBe(held);
});

test("tensors are data", () => {
  expectSameFit(
    fit(parseModel(logistic("X2", "treated")), tableFromTensors(data)),
    fitText(logistic("severity", "treated"), rows),
    1e-5,
  );
});

test("the tensors may be typed by an interface, and what holds anything else does not compile", () => {
  const code = `
    import * as tf from "@tensorflow/tfjs-core";
    import { fitFunction, type NamedTensors, tableFromTensors } from "mestimate/tfjs";
    interface Trial { X: tf.Tensor2D; y: tf.Tensor1D; w?: tf.Tensor1D }
    declare const trial: Trial;
    declare const byName: Record<string, tf.Tensor>;
    declare const named: NamedTensors<"y">;
    const options = { parameters: { mu: [] } };
    tableFromTensors(trial);
    tableFromTensors(byName);
    tableFromTensors(named);
    <D extends Record<string, tf.Tensor>>(tensors: D) => tableFromTensors(tensors);
    fitFunction(({ mu }, { X, y }) => [tf.sub(y, mu), X satisfies tf.Tensor2D], trial, options);
    fitFunction(({ mu }: NamedTensors<"mu">, { y }: Trial) => tf.sub(y, mu), trial, options);
    fitFunction(({ mu }, { y }: NamedTensors<"y">) => tf.sub(y, mu), trial, options);
    fitFunction(({ mu }, { y }) => tf.sub(y, mu), byName, options);
    fitFunction<"mu", "y">(({ mu }, { y }) => tf.sub(y, mu), named, options);
    // @ts-expect-error a column that the data lack
    fitFunction(({ mu }, { z }) => tf.sub(z, mu), trial, options);
    // @ts-expect-error an array among the tensors
    tableFromTensors({ y: [1, 2] });
    // @ts-expect-error a bare tensor
    tableFromTensors(trial.y);
    // @ts-expect-error a list of tensors
    tableFromTensors([trial.y]);
    // @ts-expect-error a file's name
    tableFromTensors("file.csv");`;
  expect(faultsOfProgram(code)).toEqual([]);
});

const ipw = ({ beta, mu }, { X, y, treated }) => {
  const p = tf.sigmoid(tf.dot(X, beta));
  return [tf.mul(X, tf.expandDims(tf.sub(treated, p), 1)), tf.mul(tf.div(treated, p), tf.sub(y, mu))];
};

test.each([{}, { weights: "w", cluster: "site" }])(
  "a function of tensors gives the declared model's fit, with %j",
  async (options) => {
    const result = await fitFunction(ipw, data, { parameters: { beta: [2], mu: [] }, ...options });
    const declared =
      "X = design(severity)\nparam b[X], mu\np = sigmoid(dot(X, b))\nequation (treated - p) * X\nequation treated / p * (y - mu)";
    expectSameFit(result, fitText(declared, rows, options), 1e-4);
    expect(result.estimates.map(({ name }) => name)).toEqual(["beta[1]", "beta[2]", "mu"]);
    expect(result.warnings).toEqual([expect.stringMatching(/float32.*about \de-\d/)]);
    expect(result.influence().mu).toHaveLength(200);
  },
);

test.each([
  ["no root", ({ a }, { y }) => tf.add(1, tf.square(tf.sub(y, a))), { a: [] }, /No root/],
  [
    "a singular bread",
    ({ a }, { y, X }) => tf.mul(X, tf.expandDims(tf.sub(y, tf.sum(a)), 1)),
    { a: [2] },
    /not identified/,
  ],
  [
    "too few equations",
    ({ a }, { y }) => tf.sub(y, tf.sum(a)),
    { a: [2] },
    /1 equation for 200 rows, but there are 2 parameters/,
  ],
  [
    "no gradient",
    ({ a }, { y }) => tf.mul(tf.exp(a), tf.cast(tf.less(y, a), "float32")),
    { a: [] },
    /cannot differentiate.*Less/,
  ],
  ["a NaN", ({ a }, { y }) => tf.sub(y, tf.log(a)), { a: [] }, /not finite at the starting values.*with `start`/],
  ["a jump", ({ a, b }, { y }) => [tf.sub(y, a), tf.sub(tf.step(tf.sub(y, a)), b)], { a: [], b: [] }, /jump/],
])("a function with %s is refused", async (_, psi, parameters, message) => {
  await expect(fitFunction(psi, data, { parameters })).rejects.toThrow(message);
});

const everyPrimitive = `param a, b, k[4]
equation severity - a
equation w - b
u = 0.5 + 0.3 * sin(a * age / 50 + b * severity)
M = outer(concat(u, 2), concat(1, -b)) + diag(concat(u, 9 * b))
equation concat(exp(u) + expm1(u) * log(u) - log1p(u) / sqrt(u) + abs(u - 0.5) + tanh(u) + cos(u) + atan(u) + logit(u),
  sigmoid(u) * softplus(u) + lgamma(u) + digamma(u) + trigamma(u) + polygamma(2, u) / 9 + dnorm(u) * pnorm(u) + d(logpnorm(u), a) + qnorm(u),
  clip(u, 0.4, 0.6) + softmax(concat(u, a, 0))[3] + logsumexp(concat(u, b)) + where(severity > 0, log(severity * b), u) + (treated * u)^b,
  sum(solve(M, concat(1, u))) + logdet(M) + pgamma(u, b) + pgammaUpper(b, u) / 2 + pgammaSlope(1, u, b) + pbivnorm(u, b, u / 2) + floor(w) * boxcox(u, b)) - k`;

test.each([everyPrimitive, ...["ipw", "negative-binomial", "appendix-b"].map((name) => read(`examples/${name}.mest`))])(
  "tfjs's Jacobian of a lowered model agrees with the bread (%#)",
  async (text) => {
    const { against } = await verifyAgainstTfjs(parseModel(text), rows, { weights: "w" });
    expect(against.agrees).toBe(true);
    expect(against.difference).toBeGreaterThan(0);
  },
);

test("the second opinion catches a derivative rule that is off by a thousandth", async () => {
  const rule = PRIMITIVES.sigmoid;
  PRIMITIVES.sigmoid = { ...rule, tangent: (x, dx, y) => PRIMITIVES.mul.simplify(1.001, rule.tangent(x, dx, y)) };
  try {
    const result = await verifyAgainstTfjs(parseModel(read("examples/ipw.mest")), rows);
    expect(result.against.agrees).toBe(false);
    expect(() => result.assert()).toThrow(/disagrees/);
  } finally {
    PRIMITIVES.sigmoid = rule;
  }
});

test("the native build is used where it loads, and with neither package the message says what to install", async () => {
  const native = { version: "native" };
  expect(await loadTfjs(async (name) => (name.endsWith("tfjs-node") ? native : Promise.reject(new Error(name))))).toBe(
    native,
  );
  await expect(loadTfjs((name) => Promise.reject(new Error(name)))).rejects.toThrow(
    /npm install @tensorflow\/tfjs-core @tensorflow\/tfjs-backend-cpu/,
  );
});

test("the built command gives a second opinion", () => {
  const { status, stdout, stderr } = mestimate([
    "verify",
    "examples/ipw.mest",
    "examples/study.csv",
    "--against",
    "tfjs",
  ]);
  expect([status, stdout, stderr]).toEqual([0, expect.stringMatching(/agrees with the bread/), ""]);
});
