import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CFB } from "@e965/xlsx";
import * as fc from "fast-check";
import { strToU8, unzipSync, zipSync } from "fflate";
import { describe, expect, test, vi } from "vitest";
import { memoryStore } from "../../src/data/store.ts";
import { DataError } from "../../src/index.ts";
import { readWorkbook } from "../../src/node/formats/workbook/index.ts";
import { readTable } from "../../src/node/index.ts";
import { links, odsParts, WRITERS, xlsxParts, zipped } from "../fixtures/workbooks/build.js";
import { fuzz, fuzzFiles, mutated } from "../support/fuzz.js";
import { fitText, mestimate, ols, root, rowsOf, scratch, study } from "../support/index.js";

const fixture = (name) => readFileSync(join(root, "test/fixtures", name));
/** Reads in this process, which is quick. `load` goes the whole way, through a child process. */
const open = (bytes, options = {}) =>
  readWorkbook(() => [bytes], { store: memoryStore, wanted: () => true, na: [], ...options });
const load = (bytes, options = {}) => readTable(scratch({ data: bytes })[0], { threads: 1, ...options });

/** A column's numbers or labels, with null for a missing cell. */
function cellsOf(table, name) {
  const { labels } = table.column(name);
  const cells = [];
  table.each(name, (values) => cells.push(...values));
  return cells.map((value) => (Number.isNaN(value) ? null : (labels?.[value] ?? value)));
}
const warningsOf = (table) => table.warnings.join("\n");
const edited = (parts, name, from, to) => zipped({ ...parts, [name]: parts[name].replace(from, to) });

const HEADER = ["site", "x", "y"];
const NORTH = [
  ["north", 1, 2.5],
  ["north", 2, 3.25],
];
const SOUTH = [
  ["south", 4, 8],
  ["south", 7, 1.5],
  ["south", 11, 6],
];
const TABLE = [HEADER, ...NORTH, ...SOUTH];
const X = [1, 2, 4, 7, 11];
const DAY = { value: 43861, format: "yyyy-mm-dd", iso: "2020-01-31" };
const DAY_FROM_1970 = Date.UTC(2020, 0, 31) / 864e5;

