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

  test.each(["I(copy < 5)", "I(event == 0 & id < 40)", "copy"])(
    "an infinite coefficient of %s is refused by name",
    (term) => {
      const rows = cohort.map((row) => ({ ...row, copy: row.time }));
      for (const ties of ["efron", "breslow"]) {
        const error = refusal(() => fitText(`b = cox(time, event, design(treat + ${term}), ties = "${ties}")`, rows));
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

describe("times that rounding has parted", () => {
  const text = (unit) => `
    b = cox(time, event, design(treat + marker), entry = entry)
    derive s = mean(given(b, time = 12 / ${unit}))
    km = kaplanMeier(time, event, 12 / ${unit}, entry = entry)
    relapse = cumulativeIncidence(time, status, 12 / ${unit}, entry = entry)`;

  test.each([10, 12, 365.25])("are tied as they were meant to be, in units of %d", (unit) => {
    const since = (months, { age }) => age + 0.3 + months / unit - (age + 0.3);
    const parted = cohort.map((row) => ({ ...row, time: since(row.time, row), entry: row.entry / unit }));
    expect(new Set(parted.map(({ time }) => time)).size).toBeGreaterThan(new Set(cohort.map(({ time }) => time)).size);
    const result = fitText(text(unit), parted);
    expectSameFit(result, fitText(text(1), cohort));
    expect(result.warnings.join()).not.toContain("rounding");
    expect(fitText("derive h = mean(event / mean(time >= own(time)))", parted).warnings.join()).toContain("rounding");
  });

  test("are not suspected among times that all differ, however small or large", () => {
    const draw = random(8);
    const rows = rowsOf(20_000, () => ({ time: draw.exponential(1) ** 6, event: 1 }));
    expect(fitText("derive h = mean(event / mean(time >= own(time)))", rows).warnings.join()).not.toContain("rounding");
  });
});

describe("subjects with a row for each interval", () => {
  const cutAt = (cuts) =>
    cohort.flatMap((row) =>
      [0, ...cuts.filter((cut) => cut < row.time)].map((start, k, starts) => {
        const stop = starts[k + 1] ?? row.time;
        return { ...row, start, stop, event: stop === row.time ? row.event : 0 };
      }),
    );
  const rows = cutAt([10, 20]);
  const cox = (terms, more = ", id = id") => `b = cox(stop, event, design(${terms}), entry = start${more})`;
  const warningsOf = (...given) => fitText(...given).warnings.join();

  test("bring a warning if they are taken as independent, and late entry does not", () => {
    expect(warningsOf(cox("treat", ""), rows)).toContain("give their id");
    expect(warningsOf(cox("treat", ""), rows, { cluster: "id" })).toBe("");
    const late = cohort.map((row) => ({ ...row, start: row.age, stop: row.age + row.time }));
    expect(warningsOf(cox("treat", ""), late)).toBe("");
  });

  test("are standardised over one row each", () => {
    const standardised = (more) => `${cox("treat + age")}\ng = gFormula(treat, given(b, stop = 24)${more})`;
    expect(warningsOf(standardised(""), rows)).toContain("once for each of its intervals");
    const first = fitText(standardised(", subset = start == 0"), rows);
    expect(first.warnings).toEqual([]);
    expectSameFit(first, fitText(standardised(""), cutAt([])));
  });

  test("may have the time in a covariate only if they are cut at every event", () => {
    expect(refusal(() => fitText("b = cox(time, event, design(treat + treat:log(time)))", cohort)).message).toContain(
      "last time",
    );
    const changing = cox("treat + treat:log(stop)");
    expect(warningsOf(changing, rows)).toContain("cut the rows at every time");
    expect(warningsOf(changing, cutAt([...new Set(cohort.map(({ time }) => time))].sort((a, b) => a - b)))).toBe("");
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

  test.each([
    'count / 20, design(x), id, family = "binomial", trials = 20',
    'count / 2, design(x), id, family = "poisson"',
  ])("a share or a rate is refused: %s", (call) => {
    expect(refusal(() => fitText(`b = mixed(${call})`, panel)).message).toContain("needs a count");
  });

  test("on many rows, where a rule is carried from one point to the next, copies of the groups change no estimate", () => {
    const text = 'b = mixed(cured, design(treat + x), id, family = "binomial")';
    const copies = rowsOf(25, (copy) => panel.map((row) => ({ ...row, id: row.id + 1000 * copy }))).flat();
    const many = fitText(text, copies);
    for (const { name, estimate, stdError } of fitText(text, panel).estimates)
      expectClose(many.get(name).estimate - estimate, 0, 1e-5, stdError);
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

  test.each([
    ["one short step at the end", [0, 2, 4, 6, 8, 10, 11]],
    ["no two times a step apart", [0, 2, 4, 6, 11]],
  ])("ar1 has the least sum of squares, with %s", (_, days) => {
    const draw = random(5);
    const groups = rowsOf(60, () => draw.normal()).map((growth, id) =>
      days.map((day) => ({ id, day, y: day * (3 + growth) + draw.normal() })),
    );
    const result = fitText('b = gee(y, design(day), id, correlation = "ar1", time = day)', groups.flat());
    const [a, b, phi, rho] = result.estimates.map(({ estimate }) => estimate);
    const residual = ({ day, y }) => y - a - b * day;
    const pairs = groups.flatMap((rows) => rows.flatMap((s, k) => rows.slice(k + 1).map((t) => [s, t])));
    const squares = (at) =>
      pairs.reduce((sum, [s, t]) => sum + (residual(s) * residual(t) - phi * at ** (t.day - s.day)) ** 2, 0);
    for (let other = -1; other < 1; other += 0.02) expect(squares(rho)).toBeLessThan(squares(other));
  });

  test("a repeated time is refused", () => {
    expect(refusal(() => gee("ar1", [...panel, panel[0]])).message).toContain("Two rows of one id have the time 1");
  });
});
