import { describe, expect, test } from "vitest";
import { ClaimError, fit, ModelError, model, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, fitText, mestimate, random, refusal, scratch, study } from "../support/index.js";

const rows = study.slice(0, 300);
const stack = `X = design(age + severity)
Z = design(severity + sex)
param alpha[Z], beta[X], mu, s2
p = pnorm(dot(Z, alpha))
f = dnorm(dot(Z, alpha))
r = y - dot(X, beta)
equation probit = (treated - p) * f / (p * (1 - p)) * Z
equation slope = treated / p * r * X
equation level = y - mu
equation spread = (y - mu)^2 - s2
derive cv = sqrt(s2) / mu
`;
const check = (claims, data = rows, options = {}, head = stack) =>
  verify(
    parseModel(
      head +
        [claims]
          .flat()
          .map((claim) => `claim ${claim}\n`)
          .join(""),
    ),
    data,
    options,
  );
const verdictOf = ({ verdict, hint }) => (hint ? `${verdict}:${hint}` : verdict);

const cases = [
  ["d(slope, alpha) = -treated * f / p^2 * r * outer(X, Z)", "exact"],
  ["-treated / p * outer(X, X) = d(slope, beta)", "exact"],
  ["d(slope, mu) = 0", "exact"],
  ["d(mean(slope), beta) = mean(d(slope, beta))", "exact"],
  ["dot(inv(mean(outer(Z, Z))), mean(outer(Z, Z))) = diag(1 + 0 * Z)", "exact"],
  [
    "d(inv(mean(p * outer(X, X))), alpha[severity]) = -dot(dot(inv(mean(p * outer(X, X))), mean(f * severity * outer(X, X))), inv(mean(p * outer(X, X))))",
    "exact",
  ],
  ["d(spread, mu) = 0", "at-root"],
  ["mean(y) = mu", "at-root"],
  ["variance(mu) = s2 / count()", "at-root"],
  ["variance(cv) = mean((((y - mu)^2 - s2) / (2 * s2) - (y - mu) / mu)^2) * cv^2 / count()", "at-root"],
  [
    "variance(alpha) = dot(dot(inv(mean(d(probit, alpha))), mean(outer(probit, probit))), inv(mean(d(probit, alpha)))) / count()",
    "at-root",
  ],
  ["d(probit, alpha) = -f^2 / (p * (1 - p)) * outer(Z, Z)", "asymptotic"],
  ["mean(d(probit, alpha)) = -mean(outer(probit, probit))", "asymptotic"],
  ["d(slope, alpha) = treated * f / p^2 * r * outer(X, Z)", "wrong:sign"],
  ["d(slope, alpha) = -treated * f / p^2 * r * outer(X, Z) * sqrt(2)", "wrong:factor"],
  ["d(slope, alpha) = -treated * f / p^2 * r * outer(Z, X)", "wrong:transpose"],
  ["d(r * concat(age, y), beta) = -outer(X, concat(age, y))", "wrong:transpose"],
  ["variance(mu) = s2 / (count() - 1)", "wrong:factor"],
  ["variance(mu) = mu / count()", "wrong"],
  ["variance(alpha) ~ -inv(mean(d(probit, alpha))) / count() * 3", "wrong"],
  ["variance(mu) ~ s2 / (count() - 1)", "asymptotic"],
  ["d(spread, mu) = 2 * (y - mu)", "wrong:sign"],
  ["d(spread, mu) ~ -(y - mu)", "wrong:factor"],
  ["d(-spread, mu) = 0", "at-root"],
  ["level = 0", "wrong"],
  ["level = mean(level)", "wrong"],
  ["y = mu", "wrong"],
  ["y = mean(y)", "at-root"],
  ["influence(mu) = y - mu", "exact"],
  ["influence(mu) = mu - y", "wrong:sign"],
  ["influence(s2) = spread", "at-root"],
  ["influence(s2) = spread - 2 * mean(level) * level", "exact"],
  ["influence(cv) = cv * spread / (2 * s2)", "wrong"],
  ["influence(alpha) = -dot(inv(mean(d(probit, alpha))), probit)", "exact"],
  ["covariance(mu, s2) = mean((y - mu)^3) / count()", "at-root"],
  ["covariance(cv, beta) = mean(influence(cv) * influence(beta)) / count()", "at-root"],
  ["covariance(alpha, beta) = covariance(beta, alpha)", "wrong:transpose"],
  ["variance(alpha) = -inv(mean(d(probit, alpha))) / count()", "wrong"],
  ["d(p, alpha) = p * (1 - p) * Z", "wrong"],
];