describe.each(Object.keys(WRITERS))("%s", (format) => {
  const write = WRITERS[format];
  const read = (rows, sheet = {}, options = {}) => open(write([{ rows, ...sheet }]), options);
  const readColumn = (cells, options) => read([["id", "v"], ...cells.map((cell, k) => [100 + k, cell])], {}, options);

  test("a plain table has its types, and no warning", async () => {
    const table = await read(TABLE);
    expect(table.warnings).toEqual([]);
    expect(cellsOf(table, "x")).toEqual(X);
    expect(HEADER.map((name) => table.column(name).type)).toEqual(["text", "number", "number"]);
  });

  test.each([
    ["a total", [...TABLE, ["Total", 25, 21.25]], "row 7"],
    ["a total with a sum, and a rounded mean", [...TABLE, [], ["Grand total:", 25, 4.3]], "row 8"],
    ["a total held as text", [...TABLE, ["Summe", "25", "21,25"]], "row 7"],
    ["a total at the top", [HEADER, ["All", 25, 21.25], ...NORTH, ...SOUTH], "row 2"],
    [
      "several summaries",
      [...TABLE, ["Mean", 5, 4.25], ["Max", 11, 8], ["SD", 4.06, 2.68], ["N", 5, 5]],
      "rows 7 to 10",
    ],
    [
      "subtotals",
      [HEADER, ...NORTH, ["north Total", 3, 5.75], ...SOUTH, ["south Total", 22, 15.5], ["Total", 25, 21.25]],
      "rows 4 and 8 to 9",
    ],
    ["a note after a gap", [...TABLE, [], ["Collected in March"], ["by the nurses"]], "rows 8 to 9"],
    ["a note that says so", [...TABLE, ["Source:", "the registry"]], "row 7"],
    ["a note under numbers", [...TABLE, [null, "in metres"]], "row 7"],
    ["a note below a total", [...TABLE, ["Total", 25, 21.25], ["Provisional"]], "row 8"],
    ["units", [HEADER, [null, "cm", "kg"], ...NORTH, ...SOUTH], "row 2"],
  ])("leaves out %s, and says so", async (_, rows, place) => {
    const table = await read(rows);
    expect(cellsOf(table, "x")).toEqual(X);
    expect(warningsOf(table)).toContain(`Left out ${place} of the sheet`);
  });

  test.each([
    ["a Total whose numbers are not the sums", ["Total", 3, 9]],
    ["sums with no label", [null, 25, 21.25]],
    ["a lone text", ["west"]],
  ])("keeps %s, with a warning", async (_, row) => {
    const table = await read([...TABLE, row]);
    expect(table.rowCount).toBe(6);
    expect(warningsOf(table)).toMatch(/^Read row 7 of the sheet.* as data/);
  });

  test("a row below the summaries whose label is not known is in doubt", async () => {
    const table = await read([...TABLE, ["Mean", 5, 4.25], ["Skew", 0.82, 0.4]]);
    expect(warningsOf(table)).toMatch(/Left out row 7.*\nRead row 8/);
  });

  test("subtotals that are not the sums are in doubt", async () => {
    const table = await read([HEADER, ...NORTH, ["Sub total", 9, 9], ...SOUTH, ["Sub total", 9, 9]]);
    expect(warningsOf(table)).toMatch(/^Read rows 4 and 8/);
  });

  test("a firm called Total is data, and counts in the true total", async () => {
    const table = await read([HEADER, ...NORTH, ["Total", 5, 1], ...SOUTH, ["Sum", 30, 22.25]]);
    expect(cellsOf(table, "x")).toEqual([1, 2, 5, 4, 7, 11]);
    expect(warningsOf(table)).toMatch(/^Left out row 8.*$/);
  });

  test("levels and names that look like summaries are data", async () => {
    const levels = ["Good", "Average", "Poor", "N", "Total cholesterol", "Good", "Poor"];
    const rows = rowsOf(300, (i) => [i === 100 ? "Max" : levels[(i * i + (i >> 2)) % 7], i === 100 ? 4 : (i * i) % 5]);
    const table = await read([["grade", "y"], ...rows]);
    expect([table.rowCount, table.warnings]).toEqual([300, []]);
  });

  test("merged cells repeat their value, but a merged title is no header", async () => {
    const rows = [["Visits"], HEADER, ["north", 1, 2], [null, 2, 3], ["south", 4, null], [null, 7, 1]];
    const table = await read(rows, { merges: ["A1:C1", "A3:A4", "A5:A6", "B5:C5"] });
    expect(cellsOf(table, "site")).toEqual(["north", "north", "south", "south"]);
    expect(cellsOf(table, "y")).toEqual([2, 3, 4, 1]);
    expect(table.place(0)).toBe("row 3");
  });

  test.each([
    [["A1:A2", "B1:C1", "D1:E1"], ["low", "high"], {}],
    [["B1:C1", "D1:E1"], ["low", "high"], { skip: 0 }],
    [["B1:C1", "D1:E1"], [1, 2], {}],
  ])("a header of two rows, merged at %j over %j", async (merges, [a, b], options) => {
    const rows = [["id", "before", null, "after", null], [null, a, b, a, b], ...rowsOf(4, (i) => [i, 5, 6, 7, 8 + i])];
    const table = await read(rows, { merges }, options);
    expect(table.columnNames).toEqual(["id", `before_${a}`, `before_${b}`, `after_${a}`, `after_${b}`]);
    expect(cellsOf(table, `after_${b}`)).toEqual([8, 9, 10, 11]);
  });

  test("a hidden sheet is read only when it is named", async () => {
    const old = { name: "old", hidden: true, rows: [["x"], [9]] };
    const bytes = write([old, { name: "blank", rows: [] }, { name: "new", rows: TABLE }]);
    expect((await open(bytes)).warnings).toEqual(['Read the sheet "new". For "old" (hidden) use `sheet`.']);
    expect(cellsOf(await open(bytes, { sheet: 1 }), "x")).toEqual([9]);
    await expect(open(write([old, { rows: [] }]))).rejects.toThrow(/shows is empty. For "old"/);
  });

  test.each([
    [["1,234.5", 2, "−3", "1,000"], {}, [1234.5, 2, -3, 1000]],
    [["1.234,5", 2.5, "1 000,25", "1,234"], {}, [1234.5, 2.5, 1000.25, 1.234]],
    [["1,234", 2], { decimal: "." }, [1234, 2]],
    [["1,234", 2], { decimal: "," }, [1.234, 2]],
    [
      [1, "NA", { error: true }, -99, "-99,0", "gone", true],
      { na: ["-99", "gone"] },
      [1, null, null, null, null, null, 1],
    ],
  ])("%j with %j are numbers", async (cells, options, numbers) => {
    const table = await readColumn(cells, options);
    expect([table.column("v").type, cellsOf(table, "v")]).toEqual(["number", numbers]);
  });

  test.each(["1,234", "1.234"])("%s alone is refused, in that column only", async (text) => {
    const table = await readColumn([5, text]);
    expect(() => table.column("v")).toThrow(/on row 3 could be .* `decimal: ","`/);
    expect(cellsOf(table, "id")).toEqual([100, 101]);
  });

  test.each([
    [
      ["3.1", "3.10"],
      ["3.1", "3.10"],
    ],
    [
      ["3,1", "3,10"],
      ["3.1", "3.10"],
    ],
    [
      [7, "007"],
      ["7", "007"],
    ],
    [
      ["12345678901234567891", 5],
      ["12345678901234567891", "5"],
    ],
    [
      [1.5, "refused", "NA"],
      ["1.5", "refused", null],
    ],
    [
      [DAY, "unknown"],
      ["2020-01-31", "unknown"],
    ],
  ])("%j are labels of no type", async (cells, labels) => {
    const table = await readColumn(cells);
    expect([table.column("v").type, cellsOf(table, "v")]).toEqual([undefined, labels]);
  });

  test.each([
    ["date", DAY, DAY_FROM_1970],
    ["date", { value: 43861.2499999999, format: "d/m/yy h:mm", iso: "2020-01-31T06:00:00" }, DAY_FROM_1970 + 0.25],
    ["date", { value: 59, format: "mmm-yy", iso: "1900-02-28" }, Date.UTC(1900, 1, 28) / 864e5],
    ["time", { value: 0.75, format: "h:mm AM/PM", iso: "PT18H00M00S" }, 0.75],
    ["duration", { value: 0.5, format: "[h]:mm", iso: "PT12H00M00S" }, 0.5],
    ["duration", { value: 1.5, format: "h:mm", iso: "PT36H" }, 1.5],
    ["number", { value: 3, format: '[Red]0.0 "days"' }, 3],
  ])("a %s: %j", async (type, cell, days) => {
    const table = await readColumn([cell, "NA"]);
    expect([table.column("v").type, cellsOf(table, "v")]).toEqual([type, [days, null]]);
  });

  test("dates from 1904 come through the child process, whatever its time zone", async () => {
    const bytes = write([{ rows: [["day"], [{ ...DAY, value: DAY.value - 1462 }]] }], { is1904: true });
    vi.stubEnv("TZ", "Pacific/Auckland");
    const table = await load(bytes).finally(vi.unstubAllEnvs);
    expect([table.column("day").type, cellsOf(table, "day")]).toEqual(["date", [DAY_FROM_1970]]);
  });
});

