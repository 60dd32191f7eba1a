import { describe, expect, test } from "vitest";
import { contamination } from "../../../estimating-functions/index.ts";
import { verify } from "../../../src/index.ts";
import { parseModel } from "../../../src/language/index.ts";
import { expectClose, expectSameFit, mestimate, read, reference, refusal, rowsIn } from "../../support/index.js";

const schools = rowsIn("examples/schools.csv");
const base = { outcome: "score", treatment: "arm", reference: "regular", covariates: "factor(school) + age" };
const KINDS = ["PL", "OWN", "ATE", "EW", "CW"];
const sum = (items, f) => items.reduce((total, item, k) => total + f(item, k), 0);

test.each(reference("contamination"))("case %#, $covariates, has the results of multe", (want) => {
  const isKept = (row) =>
    want.arms.includes(row.arm) &&
    !want.without.some(({ arm, column, values }) => row.arm === arm && values.includes(row[column]));
  const result = contamination(schools.filter(isKept), {
    ...{ ...base, reference: undefined, levels: want.arms, covariates: want.covariates, cwUniform: want.uniform },
    ...{ weights: want.weighted ? "w" : undefined, cluster: want.clustered ? "district" : undefined },
  });
  expect(result.samples.length).toBe(want.samples.length);
  for (const [s, { estimates, differences, propensitySd, ...tests }] of want.samples.entries()) {
    const prefix = s ? "overlap: " : "";
    const check = (name, column, rows) => {
      const { estimate, stdError, oracleStdError = null } = result.get(prefix + name);
      const [got, wanted] = [
        [estimate, stdError, oracleStdError].slice(0, rows.length),
        rows.map((row) => row[column]),
      ];
      expect(
        got.map((x) => x === null),
        name,
      ).toEqual(wanted.map((x) => x === null));
      // multe's multinomial fit is by a quasi-Newton search, which stops early.
      expectClose(
        got.map(Number),
        wanted.map(Number),
        name.includes("CW") ? 1e-3 : 1e-9,
        result.get("PL[aide]").stdError,
      );
    };
    for (const [k, arm] of want.arms.slice(1).entries()) {
      for (const [j, kind] of KINDS.entries()) {
        check(`${kind}[${arm}]`, j, estimates.slice(3 * k, 3 * k + 3));
        if (j > 0) check(`PL - ${kind}[${arm}]`, j - 1, differences.slice(2 * k, 2 * k + 2));
      }
    }
    const statistics = (name) => [name, `${name}Df`].map((key) => result.statistics[prefix + key]);
    expectClose(result.statistics[`${prefix}propensitySd`], propensitySd, 1e-5);
    expectClose(statistics("lm"), tests.lm, 1e-8);
    if (s < want.samples.length - 1) expect(statistics("wald")).toEqual([null, null]);
    else expectClose(statistics("wald"), tests.wald, 1e-3);
  }
});

describe("the decomposition", () => {
  const result = contamination(schools, { ...base, covariates: "factor(school)", weights: "w" });
  const value = (name) => result.get(`overlap: ${name}`).estimate;

  test("has own weights with mean 1 and contamination weights with mean 0, which turn the effects into PL", () => {
    const { strata, droppedStrata, rows } = result.samples[1];
    expect([droppedStrata, strata.length, rows]).toEqual([["12"], 15, 1125]);
    const total = (j, isEffect) =>
      sum(strata, ({ share, weights, effects }) => share * weights.aide[j] * (isEffect ? effects[j] : 1));
    expectClose([total("aide"), total("small")], [1, 0], 1e-12, 1);
    expectClose([total("aide", true), total("small", true)], [value("OWN[aide]"), value("bias[aide from small]")]);
    expectSameFit([result.get("bias[small from aide]")], [result.get("PL - OWN[small]")]);
    expect(result.samples[0].strata[0].effects).toEqual({ aide: null, small: expect.any(Number) });
  });

  test("has a joint covariance that gives the differences' standard errors, and is null where an estimate is", () => {
    const at = (name) => result.estimates.findIndex((estimate) => estimate.name === name);
    const V = result.covariance;
    for (const kind of KINDS.slice(1)) {
      const [a, b] = [at("overlap: PL[aide]"), at(`overlap: ${kind}[aide]`)];
      expectClose(V[a][a] + V[b][b] - 2 * V[a][b], result.get(`overlap: PL - ${kind}[aide]`).stdError ** 2, 1e-8);
    }
    const missing = result.estimates.findIndex(({ estimate }) => estimate === null);
    expect(new Set([...V[missing], ...V.map((row) => row[missing])])).toEqual(new Set([null]));
    const [full, overlap] = [at("PL[aide]"), at("overlap: PL[aide]")];
    expect(V[full][overlap] / Math.sqrt(V[full][full] * V[overlap][overlap])).toBeGreaterThan(0.9);
  });
});

