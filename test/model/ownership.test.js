import { describe, expect, test } from "vitest";
import { linear } from "../../estimating-functions/index.ts";
import { expression, fit, ModelError, model, verify } from "../../src/index.ts";
import { expectClose, expectSameFit, fitText, refusal, study } from "../support/index.js";

const meanOf = (m, name = "y") => {
  const mu = m.param("mu");
  m.equation(m.column(name).sub(mu));
  return mu;
};

describe("a tensor from another model is refused", () => {
  const other = {};
  const result = fit(
    model((m) => Object.assign(other, { mu: meanOf(m, "age"), X: m.design("arm") })),
    study,
  );
  const plain = model((m) => meanOf(m));

  test.each(
    Object.entries({
      "in an equation": (m) => m.equation(m.column("y").sub(m.param("a")).sub(other.mu)),
      "as a design": (m) => linear(m, m.column("y"), other.X),
      "in a derived value": (m) => m.derive("gap", meanOf(m).sub(other.mu)),
      "in a test": (m) => m.test("gap", meanOf(m).sub(other.mu)),
      "as a start": (m) => m.equation(m.column("y").sub(m.param("a", { start: other.mu }))),
      "in a derivative": (m) => m.equation(m.column("y").sub(m.param("a")).square().grad(other.mu)),
      "in over": (m) => m.minimize(m.column("y").sub(m.param("a")).square(), { over: [other.mu] }),
      "in a check": (m) => meanOf(m) && m.diagnose(({ summarize }) => summarize(other.mu)),
    }),
  )("%s", (_, declare) => {
    expect(refusal(() => fit(model(declare), study)).message).toMatch(/made by another model/);
  });

  test.each(
    Object.entries({
      fitted: () => fit(plain, study).fitted(() => other.mu),
      derive: () => result.derive("twice", (e) => e("mu").add(other.mu)),
      sweep: () => fit(plain, study).sweep((_, point) => point.mul(other.mu)),
      claims: () => verify(plain, study, { claims: (c, m) => c.claim(m.value("mu"), other.mu) }),
    }),
  )("in %s", (_, work) => {
    expect(refusal(work).message).toMatch(/made by another model/);
  });
});

test("a block inside fitted is refused, and leaves the result whole", () => {
  const result = fitText("param mu\nequation y - mu");
  expect(refusal(() => result.fitted((m) => linear(m, m.column("y"), m.design("age")))).message).toMatch(
    /model is complete/,
  );
  expectClose(result.fitted((m) => m.value("mu")).fitted[0], result.get("mu").estimate);
});

describe("expression", () => {
  test("is the model language's arithmetic", () => {
    const formula = "where(age > 40, -y^2 / 2^-1, max(1 - mu, 0)) + exp(mu) * 3";
    const declared = model((m) =>
      m.equation(
        expression(`-(${formula}) * (!(age < 0) & (age > 0 | NaN)) - 2 * mu^3`, {
          y: m.column("y"),
          age: m.column("age"),
          mu: m.param("mu"),
        }),
      ),
    );
    expectSameFit(fit(declared, study), fitText(`param mu\nequation -(${formula}) - 2 * mu^3`));
  });

  test.each([
    ["1 - q", /No value is given for "q".*\n {2}1 - q\n {6}\^/],
    ["expit(p)", /no function "expit"/],
    ["log(p, 2)", /takes 1 unnamed argument/],
    ["0 < p < 1", /do not chain/],
    ["(1 - p", /ends where/],
  ])("names the fault in %s", (text, message) => {
    const error = refusal(() => expression(text, { p: 0.5 }));
    expect(error).toBeInstanceOf(ModelError);
    expect(error.message).toMatch(message);
  });
});
