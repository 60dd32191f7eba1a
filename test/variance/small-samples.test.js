import { describe, expect, test } from "vitest";
import { effects } from "../../estimating-functions/index.ts";
import { fit, loadResult } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  mestimate,
  ols,
  random,
  reference,
  refusal,
  rowsOf,
} from "../support/index.js";
import { panel, uneven } from "../support/panel.js";

const want = reference("inference");
const BELL_MCCAFFREY = { correction: "hc2", df: "satterthwaite" };

describe("Satterthwaite's degrees of freedom", () => {
  test.each(want.bellMcCaffrey)("are clubSandwich's for $formula on $rows rows under $correction", (own) => {
    const options = { cluster: own.cluster || undefined, correction: own.correction, df: "satterthwaite" };
    const result = fitText(ols(own.formula), uneven.slice(0, own.rows), options);
    const rows = own.tested.map((k) => result.estimates[k]);
    for (const field of ["stdError", "df", "pValue"])
      expectClose(
        rows.map((row) => row[field]),
        own[field],
        1e-7,
      );
    const { denominatorDf, pValue } = result.test((e) => rows.map(({ name }) => e(name)));
    expectClose([denominatorDf, pValue], [own.joint.denominatorDf, own.joint.pValue], 1e-7);
  });

  test("are the same with fixed effects absorbed as with dummies", () => {
    const options = { cluster: "region", ...BELL_MCCAFFREY };
    const absorbed = fitText("b = fixedEffects(y, design(policy + age + factor(period)), region)", uneven, options);
    const { stdError, df } = absorbed.get("b.beta[policy]");
    expectClose([stdError, df], [want.bellMcCaffrey[3].stdError[0], want.bellMcCaffrey[3].df[0]], 1e-7);
  });

  test("are N - 1 for a mean, and G - 1 for equal clusters", () => {
    const mean = (options) =>
      fitText("param mu\nequation y - mu", panel, { ...BELL_MCCAFFREY, ...options }).get("mu").df;
    expectClose([mean({}), mean({ cluster: "region" })], [799, 7]);
  });

  test("give a weighted stack with eight clusters the coverage that the normal lacks", () => {
    const draw = random(4);
    const stack = parseModel(`X = design(x)\nparam b[X], m1, m0\np = sigmoid(dot(X, b))\nequation (a - p) * X
equation a / p * (y - m1)\nequation (1 - a) / (1 - p) * (y - m0)\nderive effect = m1 - m0`);
    const covered = [0, 0];
    for (let k = 0; k < 400; k++) {
      const rows = rowsOf(8, (g) => {
        const shock = draw.normal();
        return rowsOf(10 + 8 * g, () => {
          const x = draw.normal();
          const a = draw.logistic(x / 2);
          return { g, x, a, y: x + a * shock + draw.normal() };
        });
      }).flat();
      for (const [j, options] of [{}, BELL_MCCAFFREY].entries()) {
        const { lower, upper } = fit(stack, rows, { cluster: "g", select: ["effect"], ...options }).estimates[0];
        covered[j] += +(lower < 0 && upper > 0) / 400;
      }
    }
    // The Monte Carlo error is 0.011.
    expect(covered[0]).toBeLessThan(0.91);
    expect(Math.abs(covered[1] - 0.95)).toBeLessThan(0.033);
  });

  test("are printed, and after loading are given only where they are known", () => {
    const args = [
      "fit",
      "examples/ipw.mest",
      "examples/study.csv",
      "--cluster=site",
      "--correction=hc2",
      "--df=satterthwaite",
    ];
    expect(mestimate(args).stdout).toMatch(/ t +df +p\n/);
    const json = mestimate([...args, "--json"]).stdout;
    const contrasts = { twice: (e) => e("ate").mul(2), sum: (e) => e("mu1").add(e("mu0")) };
    const saved = loadResult(json, { contrasts, tests: { both: (e) => [e("mu1"), e("ate")] } });
    expectClose(saved.get("twice").pValue, saved.get("ate").pValue);
    expect(saved.get("sum")).toMatchObject({ stdError: expect.any(Number), lower: null, pValue: null, df: null });
    expect(saved.statistics).toMatchObject({ both: expect.any(Number), bothPValue: null });
    expect(saved.warnings).toEqual([
      expect.stringMatching(/^sum has no interval/),
      expect.stringMatching(/no p-value for the test both/),
    ]);
  });
});

