import { expect, test } from "vitest";
import { CATALOGUE } from "../../estimating-functions/catalogue.ts";
import { read, rowsIn } from "../support/index.js";
import { expectBreadToPasteBack, showText } from "./support.js";

const SCREEN = { lines: 40, width: 120 };

const clinic = rowsIn("examples/clinic.csv").slice(0, 120);
const PREAMBLE = { X: "design(age + treat + distance)", p: "logistic(treat, design(age + sex))", q: "linear(y, X)" };

/** The manual's example of each block, with three covariates. `grade` has three levels, and `period` four. */
const examples = [...read("docs/blocks.md").matchAll(/^\| (`.*?b = (\w+)\(.*?`) +\|/gm)].map(([, cell, block]) => [
  block,
  cell.replaceAll("<br>", "\n").replaceAll("`", ""),
]);
const others = [
  ["multinomialLogit", "b = multinomialLogit(period, X, weight = w, subset = age > 35)"],
  ["orderedLogit", "b = orderedLogit(period, X)"],
  ["pooledLogistic", "b = pooledLogistic(month, event, X)"],
  ["gee", 'b = gee(cured, X, id, family = "binomial", correlation = "exchangeable")'],
  ["linear", "b = linear(y, design(followup), subset = not missing(followup))"],
];

function modelOf(statements) {
  const needs = (name) => new RegExp(`\\b${name}\\b`).test(statements) || (name === "X" && needs("q"));
  const preamble = Object.entries(PREAMBLE).filter(([name]) => needs(name));
  return [...preamble.map(([name, value]) => `${name} = ${value}`), statements].join("\n");
}

/** The printed lines of each block of the bread, together with those of every shorthand that it needs. */
function screensOf(derivation) {
  const statements = String(derivation).split(/\n(?! )/);
  const printed = ({ text }) => statements.find((one) => one.replace(/^claim /, "").replace(/\n +/g, " ") === text);
  return derivation.blocks.map(({ formulas }) => {
    const needed = new Set(formulas);
    for (const { text } of needed) {
      const words = text.replace(/`[^`]*`|"[^"]*"/g, "").match(/\w+/g);
      for (const shorthand of derivation.shorthands)
        if (words.includes(shorthand.text.split(" ")[0])) needed.add(shorthand);
    }
    return [...needed].flatMap((formula) => printed(formula).split("\n"));
  });
}

function expectOnOneScreen(derivation) {
  const screens = screensOf(derivation);
  expect(screens.length).toBeGreaterThan(0);
  for (const lines of screens) {
    expect(lines.length).toBeLessThanOrEqual(SCREEN.lines);
    expect(lines.filter((line) => line.length > SCREEN.width)).toEqual([]);
  }
}

test("the manual has an example of every block", () => {
  expect(examples.map(([block]) => block).sort()).toEqual(Object.keys(CATALOGUE).sort());
});

test.each([...examples, ...others])("each block of the bread of %s fits a screen, and pastes back", (_, statements) => {
  const text = modelOf(statements);
  const derivation = showText(text, clinic);
  expectOnOneScreen(derivation);
  expectBreadToPasteBack(text, clinic, derivation);
});

test("a Fourier sum is no longer for having more terms", () => {
  const inGroupsOf = (size) => clinic.map((row, i) => ({ ...row, id: Math.floor(i / size) }));
  const text = modelOf("b = conditionalLogit(cured, X, id)");
  const [small, large] = [8, 30].map((size) => showText(text, inGroupsOf(size)));
  expect(String(small)).toContain("cos(angle)");
  expect(screensOf(large)[0].length).toBe(screensOf(small)[0].length);
  expectOnOneScreen(large);
});
