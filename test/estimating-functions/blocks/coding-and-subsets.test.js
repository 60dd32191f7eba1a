// Every block is held to the coding of its treatment, to the order of levels, and to `subset` against deleting the rows.
import { describe, expect, test } from "vitest";
import { CATALOGUE } from "../../../estimating-functions/catalogue.ts";
import { expectClose, fitText, read, refusal, rowsIn } from "../../support/index.js";

/** The clinic's data were drawn with a seed. `site` has three levels, and `arm` is the treatment. */
const clinic = rowsIn("examples/clinic.csv").map((row, i) => ({
  ...row,
  site: "abc"[(i + row.id) % 3],
  arm: row.treat,
}));
const changed = (change) => clinic.map((row) => ({ ...row, ...change(row) }));
const figures = (estimates) => estimates.flatMap(({ estimate, stdError }) => [estimate, stdError]);
const own = (result) => result.estimates.filter(({ name }) => /^(b\b|[ak]$)/.test(name));

function expectSame(got, wanted) {
  expect(wanted).not.toEqual([]);
  expectClose(figures(got), figures(wanted), 1e-6, 1e-3);
}

/** The manual has an example of each block. Here each of their designs has the factor `site` too. */
const examples = [...read("docs/blocks.md").matchAll(/^\| (`[^|]*\bb = [^|]*`) +\|/gm)].map(([, cell]) =>
  cell
    .replaceAll("`", "")
    .replaceAll("<br>", "\n")
    .replace(/design\((treat|sex|1|age \+ z \+ distance)\)/, "design($1 + site)")
    .replace("roganGladen(test, status", "$&, covariates = design(site)"),
);
const blockOf = (text) => /\bb = (\w+)/.exec(text)[1];
const PREAMBLE = "X = design(age + treat + site)\np = logistic(treat, design(age + sex + site))\nq = linear(y, X)\n";
/** The example, with as much of the preamble as it uses. */
const whole = (text) =>
  PREAMBLE.split("\n")
    .filter((line) => line.startsWith("X") || new RegExp(`[ (]${line[0]}[,)]`).test(text))
    .concat(text)
    .join("\n");
const withSite = examples.filter((text) => /\bX\b|site|\b[pq]\b/.test(text));

test("the examples cover every block", () => {
  expect(examples.map(blockOf)).toEqual(Object.keys(CATALOGUE));
  expect(withSite.length).toBeGreaterThan(30);
});