describe("the units that bear on an estimate", () => {
  const text = `a = linear(y, design(age), subset = site <= 3)\nb = meanOf(y, subset = site >= 3 and site <= 35)
derive gap = \`a.beta\`[age] - b`;

  test("give its degrees of freedom, on a result and after loading", () => {
    const result = fitText(text, panel, { cluster: "site", df: "auto" });
    expect(result.estimates.map(({ df }) => df)).toEqual([2, 2, 32, 34]);
    expect(result.statistics.df).toBe(34);
    for (const own of [result, loadResult(JSON.stringify(result))]) {
      expect(own.derive("gap", (e) => e("a.beta[age]").sub(e("b")))).toMatchObject({
        upper: expect.closeTo(result.get("gap").upper, 10),
      });
      expect(own.test("a.beta").denominatorDf).toBe(2);
    }
  });

  test("are counted within strata, and as rows where there are no clusters", () => {
    const dfs = (options) => fitText(text, panel, { df: "auto", ...options }).estimates.map(({ df }) => df);
    expect(dfs({ cluster: "site", strata: "region" })).toEqual([2, 2, 33 - 7, 35 - 7]);
    expect(dfs({})).toEqual([58, 58, 659, 697]);
  });

  test("decide the warning of few clusters", () => {
    expect(fitText(text, panel, { cluster: "site" }).warnings).toEqual([
      expect.stringMatching(/^Only 3 of the 40 clusters of site bear on a.beta/),
    ]);
    expect(fitText(text, panel, { cluster: "site", select: ["b", "gap"] }).warnings).toEqual([]);
  });

  test("are warned of if they are barely more than the parameters", () => {
    const warnings = (text, rows, options) => fitText(text, panel.slice(0, rows), options).warnings;
    expect(warnings(ols("age + severity + income"), 5)).toEqual([
      expect.stringMatching(/^Only 5 rows bear on the 4 parameters.*too small/),
    ]);
    expect(warnings("b = linear(y, design(age), subset = site == 1)", 200)).toEqual([
      expect.stringMatching(/^Only 5 rows/),
    ]);
    expect([warnings(ols("age + severity + income"), 12), warnings(ols("age"), 5, BELL_MCCAFFREY)]).toEqual([[], []]);
  });
});

describe("a unit that alone settles an estimate", () => {
  const named = (result) => result.warnings.flatMap((warning) => /^(.*) rests? on a single/.exec(warning)?.[1] ?? []);

  test.each([
    [
      "aaa",
      /^beta\[\(Intercept\)\], beta\[arm=high\], beta\[arm=low\] and beta\[arm=placebo\] rest on a single row \(row 8\)/,
    ],
    ["zzz", /^beta\[arm=zzz\] rests on a single row \(row 8\)/],
  ])("is found whichever level is the reference: %s", (arm, message) => {
    const data = panel.with(7, { ...panel[7], arm, age: 1e6 });
    for (const formula of ["arm + severity", "arm + I(severity + 1e5)"])
      expect(fitText(ols(formula), data).warnings).toEqual([
        expect.stringMatching(formula.includes("I(") ? /single row \(row 8\)/ : message),
      ]);
  });

  test.each([
    {},
    { correction: "hc2" },
    { correction: "fay-graubard" },
    { cluster: "site,period" },
    { strata: "region" },
  ])("is found in a difference in differences with one treated cluster, coded either way, under %j", (options) => {
    for (const treated of ["site == 4", "site != 4"]) {
      const text = `did = (${treated}) * (period > 9)\nb = fixedEffects(y, design(did + age + I(period > 9)), site)`;
      expect(
        named(fitText(text, panel, { cluster: "site", select: ["b.beta[did]", "b.beta[age]"], ...options })).slice(
          0,
          1,
        ),
      ).toEqual(["b.beta[did]"]);
    }
  });

  test("is found with fewer clusters than parameters, and spares what the dummies do not touch", () => {
    const text = ols("policy + factor(region) + factor(period)");
    expect(named(fitText(text, panel, { cluster: "region", select: ["beta[policy]", "beta[period=3]"] }))).toEqual([]);
    expect(named(fitText(text, panel, { cluster: "region", select: ["beta[policy]", "beta[region=3]"] }))).toEqual([
      "beta[region=3]",
    ]);
  });

  test("is followed into later equations only where other units depend on it", () => {
    const text = `f = linear(y, design(treated + factor(site)))\nown = meanOf(given(f, treated = 1))\nthird = meanOf(given(f, site = 3))`;
    expect(named(fitText(text, panel, { cluster: "site", select: ["own", "third"] }))).toEqual(["third"]);
  });

  test("is not seen in shares that sum to 1, nor in levels of two rows", () => {
    expect(fitText("D = onehot(arm)\nparam p[D]\nequation D - p + sum(p) - 1 + 0 * y", panel).warnings).toEqual([]);
    const pairs = panel.slice(0, 200).map((row, i) => ({ ...row, pair: i >> 1 }));
    expect(named(fitText(ols("factor(pair)"), pairs))).toEqual([]);
    expect(effects(panel, { outcome: "y", treatment: "arm", covariates: "age", cluster: "site" }).warnings).toEqual([]);
  });
});

