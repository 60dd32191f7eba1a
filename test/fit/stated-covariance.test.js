import { expect, test } from "vitest";
import { fit, loadResult, model } from "../../src/index.ts";
import { expectClose, refusal, study } from "../support/index.js";

const STATED = {
  title: "a formula",
  names: ["b", "a"],
  values: [
    [9, 2],
    [2, 4],
  ],
};

function fitStating(stated, options) {
  const means = model((m) => {
    m.equation(m.column("y").sub(m.param("a")));
    m.equation(m.column("age").sub(m.param("b")));
    m.diagnose(({ stateCovariance }) => stateCovariance({ ...STATED, ...stated }));
  });
  return fit(means, study, options);
}

test("a stated covariance is matched by name, and gives the errors and contrasts of a result and of its saved form", () => {
  const result = fitStating();
  expect(result.summary).toMatch(/Variance: a formula\.$/);
  for (const each of [result, loadResult(JSON.parse(JSON.stringify(result)))]) {
    expect(each.estimates.map(({ stdError }) => stdError)).toEqual([2, 3]);
    expectClose(each.derive("gap", (e) => e("a").sub(e("b"))).stdError, Math.sqrt(4 + 9 - 2 * 2));
  }
  expect(fitStating({ names: ["b"], values: [[9]] }, { select: ["b"] }).covariance).toEqual([[9]]);
});

test.each([
  [{ names: ["b"], values: [[9]] }, {}, /lacks a/],
  [{ values: [[9]] }, {}, /a row and a column for each name/],
  [{ values: STATED.values.with(0, [9, 1]) }, {}, /symmetric/],
  [{ values: STATED.values.with(0, [0.5, 2]) }, {}, /negative variance/],
  [{ values: STATED.values.with(0, [Number.NaN, 2]) }, {}, /finite/],
  [{}, { cluster: "site" }, /`cluster` does not apply/],
  [{}, { bootstrap: 200 }, /`bootstrap` does not apply/],
])("%j with %j is refused", (stated, options, message) => {
  expect(refusal(() => fitStating(stated, options)).message).toMatch(message);
});
