// Rows that summarise a sheet's data are left out, and rows of data are not.
import { describe, expect, test } from "vitest";
import { memoryStore } from "../../src/data/store.ts";
import { readWorkbook } from "../../src/node/formats/workbook/index.ts";
import { Kind, Sheet } from "../../src/node/formats/workbook/sheet.ts";
import { withoutTotals } from "../../src/node/formats/workbook/totals.ts";
import { WRITERS } from "../fixtures/workbooks/build.js";
import { random } from "../support/random.js";

const times = (count, make) => Array.from({ length: count }, (_, k) => make(k));
const rounded = (x, decimals = 2) => Number(x.toFixed(decimals));
const sum = (xs) => xs.reduce((a, b) => a + b, 0);
const mean = (xs) => sum(xs) / xs.length;
const sd = (xs) => Math.sqrt(sum(xs.map((x) => (x - mean(xs)) ** 2)) / (xs.length - 1));
const sem = (xs) => sd(xs) / Math.sqrt(xs.length);
const median = (xs) => mean(xs.toSorted((a, b) => a - b).slice((xs.length - 1) >> 1, (xs.length >> 1) + 1));
const max = (xs) => Math.max(...xs);
const min = (xs) => Math.min(...xs);

const { uniform } = random(1);
const HEADER = ["site", "age", "y"];
const SITES = ["east", "hill", "north", "west"];
const GROUPS = SITES.map((site) =>
  times(6, () => [site, 25 + Math.floor(55 * uniform()), rounded(90 + 50 * uniform(), 1)]),
);
const DATA = GROUPS.flat();
const summary = (label, statistic, rows = DATA) => [
  label,
  ...[1, 2].map((column) => rounded(statistic(rows.map((row) => row[column])))),
];
const bySite = (statistic) => GROUPS.map((rows, k) => summary(SITES[k], statistic, rows));
const subtotalled = (label, groups = GROUPS) => groups.flatMap((rows) => [...rows, summary(label, sum, rows)]);

async function read(rows, { format = "xlsx", header = [HEADER], ...sheet } = {}) {
  const bytes = WRITERS[format]([{ rows: [...header, ...rows], ...sheet }]);
  return readWorkbook(() => [bytes], { store: memoryStore, wanted: () => true, na: [] });
}

async function expectOnlyData(rows, settings) {
  const table = await read(rows, settings);
  const values = [];
  table.each("y", (chunk) => values.push(...chunk));
  expect(values).toEqual(DATA.map((row) => row[2]));
  expect(table.warnings).toEqual([expect.stringMatching(/^Left out .* summaries of the data/)]);
}

describe("rows that are left out by their numbers", () => {
  const england = summary("England", sum);
  const half = (groups) => [...subtotalled(null, groups), summary(null, sum, groups.flat())];

  test.each([
    ["a total at the top", [england, ...DATA]],
    ["a total in the middle", [...DATA.slice(0, 9), england, ...DATA.slice(9)]],
    ["a total at the foot", [...DATA, england]],
    ["a total at the top, and a mean at the foot", [england, ...DATA, summary("Mean", mean)]],
    ["a total at the top, and groups' means at the foot", [england, ...DATA, [], ...bySite(mean)]],
    ["subtotals in another language", [...subtotalled("Ergebnis"), summary("Gesamtergebnis", sum)]],
    ["subtotals with no label", [...subtotalled(null), summary(null, sum)]],
    ["subtotals, with their total at the top", [england, ...subtotalled(null)]],
    ["subtotals above their groups", [england, ...GROUPS.flatMap((rows) => [summary("all of", sum, rows), ...rows])]],
    [
      "subtotals of groups of one and of two",
      subtotalled(null, [DATA.slice(0, 9), [DATA[9]], DATA.slice(10, 12), DATA.slice(12)]),
    ],
    ["three levels of totals", [...half(GROUPS.slice(0, 2)), ...half(GROUPS.slice(2)), england]],
    ["groups' sums after a gap", [...DATA, [], [], ...bySite(sum)]],
    ["groups' means after a gap", [...DATA, [], ...bySite(mean)]],
    ["groups' means below a heading", [...DATA, [], ["By site"], [], ["site", "mean age", "mean y"], ...bySite(mean)]],
    ["two blocks", [...DATA, [], ["Means"], ...bySite(mean), [], ["Spread"], ...bySite(sd)]],
    ["a block that does not line up", [...DATA, [], ...bySite(mean).map(([site, , y]) => [site, y, 6])]],
    [
      "a block of statistics",
      [
        ...DATA,
        [],
        summary("Average", mean),
        summary("SEM", sem),
        summary("Median", median),
        summary("CV%", (xs) => (100 * sd(xs)) / mean(xs)),
      ],
    ],
    ["a minimum with a maximum", [...DATA, summary("Min", min), summary("Max", max)]],
  ])("%s", (_, rows) => expectOnlyData(rows));

  test.each(["xlsx", "ods"])("conditional formulas in %s, even with no stored value", async (format) => {
    const block = ["AVERAGEIF", "SUMIF"].map((name, k) => [
      SITES[k],
      { formula: `COUNTIF(A2:A25,A${27 + k})` },
      { formula: `${name}(A2:A25,A${27 + k},C2:C25)` },
    ]);
    await expectOnlyData([...DATA, [], ...block], { format });
  });

  test("means by a group that a number codes", () => {
    const coded = (rows) => rows.map(([site, ...numbers]) => [SITES.indexOf(site), ...numbers]);
    return expectOnlyData(coded(DATA).concat([[]], coded(bySite(mean))));
  });

  test("a row that is not known does not hide the median below it", async () => {
    const table = await read([...DATA, summary("Mean", mean), ["Skew", 0.1, 0.2], summary("Median", median)]);
    expect(table.warnings.join("\n")).toMatch(/^Left out rows 26 and 28.*\nRead row 27/);
  });
});

