// `mean`, `own`, lags, running totals and random effects in a model: what each means, and what is refused.
import { describe, expect, test } from "vitest";
import { fitFromSums } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, refusal, rowsIn } from "../support/index.js";

const cohort = rowsIn("examples/cohort.csv");
const panel = rowsIn("examples/panel.csv");
const messageOf = (text, data, options) => refusal(() => fitText(text, data, options)).message;

describe("a mean in an equation has the variance of a parameter in its place", () => {
  const slope = (centre) => `param b\nequation marker - b * (age - ${centre})^2\nselect b`;
  const asParameter = `param m\nequation age - m\n${slope("m")}`;
  const variances = [
    {},
    { weights: "w", frequency: "copies" },
    { cluster: "site", weights: "w", correction: "none" },
    { cluster: ["site", "age"] },
    { strata: "sex", weights: "w" },
    { hac: 3 },
    { bootstrap: 50, cluster: "site" },
    { bootstrap: 50, bootstrapType: "multiplier" },
  ];
  test.each(variances)("with %j", (options) => {
    expectSameFit(fitText(slope("mean(age)"), cohort, options), fitText(asParameter, cohort, options));
  });

  test("and known leaves that out", () => {
    const mean = cohort.reduce((sum, { age }) => sum + age, 0) / cohort.length;
    for (const options of [{}, { cluster: "site" }])
      expectSameFit(fitText(slope("known(mean(age))"), cohort, options), fitText(slope(mean), cohort, options));
  });

  test.each(["iterated", "cue"])("and in %s GMM", (gmm) => {
    const moments = (centre) =>
      `param b\nc = age - ${centre}\nequation concat(c, c^3 / 100) * (marker - b * c)\nselect b`;
    const [withMean, withParameter] = [moments("mean(age)"), `param m\nequation age - m\n${moments("m")}`].map((text) =>
      fitText(text, cohort, { gmm }).get("b"),
    );
    // GMM also weights the parameter's own equation, so the two agree only in large samples.
    expectClose(
      [withMean.estimate - withParameter.estimate, withMean.stdError - withParameter.stdError],
      [0, 0],
      0.05,
      withParameter.stdError,
    );
  });
});

describe("a mean", () => {
  test("in a derived value is meanOf, with every correction, and leaves an objective its own parameters", () => {
    const start = "param a\nminimize (marker - a)^2";
    const options = { correction: "hc3", df: "satterthwaite" };
    const written = fitText(`${start} over a\nd = meanOf(age * a)`, cohort, options);
    expectSameFit(fitText(`${start}\nderive d = mean(age * a)`, cohort, options), written);
  });

  test("may be the whole of an equation", () => {
    const result = fitText("param a\nequation mean(sigmoid(a + marker)) - 0.3", cohort);
    expectSameFit(result, fitText("param a\nequation sigmoid(a + marker) - 0.3", cohort));
    expect(result.warnings).toEqual([]);
  });

  test("is of the rows used", () => {
    const gaps = cohort.map((row, k) => (k % 5 ? row : { ...row, marker: null }));
    const text = "derive d = mean(marker * mean(age <= own(age)))";
    expectSameFit(
      fitText(text, gaps),
      fitText(
        text,
        gaps.filter(({ marker }) => marker !== null),
      ),
    );
  });

  test("is changed by given only in its own row", () => {
    const text = "below = mean(age <= own(age))\nderive d = given(below, age = 60)";
    expectSameFit(fitText(text, cohort), fitText("d = meanOf(age <= 60)", cohort));
    expect(messageOf("derive d = given(mean(age * marker), age = 60)", cohort)).toContain(
      "write given inside the mean",
    );
  });

  test.each([
    "derive d = mean(age > mean(age))",
    "derive d = mean(marker * (mean(age <= own(age)) > 0.5))",
    "b = linear(marker, design(age))\nderive d = mean(mean(b < own(b)))",
    "b = linear(marker, design(age))\nderive d = mean(mean((time < own(time)) * (b > 0)))",
    "param b\ne = marker - b * age\nminimize mean(abs(e - own(e)))",
  ])("hides no jump: %s", (text) => {
    expect(refusal(() => fitText(text, cohort.slice(0, 100))).reason).toBe("jump");
  });

  test("may hold a kink, and be guarded against an empty set", () => {
    const smooth = fitText("param b\ne = marker - b * age\nminimize mean(max(e - own(e), 0)^2)", cohort);
    expectSameFit(smooth, fitText("b = linear(marker, design(age))", cohort).select("b.beta[age]"));
    const guarded = (test) =>
      fitText(`older = mean(age > own(age))\nderive d = mean(where(${test}, log(older), 0))`, cohort);
    expectSameFit(guarded("older > 0"), guarded("older"));
  });

  test("refuses by name what is not defined", async () => {
    const text = "param b\nequation marker - b * mean(age <= own(age))";
    expect(messageOf(text, cohort, { correction: "hc2" })).toContain("no row then has a leverage");
    expect(messageOf("param b\nequation own(age) - b", cohort)).toContain("own(...) outside any mean");
    expect(messageOf("derive d = mean(own(own(age)))", cohort)).toContain("belongs to a mean outside it");
    await expect(fitFromSums(parseModel(text), cohort, (step) => step(cohort))).rejects.toThrow(
      "cannot be fitted from sums",
    );
  });
});

