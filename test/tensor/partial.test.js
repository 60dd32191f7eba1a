import { expect, test } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { ModelError, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { fitText, refusal, study } from "../support/index.js";

const head = `X = design(age + severity)
D = onehot(arm)
param g[X], b[X], delta[X, rest(D)]
e = sigmoid(dot(X, g))
mu = exp(dot(X, b))
r = softmax(pad(dot(X, delta)))
w = 3 * age
lean = -e
maximize ll = treated * log(e) + (1 - treated) * log(1 - e) over g
maximize counts = visits * log(mu) - mu over b
maximize levels = dot(D, log(r)) over delta
p = logistic(recovered, X)
`;
const check = (claims) =>
  verify(parseModel(head + claims.map((claim) => `claim ${claim}\n`).join(""), { blocks }), study.slice(0, 200));

test("a derivative in a named value follows the formula as written, whatever has been simplified away", () => {
  const claims = [
    "d(ll, e) = treated / e - (1 - treated) / (1 - e)",
    "d(counts, mu) = visits / mu - 1",
    "d(levels, r) = D / r",
    "d(levels, r[low]) = D[low] / r[low]",
    "d(d(ll, e), e) = -treated / e^2 - (1 - treated) / (1 - e)^2",
    "d(2 * w + age, w) = 2",
    "d(y * lean + e, lean) = y",
    "d(y / sigmoid(dot(X, g)) * X, e) = -y / e^2 * X",
    "d(y / p, p) = -y / p^2",
    "d(concat(e^2, y), e) = concat(2 * e, 0)",
    "d(known(e) * e, e) = e",
    "d(given(mu^2, age = 50), mu) = 2 * given(mu, age = 50)",
    "d(given(age * y, age = e), e) = y",
    "d(dot(X, g), X) = g",
    "d(dot(design(w + severity), g), w) = g[age]",
    "d(groupsum(e * y, site), e) = groupsum(y, site)",
    "d(counts, e) = 0",
    "d(ll, g) = (treated - e) * X",
  ];
  expect(check(claims).claims.map(({ text, verdict }) => [text, verdict])).toEqual(
    claims.map((text) => [text, "exact"]),
  );
});

test("it may stand in an equation", () => {
  const stack = "X = design(age)\nparam g[X]\ne = sigmoid(dot(X, g))\n";
  const byChainRule = fitText(`${stack}equation d(treated * log(e) + (1 - treated) * log(1 - e), e) * d(e, g)`);
  expect(byChainRule.get("g[age]").estimate).toBeCloseTo(
    fitText(`${stack}equation (treated - e) * X`).get("g[age]").estimate,
    12,
  );
});

test.each([
  ["d(mean(y / e), e) = 0", /mean\(d\(psi, e\)\)/],
  ["d(ll, 2) = 0", /not in a number/],
])("%s is refused", (claim, message) => {
  const error = refusal(() => check([claim]));
  expect([error instanceof ModelError, error.message]).toEqual([true, expect.stringMatching(message)]);
});

test("influence may have a name that claims use, and may not stand in an equation", () => {
  const stack = "param m\nIF = influence(m)\nsquare = IF^2\nequation y - m\n";
  verify(parseModel(`${stack}claim variance(m) = mean(square) / count()`), study).assert();
  expect(refusal(() => fitText(`${stack}param s\nequation square - s`)).message).toMatch(/influence belongs in claims/);
});