describe("survey units that missing values empty", () => {
  const isMissing = (row, i) => [2, 3, 7, 8, 9, 10, 33].includes(row.site) || (i + 1) % 11 === 0;
  const gappy = panel.map((row, i) => ({ ...row, y: isMissing(row, i) ? null : row.y }));
  const design = { strata: "region", weights: "w" };

  test.each([
    ["clusters", "site"],
    ["rows", undefined],
  ])("stay in the design, as in R's survey: %s", (kind, cluster) => {
    const result = fitText(ols("age + severity"), gappy, { ...design, cluster, df: "auto" });
    expectClose(
      result.estimates.map(({ stdError }) => stdError),
      want.survey[kind].stdError,
    );
    expect(result.statistics.df).toBe(want.survey[kind].df);
  });

  test.each(["resample", "multiplier"])("are drawn by the bootstrap: %s", (bootstrapType) => {
    // Region 1 keeps one site of five, which is far from the rest, so nearly all the variance is that of its being drawn.
    const shifted = gappy.map((row) => ({ ...row, y: row.y && row.y + 100 * (row.site === 6) }));
    const error = (options) =>
      fitText("param mu\nequation y - mu", shifted, { ...design, cluster: "site", ...options }).get("mu").stdError;
    expectClose(error({ bootstrap: 1000, bootstrapType }), error({}), 0.1);
  });
});

describe("fixed effects with autocorrelation", () => {
  const within = "b = fixedEffects(y, design(age + severity), site)";
  const options = { hac: 3, time: "period" };

  test("have Driscoll and Kraay's errors, as with dummies", () => {
    const result = fitText(within, panel, options);
    expectClose(
      result.estimates.map(({ stdError }) => stdError),
      want.driscollKraay,
    );
    expectSameFit(result, fitText(ols("age + severity + factor(site)"), panel, options).estimates.slice(1, 3));
  });

  const lone = (result) => result.warnings.filter((warning) => /on a single/.test(warning));

  test.each(["period == 3", "period != 3", "(period == 3) * age"])("name a period that alone settles %s", (term) => {
    const text = `crisis = ${term}\nb = fixedEffects(y, design(severity + crisis), site)`;
    expect(lone(fitText(text, panel, options))).toEqual([
      expect.stringMatching(/^b\.beta\[crisis\] rests on a single period of period \(3\)/),
    ]);
    expect(lone(fitText(within, panel, options))).toEqual([]);
  });

  test("are warned of only for estimates that are selected or tested", () => {
    const text = "crisis = period == 3\nb = fixedEffects(y, design(severity + crisis), site)";
    const testing = (name) => ({ ...options, select: ["b.beta[severity]"], tests: { zero: (e) => e(name) } });
    expect(lone(fitText(text, panel, testing("b.beta[severity]")))).toEqual([]);
    expect(lone(fitText(text, panel, testing("b.beta[crisis]")))).toHaveLength(1);
  });

  test("need a time, and no other use of the groups", () => {
    expect(refusal(() => fitText(within, panel, { hac: 3 })).message).toMatch(/needs `time`/);
    for (const text of [`${within}\nc = meanOf(b * groupmean(age, site))`, "b = gee(y, design(age), site)"])
      expect(refusal(() => fitText(text, panel, options)).message).toMatch(/independent units/);
  });
});
