import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { memoryStore } from "../../src/data/store.ts";
import { timeText } from "../../src/data/time/format.ts";
import { DataError, OptionError } from "../../src/index.ts";
import { readAnyFormat } from "../../src/node/formats/detect.ts";
import { readTable } from "../../src/node/index.ts";
import { HEADER_SIZE, PAGE, packRow, sas7bdat, transport } from "../fixtures/sas/build.js";
import { fuzzFiles } from "../support/fuzz.js";
import { fitText, ols, root, scratch, study } from "../support/index.js";

const fixture = (name) => readFileSync(join(root, "test/fixtures/sas", name));
const load = (bytes, options) =>
  readAnyFormat(() => [bytes], { store: memoryStore, wanted: () => true, na: [], ...options });
const hex = (digits) => Buffer.from(digits.replaceAll(" ", ""), "hex");
const upTo = (length) => Array.from({ length }, (_, k) => k);

/** A column's cells as numbers or text, with null for a missing one. */
function cells(table, name) {
  const { type, labels } = table.column(name);
  return upTo(table.rowCount).map((row) => {
    const value = table.value(name, row);
    if (Number.isNaN(value)) return null;
    if (labels) return labels[value];
    return type === "number" ? value : timeText(value, type);
  });
}
const loadCells = async (bytes, name, options) => cells(await load(bytes, options), name);

async function expectRefusal(work, message, kind = DataError) {
  await expect(work).rejects.toThrow(message);
  await expect(work).rejects.toBeInstanceOf(kind);
}

describe("files that haven wrote", () => {
  const rows = study.slice(0, 20);

  test.each(["study.sas7bdat", "study5.xpt", "study8.xpt"])("%s", async (name) => {
    const table = await readTable(join(root, "test/fixtures/sas", name), { threads: 1 });
    expect(cells(table, "y")).toEqual(rows.map(({ y }) => y).with(2, null));
    expect(cells(table, "age")).toEqual(rows.map(({ age }) => age).with(4, null));
    expect(cells(table, "sex")).toEqual(rows.map(({ sex }) => sex.replace(/^male/, "mâle")));
    expect(cells(table, "day").slice(1, 4)).toEqual(["2020-02-28", "2020-02-29", "2020-03-01"]);
    expect(cells(table, "moment").slice(5, 8)).toEqual(["1959-12-31T23:00:00", "1960-01-01", "1960-01-01T01:00:00"]);
    expect(cells(table, "clock").slice(0, 2)).toEqual(["00:00:00", "00:30:00"]);
    expect(table.warnings).toEqual([]);
  });

  test("version 8 has long names and long formats", async () => {
    const table = await load(fixture("study8.xpt"), { sheet: "a_study_of_many_letters" });
    expect(cells(table, "a_name_of_many_letters")[1]).toBe("1960-01-02");
    expect(cells(table, "weekday")[1]).toBe("1970-01-02");
  });

  test("the user's codes for a missing value apply", async () => {
    const ages = await loadCells(fixture("study5.xpt"), "age", { na: [String(rows[0].age)] });
    expect(ages.slice(0, 2)).toEqual([null, rows[1].age]);
  });
});

const VARIABLES = [{ name: "y" }, { name: "x", width: 4 }, { name: "id", width: 5, isText: true }];
const valuesOf = (row) => [Math.sin(row), row - 2.5, `3.${row}`];
const packed = (rows, isLittleEndian) => rows.map((row) => packRow(VARIABLES, valuesOf(row), isLittleEndian));

/** Thirty rows on a mix page and a data page. Rows 1, 9, 12 and 29 are deleted. */
function plainFile(options = {}) {
  const rows = packed(upTo(30), options.isLittleEndian);
  const pages = [
    { type: PAGE.mix, rows: rows.slice(0, 12), deleted: [1, 9] },
    { type: PAGE.data, rows: rows.slice(12), deleted: [0, 17] },
  ];
  return sas7bdat({ variables: VARIABLES, rows: 30, deleted: 4, pages, ...options });
}
const KEPT = upTo(30).filter((row) => ![1, 9, 12, 29].includes(row));