test("the influence functions of Kolesár (2024) are the engine's", () => {
  const result = contamination(schools, { ...base, covariates: "girl" });
  const influence = result.fit.influence();
  // With one binary control, every regression on it is a mean within the row's cell.
  const mean = (rows, f) => sum(rows, f) / rows.length;
  const cells = [0, 1].map((girl) => {
    const rows = schools.filter((row) => row.girl === girl);
    const arm = (t) => rows.filter((row) => row.arm === t);
    const byArm = (f) => Object.fromEntries(["regular", "aide", "small"].map((t) => [t, f(arm(t))]));
    return {
      p: byArm((own) => own.length / rows.length),
      mu: byArm((own) => mean(own, (row) => row.score)),
      y: mean(rows, (row) => row.score),
    };
  });
  const [X, tau] = [(row, t) => +(row.arm === t), (row, t) => cells[row.girl].mu[t] - cells[row.girl].mu.regular];
  const dotted = (row, t) => X(row, t) - cells[row.girl].p[t];
  const U = (row) => row.score - cells[row.girl].mu[row.arm];
  const estimate = (name) => result.get(name).estimate;
  const expectInfluence = (name, f) => expectClose(influence[name], schools.map(f), 1e-8, 1);
  const gamma = (row, weight) =>
    weight * U(row) * (X(row, "aide") / cells[row.girl].p.aide - X(row, "regular") / cells[row.girl].p.regular);
  expectInfluence("ATE[aide]", (row) => gamma(row, 1) + tau(row, "aide") - estimate("ATE[aide]"));

  const slope =
    mean(schools, (row) => dotted(row, "aide") * dotted(row, "small")) /
    mean(schools, (row) => dotted(row, "small") ** 2);
  const twice = (row) => dotted(row, "aide") - slope * dotted(row, "small");
  const spread = mean(schools, (row) => twice(row) ** 2);
  const residual = (row) =>
    row.score - cells[row.girl].y - sum(["aide", "small"], (t) => dotted(row, t) * estimate(`PL[${t}]`));
  expectInfluence("PL[aide]", (row) => (twice(row) * residual(row)) / spread);

  const own = (row) => X(row, "aide") * tau(row, "aide");
  const rest = (row) =>
    own(row) - cells[row.girl].p.aide * tau(row, "aide") - estimate("OWN[aide]") * dotted(row, "aide");
  const other =
    mean(schools, (row) => rest(row) * dotted(row, "small")) / mean(schools, (row) => dotted(row, "small") ** 2);
  const delta = [0, 1].map(
    (girl) =>
      mean(
        schools.filter((row) => row.girl === girl),
        (row) => twice(row) * X(row, "aide"),
      ) / spread,
  );
  expectInfluence(
    "OWN[aide]",
    (row) => gamma(row, delta[row.girl]) + (twice(row) * (rest(row) - other * dotted(row, "small"))) / spread,
  );

  const hat = (row) => {
    const { p } = cells[row.girl];
    return row.arm === "small" ? 0 : X(row, "aide") - p.aide / (p.aide + p.regular);
  };
  const pairResidual = (row) => {
    const { p, mu } = cells[row.girl];
    return (
      row.score - (p.aide * mu.aide + p.regular * mu.regular) / (p.aide + p.regular) - hat(row) * estimate("EW[aide]")
    );
  };
  expectInfluence("EW[aide]", (row) => (hat(row) * pairResidual(row)) / mean(schools, (other) => hat(other) ** 2));
});

test("the derivative of zeta has zeta_j where the vignette prints zeta_k, and equations 7 and 12 are the variance of CW", () => {
  const built = contamination(schools, { ...base, covariates: "girl + age", cwUniform: true }).get("CW[small]");
  const claims = (c, m) => {
    const [Z, X, p, zeta, U, lambda] = ["Z", "X", "p", "zeta", "U", "lambda"].map((name) => m.value(name));
    const stacked = (f) => m.concat(...["aide", "small"].map((j) => Z.mul(f(j))));
    const [S, mean] = [stacked((j) => X.at(j).sub(p.at(j))), stacked((j) => p.at(j))];
    const blocks = ["aide", "small"].map((k) =>
      stacked((j) => +(j === k)).outerProduct(stacked((j) => p.at(k).mul(+(j === k)))),
    );
    const H = c.mean(blocks[0].add(blocks[1]).sub(mean.outerProduct(mean)));
    const psi = (k) =>
      U.at(k).add(
        c
          .mean(stacked((j) => zeta.at(j).sub(+(j === k))).mul(U.at(k)))
          .dot(c.inverse(H))
          .dot(S),
      );
    c.claim(
      c
        .mean(psi("small").sub(psi("regular")).square())
        .div(c.mean(lambda).square())
        .div(c.count()),
      built.stdError ** 2,
      { tolerance: 1e-9 },
    );
  };
  const found = verify(parseModel(read("examples/common-weights.mest")), schools, { claims });
  expect(found.claims.map(({ verdict }) => verdict)).toEqual(["wrong", "exact", "exact", "at-root"]);
  expectClose(found.fit.get("CW").estimate, built.estimate);
});

