import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { memoryStore } from "../../src/data/store.ts";
import { exactDate } from "../../src/data/time/units.ts";
import { DataError, OptionError } from "../../src/index.ts";
import { readAnyFormat } from "../../src/node/formats/detect.ts";
import { writeSav } from "../fixtures/spss/write.js";
import { shown } from "../support/cells.js";
import { fuzzFiles, readableWithOneByteChanged } from "../support/fuzz.js";
import { fitText, ols, root, rowsOf } from "../support/index.js";

const FIXTURES = ["none.sav", "bytecode.sav", "zlib.zsav"];
const fixture = (name) => readFileSync(join(root, "test/fixtures/spss", name));
const load = (bytes, options) =>
  readAnyFormat(() => [bytes], { store: memoryStore, wanted: () => true, na: [], ...options });

const allShown = (table) => Object.fromEntries(table.columnNames.map((name) => [name, shown(table, name)]));
const only = async (variable, options, readOptions) =>
  shown(await load(writeSav([{ name: "X", ...variable }], options), readOptions), "X");

describe.each(FIXTURES)("haven's %s", (name) => {
  const expected = {
    y: ["number", 1.5, -2, null, 1e10, 151, 152],
    a_name_of_more_than_eight_bytes: ["number", 1, 2, 3, 4, 5, 6],
    arm: ["number", 2, 1, null, 3, 1, 2],
    income: ["number", null, null, 0, 10, null, 5],
    sex: ["category", "mâle", "woman", null, "o", "woman", null],
    id: ["text", "3.1", "3.10", "007", "7", null, "3.1"],
    note: ["text", "é".repeat(300), "short", `${"a".repeat(599)}z`, null, "b".repeat(255), "c".repeat(256)],
    day: ["date", 0, 18321, null, -1, -25567, 10],
    moment: ["date", 1, 1.25, null, 1.5, exactDate(86400.5 / 86400), 2],
    clock: ["time", 0, 0.25, null, 0.5, 0.75, 0.125],
  };

  test("has every cell that was written, whichever columns are said to be wanted", async () => {
    expect(allShown(await load(fixture(name)))).toEqual(expected);
    expect(allShown(await load(fixture(name), { wanted: (column) => /^(arm|day)$/.test(column) }))).toEqual(expected);
  });

  test("has the labels of its valid values, in the order of their codes", async () => {
    const table = await load(fixture(name));
    expect(Object.fromEntries(table.column("arm").valueLabels)).toEqual({ 1: "placebo", 2: "low", 3: "high" });
    expect(table.column("income").valueLabels).toBeUndefined();
    expect(table.column("sex").labels).toEqual(["woman", "mâle", "o"]);
    expect(table.warnings).toEqual([]);
  });

  test("is refused wherever it is cut", async () => {
    const bytes = fixture(name);
    for (let size = 4; size < bytes.length - 8; size += 13)
      await expect(load(bytes.subarray(0, size)), `${size} bytes`).rejects.toThrow(/SPSS file is damaged/);
  });
});

const VARIABLES = [
  { name: "Y", values: [0.5, null, -99, 3, 151], missing: [-99], labels: [[3, "three"]] },
  { name: "TOWN", width: 12, values: ["Ulm", "", "Oberammergau", "Ulm", "Aachen"] },
  { name: "W", values: [1, 2, 1, 2, 1.5] },
];
const CELLS = {
  Y: ["number", 0.5, null, null, 3, 151],
  TOWN: ["text", "Ulm", null, "Oberammergau", "Ulm", "Aachen"],
  W: ["number", 1, 2, 1, 2, 1.5],
};