describe.each(["xlsx", "ods"])("formulas and hidden rows in %s", (format) => {
  const read = (rows, sheet = {}) => open(WRITERS[format]([{ rows, ...sheet }]));
  const cell = (formula, value) => ({ formula, value });

  test.each([
    ["sums with no label", [null, cell("SUM(B2:B6)", 25), cell("B7/2", 12.5)]],
    ["a mean with no stored value", ["typical", cell("ROUND(AVERAGE(B2:B6),1)")]],
    ["a summary of another column", ["spread of y", cell("STDEV(C2:C6)", 2.68)]],
  ])("leaves out %s", async (_, row) => {
    const table = await read([...TABLE, row]);
    expect(cellsOf(table, "x")).toEqual(X);
    expect(warningsOf(table)).toContain("Left out row 7");
  });

  test.each([
    ["row sums", (r) => `SUM(A${r}:B${r})`],
    ["running sums", (r) => `SUM(B$2:B${r})`],
    ["means of earlier rows", (r) => `AVERAGE(B${r - 3}:B${r - 1})`],
  ])("%s are data", async (_, formula) => {
    const table = await read([HEADER, ...rowsOf(9, (i) => ["a", i, i < 3 ? 1 : cell(formula(i + 2), 2)])]);
    expect([table.rowCount, table.warnings]).toEqual([9, []]);
  });

  test("a mean that stands in for a missing value is kept, with a warning", async () => {
    const table = await read([...TABLE, ["west", cell("AVERAGE(B2:B6)", 5), 3]]);
    expect(cellsOf(table, "x")).toEqual([...X, 5]);
    expect(warningsOf(table)).toContain("Read row 7");
  });

  test("a total beside the table takes no row with it", async () => {
    const beside = [[], ["a", 1], ["b", 2], ["Total", cell("SUM(E2:E3)", 3)], [], []];
    const table = await read(TABLE.map((row, k) => [...row, ...beside[k]]));
    expect(cellsOf(table, "x")).toEqual(X);
  });

  test("a formula with no value refuses its column", async () => {
    const table = await read([...TABLE, ["west", 3, cell("B7*2")]]);
    expect(() => table.column("y")).toThrow(/row 7 \(cell C7\) whose value the workbook does not store/);
  });

  test("hidden rows are read, with a warning", async () => {
    const table = await read(TABLE, { hiddenRows: [3, 4] });
    expect(cellsOf(table, "x")).toEqual(X);
    expect(table.warnings).toEqual(["The data include rows 3 to 4, which the sheet hides or filters out."]);
  });
});

