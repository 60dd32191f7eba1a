import { readFileSync } from "node:fs";
import { inspect } from "node:util";
import { expect, test } from "vitest";
import { blocks, doseResponse, effects } from "../../estimating-functions/index.ts";
import { fit, model } from "../../src/index.ts";
import { plots, report } from "../../src/report/index.ts";
import { COMMANDS, ODD_LEVELS } from "../support/commands.js";
import {
  expectClose,
  fitText,
  mestimate,
  ols,
  random,
  read,
  reference,
  refusal,
  rowsIn,
  rowsOf,
  scratch,
  study,
} from "../support/index.js";

const svgOf = (result, name) => plots(result).find((plot) => plot.name === name).svg;
const numbers = (svg, pattern) => [...svg.matchAll(pattern)].map(([, text]) => Number(text));
const texts = (svg) => [...svg.matchAll(/<text[^>]*>([^<]*)/g)].map(([, text]) => text);
const arms = { outcome: "y", treatment: "arm", covariates: "age + sex" };

test.each(Object.entries(COMMANDS))(
  "%s writes a page with the call and its plots, which loads nothing",
  (name, [args, wanted]) => {
    const [path] = scratch({ "report.html": "" });
    const { status, stdout } = mestimate([...args, "--report", path]);
    const page = readFileSync(path, "utf8");
    expect([status, stdout.length > 100]).toEqual([+(name === "verify"), true]);
    expect([...page.matchAll(/download="(.*?)\.svg"/g)].map(([, plot]) => plot).join(" ")).toBe(wanted);
    expect(page).toContain(`<pre>mestimate ${name} `);
    expect(page.includes("<math")).toBe(name !== "simulate");
    expect(page.replace(/data:[^"]*|xmlns="[^"]*"/g, "")).not.toMatch(
      /<script|<link|src=|url\(|https?:|untypeset|NaN|undefined/,
    );
  },
);

test("the forest plot puts each estimate and each end of its interval on one scale", () => {
  const result = fitText(read("examples/ipw.mest")).select("mu1", "mu0", "ate");
  const svg = svgOf(result, "estimates");
  const [centres, lows] = [
    numbers(svg, /<circle[^>]* cx="([^"]*)/g),
    numbers(svg.slice(svg.lastIndexOf('aria-label="rule"')), /<line[^>]* x1="([^"]*)/g),
  ];
  const [a, b] = [result.estimates[0].estimate, result.estimates[2].estimate];
  const place = (x) => centres[0] + ((x - a) * (centres[2] - centres[0])) / (b - a);
  expectClose(
    [centres[1], ...lows],
    [result.estimates[1].estimate, ...result.estimates.map(({ lower }) => lower)].map(place),
    0.03,
    1,
  );
});

test("the most influential row and cluster are those that were made so, with the sign of leaving them out", () => {
  const rows = study.map((row, i) => (i === 40 ? { ...row, y: row.y + 500 } : row));
  const first = (options) => texts(svgOf(fitText("b = meanOf(y)", rows, options), "influence"));
  expect(first({})[0]).toBe("row 41: b");
  expect(first({})).toContain("−1");
  expect(first({ cluster: "site" })[0]).toBe(`site ${rows[40].site}: b`);
});

test("a histogram counts a row as often as its frequency, and bins so that size does not grow with the rows", () => {
  const copied = study.map((row) => ({ ...row, copies: 1 + (row.age % 3) }));
  const paths = (result) => numbers(svgOf(result, "overlap"), /L[\d.]+,([\d.]+)/g);
  expectClose(
    paths(effects(copied, { ...arms, frequency: "copies" })),
    paths(
      effects(
        copied.flatMap((row) => rowsOf(row.copies, () => row)),
        arms,
      ),
    ),
    0.001,
    100,
  );
  const draw = random(2);
  const sizeAt = (n) => {
    const x = Float64Array.from({ length: n }, draw.normal);
    return report(
      effects(
        { x, t: x.map((value) => draw.logistic(value)), y: x.map((value) => value + draw.normal()) },
        { outcome: "y", treatment: "t", covariates: "x" },
      ),
    ).length;
  };
  expect(sizeAt(200_000) / sizeAt(10_000)).toBeLessThan(1.1);
});