describe.each(["LE", "BE"].flatMap((order) => [0, 1, 2].map((compression) => ({ order, compression }))))(
  "byte order $order with compression $compression",
  (layout) => {
    test.each([5, -1, 0])("gives all the cases when their count is %i", async (cases) => {
      const table = await load(writeSav(VARIABLES, { ...layout, cases }));
      expect(allShown(table)).toEqual(CELLS);
      expect(table.column("Y").valueLabels.get(3)).toBe("three");
    });

    test("does not pass in silence over a count that the data belie", async () => {
      await expect(load(writeSav(VARIABLES, { ...layout, cases: 2e9 }))).rejects.toThrow("ends after 5 of its 2,000");
      const table = await load(writeSav(VARIABLES, { ...layout, cases: 4 }));
      expect(table.rowCount).toBe(4);
      expect(table.warnings).toEqual([expect.stringContaining("declares 4 cases but has data for 5")]);
    });

    test("finds a cut within a case when the count is not known", async () => {
      const bytes = writeSav(VARIABLES, { ...layout, cases: -1 });
      for (const cut of [3, 8]) await expect(load(bytes.subarray(0, -cut))).rejects.toThrow(/ends (within|too soon)/);
    });
  },
);

test("the 64-bit count of cases serves when the header has none", async () => {
  const withCount = (low, high) => load(writeSav(VARIABLES, { cases: -1, extensions: { 16: [1, 0, low, high] } }));
  await expect(withCount(6, 0)).rejects.toThrow("ends after 5 of its 6 cases");
  expect((await withCount(-1, -1)).rowCount).toBe(5);
});

test("bytecodes that are out of step with the variables are damage", async () => {
  const bytes = writeSav([{ name: "X", values: [1, 2] }], { compression: 1 });
  bytes[bytes.length - 7] = 254;
  await expect(load(bytes)).rejects.toThrow("case 2 has a number where text belongs, or the reverse");
});

test("a weight variable is not applied, and a warning says how to apply it", async () => {
  const { warnings } = await load(writeSav(VARIABLES, { weight: 4 }));
  expect(warnings).toEqual([expect.stringMatching(/weighted by "W".*`frequency: "W"`.*`weights: "W"`/)]);
});

test("labelled numbers are a factor in a formula", async () => {
  const labels = ["placebo", "low"].map((label, k) => [k + 1, label]);
  const bytes = writeSav([
    { name: "y", values: [1, 2, 4, 7, 100] },
    { name: "arm", values: [1, 1, 2, 2, 9], missing: [9], labels },
  ]);
  const { estimates } = fitText(ols("arm"), await load(bytes));
  expect(estimates.map(({ estimate }) => estimate)).toEqual([expect.closeTo(1.5), expect.closeTo(4)]);
  expect(estimates[1].name).toContain("low");
});

test.each([
  ...[20, 22, 23, 24, 28, 29, 30, 38, 39, 41].map((format) => [format, 12_219_379_200 + 129_600, ["date", 1.5]]),
  [21, 21_600, ["time", 0.25]],
  [21, 129_600, ["duration", 1.5]],
  [25, 21_600, ["duration", 0.25]],
  [40, 21_600, ["duration", 0.25]],
  [26, 3, ["number", 3]],
  [27, 3, ["number", 3]],
])("format %i reads %i as %j", async (format, seconds, expected) => {
  expect(await only({ format, values: [seconds, 7], missing: [7] })).toEqual([...expected, null]);
});

test("a range of missing values includes its ends, and a writer may have its own system-missing", async () => {
  const variable = { values: [6.9, 7, 9, 9.1, 0], range: [7, 9], missing: [0] };
  expect(await only(variable)).toEqual(["number", 6.9, null, null, 9.1, null]);
  expect(await only({ values: [null, 1] }, { systemMissing: -1e300 })).toEqual(["number", null, 1]);
});

describe("labelled strings", () => {
  const labels = Object.entries({ 10: "other", 9: "other", 2: "7", 3: "three" });
  const variable = { width: 2, values: ["10", "9", "2", "7", "3"], labels };

  test("stay distinct when labels collide, in the numeric order of their codes", async () => {
    const table = await load(writeSav([{ name: "X", ...variable }]));
    expect(table.column("X").labels).toEqual(["7 (2)", "three", "7", "other (9)", "other (10)"]);
  });

  test("are missing by code or by label", async () => {
    const cells = await only(variable, {}, { na: ["10", "three"] });
    expect(cells).toEqual(["category", null, "other", "7 (2)", "7", null]);
  });

  test.each([[[]], [[8]]])("of over eight bytes have labels and missing codes of their own records", async (repeat) => {
    const extensions = {
      21: [1, "x", 10, 1, 10, "north-east", 2, "NE"],
      22: [1, "x", "\x02", 8, "refused ", repeat, "unknown "],
    };
    const values = ["north-east", "refused", "unknown", "unknown 2"];
    expect(await only({ width: 10, values }, { extensions })).toEqual(["category", "NE", null, null, "unknown 2"]);
  });
});

