import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { memoryStore } from "../../src/data/store.ts";
import { exactDate } from "../../src/data/time/units.ts";
import { OptionError } from "../../src/index.ts";
import { readAnyFormat } from "../../src/node/formats/detect.ts";
import { shown } from "../support/cells.js";
import { fuzzFiles, readableWithOneByteChanged } from "../support/fuzz.js";
import { ols, root, rowsOf } from "../support/index.js";

const fixture = (name) => gunzipSync(readFileSync(join(root, "test/fixtures/r", name)));
const load = (bytes, options) =>
  readAnyFormat(() => [bytes], { store: memoryStore, wanted: () => true, na: [], ...options });

const allShown = (table, names = table.columnNames) =>
  Object.fromEntries(names.map((name) => [name, shown(table, name)]));

const utc = (text) => exactDate(Date.parse(`${text}Z`) / 864e5);
const DURATION = ["duration", 7, 1.75, null, -14];
const NEW_YORK = ["date", utc("2021-11-07T05:30"), utc("2021-11-07T06:30"), null, utc("2021-12-07T05:30")];
const COLUMNS = {
  y: ["number", 1.5, -0.1, null, 1e10],
  n: ["number", 3, null, -7, 0],
  treated: ["number", 1, 0, null, 1],
  arm: ["category", "low", null, "placebo", "high"],
  dose: ["category", "10", "2", "2", "10"],
  asked: ["category", "yes", "<NA>", "no", "yes"],
  id: ["text", "3.1", "3.10", null, 'a "b"\\\n c'],
  word: ["text", "mâle", "mâle", "日本", null],
  day: ["date", 10, null, -1, 18321],
  iday: ["date", 10, null, -1, 18321],
  instant: ["date", 1, 1.25, null, 1.5],
  clock: ["time", 0, 0.25, null, 0.75],
  iclock: ["time", 0, 0.25, null, 0.75],
  shift: ["duration", 1.5, 0.25, null, 0],
  sequence: ["number", 4, 3, 2, 1],
  wide_sequence: ["number", 3e9, 3e9 + 1, 3e9 + 2, 3e9 + 3],
  sorted: ["number", 1, 2.5, 3, 4],
  deferred: ["text", "1e+05", "0.3", null, "-123456.7"],
  deferred_integers: ["text", "99999", "100000", "100001", "100002"],
  ...Object.fromEntries(["secs", "mins", "hours", "days", "weeks", "duration"].map((name) => [name, DURATION])),
  labelled: ["number", 2, 1, null, 2],
  coded: ["number", 1, null, null, 2],
  sex: ["category", "man", "woman", null, null],
  scaled: ["number", -1, 0, null, 1],
  fields: NEW_YORK,
  flagged_fields: NEW_YORK,
  irish_fields: ["date", utc("2021-10-31T00:30"), utc("2021-10-31T01:30"), null, null],
  local_fields: ["date", 1.25, null, -1, 0.5],
  last: ["number", 4, 3, 2, 1],
};
const FIRST = { y: ["number", 1, 3, 2, 6], x: ["number", 0, 1, 2, 4] };
const GRID = { a: ["number", 1, 2, 3], b: ["number", 4, null, 6] };

