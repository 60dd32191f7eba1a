import * as fc from "fast-check";
import { expect, test } from "vitest";
import { readCsv } from "../../src/data/csv/read.ts";
import { memoryStore } from "../../src/data/store.ts";

const parse = (text) =>
  readCsv(() => [new TextEncoder().encode(text)], { store: memoryStore, wanted: () => true, na: [] });
const cells = (table, name) => {
  const { chunks, labels } = table.column(name);
  const values = chunks.get(0);
  return Array.from(values, (value) => (Number.isNaN(value) ? null : (labels?.[value] ?? value)));
};

test("every decimal is read as the double that Number gives", async () => {
  const decimal = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    fc
      .double({ noNaN: true, min: 1e-4, max: 1e4 })
      .chain((x) => fc.constantFrom(String(x), x.toPrecision(17), x.toExponential(18))),
    fc.stringMatching(/^-?\d{1,9}\.\d{0,12}$/),
  );
  const property = fc.asyncProperty(fc.array(decimal, { minLength: 1, maxLength: 30 }), async (all) => {
    const texts = all.map((text) => (/[.e]/.test(text) ? text : `${text}.0`));
    expect(cells(await parse(`x\n${texts.join("\n")}`), "x")).toEqual(texts.map(Number));
  });
  await fc.assert(property, { seed: 2, numRuns: 1000 });
});

test("quotes hold commas, line ends and quotes, and lines are counted through them", async () => {
  const table = await parse('"a",b\r\n"x, ""y""\nz",1\r\n\r\nplain,"2.5"\r\nNA,\r\n');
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
])("%j is refused", async (text, message) => {
  await expect(parse(text)).rejects.toThrow(message);
});