test.each([1, 1e-9, 1e9])("verdicts and hints are right with the data in units of %d", (unit) => {
  const data = rows.map((row) => ({ ...row, y: row.y * unit, age: row.age / unit }));
  const { claims } = check(
    cases.map(([claim]) => claim),
    data,
  );
  expect(claims.map((claim) => [claim.text, verdictOf(claim)])).toEqual(cases);
});

test("a slip of one part in a million, or in a hundred billion, on one row is not exact", () => {
  const slips = ["1e-6", "1e-11"].map(
    (size) =>
      `d(slope, beta) = -treated / p * outer(X, X) * (1 + ${size} * (income == ${rows.find((row) => row.treated).income}))`,
  );
  const [small, tiny] = check(slips).claims;
  expect([small.verdict, tiny.verdict === "exact"]).toEqual(["asymptotic", false]);
});

test("a claim that holds in every row only at the solution is at-root", () => {
  expect(check("d(spread, mu) = -2 * (y - mean(y))").claims[0].verdict).toBe("at-root");
});

test("cancellation in a right claim does not make it wrong", () => {
  const data = rows.map((row) => ({ ...row, y: row.y + 1e7 }));
  expect(check("d(spread^2, s2) = -2 * (y^2 - 2 * y * mu + mu^2 - s2)", data).claims[0].verdict).toBe("exact");
});

test("a wrong claim gives its worst entry, the constant, the right formula, and each standard error under it", () => {
  const result = check("-d(slope, beta) = 2 * treated / p * outer(X, X)");
  const [claim] = result.claims;
  expect(claim).toMatchObject({ line: 12, factor: 2, expression: "-treated / p * outer(X, X)" });
  expect(claim.worst.labels).toHaveLength(2);
  expectClose(claim.worst.right, 2 * claim.worst.left);
  const want = result.fit.estimates.map(({ name, stdError }) => stdError / (name.startsWith("beta") ? 2 : 1));
  expectClose(
    claim.stdErrors.map(({ claimed }) => claimed),
    want,
  );
});

test("a forgotten cross term has the standard error of known weights", () => {
  const head =
    "X = design(severity)\nparam b[X], mu\np = sigmoid(dot(X, b))\nequation (treated - p) * X\nequation e = treated * y / p - mu\n";
  const result = check("d(e, b) = 0", rows, {}, head);
  const { p } = result.fit.fitted("p");
  const known = fitText(
    "param mu\nequation treated * y / p - mu",
    rows.map((row, i) => ({ ...row, p: p[i] })),
  );
  expectClose(result.claims[0].stdErrors.at(-1).claimed, known.get("mu").stdError);
});

test("blocks that no claim covers are listed, and a slice covers a block in part", () => {
  const { uncovered } = check([
    "d(slope, beta)[age, :] = -treated / p * age * X",
    "d(level, mu) = -1",
    "mean(d(spread, s2)) = -1",
    "d(probit, alpha) = 0",
  ]);
  expect(uncovered).toEqual([
    { equation: "slope", parameter: "alpha", partly: false },
    { equation: "slope", parameter: "beta", partly: true },
    { equation: "spread", parameter: "mu", partly: false },
  ]);
});

test("means are weighted as the equations are, and clusters widen the noise", () => {
  const weighted = check(["mean(y) = mu", "variance(mu) = mean(w * (y - mu)^2) / mean(1 / w)^-1 / count()"], rows, {
    weights: "w",
  });
  expect(weighted.claims.map(verdictOf)).toEqual(["at-root", "at-root"]);
  // The noise comes from 64 reweightings, which give a standard deviation to about 9%.
  const z = (options) => check("mean(site) ~ 14", study, options, "param mu\nequation y - mu\n").claims[0].z;
  const vanishing = (units) => (20.5 * 6) / units;
  const want = [(6.5 - vanishing(800)) / Math.sqrt(133.25 / 800), (6.5 - vanishing(40)) / Math.sqrt(133.25 / 40)];
  expectClose([z({}), z({ cluster: "site" })], want, 0.2);
});