test("a model with many levels or parameters stays under 2 MB, and says what is left out", () => {
  const draw = random(4);
  const rows = rowsOf(6000, (i) => ({ g: i % 1200, t: `arm ${i % 12}`, x: draw.normal(), y: draw.normal() }));
  for (const result of [
    fitText(ols("factor(g)"), rows),
    effects(rows, { outcome: "y", treatment: "t", covariates: "x", estimand: "att", method: "ipw" }),
  ]) {
    const page = report(result);
    expect(Buffer.byteLength(page)).toBeLessThan(2e6);
    expect(page).toMatch(/left out/i);
  }
});

test("every block's equations are typeset", () => {
  const all = ["blocks", "grouped", "quantiles", "other-rows"].flatMap(reference);
  const examples = Object.keys(blocks).map((name) => all.find((one) => one.model.includes(` ${name}(`)));
  const reportOf = ({ model, data = "clinic" }) => report(fitText(model, rowsIn(`examples/${data}.csv`)));
  expect(examples.filter((example) => /untypeset|undefined/.test(reportOf(example)))).toEqual([]);
});

test("names from the data stay text in every format", () => {
  const result = effects(
    study.map((row) => ({ ...row, arm: ODD_LEVELS[row.arm] })),
    arms,
  );
  expect(report(result, { title: ODD_LEVELS.high, call: ODD_LEVELS.high, source: ODD_LEVELS.high })).not.toMatch(
    /<script|<img|untypeset|href="http/,
  );
  for (const { svg } of plots(result)) expect(svg).not.toMatch(/<script|<img|&(?!#\d+;)/);
  expect(result.toLatex()).toContain(
    "mean[\\textbackslash{}href\\{http://x\\}\\{y\\}\\$\\_\\%\\&\\#\\}\\textbackslash{}end\\{tabular\\}\\textbar{}[a](b)]",
  );
  expect(result.toMarkdown()).toContain("mean[\\\\href{http\\://x}{y}\\$\\_%\\&\\#}\\\\end{tabular}\\|[a\\](b)]");
  expect(result.toMarkdown()).not.toMatch(/(?<!\\)</);
});

test("a curve with a dose that has no estimate is drawn without it", () => {
  const result = doseResponse(rowsIn("examples/bmi.csv"), {
    outcome: "decline",
    treatment: "bmi",
    covariates: "age",
    at: [24, 28, 42],
    bandwidth: 0.7,
  });
  expect(result.get("response[42]").estimate).toBe(null);
  expect(svgOf(result, "curve").match(/<circle/g).length).toBe(2);
});

test("a model can ask for a plot of its own", () => {
  const declared = model((m) => {
    const y = m.column("y");
    const residual = m.equation(y.sub(m.param("mu")));
    m.diagnose(({ plot }) =>
      plot(() => [
        {
          kind: "histogram",
          name: "residuals",
          title: "Residuals",
          label: "residual",
          values: residual,
          by: m.onehot("sex"),
        },
      ]),
    );
  });
  expect(texts(svgOf(fit(declared, study), "residuals"))).toEqual(
    expect.arrayContaining(["female", "male", "residual"]),
  );
});

test("a result prints as its table, with its warnings, in console.log and in a notebook", () => {
  const result = fitText("b = meanOf(y)", study.slice(0, 60), { cluster: "sex" });
  expect(inspect(result)).toBe(`${result}\n\n${result.warnings.map((warning) => `Warning: ${warning}`).join("\n")}`);
  expect(result.warnings.length).toBeGreaterThan(0);
  expect(result[Symbol.for("Jupyter.display")]()["text/markdown"]).toMatch(/^\| {2}\| estimate.*Warning/s);
});

test("what is not a result is refused", () => {
  expect(refusal(() => report(fitText("b = meanOf(y)").toJSON())).message).toMatch(/loadResult/);
});