describe("a unit's earlier rows", () => {
  const earlier = (rows, { id, visit }) => rows.find((other) => other.id === id && other.visit === visit - 1);
  const shuffled = panel.toSorted((a, b) => a.x - b.x);
  const gapped = shuffled.filter(({ seen }) => seen);
  const AUTOREGRESSION = "before = lag(y, visit, id)\nb = linear(y, design(before))";
  const byHand = (rows, all = rows) =>
    fitText(
      "b = linear(y, design(before))",
      rows.map((row) => ({ ...row, before: earlier(all, row)?.y ?? null })),
      { cluster: "id" },
    );

  test("a lag is missing in a first row and after a gap, wherever the rows stand", () => {
    const result = fitText(AUTOREGRESSION, gapped);
    expectSameFit(result, byHand(gapped));
    const gaps = gapped.filter((row) => row.visit > 1 && !earlier(gapped, row)).length;
    expect(result.warnings.join()).toContain(`${gaps} rows come after a gap`);
  });

  test("a row that is outside the subset still serves as a lag", () => {
    expectSameFit(fitText(AUTOREGRESSION, shuffled, { subset: "seen" }), byHand(gapped, panel));
  });

  test("numbering the rows takes the one before, whenever it was", () => {
    const renumbered = panel
      .filter(({ seen }) => seen)
      .map((row, _, all) => ({
        ...row,
        visit: all.filter((other) => other.id === row.id && other.visit <= row.visit).length,
      }));
    expectSameFit(
      fitText(`n = cumsum(1, visit, id)\n${AUTOREGRESSION.replace("visit", "n")}`, gapped),
      byHand(renumbered),
    );
  });

  test("the lag of a residual is the residual of the lags", () => {
    const equation = (lagged) => `param a, r\nequation concat(y - a * x, (y - a * x - r * ${lagged}) * ${lagged})`;
    expectSameFit(
      fitText(equation("lag(y - a * x, visit, id)"), gapped),
      fitText(equation("(lag(y, visit, id) - a * lag(x, visit, id))"), gapped),
    );
  });

  test("running totals, and their lags, are the same with parameters in them as without", () => {
    for (const op of ["cumsum", "cumprod"]) {
      const values = (factor) =>
        fitText(`m = meanOf(y)\nv = lag(${op}(x * ${factor}, visit, id), visit, id, first = 7)`, gapped).fitted("v").v;
      const wanted = gapped.map((row) => {
        const past = gapped.filter(({ id, visit }) => id === row.id && visit < row.visit).map(({ x }) => x);
        return earlier(gapped, row) ? past.reduce((a, b) => (op === "cumsum" ? a + b : a * b)) : 7;
      });
      for (const factor of ["1", "exp(m - known(m))"]) expectClose(values(factor), wanted, 1e-12, 1);
    }
  });

  test("text has a lag, and dates step by months", () => {
    const rows = panel.map((row) => ({ ...row, state: row.treat ? "on" : "off", day: `2020-0${row.visit}-15` }));
    const stays = fitText("b = meanOf(state == lag(state, day, id))", rows);
    expectSameFit(stays, fitText("b = meanOf(treat == lag(treat, visit, id))", rows));
  });

  test("one series needs no id", () => {
    const series = panel.map(({ y }, t) => ({ y, t, before: panel[t - 1]?.y ?? null }));
    const options = { hac: 2, time: "t" };
    expectSameFit(
      fitText("l = lag(y, t)\nb = linear(y, design(l))", series, options),
      fitText("b = linear(y, design(before))", series, options),
    );
  });

  test("what would have to be guessed is refused", () => {
    expect(messageOf(AUTOREGRESSION, [...panel, panel[7]])).toContain("Two rows have visit = 3 and id = 2");
    expect(messageOf(AUTOREGRESSION, panel, { frequency: "visit" })).toContain("not defined with");
    const weighted = "p = logistic(treat, design(x))\nb = meanOf(y, weight = cumprod(p, visit, id))";
    expect(messageOf(weighted, panel, { subset: "seen" })).toContain("needs every earlier row");
    expect(fitText(weighted, panel, { subset: "visit < 4" }).rows.used).toBe(360);
  });

  test("given warns that a running total stays as it is", () => {
    const text =
      "dose = cumsum(treat, visit, id)\nq = linear(y, design(treat + dose))\nderive d = mean(given(q, treat = 1";
    expect(fitText(`${text}))`, panel).warnings.join()).toContain("stays as the data have it");
    expect(fitText(`${text}, dose = visit))`, panel).warnings).toEqual([]);
  });
});