describe("rows that are kept", () => {
  test.each([
    ["a pupil called Max who ties for the top", [...DATA, summary("Max", max)], "row 26"],
    ["a lone median", [...DATA, summary("Median", median)], "row 26"],
    ["a small total at the top", [["UK", 9], ...[1, 3, 2, 3].map((count) => ["a", count])], "row 2"],
    ["subtotals of which the first is wrong", subtotalled("x").with(6, ["x", 999, 999]), "rows 8, 15, 22 and 29"],
    ["rows after a gap", [...DATA, [], ["east", 40, 100], ["west", 50, 110]], "rows 27 to 28"],
    ["a Total amid the data that is out of date", [...GROUPS[0], ["Total", 999, 999], ...GROUPS[1]], "row 8"],
    ["means with no label", [...DATA, [], [null, ...summary("", mean).slice(1).map(Math.round)]], "row 27"],
  ])("%s, with a warning", async (_, rows, place) => {
    const table = await read(rows);
    expect(table.rowCount).toBe(rows.filter((row) => row.length > 0).length);
    expect(table.warnings).toEqual([expect.stringMatching(`^Read ${place} .* as data.*summary`)]);
  });

  test("a Max who ties for the top counts in the total below him", async () => {
    const pupils = [...DATA, summary("Max", max)];
    expect((await read([...pupils, summary("Total", sum, pupils)])).rowCount).toBe(pupils.length);
  });

  const relabelled = (labelAt) => DATA.map(([site, ...numbers], k) => [labelAt(k) ?? site, ...numbers]);
  test.each([
    ["people called Sum, Mean and Max", relabelled((k) => ({ 3: "Sum", 9: "Mean", 15: "Max" })[k])],
    ["a last pupil called Max, who is the tallest", [...DATA, ["Max", 60, 150]]],
    ["a category called Total", relabelled((k) => (k % 4 === 3 ? "Total" : undefined))],
    ["groups that gaps part", GROUPS.flatMap((rows) => [...rows, []])],
    ["a design that repeats 10, 20, 30, 60", times(200, (k) => ["a", [10, 20, 30, 60][k % 4], DATA[k % 23][2]])],
  ])("%s, with no warning", async (_, rows) => {
    const table = await read(rows);
    expect([table.rowCount, table.warnings]).toEqual([rows.filter((row) => row.length > 0).length, []]);
  });

  test("a series that doubles", async () => {
    expect((await read(times(30, (k) => ["a", Math.ceil(2 ** (k - 1))]))).rowCount).toBe(30);
  });
});

describe("the columns", () => {
  test("pandas's two levels of names, above the names of two indices", async () => {
    const header = [
      [null, null, "before", "after", "info"],
      [null, null, "sbp", "sbp", "age", "w"],
      ["site", "id"],
    ];
    const rows = DATA.map(([site, age, y], k) => [k % 6 === 0 ? site : null, k, y, y + 1, age, 2]);
    const table = await read(rows, { header, merges: ["E1:F1"] });
    expect([table.rowCount, table.columnNames]).toEqual([24, ["site", "id", "before_sbp", "after_sbp", "age", "w"]]);
  });

  test("one with neither a name nor a value is dropped", async () => {
    const table = await read([[null, 1, null, 2]], { header: [[null, "x", null, "y"]] });
    expect(table.columnNames).toEqual(["x", "y"]);
  });
});

describe("random tables", () => {
  const TABLES = 2000;
  const DRAWS = {
    "0 or 1": (u) => Number(u() < 0.3),
    "small counts": (u) => Math.floor(-2 * Math.log(u())),
    "ratings in hundreds": (u) => 100 * Math.ceil(5 * u()),
    "signed counts": (u) => Math.floor(11 * u()) - 5,
    "heavy tails": (u) => Math.floor(1 / u()),
    "one decimal": (u) => rounded(10 * u() * u(), 1),
  };

  /** A table of 3 to 40 rows and 1 to 4 numeric columns. A third of them have a gap before their last rows. */
  function randomSheet(u, draw) {
    const sheet = new Sheet();
    const height = 3 + Math.floor(38 * u() ** 2);
    const width = 1 + Math.floor(4 * u() ** 2);
    const gap = u() < 1 / 3 ? height - Math.ceil(3 * u()) : height;
    const rows = times(height, (k) => (k < gap ? k + 1 : k + 2));
    for (const row of rows) {
      sheet.setText(row, 0, u() < 0.5 ? "a" : "b");
      for (let column = 1; column <= width; column++) sheet.set(row, column, Kind.number, draw(u));
    }
    return { sheet, rows, names: times(width + 1, (k) => `v${k}`) };
  }

  test.each(Object.keys(DRAWS))("of %s lose no row, and seldom have one in doubt", (kind) => {
    const u = random(2).uniform;
    let losses = 0;
    let alarms = 0;
    for (let k = 0; k < TABLES; k++) {
      const { sheet, rows, names } = randomSheet(u, DRAWS[kind]);
      const kept = withoutTotals(sheet, rows, names, undefined, []);
      if (kept.rows.length < rows.length) losses++;
      if (kept.doubts.size > 0) alarms++;
    }
    expect(losses).toBe(0);
    expect(alarms / TABLES).toBeLessThan(0.01);
  });
});
