import { expect, test } from "vitest";
import { pbivnorm } from "../../src/base/bivariate-normal.ts";
import { pgamma, pgammaSlope, pgammaUpper } from "../../src/base/incomplete-gamma.ts";
import { pnorm } from "../../src/base/special.ts";
import { expression, fit } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { entries } from "../../src/tensor/value.ts";
import { expectBreadToPasteBack } from "../formulas/support.js";
import { expectClose, expectSameFit, fitText, random, reference, refusal, rowsOf, study } from "../support/index.js";

const r = reference("functions");
const numberOf = (text) => entries(expression(text).value)[0];

test.each(Object.entries(r.values))("log%s is R's", (text, want) => {
  expectClose(numberOf(`log${text}`), want, 1e-13, 1);
});

test("pgamma, its upper tail and its derivatives in the shape match R far into both tails", () => {
  expect(r.gamma).toHaveLength(30);
  for (const [x, a, lower, upper, ...slopes] of r.gamma) {
    expectClose([pgamma(x, a), pgammaUpper(x, a)], [lower, upper], 1e-12);
    // R's integrand has a log of 40,000 at the largest shape, which leaves it about ten digits.
    expectClose([pgammaSlope(1, x, a), pgammaSlope(2, x, a)], slopes, 1e-10);
  }
  expect([pgamma(-1, 2), pgamma(Infinity, 2), pgamma(1, -1), pgammaSlope(1, 0, 2)]).toEqual([0, 1, Number.NaN, 0]);
  expect([numberOf("pgamma(3, 2, 4)"), numberOf("pgamma(3, 2, scale = 4)")]).toEqual([pgamma(12, 2), pgamma(0.75, 2)]);
});

test("pbivnorm keeps its relative accuracy in the tails and near a correlation of 1 or -1", () => {
  expect(r.bivariate.length).toBeGreaterThan(80);
  for (const [x, y, rho, want] of r.bivariate) expectClose(pbivnorm(x, y, rho), want, 1e-10);
  expectClose(
    [pbivnorm(1, 2, 1), pbivnorm(1, 2, -1), pbivnorm(1, Infinity, 0.3), pbivnorm(0, 0, -0.999)],
    [pnorm(1), pnorm(1) - pnorm(-2), pnorm(1), Math.acos(0.999) / (2 * Math.PI)],
    1e-13,
  );
  expect(pbivnorm(0, 0, 1.01)).toBeNaN();
});

const LIKELIHOODS = {
  t: "param m, s, nu\nmaximize logdt(income, nu, location = m, scale = s)",
  poisson: "X = design(severity)\nparam b[X]\nmaximize logdpois(visits, exp(dot(X, b)))",
  binomial: "param p\nmaximize logdbinom(recovered + treated, size = 2, prob = p)",
  nbinomMu: "X = design(severity)\nparam b[X], k\nmaximize logdnbinom(visits, k, mu = exp(dot(X, b)))",
  nbinomProb: "param k, p\nmaximize logdnbinom(visits, k, p)",
  gammaRate: "param a, r\nmaximize logdgamma(y, a, r)",
  gammaScale: "param a, s\nmaximize logdgamma(age, shape = a, scale = s)",
  beta: "param a, b\nmaximize logdbeta(age / 120, a, b)",
  censoredGamma: "param a, r\nmaximize where(age < 55, logdgamma(age, a, r), log(1 - pgamma(55, a, r)))",
  boxcox: "param lambda, m, s\nmaximize logdnorm(boxcox(w, lambda), m, s) + (lambda - 1) * log(w)",
};

test.each(Object.entries(LIKELIHOODS))("the %s likelihood is solved with no start, as R solves it", (name, text) => {
  const errors = [r.fits[name].stdError].flat();
  const want = [r.fits[name].estimate].flat().map((estimate, k) => ({ estimate, stdError: errors[k] }));
  const result = fitText(text);
  expectSameFit(result, want, 1e-5);
  expect(result.warnings).toEqual([]);
});

const draw = random(3);
const pairs = rowsOf(80, (i) => {
  const u = draw.normal();
  return { a: +(u > -0.3), b: +(0.6 * u + 0.8 * draw.normal() > 0.2), z: draw.normal() + (i % 3 ? 0 : 6) };
});
const TETRACHORIC = `param h, k, rho
maximize log(pbivnorm((2 * a - 1) * h, (2 * b - 1) * k, (2 * a - 1) * (2 * b - 1) * rho))`;

test("a bivariate probit with no covariates gives back the shares of its table", () => {
  const result = fitText(`${TETRACHORIC}\nderive first = pnorm(h)\nderive both = pbivnorm(h, k, rho)`, pairs);
  const shares = fitText("param first, both\nequation a - first\nequation a * b - both", pairs);
  expectSameFit([result.get("first"), result.get("both")], shares);
});

test("a mixture of exp(logdnorm) is that of dnorm", () => {
  const mixture = (density) =>
    fitText(`param p, m1, m2, s1, s2\nmaximize log(p * ${density(1)} + (1 - p) * ${density(2)})`, pairs);
  expectSameFit(
    mixture((k) => `exp(logdnorm(z, m${k}, s${k}))`),
    mixture((k) => `dnorm((z - m${k}) / s${k}) / s${k}`),
    1e-6,
  );
});

test.each([
  ...["t", "nbinomMu", "beta", "censoredGamma", "boxcox"].map((name) => [name, LIKELIHOODS[name], study.slice(0, 100)]),
  ["bivariate probit", TETRACHORIC, pairs],
])("what show prints of the %s likelihood pastes back", (_, text, data) => expectBreadToPasteBack(text, data));

test("boxcox is the log at 0, and keeps its digits beside it", () => {
  const log = Math.log(5);
  expectClose(
    ["boxcox(5, 0)", "boxcox(5, 1e-9)", "boxcox(lambda = 2, 5)"].map(numberOf),
    [log, log + 5e-10 * log ** 2, 12],
    1e-15,
  );
});

test("floor is of the data, and a jump in a parameter is refused", () => {
  expect(["floor(2.7)", "floor(-2.1)"].map(numberOf)).toEqual([2, -3]);
  expect(refusal(() => fitText("param m\nequation y - m + floor(age - m) / 9")).message).toMatch(/jump/);
});

test.each([
  "logdpois(visits - 1, exp(t))",
  "logdbinom(visits, 2, sigmoid(t))",
  "logdnbinom(visits - 1, 2, mu = exp(t))",
  "logdgamma(severity, 2, exp(t))",
  "logdbeta(w, exp(t), 2)",
])("data outside the support of %s are refused, although the score has a root", (density) => {
  expect(refusal(() => fitText(`param t\nmaximize ${density}`)).message).toMatch(/NaN because it needs .* >= 0/);
});

test.each([
  ["logdnorm(y, mu = t)", /no argument "mu"/],
  ["logdnorm(y, mean = t, mean = 1)", /given mean twice/],
  ["logdt(y, 3, t)", /location and scale by name/],
  ["logdpois(visits)", /needs lambda/],
  ["logdnbinom(visits, t)", /either prob or mu/],
  ["logdgamma(y, t, 2, scale = 3)", /either rate or scale/],
])("%s is refused", (density, message) => {
  expect(refusal(() => fitText(`param t\nmaximize ${density}`)).message).toMatch(message);
});

test("a block keeps the name of a newer function", () => {
  const blocks = { logdnorm: (_, x) => x.mul(2) };
  const result = fit(parseModel("param m\nequation logdnorm(y) - m", { blocks }), study);
  expectSameFit(result, fitText("param m\nequation 2 * y - m"));
});
