import { describe, expect, test } from "vitest";
import { partials } from "../../src/tensor/derivative.ts";
import { evaluator } from "../../src/tensor/evaluate.ts";
import { onLogScale } from "../../src/tensor/log-scale.ts";
import { Names } from "../../src/tensor/names.ts";
import { columnNode, parameterNode, postOrder } from "../../src/tensor/node.ts";
import { call } from "../../src/tensor/primitives.ts";
import { printTree } from "../../src/tensor/print.ts";
import { withoutRemovablePoles } from "../../src/tensor/removable.ts";
import { expand } from "../../src/tensor/rewrite.ts";
import { expectClose, random } from "../support/index.js";

const [t, a] = [parameterNode(0, "t"), parameterNode(1, "a")];
const y = columnNode("y");
const op =
  (name) =>
  (...args) =>
    call(name, ...args);
const [add, sub, mul, div, neg, pow, exp, log, dnorm] = "add sub mul div neg pow exp log dnorm".split(" ").map(op);
const stable = (x) => onLogScale(withoutRemovablePoles([x])[0]);
const slope = (x) => partials(x).get(t) ?? 0;
/** As the kernels compute it. */
const at = (x, theta, cell) => evaluator([expand(x)])(theta, () => cell)(expand(x));

describe("a removable 0 / 0", () => {
  const L = Math.log(3);
  const boxCox = div(sub(pow(y, t), 1), t);
  // At y = 3 and a = 0.4: the value and the first two derivatives at t = 0, from each form's series.
  const forms = {
    "Box-Cox": [boxCox, [L, L ** 2 / 2, L ** 3 / 3]],
    "its derivative, as a score has it": [
      div(sub(mul(pow(y, t), log(y)), boxCox), t),
      [L ** 2 / 2, L ** 3 / 3, L ** 4 / 4],
    ],
    Gompertz: [mul(div(a, t), sub(exp(mul(t, y)), 1)), [1.2, 1.8, 3.6]],
    "Gompertz, multiplied out": [sub(mul(div(a, t), exp(mul(t, y))), div(a, t)), [1.2, 1.8, 3.6]],
    "GEV's log": [mul(add(1, div(1, t)), log(add(1, mul(t, y)))), [3, 3 - 4.5, 18 - 9]],
    "GEV's power": [pow(add(1, mul(t, y)), div(-1, t)), [1, 4.5, 4.5 ** 2 - 18].map((c) => c * Math.exp(-3))],
    // The cumulants of a variable that is log(y) with the chance a, and otherwise 0.
    CES: [div(log(add(mul(a, pow(y, t)), sub(1, a))), t), [0.4 * L, (0.24 * L ** 2) / 2, (0.24 * 0.2 * L ** 3) / 3]],
  };

  test.each(Object.keys(forms))("%s is smooth through 0, and keeps its values elsewhere", (name) => {
    const [written, series] = forms[name];
    const orders = (x) => [x, slope(x), slope(slope(x))];
    expect(at(slope(written), [0, 0.4], 3)).toBeNaN();
    for (const near of [0, 1e-13, -1e-13])
      expectClose(
        orders(stable(written)).map((x) => at(x, [near, 0.4], 3)),
        series,
        1e-10,
      );
    for (const far of [-0.3, -0.04, 0.04, 0.3, 2, 25])
      expectClose(...[stable(written), written].map((form) => orders(form).map((x) => at(x, [far, 0.4], 3))), 1e-8);
  });

  test("keeps the power of a base of 0", () => {
    expect(at(stable(boxCox), [0.5, 0], 0)).toBe(-2);
  });

  test.each([
    ["a true pole", div(sub(y, a), t)],
    ["a limit with no series", div(exp(neg(pow(div(y, t), 2))), t)],
    ["a fractional power of a zero", div(log(add(1, pow(sub(pow(y, neg(t)), 1), 1.5))), t)],
    ["a zero in only some rows", div(mul(call("eq", y, 0), exp(t)), t)],
  ])("%s is left alone", (_, written) => {
    expect(withoutRemovablePoles([written])[0]).toBe(written);
  });
});

describe("the log of a density", () => {
  const normal = (mean) => div(dnorm(div(sub(y, mean), t)), t);
  const constant = -Math.log(2 * Math.PI) / 2;
  const mixture = add(mul(a, normal(0)), mul(sub(1, a), normal(10)));

  test("does not underflow, alone or in a sum", () => {
    expect(at(log(normal(0)), [1, 0.4], 100)).toBe(Number.NEGATIVE_INFINITY);
    expectClose(
      [log(normal(0)), log(mixture)].map((x) => at(stable(x), [1, 0.4], 100)),
      [constant - 5000, constant - 4050 + Math.log(0.6)],
      1e-14,
    );
    expectClose(at(slope(stable(log(mixture))), [1, 0.4], 100), 8100 - 1, 1e-13);
  });

  test("nor does a component's share of a sum", () => {
    expect(at(stable(div(mul(sub(1, a), normal(10)), mixture)), [1, 0.4], 100)).toBe(1);
  });

  test("keeps its value and derivatives where it did not, and its domain", () => {
    const orders = (x) => [x, slope(x), slope(slope(x))].map((form) => at(form, [4, 0.4], 5));
    expectClose(orders(stable(log(mixture))), orders(log(mixture)), 1e-12);
    expect(at(stable(log(normal(0))), [-1, 0.4], 1)).toBeNaN();
  });
});

test("for random formulas, the stable form has the value and the slope of the written one", () => {
  const leaves = [t, a, y, 1, 2, sub(pow(y, t), 1), sub(exp(mul(t, a)), 1), log(add(1, mul(t, y))), mul(t, y)];
  const forms = [
    ...[add, sub, mul, div, pow],
    ...["exp", "log", "sqrt", "dnorm", "pnorm", "abs", "sin", "neg"].map((name) => (x) => call(name, x)),
    ...[1.5, 2, -1, a, div(1, t)].map((power) => (x) => pow(x, power)),
    (x) => div(x, t),
    (x) => div(x, pow(t, 2)),
    (x) => div(log(add(1, x)), t),
    (x, z) => log(add(mul(a, exp(x)), dnorm(z))),
  ];
  const draw = random(1);
  const formula = (depth) =>
    depth === 0 || draw.uniform() < 0.25 ? draw.pick(leaves) : draw.pick(forms)(formula(depth - 1), formula(depth - 1));
  const points = [
    [[0.37, 0.61], 1.9],
    [[-0.23, 1.3], 0.45],
    [[0.05, 0.8], 0.6],
  ];
  const faults = [];
  let compared = 0;
  for (let k = 0; k < Number(process.env.RUNS ?? 2000); k++) {
    const written = formula(4);
    const form = stable(written);
    for (const [theta, cell] of Object.is(form, written) ? [] : points) {
      // Only where every part is of ordinary size does the written form keep its digits.
      const read = evaluator([written, slope(written)])(theta, () => cell);
      const isOrdinary = postOrder([written]).every((x) => Math.abs(read(x)) < 1e4 && Math.abs(read(x)) > 1e-4);
      if (!isOrdinary || !Number.isFinite(read(slope(written)))) continue;
      compared++;
      const agree = (x, z) => Math.abs(at(x, theta, cell) - read(z)) <= 1e-6 * (1 + Math.abs(read(z)));
      if (agree(form, written) && agree(slope(form), slope(written))) continue;
      faults.push(`${printTree(written, new Names(), {})} at ${theta}, ${cell}`);
    }
  }
  expect(faults.sort((x, z) => x.length - z.length).slice(0, 10)).toEqual([]);
  expect(compared).toBeGreaterThan(300);
});