describe("a subset that lacks a level gives the fit of the data without the other rows", () => {
  const lacking = (text, level) => {
    const part = fitText(whole(text).replace(/^([bpq] = .*)\)$/gm, `$1, subset = site != "${level}")`), clinic);
    const alone = fitText(
      whole(text),
      clinic.filter(({ site }) => site !== level),
    );
    expect(own(part).map(({ name }) => name)).toEqual(own(alone).map(({ name }) => name));
    return [own(part), own(alone)];
  };

  // The manual's calibration takes its slope from equations that have no subset, and a spline's knots span all the rows.
  test.each(withSite.filter((text) => !/Calibration|additive/.test(text)))("without the reference: %s", (text) => {
    expectSame(...lacking(text, "a"));
  });

  test.each(
    [
      "b = linear(y, design(age * site))",
      "b = linear(y, design(0 + site + age))",
      "b = logistic(cured, design(I(age + 1e9) + site))",
      "b = lasso(y, X, 3, center = 0.1)",
      "b = additive(y, design(site), period)",
      "b = multinomialLogit(site, design(age))",
      "q = linear(y, design(age + site))\nb = gFormula(site, q)",
      "p = multinomialLogit(site, design(age))\nq = linear(y, design(age + site))\nb = aipw(y, site, p, q)",
      "p = multinomialLogit(site, design(age))\nb = marginalStructural(y, design(site), site, p)",
    ].flatMap((text) => [
      [text, "a"],
      [text, "c"],
    ]),
  )("%s, without %s", (text, level) => {
    const run = (model, data) => own(fitText(`X = design(age + site)\n${model}`, data));
    const part = run(text.replace(/\)$/gm, `, subset = site != "${level}")`), clinic);
    expectSame(
      part,
      run(
        text,
        clinic.filter(({ site }) => site !== level),
      ),
    );
  });

  test.each(["a", "c"])("a calibration whose slope has the same subset, without %s", (level) => {
    const text = (subset) => `q = linear(y, design(reported + age + site)${subset})
      b = regressionCalibration(q.beta[reported], reported, intake, design(age + site)${subset})`;
    const others = clinic.filter(({ site }) => site !== level);
    expectSame(own(fitText(text(`, subset = site != "${level}"`), clinic)), own(fitText(text(""), others)));
  });

  test("an ordered outcome loses the level, and a weight of 0 acts as a subset", () => {
    const alone = own(
      fitText(
        "b = orderedLogit(grade, design(age))",
        clinic.filter(({ grade }) => grade !== 2),
      ),
    );
    expectSame(own(fitText("b = orderedLogit(grade, design(age), subset = grade != 2)", clinic)), alone);
    expectSame(own(fitText("b = orderedLogit(grade, design(age), weight = grade != 2)", clinic)), alone);
  });

  test("a baseline loses the level", () => {
    const call = "b = pooledLogistic(month, event, design(site), baseline = design(month + month:site)";
    expectSame(
      own(fitText(`${call}, subset = site != "c")`, clinic)),
      own(
        fitText(
          `${call})`,
          clinic.filter(({ site }) => site !== "c"),
        ),
      ),
    );
  });

  test("a penalty for each coefficient loses the entry", () => {
    expectSame(
      own(fitText('b = ridge(y, design(site + age), concat(0, 5, 7, 9), subset = site != "b")', clinic)),
      own(
        fitText(
          "b = ridge(y, design(site + age), concat(0, 7, 9))",
          clinic.filter(({ site }) => site !== "b"),
        ),
      ),
    );
  });

  test.each(["a", "c"])("and there is no fitted value for the level %s", (level) => {
    const fit = `q = linear(y, design(age + site), subset = site != "${level}")\n`;
    expect(fitText(fit, clinic).warnings.join()).toMatch(/Dropped site=[bc] from the covariates of q/);
    expect(refusal(() => fitText(`${fit}b = meanOf(q)`, clinic)).message).toMatch(/rows of q cannot estimate site=/);
    expect(refusal(() => fitText(`${fit}b = gFormula(site, q)`, clinic)).message).toMatch(/cannot estimate site=/);
    expectSame(
      own(fitText(`${fit}b = meanOf(given(q, site = "b"))`, clinic)),
      own(
        fitText(
          `q = linear(y, design(age + I(site == "b")), subset = site != "${level}")\nb = meanOf(given(q, site = "b"))`,
          clinic,
        ),
      ),
    );
  });

  test("and the refusal names a subset that works", () => {
    const fit = 'q = linear(y, design(age + site), subset = site != "a")\n';
    const { message } = refusal(() => fitText(`${fit}b = meanOf(q)`, clinic));
    expect(message).toContain("subset = q.estimable");
    expect(message).not.toContain("abs(");
    const others = clinic.filter(({ site }) => site !== "a");
    expectSame(
      own(fitText(`${fit}b = meanOf(q, subset = q.estimable)`, clinic)),
      own(fitText("q = linear(y, design(age + site))\nb = meanOf(q)", others)),
    );
  });

  test("nor a derivative in a covariate that is constant there", () => {
    const text = "q = linear(y, design(age + sex), subset = sex == 1)\nb = meanOf(d(q, sex), subset = sex == 1)";
    expect(refusal(() => fitText(text, clinic)).message).toMatch(/cannot estimate sex/);
  });
});

