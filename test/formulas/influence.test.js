import { describe, expect, test } from "vitest";
import { read, study } from "../support/index.js";
import { expectToPasteBack, showText, textsOf, verifyText } from "./support.js";

const rows = study.slice(0, 120);
const withoutClaims = (path) => read(path).replace(/^claim .*/gm, "");
const stepsOf = (text) =>
  showText(text, rows).influence.flatMap(({ definitions, formulas }) =>
    [...definitions, ...formulas].map(({ text }) => text),
  );

describe("the influence functions that show prints", () => {
  test("follow the stack, each written with the earlier ones", () => {
    expect(stepsOf(read("examples/ipw.mest"))).toEqual([
      "A11 = mean(-p * (1 - p) * outer(X, X))",
      "influence(beta) = -dot(inv(A11), score)",
      "A21 = mean(-treated * (y - mu1) * (1 - p) / p * X)",
      "A22 = mean(-treated / p)",
      "influence(mu1) = -(equation2 + dot(A21, influence(beta))) / A22",
      "A31 = mean(p * (1 - treated) * (y - mu0) / (1 - p) * X)",
      "A33 = mean(-(1 - treated) / (1 - p))",
      "influence(mu0) = -(equation3 + dot(A31, influence(beta))) / A33",
      "influence(ate) = influence(mu1) - influence(mu0)",
    ]);
  });

  test("go by what needs what, and not by the order of the lines", () => {
    const text = "param v, m\nequation spread = (y - m)^2 - v\nequation centre = y - m\nderive cv = sqrt(v) / m";
    expect(stepsOf(text)).toEqual([
      "influence(m) = centre",
      "A21 = mean(-2 * (y - m))",
      "influence(v) = spread + A21 * influence(m)",
      "influence(cv) = 0.5 * influence(v) / (m * sqrt(v)) - sqrt(v) * influence(m) / m^2",
    ]);
  });

  const HEAD = "X = design(severity)\nZ = design(age + severity + sex)\nD = onehot(arm)\n";
  test.each([
    ["a matrix of parameters", withoutClaims("examples/li-li.mest")],
    ["a matrix with equations that have no name", read("examples/balancing.mest")],
    ["an objective with no name, before equations", read("examples/uysal.mest")],
    [
      "a named objective in a matrix",
      `${HEAD}param t[X, rest(D)]\nmaximize ll = log(dot(D, softmax(pad(dot(X, t)))))\nderive or = exp(t)`.replace(
        "derive or",
        "derive odds",
      ),
    ],
    [
      "coupled equations",
      "param a, b\nequation y - a - b * age\nequation severity * (y - a - b * age)\nderive r = a / b",
    ],
    [
      "entries that need each other across equations",
      "param a[2], c\nequation e = concat(y - a[1], c * age - a[2])\nequation f = a[1] * severity - c",
    ],
    [
      "a scalar equation for a vector of one",
      "X = design(0 + age)\nparam b[X]\nequation y - dot(X, b)\nderive total = sum(b)",
    ],
    [
      "a value taken as known",
      `${HEAD}param b[X], m\np = sigmoid(dot(X, b))\nequation (treated - p) * X\nequation treated / known(p) * (y - m)`,
    ],
    [
      "a derived vector of predictions",
      `${HEAD}param b[X]\nequation (y - dot(X, b)) * X\nderive at = concat(dot(concat(1, 2), b), exp(b[severity]), 3)`,
    ],
    [
      "GMM, and an equation after it",
      `${HEAD}param b[X], m\nequation iv = (y - dot(X, b)) * Z\nequation dot(X, b) * age - m`,
    ],
    [
      "blocks with a weight and a subset",
      "p = logistic(treated, design(age), subset = age > 45)\nb = meanOf(y, weight = 1 / p)",
    ],
    ["GMM for one parameter", "param m = 2\nequation visits - m\nequation (visits - m)^2 - 1.5 * m"],
    [
      "GMM for a matrix",
      read("examples/balancing.mest").replace("B = design(age + severity)", "B = design(age + severity + sex)"),
    ],
    [
      "GMM for only some entries of an equation",
      "param m[2]\nequation e = concat(y - m[1], age - m[2])\nequation f = (y - m[1]) * (sex == 'male')",
    ],
    [
      "GMM in groups",
      `${HEAD}param b\nequation (y - groupmean(y, pair) - b * (age - groupmean(age, pair))) * concat(age, severity)`,
    ],
  ])("paste back for %s", (_, text) => {
    const data = rows.map((row, i) => ({ ...row, pair: Math.floor(i / 3) }));
    const derivation = showText(text, data);
    const estimates = derivation.influence.flatMap((step) => step.estimates);
    expect(estimates).toEqual(expect.arrayContaining([...derivation.parameters]));
    expectToPasteBack(text, data, derivation);
  });

  test("leave the derivative of a long derived value to d", () => {
    const ages = Array.from({ length: 20 }, (_, k) => 40 + k);
    const curve = `sigmoid(b["(Intercept)"] + b[age] * concat(${ages}))`;
    const text = `X = design(age)\nparam b[X]\nequation (treated - sigmoid(dot(X, b))) * X\nderive curve = ${curve}\nderive area = sum(curve)`;
    expect(stepsOf(text).slice(-2)).toEqual([
      "influence(curve) = dot(d(curve, b), influence(b))",
      "influence(area) = dot(d(area, b), influence(b))",
    ]);
    expectToPasteBack(text, rows);
  });

  test("say what GMM's assumes", () => {
    const derivation = showText(`${HEAD}param b[X]\nequation iv = (y - dot(X, b)) * Z`, rows);
    expect(derivation.influence[0].note).toMatch(/^Over-identified/);
    expect(String(derivation)).toContain("W = inv(mean(outer(iv, iv)))");
  });

  test("are claims that a slip fails", () => {
    const text = read("examples/ipw.mest");
    const slipped = String(showText(text, rows)).replace("equation2 + dot", "equation2 - dot");
    const failed = verifyText(text + slipped, rows).claims.filter(({ verdict }) => verdict === "wrong");
    expect(failed.map(({ text }) => text.split(" = ")[0])).toEqual(["influence(mu1)"]);
  });

  test("leave out a fit that only gives a start", () => {
    const { influence, meat } = showText("b = robustRegression(y, design(age))", rows);
    expect(influence.map(({ estimates }) => estimates)).toEqual([["b.beta", "b.scale"]]);
    expect(meat).toHaveLength(1);
  });

  test("are said not to exist where a parameter is not determined", () => {
    const derivation = showText("param a, b, c\nequation y - a\nequation age - a\nequation y - b - c", rows);
    expect(derivation.influence).toEqual([]);
    expect(String(derivation)).toContain("# The equations do not determine every parameter");
  });
});

describe("the meat that show prints", () => {
  test("has each block on and above the diagonal", () => {
    expect(textsOf(showText(read("examples/slip.mest"), rows).meat)).toEqual([
      "mean(outer(score, score)) = mean((treated - p)^2 * outer(X, X))",
      "mean(score * level) = mean((treated - p) * (treated * y / p - mu) * X)",
      "mean(level^2) = mean((treated * y / p - mu)^2)",
    ]);
  });

  test("is that of the groups where the model has them", () => {
    const text = "param m\nequation e = groupmean(y, site) - m";
    const derivation = showText(text, rows);
    expect(String(derivation)).toContain("for independent groups of site");
    const [left] = textsOf(derivation.meat)[0].split(" = ");
    // The fit's variance has the factor G / (G - 1).
    const groups = new Set(rows.map(({ site }) => site)).size;
    const claim = `claim variance(m) = ${left} / count() * ${groups} / ${groups - 1}`;
    expect(verifyText(`${text}\n${claim}`, rows).claims[0].verdict).toBe("at-root");
  });
});