describe("the XML of each format", () => {
  const xlsx = xlsxParts([{ rows: TABLE }]);
  const ods = odsParts([{ rows: TABLE }]);
  const withXlsxRows = (rows) => edited(xlsx, "xl/sheet1.xml", "</sheetData>", `${rows}</sheetData>`);
  const withOdsRows = (rows) => edited(ods, "content.xml", "</table:table>", `${rows}</table:table>`);
  const odsRows = (rows, columns, attributes = "") =>
    `<table:table-row table:number-rows-repeated="${rows}">
      <table:table-cell table:number-columns-repeated="${columns}" ${attributes}/></table:table-row>`;
  const FIVE = 'office:value-type="float" office:value="5"';

  test("far cells that have only a format are nothing", async () => {
    const xlsxFile = withXlsxRows('<row r="1048576"><c r="XFD1048576" s="0"/></row>');
    for (const bytes of [xlsxFile, withOdsRows(odsRows(1048570, 16384))])
      expect(cellsOf(await open(bytes), "x")).toEqual(X);
  });

  test("ods repeats rows and cells by a count, up to the limit", async () => {
    const table = await open(withOdsRows(odsRows(10, 3) + odsRows(2, 3, FIVE)));
    expect([cellsOf(table, "x"), table.place(6)]).toEqual([[...X, 5, 5], "row 18"]);
    await expect(open(withOdsRows(odsRows(1e6, 1e3, FIVE)))).rejects.toThrow(/20,000,000 cells/);
  });

  test("xlsx with prefixes, escapes, runs of text, and cells that give no place", async () => {
    const text =
      "<x:r><x:t>a&amp;&#233;</x:t></x:r><!-- > --><x:t><![CDATA[<b]]>_x0021_</x:t><x:rPh><x:t>no</x:t></x:rPh>";
    const row = `<x:row><x:c t='inlineStr'><x:is>${text}</x:is></x:c><x:c><x:v>3</x:v></x:c></x:row>`;
    const table = await open(withXlsxRows(row));
    expect([cellsOf(table, "site")[5], cellsOf(table, "x")[5], table.place(5)]).toEqual(["a&é<b!", 3, "row 7"]);
  });

  test("xlsx with a date in ISO 8601", async () => {
    const parts = xlsxParts([{ rows: [["day"], [1]] }]);
    const bytes = edited(parts, "xl/sheet1.xml", 't="n"><v>1', 't="d"><v>2020-01-31T06:00:00Z');
    expect(cellsOf(await open(bytes), "day")).toEqual([DAY_FROM_1970 + 0.25]);
  });

  test("a declared totals row is left out, though it has no formula and no label", async () => {
    const parts = {
      ...xlsxParts([{ rows: [...TABLE, ["x", 99, 99]] }]),
      "xl/_rels/sheet1.xml.rels": links([["table", "/xl/table.xml"]]),
      "xl/table.xml": '<table ref="A1:C7" totalsRowCount="1"/>',
    };
    expect(cellsOf(await open(zipped(parts)), "x")).toEqual(X);
  });
});