/** A row of 17 bytes under each method, as one command or flag word after another that copies bytes as they are. */
const COPIED = {
  SASYZCRL: (row) => Buffer.concat([hex("90"), row]),
  SASYZCR2: (row) => Buffer.concat([hex("0000"), row.subarray(0, 16), hex("0000"), row.subarray(16)]),
};

/** Eight rows. Row 1 would not compress, row 2 is deleted, and rows 3 and 4 were moved to the second page. */
function compressedFile(compression, options = {}) {
  const rows = packed(upTo(8), options.isLittleEndian);
  const compressed = (row, storage = 4) => ({ bytes: COPIED[compression](rows[row]), storage });
  const forwarded = (pointer) => ({ forwardTo: [2, pointer], storage: 3 });
  const first = [compressed(0), { bytes: rows[1] }, compressed(2, 5), forwarded(3), forwarded(2), compressed(5)];
  const second = [compressed(6), { bytes: rows[4], storage: 2 }, compressed(3, 6), compressed(7), compressed(7, 1)];
  const pages = [
    { type: PAGE.meta, subheaders: first },
    { type: PAGE.meta, subheaders: second },
    { type: PAGE.index, subheaders: [compressed(0)] },
  ];
  return sas7bdat({ variables: VARIABLES, rows: 8, deleted: 1, compression, pages, ...options });
}

/** A file of one variable, named v. */
function oneVariable(variable, values, options) {
  const variables = [{ name: "v", ...variable }];
  const rows = values.map((value) => packRow(variables, [value], options?.isLittleEndian));
  return sas7bdat({ variables, rows: rows.length, pages: [{ type: PAGE.mix, rows }], ...options });
}

describe.each([
  { word: 4, isLittleEndian: true },
  { word: 4, isLittleEndian: false },
  { word: 8, isLittleEndian: true },
  { word: 8, isLittleEndian: false },
])("sas7bdat with words of $word bytes, little-endian $isLittleEndian", (layout) => {
  async function expectRows(bytes, rows) {
    const table = await load(bytes);
    expect(table.columnNames).toEqual(["y", "x", "id"]);
    for (const [k, name] of table.columnNames.entries())
      expect(cells(table, name)).toEqual(rows.map((row) => valuesOf(row)[k]));
  }

  test("plain rows, without those that are deleted", () => expectRows(plainFile(layout), KEPT));

  test.each(Object.keys(COPIED))("rows under %s, kept in order though some were moved", (method) =>
    expectRows(compressedFile(method, layout), [0, 1, 3, 4, 5, 6, 7]),
  );

  test("names on an amendment page", () => {
    const rows = packed([0, 1], layout.isLittleEndian);
    const pages = [{ type: PAGE.meta }, { type: PAGE.data, rows }, { type: PAGE.amendment }];
    return expectRows(sas7bdat({ variables: VARIABLES, rows: 2, pages, ...layout }), [0, 1]);
  });

  test.each([3, 5, 8])("every missing value, in %i bytes", async (width) => {
    const missing = upTo(28).map((tag) => ({ tag }));
    const values = await loadCells(oneVariable({ width }, [-8191, ...missing, 0], layout), "v");
    expect(values).toEqual([-8191, ...missing.map(() => null), 0]);
  });
});