test.each([
  ["d(level, mu) = log(severity)", /cannot be evaluated: log\(severity\) is NaN/],
  ["mean(log(severity)) = 0", /cannot be evaluated/],
  ["inv(mean(outer(X, 0 * X + 1))) = 0", /singular/],
  ["d(slope, beta) = X", /differ in shape/],
  ["d(slope, beta) = 1", /differ in shape/],
  ["d(variance(mu), mu) = 0", /no derivative/],
  ["d(level, mu) == -1", /two sides/],
  [[], /no claims/],
])("the claim %j is an error, never a pass", (claim, message) => {
  const error = refusal(() => check(claim));
  expect([error instanceof ModelError, error.message]).toEqual([true, expect.stringMatching(message)]);
});

describe("code and numbers as claims", () => {
  const logistic = model((m) => {
    const X = m.design("severity");
    m.equation("score", X.mul(m.column("treated").sub(X.dot(m.param("beta", X)).sigmoid())));
  });
  const against = (right, left = (_, x) => x, options = {}) =>
    verify(logistic, rows, {
      claims: (c, m) => c.claim(left(c, m.value("score").grad(m.value("beta")), m), right, options),
    });
  const hessian = ({ beta }, { severity }) => {
    const p = 1 / (1 + Math.exp(-beta[0] - beta[1] * severity));
    return [1, severity].map((a) => [1, severity].map((b) => -p * (1 - p) * a * b));
  };

  test("a right function passes the assertion, and a wrong one fails it with the report", () => {
    expect(against(hessian).claims[0].verdict).toBe("exact");
    against(hessian).assert("exact");
    const error = refusal(() =>
      against((theta, row) => hessian(theta, row).map((line) => line.map((x) => -x))).assert(),
    );
    expect([error instanceof ClaimError, error.message]).toEqual([true, expect.stringContaining("The sign is wrong")]);
  });

  test("a matrix is compared with the mean at the solution, within a stated tolerance", () => {
    const { values } = fit(logistic, rows).bread();
    const printed = values.map((line) => line.map((x) => Number(x.toPrecision(4))));
    const verdicts = [against(values), against(printed), against(printed, undefined, { tolerance: 1e-3 })].map(
      ({ claims }) => claims[0].verdict,
    );
    expect(verdicts).toEqual(["at-root", "undecided", "at-root"]);
    const rounded = values.map((line) => line.map((x) => Number(x.toFixed(3))));
    const inPrint = [3, 5].map((decimals) => against(rounded, undefined, { decimals }).claims[0].verdict);
    expect(inPrint).toEqual(["at-root", "undecided"]);
    expect(refusal(() => against(values).assert("exact"))).toBeInstanceOf(ClaimError);
  });

  test("a function for a variance is called without rows", () => {
    const { covariance } = fit(logistic, rows);
    const variance = (c, _, m) => c.variance(m.value("beta"));
    expect(against((_, row) => (Object.keys(row).length === 0 ? covariance : 0), variance).claims[0].verdict).toBe(
      "at-root",
    );
  });

  test.each([
    [() => undefined],
    [() => [1, 2]],
    [() => null.x],
    [
      () => [
        [1, 2],
        [3, Number.NaN],
      ],
    ],
  ])("%s is an error", (code) => {
    expect(refusal(() => against(code))).toBeInstanceOf(ModelError);
  });
});

