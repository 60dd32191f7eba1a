import * as fc from "fast-check";
import temml from "temml";
import { describe, expect, test } from "vitest";
import { show } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { read, study } from "../support/index.js";
import { expectBreadToPasteBack, expectToPasteBack, showText, textsOf, verifyText } from "./support.js";

const rows = study.slice(0, 300);

const withBlocks = "b = multinomialLogit(arm, design(age + severity))";

describe("show", () => {
  const claimsOf = (text) =>
    show(parseModel(text), rows).blocks.flatMap(({ formulas }) => formulas.map((formula) => formula.text));

  test("writes the user's names, simplified", () => {
    expect(claimsOf(read("examples/slip.mest"))).toEqual([
      "d(score, beta) = -p * (1 - p) * outer(X, X)",
      "d(level, beta) = -treated * y * (1 - p) / p * X",
      "d(level, mu) = -1",
    ]);
    expect(claimsOf(read("examples/appendix-b.mest")).slice(1)).toEqual([
      'd(att, delta[:, "high"]) = w * y * X',
      'd(att, delta[:, "low"]) = -w * y * X',
      "d(gps, delta) = -kronecker(outer(X, X), diag(rest(r)) - outer(rest(r), rest(r)))",
    ]);
  });

  const LOGIT = "X = design(severity)\nparam beta[X]\neta = dot(X, beta)\n";

  test("writes a probit with the user's chance", () => {
    const text = `${LOGIT}p = pnorm(eta)\nmaximize ll = treated * log(p) + (1 - treated) * log(1 - p)`;
    const derivation = showText(text, rows);
    expect(textsOf(derivation.equations)).toEqual(["d(ll, beta) = dnorm(eta) * (treated - p) / (p * (1 - p)) * X"]);
    expect(String(derivation)).not.toContain("pnorm");
  });

  test("keeps an upper tail where 1 - p would be 0", () => {
    const text = `${LOGIT}p = pnorm(eta)\nmaximize treated * log(p) + (1 - treated) * log(1 - p)`;
    const data = [...rows.slice(0, 100), { ...rows[0], severity: 400, treated: 1 }];
    expect(String(showText(text, data))).toContain("logpnorm(-eta)");
    expectToPasteBack(text, data);
  });

  test("leaves no square of a root", () => {
    const text = `${LOGIT}p = sigmoid(eta)\nequation s = (treated - p) / sqrt(p) * sqrt(p)^3 * X`;
    expect(textsOf(showText(text, rows).equations)).toEqual(["s = p * (treated - p) * X"]);
    expect(claimsOf("param v = 1\nequation e = y / sqrt(v) - 1")).toEqual(["d(e, v) = -0.5 * y / (v * sqrt(v))"]);
  });

  test("writes a softmax as one", () => {
    const text = String(showText(read("examples/balancing.mest"), rows));
    expect(text).toContain("e = softmax(pad(dot(Z, delta)))");
    expect(text).not.toContain("logsumexp");
    // Here concat would label the entries a and b, and not by their positions.
    expectToPasteBack("param a, b\nequation (arm == 'low') - softmax(concat(0, a, b))[a]\nequation y - 20 - b", rows);
  });

  test("writes one triangle of a Hessian", () => {
    const claims = claimsOf(read("examples/negative-binomial.mest"));
    expect(claims).toContain("d(d(objective1, beta), logSize) = d(d(objective1, logSize), beta)");
  });

  test("writes a sum over a vector once", () => {
    const text = "param m\nt = concat(20, 22, 24, 26, 28, 30)\nequation e = sum(sigmoid(y - t - m)) - 3";
    expect(claimsOf(text)).toEqual(["d(e, m) = -dot(sigmoid(y - t - m), 1 - sigmoid(y - t - m))"]);
  });

  test("gives no shorthand the name of a column or a value", () => {
    const text =
      "b = tobit(y, design(age), lower = 22)\nderive u2 = `b.scale`\nmills = 3\nequation A = y - u3\nparam u3";
    const data = rows.slice(0, 80).map((row) => ({ ...row, y: Math.max(row.y, 22), z: 1, u1: 1, theta1: 1, A11: 1 }));
    const derivation = showText(text, data);
    const defined = [...derivation.shorthands, ...derivation.influence.flatMap((step) => step.definitions)];
    const names = defined.map(({ text }) => text.split(" ")[0]);
    expect(names).toEqual(expect.arrayContaining(["z2", "mills2", "theta1_2", "A11_2"]));
    expect(names.filter((name) => name in data[0] || ["u2", "u3", "mills", "A"].includes(name))).toEqual([]);
    expectToPasteBack(text, data, derivation);
  });

  test("numbers its other shorthands past those that are taken", () => {
    const text = "param u1 = 1\nequation exp(sqrt(1 + age * severity^2) / u1) - y\nderive u2 = 2 * u1";
    const data = rows.map((row) => ({ ...row, u3: 0 }));
    expect(showText(text, data).shorthands[0].text).toMatch(/^u4 = /);
  });

  test("lines LaTeX up at the right equals sign, whatever the levels hold", () => {
    const text = "param m[onehot(g)], v\nequation e = concat(y - m['a = b'], y * y - m['c'])\nequation y - v";
    const lines = showText(text, { g: ["a = b", "c", "c"], y: [1, 2, 4] })
      .toLatex()
      .split("\n");
    expect(lines).toContain(String.raw`\frac{\partial}{\partial m_{\text{a = b}}} e_{1} &= -1 \\`);
  });

  test("has every part in every format", () => {
    const derivation = showText(`${withBlocks}\nderive odds = exp(\`b.beta\`["age", "low"])`, rows);
    const { shorthands, equations, blocks, influence, meat } = JSON.parse(JSON.stringify(derivation));
    const parts = [...equations, ...blocks, ...influence, ...meat];
    const all = [...shorthands, ...parts.flatMap(({ definitions = [], formulas }) => [...definitions, ...formulas])];
    const sorted = (formulas) => formulas.map(({ latex }) => latex).sort();
    expect(sorted(derivation.records())).toEqual(sorted(all));
    expect(
      derivation
        .sections()
        .flatMap(({ formulas = [] }) => formulas)
        .sort(),
    ).toEqual(sorted(all));
    expect(new Set(derivation.records().map(({ part }) => part)).size).toBe(5);
    const latex = derivation.toLatex().replaceAll("&=", "=");
    for (const formula of all) {
      expect(latex).toContain(formula.latex);
      temml.renderToString(formula.latex, { throwOnError: true });
    }
  });

  test("a failed claim gets a formula with its shorthands", () => {
    const [{ expression, latex }] = verifyText(`${withBlocks}\nclaim d(\`b.score\`, \`b.beta\`) = 0`, rows).claims;
    expect(expression.split("\n")).toEqual([
      "-kronecker(outer(X, X), diag(rest(b)) - outer(rest(b), rest(b)))",
      "where X = design(age + severity)",
    ]);
    expect(latex).toContain(String.raw`\otimes`);
  });

  test("writes LaTeX with the data's text escaped", () => {
    const text =
      "D = onehot(g)\nparam mu1[D], alpha\nequation D * (y - mu1)\nequation y / alpha - 1\nderive gap = mu1[a_1] - sum(mu1)";
    const latex = show(parseModel(text), { g: ["a_1", "50% \\b", "a_1"], y: [1, 2, 4] }).toLatex();
    expect(latex).toContain(String.raw`&= -\operatorname{diag}\left(D\right)`);
    expect(latex).toContain(String.raw`\mu_{1,\text{50\% \textbackslash{}b}}`);
    expect(latex).toContain(String.raw`\frac{\partial}{\partial \alpha} \text{equation2} &= -\frac{y}{{\alpha}^{2}}`);
  });

  test("needs no root", () => {
    expect(claimsOf("param a\nequation (y - a)^2")).toEqual(["d(equation1, a) = -2 * (y - a)"]);
  });

  test("for random models, its text pastes back as exact claims that cover the bread", async () => {
    const leaves = [
      "a",
      "severity",
      "dot(X, b)",
      "dot(Z, b)",
      "dot(X, c[:, low])",
      "b[severity]",
      "r[high]",
      "q",
      "u",
      "D[low]",
      '(sex == "male")',
      "2",
      "0.3",
      "(1 / 3)",
    ];
    const forms = [
      ...[
        "A + B",
        "A - B",
        "A * B",
        "-A * B",
        "A / (2 + sin(B))",
        "A * A - B",
        "sin(A)^2",
        "(2 + cos(A))^tanh(B)",
        "A * q / (1 - q)",
        "B / u",
      ],
      ...[
        "sigmoid(A)",
        "log(2 + atan(A))",
        "sqrt(1 + A^2)",
        "logpnorm(sin(A))",
        "lgamma(2 + pnorm(A))",
        "where(treated, A, B)",
        "where(not treated or age > 60, A, 0)",
      ],
      ...[
        "softmax(concat(sin(A), cos(B), 0))[3]",
        "logsumexp(concat(sin(A), 1))",
        "max(A, B)",
        "abs(A)",
        "sum(sin(A + concat(-1, 0, 2)) * concat(0, 1, 3))",
        "dot(exp(b), Z * A)",
        "groupmean(sin(A), site)",
        "A / dot(D, 2 + sin(r * B))",
        "(recovered * (2 + sin(A)))^1.5",
      ],
    ];
    const grow = (inner) =>
      fc
        .tuple(fc.constantFrom(...forms), inner, inner)
        .map(([form, a, b]) => `(${form.replace(/[AB]/g, (slot) => (slot === "A" ? a : b))})`);
    const expression = [1, 2, 3].reduce(
      (inner) => fc.oneof(grow(inner), grow(inner), fc.constantFrom(...leaves)),
      fc.constantFrom(...leaves),
    );
    const shapes = [
      "param k\nequation E - k",
      "param k[X]\nequation E * X - k",
      "param k[D]\nequation s = D * E - k",
      "param k[X, D]\nequation outer(E * Z, D) - k",
      "param k[D]\nequation s = tanh(r * E + k) - 0.5",
      "param k\nminimize (E - k)^2 over k",
    ];
    const head = `X = design(severity)\nZ = concat(1, treated)\nD = onehot(arm)\nparam a, b[X], c[X, rest(D)]
r = softmax(pad(dot(X, c)))\nq = sigmoid(dot(X, b))\nu = -2 * q / r[low]
equation w - a\nequation (recovered - q) * X\nequation outer(X, rest(D - r))\n`;
    const data = rows.slice(0, 80);
    const property = fc.property(expression, fc.constantFrom(...shapes), (body, shape) => {
      const text = `${head}${shape.replace("E", body)}\n`;
      expectBreadToPasteBack(text, data);
    });
    await fc.assert(property, { seed: 4, numRuns: Number(process.env.RUNS ?? 20) });
  });
});
