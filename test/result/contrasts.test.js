import { describe, expect, test } from "vitest";
import { DataError, fit, loadResult, ModelError, model, OptionError } from "../../src/index.ts";
import { parseRestrictions } from "../../src/language/restrictions.ts";
import {
  expectClose,
  expectSameFit,
  fitText,
  logistic,
  mestimate,
  ols,
  read,
  refusal,
  study,
} from "../support/index.js";

const CUBIC = (year) =>
  `year = ${year}\nX = design(year + I(year^2) + I(year^3) + treated)\nparam b[X]\nequation (y - dot(X, b)) * X`;
const AT_2015 = parseRestrictions("b[(Intercept)] + 2015 * b[year] + 2015^2 * b[I(year^2)] + 2015^3 * b[I(year^3)]");
const FLAT = parseRestrictions("b[year], b[I(year^2)], b[I(year^3)]");
const live = (result) => [result, loadResult(JSON.stringify(result))];

describe("contrasts keep their digits", () => {
  test.each([
    { bootstrap: 60 },
    { bootstrap: 60, bootstrapType: "multiplier", cluster: "site" },
    { exponentiate: false },
  ])("under %j", (options) => {
    const centred = fitText(CUBIC("age - 52"), study, options);
    for (const result of live(fitText(CUBIC("age + 1963"), study, options))) {
      expectSameFit([result.derive("level", AT_2015)], [centred.get("b[(Intercept)]")], 1e-6);
      expectClose(Object.values(result.test(FLAT)), Object.values(centred.test(FLAT)), 1e-6);
    }
  });

  test("where the equations themselves nearly cancel", () => {
    const moments = "param a, b\nequation y + 1e5 - a\nequation (y + 1e5)^2 - b";
    const want = fitText("param m, v\nequation y - m\nequation (y - m)^2 - v");
    for (const result of live(fitText(moments))) {
      expectSameFit([result.derive("v", (e) => e("b").sub(e("a").square()))], [want.get("v")], 1e-4);
      expect(result.test(parseRestrictions("a = 1e5, b = 1e10")).df).toBe(2);
    }
  });

  test("through a file that was loaded, added to, picked from and saved again", () => {
    const first = loadResult(JSON.stringify(fitText(CUBIC("age + 1963"))), { contrasts: { level: AT_2015 } });
    const again = loadResult(JSON.stringify(first.select("level", "b")));
    const want = fitText(CUBIC("age - 52"));
    expectSameFit(
      [again.derive("level", AT_2015), again.get("level")],
      Array(2).fill(want.get("b[(Intercept)]")),
      1e-6,
    );
  });

  test("and a factor is not trusted once the covariance has been changed", () => {
    const json = JSON.parse(JSON.stringify(fitText(read("examples/ipw.mest"))));
    const doubled = { ...json, covariance: json.covariance.map((row) => row.map((value) => 4 * value)) };
    expect(json.inference.factor).toBeDefined();
    expectClose(
      loadResult(doubled).derive("ate", (e) => e("mu1").sub(e("mu0"))).stdError,
      2 * json.estimates.at(-1).stdError,
    );
  });
});

describe("a file with no factor", () => {
  const text = read("test/fixtures/cubic-without-factor.json");
  const saved = loadResult(text);

  test("gives the contrasts and tests that it can support", () => {
    expectSameFit([saved.derive("twice", (e) => e("b[treated]").mul(2))], [saved.get("twice")]);
    expectClose(saved.test(FLAT).statistic, fitText(CUBIC("age - 52")).test(FLAT).statistic, 1e-5);
    const { statistic, df } = saved.test(parseRestrictions("b[treated] = 1, twice = 2"));
    expectClose([statistic, df], [((saved.get("twice").estimate - 2) / saved.get("twice").stdError) ** 2, 1]);
  });

  test("and says so of the others", () => {
    for (const work of [
      () => saved.derive("level", AT_2015),
      () => saved.test("b"),
      () => loadResult(text, { contrasts: { level: AT_2015 } }),
    ]) {
      expect(refusal(work)).toBeInstanceOf(DataError);
      expect(refusal(work).message).toMatch(/saved covariance cannot support.*save it again/);
    }
  });
});