test("no corruption of a right claim passes, unless it leaves the values as they were, or the means of a block of the bread", () => {
  const head = `X = design(age + severity)
D = onehot(arm)
param delta[X, rest(D)], b[X], mu
r = softmax(pad(dot(X, delta)))
e = y - dot(X, b)
equation gps = outer(X, rest(D - r))
equation wls = D[low] / r[low] * e * X
equation level = dot(X, b) - mu + D[low] / r[low] * e
`;
  // Each right claim as a sum of products, so that a corruption can also be evaluated in plain JavaScript.
  const rightClaims = [
    [
      "d(gps[:, low], delta[:, low])",
      "outer(X, X)",
      [
        [-1, "r[low]"],
        [1, "r[low]", "r[low]"],
      ],
    ],
    ["d(gps[:, low], delta[:, placebo])", "outer(X, X)", [[1, "r[low]", "r[placebo]"]]],
    [
      "d(wls, delta[:, low])",
      "outer(X, X)",
      [
        [-1, "D[low]", "e", "1 / r[low]"],
        [1, "D[low]", "e"],
      ],
    ],
    ["d(wls, delta[:, placebo])", "outer(X, X)", [[1, "D[low]", "e", "r[placebo]", "1 / r[low]"]]],
    ["d(level, b)", "X", [[1], [-1, "D[low]", "1 / r[low]"]]],
    [
      "d(level, delta[:, low])",
      "X",
      [
        [-1, "D[low]", "e", "1 / r[low]"],
        [1, "D[low]", "e"],
      ],
    ],
    ["d(level^2, mu)", "1", [[-2, "level"]]],
  ];
  const draw = random(3);
  const corruptions = [
    (term) => [term.with(0, -term[0])],
    (term) => [term.with(0, term[0] * draw.pick([2, 0.5, 1.001, 1 + 1e-7]))],
    () => [],
    (term) => [
      term.map((part, k) =>
        k > 0 && draw.uniform() < 0.5 ? part.replace(/low|placebo/, draw.pick(["low", "high", "placebo"])) : part,
      ),
    ],
    (term) => [term.toSpliced(1 + Math.floor(draw.uniform() * (term.length - 1)), 1)],
  ];
  const fitted = fitText(head, rows);
  const columns = Object.assign({}, ...["r", "D", "e", "level"].map((name) => fitted.fitted(name)));
  const valueIn = (terms, i) =>
    terms.reduce(
      (sum, [c, ...parts]) =>
        sum +
        parts.reduce((x, part) => (part.startsWith("1 / ") ? x / columns[part.slice(4)][i] : x * columns[part][i]), c),
      0,
    );
  const trials = Array.from({ length: 150 }, () => {
    const [left, tail, terms] = draw.pick(rightClaims);
    const k = Math.floor(draw.uniform() * terms.length);
    const changed = terms.toSpliced(k, 1, ...draw.pick(corruptions)(terms[k]));
    const gaps = rows.map((_, i) => valueIn(changed, i) - valueIn(terms, i));
    const scales = { 1: [() => 1], X: [() => 1, (row) => row.severity] }[tail] ?? [() => 1, (row) => row.severity ** 2];
    const sameMeans = scales.every((x) => Math.abs(gaps.reduce((sum, gap, i) => sum + gap * x(rows[i]), 0)) < 1e-9);
    const ratios = rows.map((_, i) => gaps[i] / valueIn(terms, i)).filter(Number.isFinite);
    const isMultiple = changed.length > 0 && ratios.every((ratio) => Math.abs(ratio - ratios[0]) < 1e-9);
    const isHarmless = sameMeans && !isMultiple && !left.includes("^2");
    const truth = gaps.every((gap) => Math.abs(gap) < 1e-12) ? "exact" : isHarmless ? "at-root" : "refuted or doubted";
    return { text: `${left} = (${changed.map((term) => term.join(" * ")).join(" + ") || 0}) * ${tail}`, truth };
  });
  const { claims } = check(
    trials.map(({ text }) => text),
    rows,
    {},
    head,
  );
  expect(
    claims.map(({ text, verdict }) => ({
      text,
      truth: /exact|at-root/.test(verdict) ? verdict : "refuted or doubted",
    })),
  ).toEqual(trials);
  expect(new Set(trials.map(({ truth }) => truth)).size).toBe(3);
});

test("the command's status is 1 if a claim is wrong or undecided, or falls short of --require", () => {
  const statusOf = (claim, ...flags) => {
    const [file] = scratch({ "m.mest": `${stack}claim ${claim}` });
    return mestimate(["verify", file, "examples/study.csv", ...flags]).status;
  };
  const limit = "variance(mu) ~ s2 / (count() - 1)";
  expect([
    statusOf("d(level, mu) = 1"),
    statusOf("mean(y * (age > 85)) ~ mean(mu * (age > 85)) * 1.3"),
    statusOf(limit),
    statusOf(limit, "--require", "at-root"),
    statusOf("mean(y) = mu", "--require", "at-root"),
    statusOf("mean(y) = mu", "--require", "exact"),
  ]).toEqual([1, 1, 0, 1, 0, 1]);
});
