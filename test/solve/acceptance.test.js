import { describe, expect, test } from "vitest";
import { expectClose, fitText, random, refusal, rowsOf } from "../support/index.js";

const all = ({ warnings, notes }) => [...warnings, ...notes].join("\n");

describe("in a narrow curved valley", () => {
  const draw = random(1);
  const data = rowsOf(150, (i) => ({ x: 7 + i / 30, y: -2500 * (54 + i / 30) ** (-1 / 0.93) + 0.002 * draw.normal() }));
  const errors = (fit, names) => names.flatMap((name) => [fit.get(name).estimate, fit.get(name).stdError]);
  // Centred and on a log scale, the same curve has no valley.
  const straight = fitText(
    `param level = 3.5, slope = -0.02, h = 0.018
     minimize (y + exp(level + slope / h * log1p(h * (x - 9.5))))^2
     derive b1 = -exp(level + slope / h * log(h))
     derive b2 = 1 / h - 9.5
     derive b3 = -h / slope`,
    data,
  );

  test.each(["b1 = -2630, b2 = 55.8, b3 = 0.913", "b1 = -1500, b2 = 45, b3 = 0.85", "b1, b2, b3"])(
    "the estimates and their errors are those of its floor, from %s",
    (start) => {
      const names = ["b1", "b2", "b3"];
      expectClose(
        errors(fitText(`param ${start}\nminimize (y - b1 * (b2 + x)^(-1 / b3))^2`, data), names),
        errors(straight, names),
        1e-4,
      );
    },
  );
});

describe("a point where the equations are zero is not enough", () => {
  const draw = random(2);

  test("a skew-normal goes on past its inflection at no skew", () => {
    const data = rowsOf(300, () => ({ y: Math.abs(draw.normal()) + 0.4 * draw.normal() }));
    const text = "u = (y - xi) / exp(w)\nmaximize -w - u^2 / 2 + logpnorm(alpha * u)";
    const from = (start) => fitText(`param ${start}\n${text}`, data).get("alpha").estimate;
    const right = from("xi = 0, w = 0, alpha = 2.5");
    expect(right).toBeGreaterThan(1);
    expectClose([from("xi, w, alpha"), from("xi = 1.5, w = 0, alpha = -2")], [right, right], 1e-7);
  });

  test("completely separated rows are refused, however close two of them lie", () => {
    const data = [...rowsOf(200, (i) => ({ x: i / 80, y: 0 })), ...rowsOf(200, (i) => ({ x: 2.49 + i / 80, y: 1 }))];
    for (const gap of [1e-2, 1e-3, 1e-4]) {
      const close = [...data, { x: 2.49 - gap / 10, y: 0 }];
      expect(refusal(() => fitText("p = logistic(y, design(x))", close)).message).toMatch(/separation/);
    }
  });

  test("a share outside 0 to 1 is warned of", () => {
    const data = rowsOf(300, () => ({ y: [0, 1, 2].filter(() => draw.uniform() < 0.5).length }));
    const fit = fitText("param p, m\nmaximize log(p * (y == 0) + (1 - p) * exp(-m) * m^y)", data);
    expect(fit.get("p").estimate).toBeLessThan(0);
    expect(fit.warnings).toEqual([expect.stringMatching(/uses p as a share/)]);
  });
});

