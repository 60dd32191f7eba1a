// `minima` finds, from gradients alone, what a fit of the same objective finds.
import { expect, test } from "vitest";
import { expression } from "../../src/index.ts";
import { expectClose, fitText, random, refusal, rowsOf } from "../support/index.js";

const draw = random(6);
const data = rowsOf(200, (i) => {
  const year = 2000 + 5 * draw.normal();
  return { year, y: 0.3 * year + draw.exponential(1), w: 1 + (i % 3) };
});
const LINE = "X = design(year)\nparam b[X]\nr = y - dot(X, b)";
const result = fitText(`${LINE}\nminimize r^2`, data, { weights: "w" });
const minimaOf = (...codes) =>
  result.minima((m) => codes.map((code) => expression(code, { r: m.value("r"), year: m.column("year") })));

test("each of a list is that of its own fit, with weights and a covariate far from 0", () => {
  const objectives = ["r^4", "log(1 + r^2)", "mean(dnorm(year - own(year)) * r)^2"];
  for (const [k, found] of minimaOf(...objectives).entries()) {
    const { estimates } = fitText(`${LINE}\nminimize ${objectives[k]}`, data, { weights: "w" });
    expect(Object.keys(found)).toEqual(estimates.map(({ name }) => name));
    for (const { name, estimate, stdError } of estimates) expectClose(found[name] - estimate, 0, 1e-7, stdError);
  }
});

test("an objective with no strict minimum is refused", () => {
  for (const code of ["-r^2", "mean(r)^2", "exp(r)"]) expect(refusal(() => minimaOf(code)).reason).toBe("no-root");
  expect(refusal(() => minimaOf("year")).message).toContain("have parameters in them");
});