describe("the order of a factor's levels changes only its own coefficients and the intercepts", () => {
  const REVERSED = { a: "z", b: "y", c: "x" };
  const renamed = (names) => changed(({ site }) => ({ site: names[site] }));
  const reordered = renamed(REVERSED);
  const isPenalised = (text) => /ridge|lasso|elasticNet|bridge/.test(text);

  test.each(withSite.filter((text) => !isPenalised(text)))("%s", (text) => {
    const others = (data) => own(fitText(whole(text), data)).filter(({ name }) => !/site=|Intercept|cut/.test(name));
    expectSame(others(reordered), others(clinic));
  });

  /** Every estimate stays the same, under its level's new name. */
  function expectOnlyRenamed(text, names) {
    const wanted = own(fitText(text, clinic));
    const result = fitText(text, renamed(names));
    const newName = (name) => name.replace(/site=(\w)/, (_, level) => `site=${names[level]}`);
    expectSame(
      wanted.map(({ name }) => result.get(newName(name))),
      wanted,
    );
  }

  // A penalty shrinks toward the reference level, so that one must stay first, or the design must have none.
  test.each(withSite.filter(isPenalised))("after the reference, and with no reference: %s", (text) => {
    expectOnlyRenamed(whole(text), { a: "a", b: "y", c: "x" });
    expectOnlyRenamed(`X = design(0 + site + age + treat)\n${text}`, REVERSED);
  });

  test.each([
    "ridge(y, X, PENALTY)",
    "lasso(y, X, PENALTY)",
    "elasticNet(y, X, PENALTY, 0.3)",
    "bridge(y, X, PENALTY, 1.5)",
  ])("and the reference too, if the factor has no penalty: %s", (call) => {
    const text = `X = design(age + treat + site)\nb = ${call.replace("PENALTY", "concat(0, 20, 20, 0, 0)")}`;
    const slopes = (data) => own(fitText(text, data)).filter(({ name }) => /age|treat/.test(name));
    expectSame(slopes(reordered), slopes(clinic));
  });

  test.each([
    "gEstimation(y, design(site), treat, p, baseline = design(age + site))",
    'gEstimation(cost, design(site), treat, p, link = "log")',
  ])("and not the effect at any one level: %s", (call) => {
    const effectAt = (level, data) => {
      const text = `b = ${call}\nderive effect = dot(given(design(site), site = "${level}"), b.beta)`;
      return fitText(whole(text), data).get("effect");
    };
    expectSame(
      Object.values(REVERSED).map((level) => effectAt(level, reordered)),
      Object.keys(REVERSED).map((level) => effectAt(level, clinic)),
    );
  });
});

describe("the coding of a treatment", () => {
  const CODES = [
    [1, 2],
    [-1, 1],
    [0, 10],
    ["control", "drug"],
  ];
  const coded = (codes, column = "treat") => changed((row) => ({ arm: codes[row[column]] }));
  const models = (second) =>
    `p = logistic(arm == ${JSON.stringify(second)}, design(age + sex))\nq = linear(y, design(age * factor(arm)))\n`;
  const CALLS = [
    "b = gFormula(arm, q)",
    "b = ipw(y, arm, p)",
    "b = aipw(y, arm, p, q)",
    "b = marginalStructural(y, design(factor(arm)), arm, p)",
    "b = gEstimation(y, design(sex), arm, p)",
    'b = gEstimation(cost, design(1), arm, p, link = "log", baseline = design(age))',
  ];

  test.each(CALLS)("changes nothing in %s", (call) => {
    const plain = own(fitText(models(1) + call, clinic));
    for (const codes of CODES) {
      const result = fitText(models(codes[1]) + call, coded(codes));
      expectSame(own(result), plain);
      expect(result.warnings).toEqual([]);
    }
  });

  test("nor where the propensity is written out, and a dose keeps its units", () => {
    const written = (residual) =>
      `W = design(age + sex)\nparam g[W]\n${residual}\nb = gEstimation(y, design(1), arm, p)`;
    const chance = (second) => written(`p = sigmoid(dot(W, g))\nequation ((arm == ${second}) - p) * W`);
    for (const codes of CODES.slice(0, 3))
      expectSame(own(fitText(chance(codes[1]), coded(codes))), own(fitText(chance(1), clinic)));
    const mean = written("p = dot(W, g)\nequation (arm - p) * W");
    const perUnit = figures(own(fitText(mean, coded([0, 10]))));
    expectClose(
      perUnit.map((x) => 10 * x),
      figures(own(fitText(mean, clinic))),
      1e-7,
    );
  });

  test("nor does that of an instrument, or text for the Wald ratio", () => {
    const text = (second) =>
      `p = logistic(arm == ${second}, design(age))\nb = gEstimation(y, design(1), treat, p, instrument = arm)`;
    expectSame(own(fitText(text(2), coded([1, 2], "z"))), own(fitText(text(1), coded([0, 1], "z"))));
    const wald = "b = instrumental(y, arm, z)";
    expectSame([fitText(wald, coded(["no", "yes"])).get("b")], [fitText(wald, clinic).get("b")]);
  });

  test.each(CALLS.slice(1))("the chance of the first level brings a warning in %s", (call) => {
    for (const codes of [
      [0, 1],
      [1, 2],
      ["drug", "placebo"],
    ])
      expect(fitText(models(codes[0]) + call, coded(codes)).warnings.join()).toMatch(/does not fit the treatment/);
  });

  test.each(["1 - p", "clip(1 - p, 0.01, 0.99)", "concat(p, 1 - p)"])("as does the propensity %s", (e) => {
    expect(fitText(`${models(1)}b = ipw(y, arm, ${e})`, clinic).warnings.join()).toMatch(/does not fit the treatment/);
  });
});
