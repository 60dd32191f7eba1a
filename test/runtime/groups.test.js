import { expect, test } from "vitest";
import { verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { expectClose, expectSameFit, fitText, random, refusal, rowsIn, rowsOf } from "../support/index.js";

const clinic = rowsIn("examples/clinic.csv").map((row) => ({ ...row, site: row.id % 35, copies: 1 + (row.age % 2) }));
const within = "param b\nx = age - groupmean(age, id)\nequation x * (y - b * age - groupmean(y - b * age, id))";
const dummies = "X = design(age + factor(id))\nparam c[X]\nequation (y - dot(X, c)) * X";

test("group means with a parameter in them give the regression on dummies, clustered by the group or by a coarser column", () => {
  for (const [own, cluster] of [
    [{}, "id"],
    [{ cluster: "site" }, "site"],
  ])
    expectSameFit(fitText(within, clinic, own), fitText(dummies, clinic, { cluster }).select("c[age]"));
});

test("a group's rows may stand anywhere, across chunks, and its id may be text", () => {
  const draw = random(3);
  const rows = rowsOf(20_000, (i) => ({
    id: `g${i % 700}`,
    age: draw.normal() + (i % 700),
    y: draw.normal() + (i % 7),
  }));
  expectSameFit(
    fitText(within, rows),
    fitText(
      within,
      rows.toSorted((a, b) => a.id.localeCompare(b.id)),
    ),
  );
});

test("a frequency repeats the row within its group, and a dropped row is in no group", () => {
  const repeated = clinic.flatMap((row) => rowsOf(row.copies, () => row));
  expectSameFit(fitText(within, clinic, { frequency: "copies" }), fitText(within, repeated));
  expectSameFit(
    fitText(
      within,
      clinic.map((row, i) => (i % 9 ? row : { ...row, y: null })),
    ),
    fitText(
      within,
      clinic.filter((_, i) => i % 9),
    ),
  );
});

test("an objective in group sums has exact second derivatives", () => {
  const text =
    "X = design(0 + age + treat)\nparam b[X]\nmaximize (period == 1) * (dot(X, b) - log(groupsum(exp(dot(X, b)), id)))";
  expectSameFit(fitText(text, clinic), fitText("b = conditionalLogit(period == 1, design(age + treat), id)", clinic));
});

test("verify judges a derivative of a group sum", () => {
  const claims = ["-x * x", "-x * age"].map((right) => `claim d(e, b) = ${right}`).join("\n");
  const { claims: found } = verify(parseModel(`${within.replace("equation", "equation e =")}\n${claims}`), clinic);
  expect(found.map(({ verdict }) => verdict)).toEqual(["exact", "at-root"]);
});

test("given leaves a fixed effect as observed", () => {
  const result = fitText("f = fixedEffects(y, design(age + treat), id)\ng = gFormula(treat, f)", clinic);
  expectSameFit([result.get("g.effect[1 - 0]")], [result.get("f.beta[treat]")]);
});

test("the conditional likelihood of large groups is that of a recursion over their rows", () => {
  const data = clinic.map((row) => ({ ...row, set: row.id % 10 }));
  const [b] = fitText("b = conditionalLogit(cured, design(distance), set)", data).estimates;
  const likelihood = (slope) =>
    rowsOf(10, (set) => data.filter((row) => row.set === set)).reduce((total, rows) => {
      const sums = rows.reduce(
        (e, { distance }) => e.concat(0).map((value, k) => value + (e[k - 1] ?? 0) * Math.exp(slope * distance)),
        [1],
      );
      const cases = rows.filter(({ cured }) => cured);
      return total + cases.reduce((sum, { distance }) => sum + slope * distance, 0) - Math.log(sums[cases.length]);
    }, 0);
  expectClose((likelihood(b.estimate + 1e-5) - likelihood(b.estimate - 1e-5)) / 2e-5, 0, 1e-6, 1);
});

test.each([
  [within, { cluster: "period" }, /splits some of them/],
  [within, { hac: 2 }, /does not apply/],
  [`${within}\nequation groupsum(y, period) - mu\nparam mu`, {}, /splits some of them/],
  [
    "param mu\nequation groupsum(log(distance), id) - mu",
    {},
    /log\(distance\) is NaN, where distance = -1.1, on row 2/,
  ],
  ["param mu\nequation log(groupsum(distance, id)) - mu", {}, /log\(groupsum\(distance, id\)\) is NaN/],
  ["param mu\nequation (groupmean(y - mu, id) > 0) - 0.5", {}, /jumps/],
  ["param mu\nequation groupsum(y, id + 1) - mu", {}, /takes a column/],
])("%j with %j is refused", (text, options, message) => {
  expect(refusal(() => fitText(text, clinic, options)).message).toMatch(message);
});

test("sampling weights that vary within groups get a warning", () => {
  expect(fitText(within, clinic, { weights: "w" }).warnings.join()).toMatch(/vary within groups of id/);
});