// test/fixtures/make.R and test/fixtures/workbooks/make.py wrote these.
describe("files from other programs", () => {
  test("the chosen sheet, below its title, with #N/A as missing", async () => {
    const model = ols("age + sex + treated");
    const rows = study.slice(0, 40).map((row, i) => ({
      ...row,
      y: i === 2 ? null : row.y,
      age: i === 4 ? null : row.age,
      sex: row.sex.replace(/^male/, "mâle"),
    }));
    for (const sheet of ["study", 2])
      expect(fitText(model, await load(fixture("study.xlsx"), { sheet })).estimates).toEqual(
        fitText(model, rows).estimates,
      );
    await expect(load(fixture("study.xlsx"), { sheet: "stduy" })).rejects.toThrow(/Did you mean "study"/);
    expect((await load(fixture("study.xlsx"))).warnings).toEqual([
      expect.stringMatching(/"notes".*"study" use `sheet`/),
    ]);
  });

  test("a model that meets a cover sheet is told of the others", () => {
    const { status, stderr } = mestimate([
      "fit",
      ...scratch({ "model.mest": ols("age"), data: fixture("study.xlsx") }),
    ]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('For "study" use --sheet')]);
  });

  test.each(["openpyxl.xlsx", "xlsxwriter.xlsx", "xlwt.xls"])(
    "%s: a total, and formulas never computed",
    async (name) => {
      const table = await open(fixture(`workbooks/${name}`));
      expect(cellsOf(table, "y")).toEqual([2.5, 3.5, 8.25]);
      expect(warningsOf(table)).toContain("Left out row 5");
      expect(() => table.column("twice")).toThrow(/cell C2/);
    },
  );

  test("xls: a hidden row, and dates in a built-in Asian format", async () => {
    const table = await open(fixture("workbooks/xlwt.xls"));
    expect(warningsOf(table)).toContain("include row 3, which the sheet hides");
    expect(cellsOf(table, "day")).toEqual([1, 2, 3]);
  });

  test.each(["xlsx", "ods"])("pandas's header of two rows in %s", async (format) => {
    const table = await open(fixture(`workbooks/pandas.${format}`));
    expect(table.columnNames).toEqual(["id", "before_low", "before_high", "after_low", "after_high"]);
    expect(cellsOf(table, "id")).toEqual([11, 12]);
  });
});