describe.each(["3", "2", "native", "ascii", "hexadecimal"])("a data frame in the layout %s", (layout) => {
  const bytes = fixture(`types-${layout}.rds`);

  test("has every cell that was saved", async () => {
    expect(allShown(await load(bytes), Object.keys(COLUMNS))).toEqual(COLUMNS);
  });

  test("keeps the order of levels, value labels, and which dates are instants", async () => {
    const table = await load(bytes);
    expect(table.column("arm").labels).toEqual(["placebo", "low", "high", "unused"]);
    expect(table.column("sex").labels).toEqual(["woman", "man"]);
    expect(Object.fromEntries(table.column("labelled").valueLabels)).toEqual({ 1: "no", 2: "yes" });
    const zoned = ["day", "instant", "fields", "local_fields"].filter((name) => table.column(name).isZoned);
    expect(zoned).toEqual(["instant", "fields"]);
    expect(table.warnings).toEqual([]);
  });

  test("keeps 64-bit integers exact, or refuses them", async () => {
    const table = await load(bytes);
    if (bytes.toString("latin1", 0, 1) === "A") expect(() => table.column("big")).toThrow("saved as text");
    else
      expect(allShown(table, ["small", "big"])).toEqual({
        small: ["number", 1, -2, null, 2 ** 40],
        big: [undefined, "9007199254740993", "9007199254740992", null, "-5"],
      });
  });

  test("refuses other columns only when they are used", async () => {
    const table = await load(bytes);
    const kinds = {
      items: "a list",
      pairs: "a matrix of 2 columns",
      nested: "a data frame",
      complex: "a complex vector",
      period: 'of the S4 class "Period"',
    };
    for (const [name, kind] of Object.entries(kinds))
      expect(() => table.column(name)).toThrow(`Column "${name}" is ${kind},`);
  });

  test("is refused wherever it is cut", async () => {
    for (let size = bytes.length - 1; size > 30; size -= 29)
      await expect(load(bytes.subarray(0, size)), `${size} bytes`).rejects.toThrow("ends too soon");
  });
});

test("the fixture of version 3 has each kind of ALTREP vector", () => {
  for (const name of ["compact_intseq", "compact_realseq", "wrap_real", "deferred_string"])
    expect(fixture("types-3.rds").includes(name), name).toBe(true);
});

describe("a workspace", () => {
  const bytes = fixture("workspace.RData");

  test("gives its first data frame, past code, environments and models, and names its other tables", async () => {
    const table = await load(bytes);
    expect(allShown(table)).toEqual(FIRST);
    expect(table.warnings).toEqual(['Read "first" from the R file. For "second", "grid" or "words" use `sheet`.']);
  });

  test.each([
    ["second", { y: ["number", 5, 7] }],
    [2, { y: ["number", 5, 7] }],
    ["grid", GRID],
    ["4", { a: ["text", "p", "q"], b: ["text", "r", "s"] }],
  ])("gives the table %j", async (sheet, expected) => {
    const table = await load(bytes, { sheet });
    expect(allShown(table)).toEqual(expected);
    expect(table.warnings).toEqual([]);
  });

  test("may be text", async () => {
    const table = await load(fixture("ascii.RData"));
    expect(allShown(table)).toEqual(FIRST);
    expect(table.warnings).toEqual([]);
  });

  test("says what it has in place of the table that is asked for", async () => {
    await expect(load(bytes, { sheet: "secnod" })).rejects.toThrow('Did you mean "second"?');
    await expect(load(bytes, { sheet: "model" })).rejects.toThrow('"model" in the R file is not a data frame');
    await expect(load(fixture("no-table.RData"))).rejects.toThrow('It holds "compiled" and "box".');
  });
});

test("an rds file may hold a matrix or a list of tables, but not a model", async () => {
  expect(allShown(await load(fixture("matrix.rds")))).toEqual(GRID);
  await expect(load(fixture("matrix.rds"), { sheet: 2 })).rejects.toThrow(OptionError);
  const table = await load(fixture("list.rds"));
  expect(allShown(table)).toEqual(FIRST);
  expect(table.warnings).toEqual(['Read "train" from the R file. For "[[3]]" use `sheet`.']);
  await expect(load(fixture("model.rds"))).rejects.toThrow('holds an object of class "lm"');
});

test("a second object after the first gets a warning", async () => {
  const { warnings } = await load(Buffer.concat([fixture("matrix.rds"), fixture("list.rds")]));
  expect(warnings).toEqual([expect.stringContaining("goes on after its first object")]);
});

