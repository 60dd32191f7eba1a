import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCsv } from "../src/data/csv.ts";
import { refusal } from "./support/index.js";

const parse = (text) => parseCsv(new TextEncoder().encode(text));
const cells = (table, name) => {
  const { values, labels } = table.column(name);
  return Array.from(values, (value) => (Number.isNaN(value) ? null : (labels?.[value] ?? value)));
};

test("every decimal is read as the double that Number gives", () => {
  const decimal = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    fc.stringMatching(/^-?\d{1,9}\.\d{0,12}$/),
  );
  const property = fc.property(fc.array(decimal, { minLength: 1, maxLength: 30 }), (all) => {
    const texts = all.map((text) => (/[.e]/.test(text) ? text : `${text}.0`));
    expect(cells(parse(`x\n${texts.join("\n")}`), "x")).toEqual(texts.map(Number));
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
});

test("quotes hold commas, line ends and quotes, and lines are counted through them", () => {
  const table = parse('"a",b\r\n"x, ""y""\nz",1\r\n\r\nplain,"2.5"\r\nNA,\r\n');
  expect([cells(table, "a"), cells(table, "b")]).toEqual([
    ['x, "y"\nz', "plain", null],
    [1, 2.5, null],
  ]);
  expect(table.place(1)).toBe("line 5");
});

test.each([
  ["", /empty/],
  ["a,b\n1,2\n3\n", /Line 3 of the data has 1 cell, but the header has 2/],
  ['a,b\n1,"2\n3,4\n', /opens on line 2/],
])("%j is refused", (text, message) => {
  expect(refusal(() => parse(text)).message).toMatch(message);
});