describe("files that are refused", () => {
  const book = (change) => {
    const parts = unzipSync(fixture("study.xlsx"));
    const name = "xl/worksheets/sheet2.xml";
    return zipSync({ ...parts, [name]: strToU8(change(Buffer.from(parts[name]).toString())) }, { level: 1 });
  };
  const compound = (stream, bytes = Buffer.alloc(8)) => {
    const container = CFB.utils.cfb_new();
    CFB.utils.cfb_add(container, stream, bytes);
    return CFB.write(container, { type: "buffer" });
  };
  const office = (part) => zipped({ "_rels/.rels": links([["officeDocument", part]]) });
  // The record that starts a workbook, and then the one that tells of a password.
  const LOCKED = Buffer.from(`0908100000060500${"00".repeat(12)}2f000600000001000100`, "hex");

  test.each([
    ["an xlsx bomb", () => book((xml) => xml + " ".repeat(2 ** 25)), /100 times its size/],
    ["an ods bomb", () => zipped({ "content.xml": " ".repeat(2 ** 25) }), /100 times its size/],
    ["one far cell", () => book((xml) => xml.replace('r="F43"', 'r="XFD1048576"')), /20,000,000 cells/],
    ["xlsx with a password", () => compound("EncryptedPackage"), /password-protected/],
    ["xls with a password", () => compound("Workbook", LOCKED), /password-protected/],
    ["ods with a password", () => zipped({ "META-INF/manifest.xml": "<encryption-data/>" }), /password-protected/],
    ["doc", () => compound("WordDocument"), /a Word document/],
    ["docx", () => office("word/document.xml"), /a Word document/],
    [
      "odt",
      () => zipped({ mimetype: "application/vnd.oasis.opendocument.text", "content.xml": "" }),
      /OpenDocument text/,
    ],
    ["xlsb", () => office("xl/workbook.bin"), /xlsb/],
  ])("%s", async (_, make, message) => {
    const error = await open(make(), { sheet: "study" }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DataError);
    expect(error.message).toMatch(message);
  });

  test("a chart that is asked for by name", async () => {
    const reading = open(fixture("workbooks/openpyxl.xlsx"), { sheet: "Plot" });
    await expect(reading).rejects.toThrow(/is a chart.* For "Sheet" use/);
  });

  test("damage: a cut xls file, cut XML, and a changed digit", async () => {
    await expect(load(Buffer.from("d0cf11e0a1b11ae1", "hex"))).rejects.toThrow(/damaged/);
    const cut = book((xml) => xml.slice(0, xml.indexOf('<row r="20"')));
    await expect(open(cut, { sheet: 2 })).rejects.toThrow(/cut short/);
    const stored = Buffer.from(zipSync(unzipSync(WRITERS.xlsx([{ rows: TABLE }])), { level: 0 }));
    stored.write("4", stored.indexOf("3.25"));
    await expect(open(stored)).rejects.toThrow(/fails its checksum/);
  });
});

describe("any input gives a result or a typed error", () => {
  const sheets = [{ rows: [...TABLE, ["Total", { formula: "SUM(B2:B6)", value: 25 }, DAY]], merges: ["A2:A3"] }];

  test("xlsx files", () => fuzzFiles([fixture("study.xlsx")], ols("age + sex"), 12, { sheet: "study" }));
  test("ods files", () => fuzzFiles([fixture("workbooks/pandas.ods")], "param mu\nequation id - mu", 12));
  test("xls files", () => fuzzFiles([WRITERS.xls(sheets)], ols("x"), 6));

  // A changed byte of an archive seldom gets past its checksum, so the XML is also changed before it is packed.
  test.each([
    ["xl/sheet1.xml", xlsxParts(sheets)],
    ["content.xml", odsParts(sheets)],
  ])("changed %s", (name, parts) =>
    fuzz(mutated([[...parts[name]]], fc.constantFrom(...'<>/"=&: 019AZe-')), 300, async (characters) => {
      const table = await open(zipped({ ...parts, [name]: characters.join("") })).catch((error) => {
        // A plain error is what is reported as damage. A TypeError or a RangeError is a fault of the reader.
        throw error.constructor === Error ? new DataError(error.message) : error;
      });
      return fitText(ols("x"), table);
    }),
  );
});
