import { describe, expect, test } from "vitest";
import { verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";
import { claimsOf, DERIVATIONS, sampleFor, textOf } from "../support/derivations.js";
import { expectClose, fitText, rowsOf } from "../support/index.js";

function claimsIn(name, claims, n, seed = 1, options = DERIVATIONS[name].options) {
  const derivation = DERIVATIONS[name];
  return verify(parseModel(textOf(derivation, claims)), sampleFor(derivation, n, seed), options).claims;
}
const verdictsIn = (...args) => claimsIn(...args).map(({ verdict }) => verdict);

describe.each(Object.keys(DERIVATIONS))("%s", (name) => {
  const { limits, slips } = DERIVATIONS[name];

  test("no right limit is wrong, and no slip passes if it changes a standard error by a quarter", () => {
    const right = claimsOf(limits);
    const results = claimsIn(name, [...right, ...slips.map((sides) => sides.join(" ~ "))], 300);
    expect(results.length).toBe(right.length + slips.length);
    const isSerious = ({ stdErrors }) =>
      stdErrors?.some(({ stdError, claimed }) => !(Math.abs(claimed / stdError - 1) < 0.25)) ?? true;
    const faults = results.filter((result, k) =>
      k < right.length ? result.verdict === "wrong" : isSerious(result) && !/wrong|undecided/.test(result.verdict),
    );
    expect(faults.map(({ text }) => text)).toEqual([]);
  });
});

test("the variance of Lunceford and Davidian is right in the limit only, and that of known weights is wrong", () => {
  const formula = "mean(adjusted^2) / count()";
  const claims = [
    `variance(ate) ~ ${formula}`,
    `variance(ate) = ${formula}`,
    "variance(ate) ~ mean((t1 - t0)^2) / count()",
  ];
  const results = claimsIn("inverse weighting", claims, 1000);
  expect(results.map(({ verdict, reason }) => [verdict, reason])).toEqual([
    ["asymptotic", null],
    ["wrong", "limit-only"],
    ["wrong", null],
  ]);
});

test("a right limit is undecided in a small sample, and passes in a large one", () => {
  const verdictAt = (n) => verdictsIn("least squares", ["variance(b) ~ classical"], n)[0];
  expect([verdictAt(60), verdictAt(3000)]).toEqual(["undecided", "asymptotic"]);
});

test("the noise of a limit includes that of the estimates", () => {
  const derivation = DERIVATIONS["inverse weighting"];
  const { estimate, stdError } = fitText(derivation.model, sampleFor(derivation, 2000, 1)).get("ate");
  const [{ z }] = claimsIn("inverse weighting", [`ate ~ ${estimate + 10 * stdError}`], 2000);
  // The noise comes from 64 reweightings, which give a standard deviation to about 9%.
  expectClose(z, 10, 0.2);
});

test.each([{ cluster: "id" }, { cluster: "id", strata: "stratum" }, { hac: 2 }, { correction: "hc3" }])(
  "under %j a right variance passes, and one that is out by half does not",
  (options) => {
    const derivation = DERIVATIONS["least squares"];
    const rows = sampleFor(derivation, 3000, 2).map((row, i) => ({ ...row, id: i >> 1, stratum: (i >> 1) % 5 }));
    const claims = ["variance(b) ~ mean(outer(influence(b), influence(b))) / count()", "variance(b) ~ 1.5 * classical"];
    const results = verify(parseModel(textOf(derivation, claims)), rows, options).claims;
    expect(results.map(({ verdict }) => verdict)).toEqual(["asymptotic", "wrong"]);
  },
);

test("a ratio of two counts is not taken for a factor", () => {
  const rows = rowsOf(600, (i) => ({ y: Math.sin(i), a: +(i < 300), b: +(i < 294) }));
  const claims = ["d(U, m) = -b", "mean(d(U, m)) = -mean(b)", "d(U, m) = -0.98 * a"].map((claim) => `\nclaim ${claim}`);
  const results = verify(parseModel(`param m\nequation U = a * (y - m)${claims.join("")}`), rows).claims;
  expect(results.map(({ verdict }) => verdict)).toEqual(["asymptotic", "asymptotic", "wrong"]);
});

test("frequencies are as many rows", () => {
  const derivation = DERIVATIONS["least squares"];
  const rows = sampleFor(derivation, 200, 1);
  const zOf = (data, options) => verify(parseModel(textOf(derivation, ["b[x1] ~ 1.5"])), data, options).claims[0].z;
  const counted = zOf(
    rows.map((row) => ({ ...row, f: 9 })),
    { frequency: "f" },
  );
  expectClose(counted, zOf(Array(9).fill(rows).flat()), 0.3);
});

test("blocks that each change a standard error a little do not pass together", () => {
  const model = `param a, b, c, d\nequation first = y - a\nequation second = a - b\nequation third = b - c\nequation fourth = c - d`;
  const rows = rowsOf(2000, (i) => ({ y: Math.sin(i), rare: +(i % 300 === 0) }));
  // Seven rows carry each slip of 8.6%, which is so within its own noise.
  const claims = ["d(first, a)", "d(second, b)", "d(third, c)", "d(fourth, d)"].map(
    (left) => `\nclaim ${left} = -1 + sqrt(511) * rare`,
  );
  const reasonsOf = (count) =>
    verify(parseModel(model + claims.slice(0, count).join("")), rows).claims.map(
      ({ verdict, reason }) => reason ?? verdict,
    );
  expect([reasonsOf(2), reasonsOf(4)]).toEqual([Array(2).fill("asymptotic"), Array(4).fill("together")]);
});

describe("Neyman orthogonality", () => {
  test("AIPW has it in each of its models", () => {
    const claims = ["e", "m1", "m0"].flatMap((value) => [`d(psi, ${value}) ~ 0`, `mean(d(psi, ${value})) ~ 0`]);
    expect(verdictsIn("double robustness", claims, 1000)).toEqual(Array(6).fill("asymptotic"));
  });

  test("plain weighting lacks it, and the direction that shows it is named", () => {
    const claims = ["d(a * y / e - mu1, e) ~ 0", "d(t1, e) ~ 0"];
    expect(verdictsIn("inverse weighting", claims, 2000)).toEqual(["wrong", "wrong"]);
    const [result] = claimsIn("inverse weighting", ["d(t1, e) ~ mean(d(t1, e))"], 2000);
    expect([result.verdict, result.worst.labels[0]]).toEqual(["wrong", expect.stringMatching(/^along (x1|x2|e)$/)]);
  });

  test("AIPW lacks it in the propensity if its outcome model is wrong", () => {
    expect(verdictsIn("double robustness with a wrong outcome model", ["d(psi, e) ~ 0"], 2000)).toEqual(["wrong"]);
  });
});
