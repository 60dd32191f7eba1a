// The blocks for survival, mixed models and GEE: against R's survival, lme4 and geepack, and on the inputs that they must refuse.
import { describe, expect, test } from "vitest";
import {
  expectClose,
  expectSameFit,
  fitText,
  random,
  reference,
  refusal,
  rowsIn,
  rowsOf,
} from "../../support/index.js";

const data = { cohort: rowsIn("examples/cohort.csv"), panel: rowsIn("examples/panel.csv") };
const { cohort, panel } = data;

test.each(reference("other-rows"))(
  "$model agrees with $source",
  ({ data: name, model, options, estimates, tolerance }) => {
    const result = fitText(model, data[name], options);
    expect(Object.keys(estimates).length).toBeGreaterThan(0);
    for (const [label, [estimate, error]] of Object.entries(estimates)) {
      const got = result.get(label);
      // An estimate at its bound has no standard error to measure by.
      const scale = got.stdError ?? 1;
      expectClose(got.estimate - estimate, 0, tolerance, scale);
      if (typeof error === "number") expectClose(got.stdError, error, tolerance);
    }
  },
);

describe("cox", () => {
  const COX =
    "b = cox(time, event, design(treat + age), entry = entry, strata = sex)\nderive s = mean(given(b, time = 20))";

  test("nothing depends on the order of the rows, the origin of a covariate, or the unit of time", () => {
    const moved = cohort
      .toReversed()
      .map((row) => ({ ...row, age: row.age + 1e6, time: 7 * row.time, entry: 7 * row.entry }));
    expectSameFit(fitText(COX.replace("20", "140"), moved), fitText(COX, cohort));
  });

  test("a subject whose time is cut into intervals counts as it did", () => {
    const intervals = cohort.flatMap((row) =>
      row.entry < 10 && row.time > 10
        ? [
            { ...row, time: 10, event: 0 },
            { ...row, entry: 10 },
          ]
        : row,
    );
    const text = "b = cox(time, event, design(treat + age), entry = entry, id = id)";
    expect(intervals.length).toBeGreaterThan(cohort.length);
    expectSameFit(fitText(text, intervals), fitText(text, cohort));
  });

  test("on many rows, where the search starts from a sample, it finds the root of the equation written out", () => {
    const draw = random(3);
    const rows = rowsOf(30_000, () => {
      const x = draw.normal();
      return { x, time: Math.ceil(50 * draw.exponential() * Math.exp(-0.5 * x)), event: draw.logistic(1) };
    });
    const written = "param b\nR = (time >= own(time)) * exp(b * x)\nequation event * (x - mean(R * x) / mean(R))";
    expectSameFit(fitText('b = cox(time, event, design(x), ties = "breslow")', rows), fitText(written, rows));
  });

  test.each(["I(time < 5)", "I(event == 0 & id < 40)", "time"])(
    "an infinite coefficient of %s is refused by name",
    (term) => {
      for (const ties of ["efron", "breslow"]) {
        const error = refusal(() => fitText(`b = cox(time, event, design(treat + ${term}), ties = "${ties}")`, cohort));
        expect(error).toMatchObject({ reason: "diverges", parameters: [`b.beta[${term}]`] });
      }
    },
  );

  test("a covariate that the strata determine is dropped, and a time at its entry is refused", () => {
    const result = fitText("b = cox(time, event, design(sex + age), strata = sex)", cohort);
    expect(result.estimates.map(({ name }) => name)).toEqual(["b.beta[age]"]);
    expect(result.warnings.join()).toContain("determine them: sex=m");
    expect(refusal(() => fitText("b = cox(time, event, design(age), entry = time)", cohort)).message).toContain(
      "after its entry",
    );
  });

  test("the bootstrap reweights the risk sets, and comes near the sandwich", () => {
    const resampled = fitText(COX, cohort, { bootstrap: 200 });
    expect(resampled.statistics.failedReplicates).toBe(0);
    const errors = (result) => result.estimates.map(({ stdError }) => stdError);
    // A standard error from 200 resamples has a relative error of 0.05.
    expectClose(errors(resampled), errors(fitText(COX, cohort)), 0.15);
  });
});