test("units, offsets and frequencies change nothing", () => {
  const options = { ...base, covariates: "factor(school) + age + I(age^2)" };
  const counted = schools.map((row, i) => ({ ...row, f: 1 + (i % 2) }));
  const moved = counted.map((row) => ({ ...row, age: 1e6 * (row.age + 100), score: row.score + 1e6 }));
  const [got, want] = [
    contamination(moved, { ...options, frequency: "f" }),
    contamination(
      counted.flatMap((row) => Array(row.f).fill(row)),
      options,
    ),
  ];
  const numbers = ({ estimates }) =>
    estimates.flatMap((row) => [row.estimate, row.stdError, row.oracleStdError ?? 0].map(Number));
  expectClose(numbers(got), numbers(want), 1e-7, 1);
});

test("OWN is given wherever it is estimable, whichever level the controls take for their reference", () => {
  const data = schools.filter(
    (row) => !(row.arm === "small" && row.school === 1) && !(row.arm !== "small" && row.school === 5),
  );
  const own = (covariates, rows = data) => [contamination(rows, { ...base, covariates }).get("OWN[small]")];
  expectSameFit(own("factor(school) + age"), own("factor(school, ref = 2) + age"));
  expectSameFit(
    own("factor(school)"),
    own(
      "factor(school)",
      data.filter((row) => row.school !== 5),
    ),
  );
  expect(own("factor(school)")[0].stdError).toBeGreaterThan(0);
});

test("an arm that the controls determine has no estimate, and the other arms keep theirs", () => {
  const data = schools.map((row) => ({ ...row, arm: row.school === 1 ? "other" : row.arm }));
  const result = contamination(data, { ...base, weights: "w" });
  expect(KINDS.map((kind) => result.get(`${kind}[other]`).estimate)).toEqual(Array(5).fill(null));
  const without = contamination(
    data.filter((row) => row.school > 1),
    { ...base, covariates: "factor(school)", weights: "w" },
  );
  expectSameFit(
    [contamination(data, { ...base, covariates: "factor(school)", weights: "w" }).get("PL[aide]")],
    [without.get("PL[aide]")],
  );
  expect(result.warnings).toContain("No level of school has every arm, so there is no overlap sample.");
});

test("an arm that is absent from a crossing of two controls has no propensity there", () => {
  const data = schools.filter((row) => !(row.arm === "aide" && row.girl === 0 && row.lunch === "free"));
  const crossed = contamination(data, { ...base, covariates: "girl * lunch" });
  const cells = contamination(
    data.map((row) => ({ ...row, cell: row.girl + row.lunch })),
    { ...base, covariates: "cell" },
  );
  expectSameFit([crossed.get("CW[aide]")], [cells.get("CW[aide]")]);
  expect(crossed.notes.join()).toMatch(/aide with girl = 0 and lunch = free/);
});

test("if a continuous control separates the arms, only what needs the propensities is null", () => {
  const data = schools.filter((row) => (row.arm === "aide") === row.age > 6);
  const result = contamination(data, { ...base, covariates: "age" });
  expect([result.get("CW[aide]").estimate, result.statistics.wald]).toEqual([null, null]);
  expect([result.get("EW[aide]").stdError > 0, result.statistics.lm > 100]).toEqual([true, true]);
  expect(result.warnings.join()).toMatch(/separate the arms/);
});

test.each([
  [{ covariates: "0 + age" }, /intercept/],
  [{ covariates: "arm + age" }, /cannot be a control/],
  [{ covariates: undefined }, /covariates/],
  [{ singular: "error" }, /does not apply/],
])("%j is refused", (options, message) => {
  expect(refusal(() => contamination(schools, { ...base, ...options })).message).toMatch(message);
});

test("the Wald and LM tests follow the correction and the degrees of freedom", () => {
  const run = (options) => contamination(schools, { ...base, covariates: "age", ...options }).statistics;
  const plain = run({});
  const small = run({ correction: "hc1", df: 9 });
  // Under the null only the intercepts of two arms are estimated.
  expectClose(small.lm, (plain.lm * (schools.length - 2)) / schools.length);
  for (const name of ["wald", "lm"]) expectClose(small[`${name}PValue`], (1 + small[name] / 9) ** -4.5);
});

test("the manual shows what the command prints", () => {
  const { stdout } = mestimate([
    "contamination",
    "examples/schools.csv",
    "--outcome=score",
    "--treatment=arm",
    "--reference=regular",
    "--covariates=factor(district)",
    "--by=district",
  ]);
  expect(stdout).toContain("PL - OWN");
  expect(read("docs/contamination.md")).toContain(stdout);
});