describe("restrictions that follow from others", () => {
  const shares = "D = onehot(arm)\nparam p[D]\nequation D - p\nderive gap = p[high] - p[low]";

  test("cost no degree of freedom", () => {
    for (const result of live(fitText(shares, study, { cluster: "site" }))) {
      const all = result.test(parseRestrictions("p[high] = 0.3, p[low] = 0.3, p[placebo] = 0.4, gap"));
      expectClose(Object.values(all), Object.values(result.test(parseRestrictions("p[high] = 0.3, gap"))));
      expect(result.derive("total", (e) => e("p").sum())).toMatchObject({ stdError: 0, pValue: null });
    }
  });

  test.each(["p[high] = 0.3, p[high] = 0.4", "p[high] = 0.3, p[low] = 0.3, p[placebo] = 0.3"])(
    "give no test if they contradict them: %s",
    (text) => {
      const tests = { both: parseRestrictions(text) };
      for (const result of [fitText(shares, study, { tests }), loadResult(JSON.stringify(fitText(shares)), { tests })])
        expect([result.statistics.both, result.warnings]).toEqual([
          null,
          [expect.stringMatching(/no test both.*contradicts/)],
        ]);
    },
  );
});

test("a cluster's own dummy gives no test, and not a huge one", () => {
  const result = fitText(ols("factor(site)"), study, { cluster: "site" });
  expect([result.test("beta[site=2]").statistic, result.get("beta[site=2]").pValue]).toEqual([null, null]);
});

test("after exponentiating, a contrast is the same in the model, on the result and after loading", () => {
  const text = `${logistic("age + severity", "recovered")}\nderive sum = beta[age] + beta[severity]`;
  const result = fitText(text, study, { exponentiate: true });
  const sum = parseRestrictions("beta[age] + beta[severity]");
  const json = JSON.stringify(result);
  const loaded = JSON.parse(
    mestimate(["load", "-", "--contrast=beta[age] + beta[severity]", "--json"], { input: json }).stdout,
  );
  for (const row of [result.derive("sum", sum), loadResult(json).derive("sum", sum), loaded.estimates.at(-1)])
    expectClose(Object.values(row).slice(1), Object.values(result.get("sum")).slice(1));
});

test("a jump in a contrast or a test is refused on every route, and a kink far away is not", () => {
  const text = "param a\nequation severity - a";
  const step = (e) => e("a").add(e("a").greater(0));
  const declared = model((m) => {
    const a = m.param("a");
    m.equation(m.column("severity").sub(a));
    m.test("step", a.add(a.greater(0)));
  });
  const routes = live(fitText(text)).flatMap((result) => [() => result.derive("step", step), () => result.test(step)]);
  for (const work of [...routes, () => fitText(text, study, { tests: { step } }), () => fit(declared, study)])
    expect(refusal(work).reason).toBe("jump");
  const result = fitText(text);
  expectClose(result.derive("far", (e) => e("a").add(e("a").greater(9))).stdError, result.get("a").stdError);
});

test.each(["J", "j", "score", "scorePValue", "df", "lags", "supT", "replicates"])(
  "a test cannot be named %s",
  (name) => {
    const tests = { [name]: (e) => e("mu") };
    const text = "param mu\nequation y - mu";
    const declared = model((m) =>
      m.test(
        name,
        m
          .equation(m.column("y").sub(m.param("mu")))
          .pow(0)
          .mul(m.value("mu")),
      ),
    );
    expect(refusal(() => fitText(text, study, { tests }))).toBeInstanceOf(OptionError);
    expect(refusal(() => loadResult(JSON.stringify(fitText(text)), { tests }))).toBeInstanceOf(OptionError);
    expect(refusal(() => fit(declared, study))).toMatchObject({
      name: ModelError.name,
      message: expect.stringMatching(/another of the result's statistics/),
    });
  },
);

test("nor like another test or statistic of the same result", () => {
  const declared = model((m) => {
    const mu = m.param("mu");
    m.equation(m.column("y").sub(mu));
    m.test("zero", mu);
    m.diagnose(({ statistic }) => statistic("width", 1));
  });
  for (const name of ["zero", "zeroDf", "width"])
    expect(refusal(() => fit(declared, study, { tests: { [name]: (e) => e("mu") } })).message).toMatch(
      /another of the result's statistics/,
    );
  expect(
    refusal(() => loadResult(JSON.stringify(fit(declared, study)), { tests: { width: (e) => e("mu") } })).message,
  ).toMatch(/another/);
});
