import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { show, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { read, study } from "../support/index.js";

const rows = study.slice(0, 300);

describe("show", () => {
  const claimsOf = (text) =>
    show(parseModel(text), rows).blocks.flatMap(({ formulas }) => formulas.map((formula) => formula.text));

  test("writes the user's names, simplified", () => {
    expect(claimsOf(read("examples/slip.mest"))).toEqual([
      "d(score, beta) = -p * (1 - p) * outer(X, X)",
      "d(level, beta) = -treated * y * (1 - p) / p * X",
      "d(level, mu) = -1",
    ]);
    expect(claimsOf(read("examples/appendix-b.mest")).slice(1, 4)).toEqual([
      'd(att, delta[:, "high"]) = w * y * X',
      'd(att, delta[:, "low"]) = -w * y * X',
      'd(gps[:, "high"], delta[:, "high"]) = -r["high"] * (1 - r["high"]) * outer(X, X)',
    ]);
  });

  test("writes LaTeX with the data's text escaped", () => {
    const text = "D = onehot(g)\nparam mu1[D], alpha\nequation D * (y - mu1)\nequation y / alpha - 1";
    const latex = show(parseModel(text), { g: ["a_1", "50% \\b", "a_1"], y: [1, 2, 4] }).toLatex();
    expect(latex).toContain(String.raw`&= -D_{\text{50\% \textbackslash{}b}}`);
    expect(latex).toContain(String.raw`\frac{\partial}{\partial \alpha} \text{equation2} &= -\frac{y}{{\alpha}^{2}}`);
  });

  test("needs no root", () => {
    expect(claimsOf("param a\nequation (y - a)^2")).toEqual(["d(equation1, a) = -2 * (y - a)"]);
  });

  test("for random models, its text pastes back as exact claims that cover the bread", () => {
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
      "param k\nminimize (E - k)^2 over k",
    ];
    const head = `X = design(severity)\nZ = concat(1, treated)\nD = onehot(arm)\nparam a, b[X], c[X, rest(D)]
r = softmax(pad(dot(X, c)))\nq = sigmoid(dot(X, b))\nu = -2 * q / r[low]
equation w - a\nequation (recovered - q) * X\nequation outer(X, rest(D - r))\n`;
    const data = rows.slice(0, 80);
    const property = fc.property(expression, fc.constantFrom(...shapes), (body, shape) => {
      const text = `${head}${shape.replace("E", body)}\n`;
      const result = verify(parseModel(text + show(parseModel(text), data)), data);
      expect(result.claims.filter(({ verdict }) => verdict !== "exact")).toEqual([]);
      expect(result.uncovered).toEqual([]);
    });
    fc.assert(property, { seed: 4, numRuns: Number(process.env.RUNS ?? 60) });
  });
});