describe("several roots", () => {
  const data = { y: [...rowsOf(25, (i) => i / 25), ...rowsOf(30, (i) => 9 + i / 30)] };
  const bumps = "maximize exp(-(y - a)^2)";

  test("with no start, the best is kept and the other is named", () => {
    const fit = fitText(`param a\n${bumps}`, data);
    expect(Math.floor(fit.get("a").estimate)).toBe(9);
    expect(fit.warnings).toEqual([expect.stringMatching(/more than one local maximum.*a = 0\.48/)]);
  });

  test("a start is kept to, with a warning if another optimum is better", () => {
    const local = fitText(`param a = 1\n${bumps}`, data);
    expect(Math.floor(local.get("a").estimate)).toBe(0);
    expect(local.warnings).toEqual([expect.stringMatching(/better one at a = 9\.48/)]);
    expect(all(fitText(`param a = 10\n${bumps}`, data))).toBe("");
  });

  test("a start keeps its order of components that can change places", () => {
    const draw = random(3);
    const decay = rowsOf(80, (i) => ({
      x: i / 10,
      y: 3 * Math.exp(-i / 50) + 9 * Math.exp(-i / 5) + 0.05 * draw.normal(),
    }));
    const rates = (start) => {
      const fit = fitText(`param ${start}\nminimize (y - A * exp(-a * x) - B * exp(-b * x))^2`, decay);
      return [fit.get("a").estimate, fit.get("b").estimate];
    };
    expectClose(rates("A = 5, a = 3, B = 5, b = 0.5").reverse(), rates("A, a, B, b"), 1e-8);
    expectClose(rates("A, a, B, b"), [0.2, 2], 0.05);
  });

  test("points that fit alike but mean different things are warned of", () => {
    const draw = random(5);
    const doses = rowsOf(60, (i) => ({
      x: i / 4,
      y: 11 * (Math.exp(-i / 20) - Math.exp(-i / 3)) + 0.2 * draw.normal(),
    }));
    const fit = fitText("param D, ka, ke\nminimize (y - D * ka / (ka - ke) * (exp(-ke * x) - exp(-ka * x)))^2", doses);
    expect(fit.warnings).toEqual([expect.stringMatching(/cannot tell the estimate from another point/)]);
  });

  test("equations keep away from a root with a pole among the rows", () => {
    const draw = random(6);
    const rates = rowsOf(200, (i) => ({ x: (i + 1) / 13, y: (10 * (i + 1)) / (27 + i) + 0.4 * draw.normal() }));
    const residual = "param V, K\nr = y - V * x / (K + x)\n";
    const fit = fitText(`${residual}equation r * x / (K + x)\nequation r * V * x / (K + x)^2`, rates);
    expectClose(fit.get("K").estimate, fitText(`${residual}minimize r^2`, rates).get("K").estimate, 1e-7);
  });

  test("a restart that succeeds is a note", () => {
    const fit = fitText("param m = 0, s = -1\nmaximize -log(s) - (y - m)^2 / (2 * s^2)", data);
    expect([fit.warnings, fit.notes]).toEqual([[], [expect.stringMatching(/began again from/)]]);
  });
});

describe("a refusal says only what was shown", () => {
  const draw = random(7);
  const data = rowsOf(60, (i) => ({ x: i / 12, line: i / 6, y: 1 + i / 6 + draw.normal() }));

  test("a product of two parameters is not identified", () => {
    const error = refusal(() => fitText("param a, b, c\nminimize (y - a * b * x - c)^2", data));
    expect([error.reason, error.parameters]).toEqual(["not-identified", ["a", "b"]]);
  });

  test("a curve whose best fit is its straight limit has a search that failed", () => {
    const { message } = refusal(() => fitText("param A, k\nminimize (line - A * (1 - exp(-k * x)))^2", data));
    expect(message).toMatch(/search.*failed/);
    expect(message).not.toMatch(/not identified|separation|may be none|drop/);
  });

  test("a fault in the data is named in the user's words, and not the 0 / 0 of the start", () => {
    const text = "param l, m, s\nmaximize -log(s) - ((x^l - 1) / l - m)^2 / (2 * s^2) + (l - 1) * log(x)";
    expect(refusal(() => fitText(text, data)).message).toMatch(/log\(x\) is -Infinity, where x = 0, on row 1 of/);
  });

  test("a kink is refused at the estimate, warned of within the interval, and is nothing beyond it", () => {
    const withKinkAt = (kink, size) => fitText(`param m\nminimize exp(m - y) - m + ${size} * abs(m - ${kink})`, data);
    const { estimate, stdError } = withKinkAt(0, 0).get("m");
    expect(refusal(() => withKinkAt(estimate, 1)).reason).toBe("jump");
    expect(withKinkAt(estimate + stdError, 1e-4).warnings).toEqual([
      expect.stringMatching(/kink in m.*within 2 standard/),
    ]);
    expect(withKinkAt(estimate + 3 * stdError, 1e-4).warnings).toEqual([]);
  });
});

