import { expect, test } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { fit, fitFromSums, loadResult, model } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, expectSameFit, ols, study } from "../support/index.js";

const supplierOf = (rows) => async (step) =>
  [rows.slice(0, 170), rows.slice(170)].map(step).reduce((total, sums) => total.map((value, k) => value + sums[k]));
const remotely = (declared, rows, sample, options) =>
  fitFromSums(
    typeof declared === "string" ? parseModel(declared, { blocks }) : declared,
    sample,
    supplierOf(rows),
    options,
  );

test("summaries are those of all the rows, even when one is made from another", async () => {
  const declared = model((m) => {
    const y = m.column("y");
    const [total, rows] = m.summarize(m.concat(y, 1)).sum;
    const { sum, min, max } = m.summarize(y.sub(total / rows).abs());
    m.equation(
      y
        .sub(min[0])
        .div(max[0] + sum[0] / rows)
        .sub(m.param("mu")),
    );
  });
  expectSameFit(await remotely(declared, study, study.slice(0, 20)), fit(declared, study));
});

test("a penalty is shared among all the rows", async () => {
  const declared = model((m) => {
    const [rows] = m.summarize(1).sum;
    const mu = m.param("mu");
    m.equation(
      m
        .column("y")
        .sub(mu)
        .sub(mu.mul(100 / rows)),
    );
  });
  expectSameFit(await remotely(declared, study, study.slice(0, 20)), fit(declared, study));
});

test("pooled logistic regression has every period, or is refused", async () => {
  const rows = study.map((row) => ({ ...row, t: 1 + Math.min(row.visits, 4) }));
  const declared = parseModel("s = pooledLogistic(t, recovered, design(severity))\nlast = meanOf(given(s, t = 5))", {
    blocks,
  });
  expectSameFit(await remotely(declared, rows, rows.slice(0, 300)), fit(declared, rows));
  await expect(
    remotely(
      declared,
      rows,
      rows.filter(({ t }) => t < 4),
    ),
  ).rejects.toThrow(/level of .*\bt\b.* that the sample does not/);
});

test("a block's check of its outcome covers all the rows", async () => {
  const rows = study.with(700, { ...study[700], recovered: 2 });
  await expect(remotely("p = logistic(recovered, design(age))", rows, rows.slice(0, 50))).rejects.toThrow(
    /recovered is out of range in 1 row beyond the sample/,
  );
});

test("a count of distinct values is refused", async () => {
  const declared = model((m) => m.equation(m.column("y").sub(m.param("mu").mul(m.countDistinct("site")))));
  await expect(remotely(declared, study, study.slice(0, 20))).rejects.toThrow(/needs all the rows/);
});

test("contrasts, tests, degrees of freedom and warnings are those of the fit in memory", async () => {
  const rows = study.with(0, { ...study[0], arm: "alone" });
  const text = `year = age + 1963\n${ols("year + I(year^2) + I(year^3) + arm")}\nparam few\nequation (site == 2) * (y - few)`;
  const options = { df: "auto", correction: "hc1", scoreTest: { "beta[I(year^3)]": 0 } };
  const figures = (result) => {
    const flat = result.test((e) => [e("beta[year]"), e("beta[I(year^2)]"), e("beta[I(year^3)]")]);
    return [Object.values(flat), result.estimates.map(({ df }) => df), result.statistics.score];
  };
  const got = await remotely(text, rows, rows.slice(0, 200), options);
  const want = fit(parseModel(text), rows, options);
  for (const result of [got, loadResult(JSON.stringify(got))]) expectClose(figures(result), figures(want), 1e-6);
  expect(got.warnings).toEqual([expect.stringMatching(/^beta\[\(Intercept\)\].* rest on a single row/)]);
});