describe("text", () => {
  const codePage = (code) => ({ 3: [1, 0, 0, 0, 1, 1, 2, code] });
  const text = async (bytes, extensions, encoding) =>
    (await only({ width: 8, values: [bytes] }, { extensions }, { encoding }))[1];

  test.each([
    ["\xe4\xe0", codePage(1251), undefined, "да"],
    ["\xe4\xe0", { ...codePage(1252), 20: ["windows-1251"] }, undefined, "да"],
    ["\xe4\xe0", codePage(1252), "windows-1251", "да"],
    ["\x80", codePage(1252), undefined, "€"],
    ["\xb1", codePage(28592), undefined, "ą"],
    ["\x93\xfa\x96", { 20: ["CP932"] }, undefined, "日"],
    ["\xc3\xa9\xc3", codePage(65001), undefined, "é"],
    ["caf\xe9", codePage(65001), undefined, "café"],
    ["caf\xe9", codePage(2), undefined, "café"],
    ["caf\xc3\xa9", {}, undefined, "café"],
    ["plain", codePage(850), undefined, "plain"],
  ])("%j with %j and the option %s is %s", async (bytes, extensions, encoding, expected) => {
    expect(await text(bytes, extensions, encoding)).toBe(expected);
  });

  test("keeps apart more distinct values than the decoder remembers", async () => {
    const values = rowsOf(10_000, (row) => `id${row}`);
    expect(await only({ width: 8, values })).toEqual(["text", ...values]);
  });

  test("that cannot be decoded is refused", async () => {
    await expect(text("\x82", codePage(850))).rejects.toThrow(/encoding "cp850".*`encoding`/);
    await expect(text("\x93 a", codePage(932))).rejects.toThrow(/not valid in shift_jis.*`encoding`/);
    await expect(text("a", {}, "klingon")).rejects.toThrow(OptionError);
  });
});

test("variants that are not read are refused by name", async () => {
  await expect(load(writeSav(VARIABLES, { compression: 3 }))).rejects.toThrow(/has compression 3.*Save it/);
  const extensions = { 3: [1, 0, 0, 0, 3, 1, 2, 2] };
  await expect(load(writeSav(VARIABLES, { extensions }))).rejects.toThrow(/DEC VAX numbers.*Save it/);
});

test("a block's declared size is checked before it is unpacked, and then held to", async () => {
  const declaring = (size) => {
    const bytes = writeSav(VARIABLES, { compression: 2 });
    bytes.writeUInt32LE(size, bytes.length - 8);
    return load(bytes);
  };
  await expect(declaring(2 ** 30)).rejects.toThrow("over 250 times its size");
  for (const size of [8, 1000]) await expect(declaring(size)).rejects.toThrow(DataError);
});

test("a file with any one byte changed gives columns or typed errors", async () => {
  const read = async (changed) => allShown(await load(changed));
  const readable = await readableWithOneByteChanged(fixture("bytecode.sav"), { first: 4, step: 3 }, read);
  expect(readable).toBeGreaterThan(100);
});

test("fuzzed files give a result or a typed error", () => {
  const y = { name: "y", values: [1, 2.5, 4, 7, 3, 8] };
  const arm = { name: "arm", width: 9, values: [..."ababab"] };
  const built = [0, 1, 2].map((compression) => writeSav([y, arm], { compression, order: "BE", cases: -1 }));
  return fuzzFiles([...FIXTURES.map(fixture), ...built], ols("arm"), 400);
});