describe("curves with no model", () => {
  const few = [1, 2, 2, 3, 5].map((time, k) => ({
    time,
    event: +(k !== 2),
    status: ["death", "relapse", "none", "relapse", "death"][k],
  }));

  test("a curve ends at 0 exactly if the last subject fails, and its incidences then add up to 1", () => {
    const incidence = (cause) =>
      `${cause} = cumulativeIncidence(time, status, 9, cause = "${cause}", censored = "none")`;
    const result = fitText(
      `s = kaplanMeier(time, event, [2, 9])\nr = restrictedMean(time, event, 9)\n${incidence("death")}\n${incidence("relapse")}`,
      few,
    );
    expectClose(
      result.estimates.map(({ estimate }) => estimate),
      [0.6, 0, 1 + 0.8 + 0.6 + 2 * 0.3, 0.5, 0.5],
      1e-12,
    );
    expect(result.warnings.join()).not.toContain("follow-up");
  });

  test("a time past a censored end of follow-up brings a warning", () => {
    expect(fitText("s = kaplanMeier(time, event, 70)", cohort).warnings.join()).toContain("follow-up ends at 58");
  });
});

test("the area under the curve of a fitted score needs a bandwidth, and then carries the fit's uncertainty", () => {
  const text = (more) => `p = logistic(event, design(age + marker))\na = areaUnderCurve(event, ${more})`;
  expect(refusal(() => fitText(text("p"), cohort))).toMatchObject({
    reason: "jump",
    message: expect.stringContaining("bandwidth"),
  });
  const [stacked, asKnown] = ["p", "known(p)"].map((score) =>
    fitText(text(`${score}, bandwidth = 0.02`), cohort).get("a"),
  );
  expectClose(stacked.estimate, asKnown.estimate);
  expect(Math.abs(stacked.stdError / asKnown.stdError - 1)).toBeGreaterThan(1e-3);
});

describe("mixed", () => {
  test("a variance at its bound is 0 with no standard error, and the rest is least squares", () => {
    const result = fitText("b = mixed(noise, design(x), id)", panel);
    expect(result.get("b.sd")).toMatchObject({ estimate: 0, stdError: null, lower: null, pValue: null });
    expect(result.warnings).toEqual([expect.stringContaining("at its bound of 0")]);
    expectSameFit(result.select("b.beta"), fitText("b = linear(noise, design(x))", panel, { cluster: "id" }));
  });

  test("with no variance at all, a correlation is null", () => {
    const result = fitText("b = mixed(noise, design(x + treat), id, slopes = x)", panel);
    expect(result.select("b.sd", "b.correlation").estimates.map(({ estimate }) => estimate)).toEqual([0, 0, null]);
  });

  test("its value is the population-averaged mean, which for a log link is known", () => {
    const text = `b = mixed(count, design(treat), id, family = "poisson")
      derive averaged = given(b, treat = 0)
      derive exact = exp(b.beta["(Intercept)"] + b.sd^2 / 2)`;
    const result = fitText(text, panel);
    expectSameFit([result.get("averaged")], [result.get("exact")]);
  });

  test("counts of successes give the fit of their single trials", () => {
    const counts = [...Map.groupBy(panel, ({ id, treat }) => `${id} ${treat}`).values()].map((rows) => ({
      ...rows[0],
      n: rows.length,
      cured: rows.filter(({ cured }) => cured).length,
    }));
    const text = (more) => `b = mixed(cured, design(treat), id, family = "binomial"${more})`;
    expectSameFit(fitText(text(", trials = n"), counts), fitText(text(""), panel), 1e-6);
  });

  test("a weight that varies within a group is refused", () => {
    expect(refusal(() => fitText("b = mixed(y, design(x), id, weight = visit)", panel)).message).toContain(
      "varies within groups of id",
    );
  });
});

describe("gee with times", () => {
  const gee = (correlation, rows) =>
    fitText(`b = gee(count, design(x), id, family = "poisson", correlation = "${correlation}", time = visit)`, rows);
  const seen = panel.filter((row) => row.seen);

  test.each(["ar1", "unstructured"])(
    "%s depends on neither the order of the rows nor the unit of time",
    (correlation) => {
      expectSameFit(
        gee(
          correlation,
          seen.toReversed().map((row) => ({ ...row, visit: 6 * row.visit + 2000 })),
        ),
        gee(correlation, seen),
      );
    },
  );

  test("with two times all three correlations are one", () => {
    const two = panel.filter(({ visit }) => visit <= 2);
    const exchangeable = fitText(
      'b = gee(count, design(x), id, family = "poisson", correlation = "exchangeable")',
      two,
    );
    for (const correlation of ["ar1", "unstructured"]) expectSameFit(gee(correlation, two), exchangeable);
  });

  test("a repeated time is refused", () => {
    expect(refusal(() => gee("ar1", [...panel, panel[0]])).message).toContain("Two rows of one id have the time 1");
  });
});