test("exchangeable GEE reaches the root of Liang and Zeger's iteration on unbalanced panels", () => {
  for (let seed = 0; seed < 25; seed++) {
    const draw = random(seed);
    const groups = rowsOf(20, (id) => {
      const rate = Math.exp(1.5 + draw.normal());
      return rowsOf(1 + Math.floor(9 * draw.uniform()), () => ({ id, y: draw.poisson(rate) }));
    });
    // With only an intercept, the mean is a weighted mean of the groups' means.
    const total = (of) => groups.reduce((sum, rows) => sum + of(rows.map(({ y }) => y)), 0);
    const sum = (values) => values.reduce((a, b) => a + b, 0);
    let rho = 0;
    for (let round = 0; round < 500; round++) {
      const weight = (ys) => 1 / (1 + (ys.length - 1) * rho);
      const mean = total((ys) => weight(ys) * sum(ys)) / total((ys) => weight(ys) * ys.length);
      const squares = (ys) => sum(ys.map((y) => (y - mean) ** 2));
      const products = total((ys) => (sum(ys) - ys.length * mean) ** 2 - squares(ys));
      rho = products / total((ys) => ys.length * (ys.length - 1)) / (total(squares) / total((ys) => ys.length));
    }
    const fit = () =>
      fitText('m = gee(y, design(1), id, family = "poisson", correlation = "exchangeable")', groups.flat());
    if (rho < 1) expectClose(fit().get("m.correlation").estimate, rho, 1e-7);
    else expect(refusal(fit).message).toMatch(/not a possible correlation/);
  }
});

describe("of curves that fit alike", () => {
  const draw = random(8);

  test("a falling Hill curve keeps a positive slope", () => {
    const data = rowsOf(60, (i) => ({
      dose: 1 + 5 * i,
      y: 140 - 35 / (1 + (80 / (1 + 5 * i)) ** 1.5) + draw.normal(),
    }));
    const fit = fitText("param E0, Emax, ED50, h\nminimize (y - E0 - Emax * dose^h / (ED50^h + dose^h))^2", data);
    expectClose([fit.get("Emax").estimate, fit.get("h").estimate], [-35, 1.5], 0.2);
  });

  test("a wave has the slowest of its aliases", () => {
    const data = rowsOf(50, (t) => ({ t, y: 3 + Math.sin((2 * Math.PI * t) / 9.6 + 1) + 0.2 * draw.normal() }));
    const fit = fitText("param m, A, P, phase\nminimize (y - m - A * sin(2 * pi * t / P + phase))^2", data);
    expectClose(fit.get("P").estimate, 9.6, 0.01);
  });
});

test("GMM says which parameters were not weighted", () => {
  const draw = random(9);
  const data = rowsOf(200, () => ({ y: draw.normal(), z: draw.normal() }));
  const twoMeans = "equation y - m\nequation z - m";
  expect(fitText(`param m\n${twoMeans}`, data).notes).toEqual([]);
  expect(fitText(`param m, v\n${twoMeans}\nequation (y - m)^2 - v`, data).notes).toEqual([
    expect.stringMatching(/only the equations of m\. Those of v are solved exactly/),
  ]);
});

test("an exchangeable GEE whose root fits far worse than independence is warned of", () => {
  const draw = random(51);
  const rows = rowsOf(10, (id) => {
    const [shared, z] = [2 * draw.normal(), draw.normal()];
    return rowsOf(1 + (id % 5), () => {
      const x = draw.normal();
      return { id, x, z, y: draw.logistic(shared + x) };
    });
  }).flat();
  const warningsUnder = (correlation) =>
    fitText(`m = gee(y, design(x + z), id, family = "binomial", correlation = "${correlation}")`, rows).warnings.join();
  expect(warningsUnder("exchangeable")).toMatch(/m.dispersion is .* times what it is under the independent/);
  expect(warningsUnder("independent")).not.toMatch(/dispersion/);
});