describe("a file built by hand", () => {
  // It is in the ASCII layout, which has each field on a line. Each item starts with its flags.
  const NULL = 254;
  const string = (text, size = text.length) => [9, size, text];
  const symbol = (name) => [1, string(name)];
  const texts = (...items) => [16, items.length, items.map((text) => string(text))];
  const doubles = (...values) => [14, values.length, values];
  const pairs = (entries) => [Object.entries(entries).map(([name, value]) => [0x402, symbol(name), value]), NULL];
  const altrep = (owner, name, state) => [238, 2, symbol(name), 2, symbol(owner), 2, [13, 1, 14], NULL, state, NULL];
  const rds = (item, encoding = "UTF-8") =>
    Buffer.from(`${["A", 3, 262658, 197888, encoding.length, encoding, item].flat(Infinity).join("\n")}\n`);
  const frame = (x, rows) => {
    const attributes = { names: texts("x"), class: texts("data.frame"), "row.names": [13, 2, "NA", -rows] };
    return [0x313, 1, x, pairs(attributes)];
  };
  const column = async (x, rows, encoding, options) => shown(await load(rds(frame(x, rows), encoding), options), "x");

  test("has unmarked text in its writer's encoding, unless the user gives another", async () => {
    const x = [16, 1, string("\\344\\340", 2)];
    expect(await column(x, 1, "CP1251")).toEqual(["text", "да"]);
    expect(await column(x, 1, "CP1251", { encoding: "windows-1252" })).toEqual(["text", "äà"]);
  });

  test("may give a length in 64 bits", async () => {
    expect(await column([14, -1, 0, 2, "Inf", 7], 2)).toEqual(["number", Infinity, 7]);
  });

  test("has deferred strings that follow scipen", async () => {
    const deferred = (scipen) =>
      altrep("base", "deferred_string", [2, doubles(1e5, 1e-5, 0, 1234567890123456.5), [13, 1, scipen]]);
    expect(await column(deferred(0), 4)).toEqual(["text", "1e+05", "1e-05", "0", "1234567890123456"]);
    expect(await column(deferred(999), 4)).toEqual(["text", "100000", "0.00001", "0", "1234567890123456"]);
  });

  test("may have the ALTREP vectors of arrow, but no others", async () => {
    expect(await column(altrep("arrow", "arrow::array_dbl_vector", doubles(5)), 1)).toEqual(["number", 5]);
    await expect(column(altrep("base", "mmap_real", doubles(5)), 1)).rejects.toThrow(/only R can expand.*mmap_real/);
  });

  test("is not read with a column or a code out of place", async () => {
    await expect(column(doubles(1, 2), 3)).rejects.toThrow("a vector of 2 values for 3 rows");
    const factor = [0x30d, 1, 2, pairs({ levels: texts("a"), class: texts("factor") })];
    await expect(column(factor, 1)).rejects.toThrow("a factor has a code with no level");
  });

  test("meets a limit before any room is made", async () => {
    const sequence = altrep("base", "compact_intseq", doubles(2e9, 1, 1));
    await expect(column(sequence, 2e9)).rejects.toThrow("over 200,000,000 cells");
    await expect(load(rds([14, 2e9, 1]))).rejects.toThrow("ends too soon");
    await expect(load(rds([21, 0, Array(600).fill([NULL, 1, 21])]))).rejects.toThrow("nested over 500 deep");
    const wrapped = rowsOf(60, () => 0).reduce((inner) => altrep("base", "wrap_real", [2, inner, NULL]), doubles(1));
    await expect(column(wrapped, 1)).rejects.toThrow("wrapped over 50 times");
  });

  test("is refused by name in another version", async () => {
    await expect(load(Buffer.from("RDX1\n\0\0\0\0"))).rejects.toThrow(/format version 1.*saveRDS/);
    await expect(load(Buffer.from("X\n\0\0\0\x04"))).rejects.toThrow(/format version 4.*saveRDS/);
  });
});

test("a file with any one byte changed gives columns or typed errors", async () => {
  const read = async (changed) => allShown(await load(changed), Object.keys(COLUMNS));
  const readable = await readableWithOneByteChanged(fixture("types-3.rds"), { first: 3, step: 5 }, read);
  expect(readable).toBeGreaterThan(100);
});

test("fuzzed files give a result or a typed error", () => {
  const names = ["types-3.rds", "types-native.rds", "types-ascii.rds", "ascii.RData", "list.rds"];
  return fuzzFiles(names.map(fixture), ols("1"), 400);
});