describe("random effects", () => {
  const linear = (outcome, sd) =>
    `random u per id\nparam a, b, v, s = 1\nmaximize marginal(logdnorm(${outcome}, a + b * x + ${sd} * u, s))`;

  test("a normal likelihood integrates to the one that is known", () => {
    const closed = `param a, b, v = 1, s = 1
      r = y - a - b * x
      n = groupsum(1, id)
      total = s^2 + n * exp(v)^2
      maximize -(r^2 / s^2 - exp(v)^2 * r * groupsum(r, id) / (s^2 * total) + ((n - 1) * log(s^2) + log(total)) / n) / 2`;
    const uneven = panel.filter(({ seen }) => seen);
    expectSameFit(fitText(linear("y", "exp(v)"), uneven), fitText(closed, uneven));
  });

  test("a variance at its bound is reported as such, however it is written", () => {
    expect(fitText(linear("noise", "v"), panel).get("v")).toMatchObject({ estimate: 0, stdError: null });
    expect(messageOf(linear("noise", "exp(v)"), panel)).toContain("random effect u is at its bound of 0");
  });

  test("a step or a kink in an effect is refused, and a guard of a domain is not", () => {
    const text = (loglik) => `random u per id\nparam a, sd = 1\nmaximize marginal(${loglik})`;
    const few = panel.slice(0, 150);
    for (const loglik of ["logdnorm(y, a + sd * (u > 0.3), 1)", "-abs(y - a - sd * u)"])
      expect(refusal(() => fitText(text(loglik), few)).reason).toBe("jump");
    expectSameFit(
      fitText(text("logdpois(count, exp(a + sd * u))"), few),
      fitText(text("count * (a + sd * u) - exp(a + sd * u)"), few),
    );
  });

  test("an integral that does not settle is not passed in silence", () => {
    const huge = "random u per id\nparam a = 0.1\neta = a + 30 * u\nmaximize marginal(cured * eta - softplus(eta))";
    expect(fitText(huge, panel.slice(0, 200)).warnings.join()).toContain("has not settled");
  });

  test("what has no meaning is refused", () => {
    expect(messageOf("random u per id\nparam a\nequation y - a - u", panel)).toContain("nothing integrates out");
    expect(
      messageOf("random u per id\nrandom v per visit\nparam a\nmaximize marginal(-(y - a - u - v)^2)", panel),
    ).toContain("Nested and crossed");
    expect(messageOf(`${linear("y", "v")}, subset = seen`, panel)).toContain("splits some groups of id");
    expect(messageOf("random u", panel)).toContain("random u per id");
  });
});

describe("a likely slip in a risk set brings a warning", () => {
  const warningsOf = (atRisk, more = "") =>
    fitText(
      `param b\neta = b * marker\nmaximize event * (eta - log(mean(${atRisk} * exp(eta))))${more}`,
      cohort,
    ).warnings.join();

  test("a value that is compared with itself", () => {
    expect(warningsOf("(time >= time)")).toContain("write own(time)");
    expect(warningsOf("(time >= own(time)) * (sex == sex)")).toContain("write own(sex)");
    expect(warningsOf("(time >= own(time))")).toBe("");
  });

  test("a subset that the mean does not have", () => {
    expect(warningsOf("(time >= own(time))", ", subset = treat == 1")).toContain("runs over all the rows");
    expect(warningsOf("(time >= own(time)) * treat", ", subset = treat == 1")).toBe("");
  });
});