describe("sas7bdat", () => {
  const unpack = (compression, width, digits) => {
    const pages = [{ type: PAGE.meta, subheaders: [{ bytes: hex(digits), storage: 4 }] }];
    const variables = [{ name: "v", width, isText: true }];
    return loadCells(sas7bdat({ variables, rows: 1, compression, pages, pageSize: 8192 }), "v");
  };

  test.each([
    ["SASYZCRL", `01 02 ${"61".repeat(322)}`, "a".repeat(322)],
    ["SASYZCRL", `10 01 ${"61".repeat(4161)}`, "a".repeat(4161)],
    ["SASYZCRL", `21 ${"61".repeat(97)}`, "a".repeat(97)],
    ["SASYZCRL", "41 02 61 c1 62", `${"a".repeat(276)}bbbb`],
    ["SASYZCRL", "51 01 60 02 70 03 80 61", `${"@".repeat(274)}${" ".repeat(19)}${"\0".repeat(20)}a`],
    ["SASYZCRL", "d0 e1 f2 81 61 62", "@@   \0\0\0\0ab"],
    ["SASYZCRL", `a1 ${"61".repeat(34)} b2 ${"62".repeat(51)}`, "a".repeat(34) + "b".repeat(51)],
    ["SASYZCR2", "c000 02 61 11 02 62", "a".repeat(5) + "b".repeat(52)],
    ["SASYZCR2", "0800 61 62 63 64 31 00", "abcdabc"],
    ["SASYZCR2", "3000 61 62 0f 63 21 01 02", `ab${"c".repeat(18)}ab${"c".repeat(16)}`],
  ])("command set %#, of %s", async (method, digits, text) => {
    expect(await unpack(method, text.length, digits)).toEqual([text]);
  });

  test.each([
    ["too short", "SASYZCRL", "c0 61"],
    ["too long", "SASYZCRL", "c2 61"],
    ["cut", "SASYZCRL", "83 61"],
    ["a repeat of what is before it", "SASYZCR2", "4000 61 30 00"],
  ])("a compressed row that is %s is damage", (_, method, digits) =>
    expectRefusal(unpack(method, 4, digits), /damaged.*does not unpack/),
  );

  test("a row that starts like a subheader is a row", async () => {
    const variables = [{ name: "v" }];
    const justUnderOne = 1 - 2 ** -53;
    const pages = [{ type: PAGE.meta, subheaders: [{ bytes: packRow(variables, [justUnderOne]) }] }];
    const bytes = sas7bdat({ variables, rows: 1, compression: "SASYZCRL", pages });
    expect(await loadCells(bytes, "v")).toEqual([justUnderOne]);
  });

  test.each([true, false])("Stat/Transfer's rows, aligned %s", async (isAligned) => {
    const rows = [packRow(VARIABLES.slice(0, 2), [0.1, 2])];
    const options = { variables: VARIABLES.slice(0, 2), rows: 1, release: "9.0000M0", isAligned };
    expect(await loadCells(sas7bdat({ ...options, pages: [{ type: PAGE.mix, rows }] }), "y")).toEqual([0.1]);
  });

  test("a table with no rows keeps its columns", async () => {
    const table = await load(oneVariable({}, []));
    expect([table.rowCount, table.columnNames]).toEqual([0, ["v"]]);
  });

  test.each([
    ["DATE", 21915, "2020-01-01"],
    ["yymmddn", -1, "1959-12-31"],
    ["MONYY", 366, "1961-01-01"],
    ["DATETIME", 1893456000.25, "2020-01-01T00:00:00.25"],
    ["DATEAMPM", 90000, "1960-01-02T01:00:00"],
    ["DTDATE", 86400, "1960-01-02"],
    ["E8601DN", 86400, "1960-01-02"],
    ["TIME", 90_000, String(25 / 24)],
    ["TOD", 3600, "01:00:00"],
    ["TOD", 1893459600, "2020-01-01T01:00:00"],
    ["BEST", 21915, 21915],
    ["DAYS", 21915, 21915],
    ["TIMEPT", 3, 3],
  ])("the format %s shows %d as %s", async (format, value, shown) => {
    expect(await loadCells(oneVariable({ format }, [value, { tag: 1 }]), "v")).toEqual([shown, null]);
  });

  test("only a format with a zone makes an instant", async () => {
    const isZoned = async (format) => (await load(oneVariable({ format }, [0]))).column("v").isZoned;
    expect([await isZoned("E8601DZ"), await isZoned("E8601DT")]).toEqual([true, false]);
  });

  const textFile = (text, encoding) => oneVariable({ width: 8, isText: true }, [text, ""], { encoding });

  test.each([
    [20, "\xc3\xa9", "é"],
    [62, "\x80\xe9", "€é"],
    [61, "\xe4\xe0", "да"],
    [138, "\x93\xfa\x96\x7b", "日本"],
    [138, "\x93\xfa\x96", "日\uFFFD"],
    [167, "\x1b$BF|\x1b(B", "日"],
    [0, "\xe9", "é"],
    [41, "007", "007"],
  ])("text in encoding %i, case %#", async (encoding, bytes, text) => {
    expect(await loadCells(textFile(bytes, encoding), "v")).toEqual([text, null]);
  });

  test("an encoding that is named overrides the file's", async () => {
    expect(await loadCells(textFile("\xe4\xe0", 62), "v", { encoding: "windows-1251" })).toEqual(["да", null]);
    await expectRefusal(load(textFile("a", 62), { encoding: "nonsense" }), /not known/, OptionError);
  });

  test("text that cannot be decoded is refused", async () => {
    await expectRefusal(loadCells(textFile("\x82", 41), "v"), /column "v" is in SAS's encoding number 41/);
    await expectRefusal(loadCells(textFile("\x93 ab", 138), "v"), /column "v" is not valid shift_jis/);
  });

  test.each([
    [{ memberType: "VIEW" }, /is a SAS view/],
    [{ memberType: "CATALOG" }, /is a SAS catalogue/],
    [{ memberType: "AUDIT" }, /is a SAS file of type "AUDIT"/],
    [{ compression: "MYMETHOD" }, /compressed by the method "MYMETHOD"/],
    [{ rows: 31 }, /damaged.*declares 27 rows, but holds 26/],
    [{ deleted: 5 }, /damaged.*declares 25 rows, but holds 26/],
    [{ rows: 2 ** 40, word: 8 }, /damaged.*but holds 26/],
    [{ variables: [] }, /has no variables/],
    [{ variables: [{ name: "v", width: 9 }] }, /damaged.*neither a number nor text/],
  ])("%j is refused", (options, message) => expectRefusal(load(plainFile(options)), message));

  test("pages of noise are called encrypted", () => {
    const bytes = plainFile().map((byte, at) => (at < HEADER_SIZE ? byte : byte ^ (at * 167)));
    return expectRefusal(load(bytes), /encrypted/);
  });

  test("the mark of a password gives a warning", async () => {
    const bytes = plainFile();
    hex("38c0c8d4 748ea7b1 748ea7b1 748ea7b1").copy(bytes, 288);
    expect((await load(bytes)).warnings).toEqual([]);
    bytes[292]++;
    expect((await load(bytes)).warnings).toEqual([expect.stringContaining("password")]);
  });

  test("a file that is cut anywhere is damaged", async () => {
    const bytes = plainFile();
    for (let size = 64; size < bytes.length; size += 64) await expectRefusal(load(bytes.subarray(0, size)), /damaged/);
  });

  test("rows that would unpack beyond the limit are refused first", () => {
    const subheaders = upTo(3).map(() => ({ bytes: hex("e0"), storage: 4 }));
    const variables = [{ name: "v", width: 2 ** 30, isText: true }];
    const bytes = sas7bdat({ variables, rows: 3, pages: [{ type: PAGE.meta, subheaders }] });
    return expectRefusal(load(bytes), /unpack to over 2000 MB/);
  });
});

describe("transport", () => {
  const numbers = (width, digits, more) => ({
    variables: [{ name: "v", width }],
    data: hex(digits).toString("latin1"),
    ...more,
  });
  const texts = (width, data, more) => ({ variables: [{ name: "v", width, isText: true }], data, ...more });

  test.each([
    ["4110000000000000", 1],
    ["c276a00000000000", -118.625],
    ["401999999999999a", 0.1],
    ["41ffffffffffffff", 16],
    ["0000000000000000", 0],
    ["0010000000000000", 0],
    ["0020000000000000", 2 ** -259],
    ["ffffffffffffffff", Number.NEGATIVE_INFINITY],
    ["2e10000000000000", 2 ** -76],
    ["2e00000000000000", null],
    ["4100000000000000", null],
    ["5a00000000000000", null],
    ["5f00000000000000", null],
    ["4264", 100],
    ["c276a0", -118.625],
    ["2e0000", null],
  ])("the IBM float %s is %s", async (digits, value) => {
    expect(await loadCells(transport(numbers(digits.length / 2, digits.repeat(2))), "v")).toEqual([value, value]);
  });

  test("blank text is a row, unless it could be padding", async () => {
    expect(await loadCells(transport(texts(2, "a   b ")), "v")).toEqual(["a", null, "b"]);
    expect(await loadCells(transport(texts(100, "a".padEnd(200))), "v")).toEqual(["a", null]);
    expect(await loadCells(transport(texts(2, "a   ", { rows: 2 })), "v")).toEqual(["a", null]);
  });

  test("a table with no rows keeps its columns", async () => {
    const table = await load(transport(numbers(8, "")));
    expect([table.rowCount, table.columnNames]).toEqual([0, ["v"]]);
  });

  const members = [numbers(2, "4110 4120", { name: "DEMO" }), numbers(2, "4130", { name: "LAB" })];

  test.each([
    ["in one library", transport(...members)],
    ["in two that were joined", Buffer.concat(members.map((member) => transport(member)))],
  ])("several data sets %s", async (_, bytes) => {
    const first = await load(bytes);
    expect(cells(first, "v")).toEqual([1, 2]);
    expect(first.warnings).toEqual([expect.stringMatching(/Read the data set "DEMO". For "LAB" use/)]);
    for (const sheet of ["lab", 2, "2"]) {
      const table = await load(bytes, { sheet });
      expect([cells(table, "v"), table.warnings]).toEqual([[3], []]);
    }
    await expectRefusal(load(bytes, { sheet: 3 }), /no data set "3". The data sets are DEMO and LAB/);
  });

  test.each([
    ["within a record", transport(numbers(8, "4110000000000000".repeat(20))).subarray(0, -8), /80-byte records/],
    ["within a row", transport(numbers(3, "411000".repeat(40))).subarray(0, -80), /within a row/],
    ["within blank text", transport(texts(240, `${"a".padEnd(479)}b`)).subarray(0, -80), /within a row/],
    ["after a row", transport(numbers(2, "4110".repeat(80), { rows: 80 })).subarray(0, -80), /declares 80 rows/],
    ["among its variables", transport(numbers(8, "")).subarray(0, -160), /ends too soon/],
  ])("a file that is cut %s is damaged", (_, bytes, message) => expectRefusal(load(bytes), message));

  test("a fit warns of text in an unknown code page, which can be named", async () => {
    const variables = [
      { name: "y", width: 2 },
      { name: "v", width: 3, isText: true },
    ];
    const data = upTo(8).map((row) => `A${"\x10\x20\x30"[row % 3]}${row % 2 ? "\xed\xe5\xf2" : "\xe4\xe0 "}`);
    const [path] = scratch({ data: transport({ variables, data: data.join("") }) });
    const { warnings } = fitText(ols("v"), await readTable(path, { threads: 1 }));
    expect(JSON.stringify(warnings)).toMatch(/is not UTF-8/);
    const named = await readTable(path, { threads: 1, encoding: "windows-1251" });
    expect(cells(named, "v").slice(0, 2)).toEqual(["да", "нет"]);
  });
});

describe("damaged files give a result or a typed error", () => {
  test("sas7bdat", () => {
    // Small pages leave fewer bytes that do not matter, and spare bytes at the end let a file lose some.
    const small = { pageSize: 1280 };
    const files = [plainFile(small), ...Object.keys(COPIED).map((method) => compressedFile(method, small))];
    const wide = plainFile({ word: 8, isLittleEndian: false });
    const originals = [...files, wide].map((bytes) => Buffer.concat([bytes, Buffer.alloc(3)]));
    return fuzzFiles(originals, ols("x"), 600);
  });

  test("transport", () => fuzzFiles([fixture("study5.xpt"), fixture("study8.xpt")], ols("age + sex"), 600));
});
