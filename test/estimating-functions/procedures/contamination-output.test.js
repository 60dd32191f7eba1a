// What contamination prints when an option calls for the plain table of intervals.
import { describe, expect, test } from "vitest";
import { contamination } from "../../../estimating-functions/index.ts";
import { OptionError } from "../../../src/index.ts";
import { expectClose, mestimate, refusal, rowsIn } from "../../support/index.js";

const schools = rowsIn("examples/schools.csv");
// One school lacks an arm, so there is an overlap sample. Its clusters are fewer, which changes its tests.
const base = { outcome: "score", treatment: "arm", covariates: "factor(school)", cluster: "school", by: "girl" };
const WEIGHTS = "Weights on each arm's effect";
const TESTS = "Variation in the propensity scores";
const titled = (result, title) => result.sections().filter((section) => section.title === title);
const sideBySide = contamination(schools, base);

describe.each([
  ["level", { level: 0.9 }],
  ["select", { select: ["OWN"] }],
  ["select with simultaneous", { select: ["OWN"], simultaneous: true }],
  ["df", { df: "auto" }],
  ["bootstrap", { bootstrap: 39, bootstrapType: "multiplier" }],
  ["tests", { tests: { equal: (e) => e("PL[small]").sub(e("PL[regular]")) } }],
])("with %s", (_, options) => {
  const result = contamination(schools, { ...base, ...options });

  test("the estimates have intervals, and each sample keeps its weights and its tests", () => {
    expect(result.sections()[0].rows[0].join()).toMatch(/lower 9\d%/);
    expect(result.samples).toEqual(sideBySide.samples);
    for (const title of [WEIGHTS, TESTS]) {
      expect(titled(result, title)).toHaveLength(2);
      // Degrees of freedom change the tests' p-values, and nothing else.
      const figures = (own) =>
        titled(own, title).map(({ rows }) =>
          rows.map((row) => (options.df && title === TESTS ? row.slice(0, 2) : row)),
        );
      expect(figures(result)).toEqual(figures(sideBySide));
    }
  });

  test("every text format has them, and no second Wald test", () => {
    for (const text of [String(result), result.toMarkdown(), result.toLatex()]) {
      for (const words of [WEIGHTS, "Wald test", "LM test"]) expect(text.split(words)).toHaveLength(3);
      expect(text).not.toMatch(/wald|propensitySd/);
    }
  });
});

test("the weights that are compared are numbers, and a user's test is printed too", () => {
  const [{ rows }] = titled(sideBySide, WEIGHTS);
  expect(rows).toHaveLength(4);
  expect(sideBySide.samples[1].strata[0].weights.small.small).toBeGreaterThan(0);
  const tested = contamination(schools, { ...base, tests: { equal: (e) => e("PL[small]") } });
  expect(String(tested)).toMatch(/^equal +[\d.]+ +on 1 df/m);
});

test("the printed tests are those of the statistics", () => {
  const result = contamination(schools, {
    ...base,
    covariates: "factor(school) + age",
    cluster: undefined,
    level: 0.9,
  });
  const [wald, lm] = titled(result, TESTS)[1].rows;
  const { statistics } = result;
  expectClose([Number(wald[1]), Number(lm[1])], [statistics["overlap: wald"], statistics["overlap: lm"]], 0.05, 1);
});

test("without by there are no weights, and an option that is false hides no other", () => {
  const result = contamination(schools, { ...base, by: undefined, simultaneous: false, level: 0.9 });
  expect(String(result)).toMatch(/lower 90%.*LM test/s);
  expect(String(result)).not.toContain(WEIGHTS);
});

test.each(["table", "markdown", "latex"])("the command prints the weights in the format %s", (format) => {
  const { stdout } = mestimate([
    ...["contamination", "examples/schools.csv", "--outcome=score", "--treatment=arm", "--covariates=girl"],
    ...["--by=district", "--level=0.9", "--select=PL", `--format=${format}`],
  ]);
  expect(stdout).toMatch(/lower 90.*Weights on each arm's effect.*district.*Wald test.*LM test/s);
});

test.each(["wald", "lm", "propensitySd", "waldDf", "lmPValue"].flatMap((name) => [name, `overlap: ${name}`]))(
  "a test named %s is refused",
  (name) => {
    const error = refusal(() => contamination(schools, { ...base, tests: { [name]: (e) => e("PL[small]") } }));
    expect(error).toBeInstanceOf(OptionError);
    expect(error.message).toContain(`\`tests\` has a test named "${name}"`);
  },
);
