// Delimited text that could be read in two ways.
import { expect, test } from "vitest";
import { readCsv } from "../../src/data/csv/read.ts";
import { memoryStore } from "../../src/data/store.ts";
import { expectClose, expectSameFit, fitText, ols, rowsOf } from "../support/index.js";

const load = (lines, options) =>
  readCsv(() => [Buffer.from(lines.join("\n"))], { store: memoryStore, wanted: () => true, na: [], ...options });
const rows = rowsOf(30_000, (i) => ({ y: (i * i) % 97, x: i % 13 }));
const few = rows.slice(0, 8);

test.each([
  ["quoted, with empty texts", '"y"\t"x"\t"note"', ({ y, x }, i) => `"${i + 1}"\t${y}\t${x}\t""`],
  [
    "unquoted, with one late note",
    "y\tx\tnote",
    ({ y, x }, i) => `${2 * i + 1}\t${y}\t${x}\t${i === 29_000 ? "late" : ""}`,
  ],
  ["with spaces and whole numbers", '"y" "x" "note"', ({ y, x }, i) => `"${i + 1}" ${y} ${x} "a b, c"`],
  ["with spaces and no quotes", "y x", ({ y, x }, i) => `${i + 1} ${y} ${x}`],
  ["absent, with a delimiter after each row", "id,y,x", ({ y, x }, i) => `${i + 1},${y},${x},`],
])("R's row names, %s, shift no column", async (_, header, line) => {
  const result = fitText(ols("x"), await load([header, ...rows.map(line)]));
  expectSameFit(result, fitText(ols("x"), rows));
  expect(result.warnings).toEqual([]);
});

test("a short table with spaces is one, and a column of names with spaces is not", async () => {
  expect((await load(['"y" "x"', ...few.map(({ y, x }, i) => `"${i + 1}" ${y} ${x}`)])).columnNames).toEqual([
    "",
    "y",
    "x",
  ]);
  expect((await load(["home town", "New York", "San Jose"])).columnNames).toEqual(["home town"]);
});

test.each([
  [(i) => `"${i + 1}"`, ["", "y", "x", "note"]],
  [(i) => i + 1, ["y", "x", "note", ""]],
])("row names before a column that is always empty are a warning (%#)", async (name, names) => {
  const table = await load(["y\tx\tnote", ...few.map(({ y, x }, i) => `${name(i)}\t${y}\t${x}\t`)]);
  expect([table.columnNames, table.warnings]).toEqual([
    names,
    [expect.stringContaining("one cell more than the header")],
  ]);
});

const meanOf = async (lines) => {
  const result = fitText("param mu\nequation y - mu", await load(lines));
  return [result.get("mu").estimate, result.warnings.filter((warning) => !warning.startsWith("Only 2 rows"))];
};

test.each([",", "\t"])("a column of answers lends no decimal comma (%j)", async (delimiter) => {
  for (const answers of [
    ["1,3", "2"],
    ["3,1", "2,12"],
    ["0,1,2", "0,1"],
  ]) {
    expect(
      await meanOf([`y${delimiter}q`, `1.250${delimiter}"${answers[0]}"`, `2.750${delimiter}"${answers[1]}"`]),
    ).toEqual([2, []]);
  }
});

test("a mark that is taken from another column is a warning where it matters", async () => {
  expect(await meanOf(["y;x", "1.250;0,5", "2.750;2"])).toEqual([
    2000,
    [expect.stringMatching(/read as 1250, since x has a decimal comma/)],
  ]);
  expect(await meanOf(["y,x", '1.250,"0,5"', "2.750,2"])).toEqual([
    2,
    [expect.stringMatching(/read as 1.25, though x has/)],
  ]);
  expect(await meanOf(["y;x", "1,250;0,5", "2,750;2"])).toEqual([2, []]);
  await expect(meanOf(["y;q", "1.250;1,3", "2.750;2"])).rejects.toThrow(/could be 1.25 or 1250/);
});

test.each(["", '"'])("the ids 3.1 and 3.10 are two, and still numbers (%j)", async (mark) => {
  const withIds = rows.slice(0, 240).map((row, i) => ({ ...row, id: `3.${(i % 12) + 1}`, k: i % 12 }));
  const table = await load(["y,id", ...withIds.map(({ y, id }) => `${y},${mark}${id}${mark}`)]);
  for (const data of [table, withIds]) {
    const result = fitText(ols("1"), data, { cluster: "id" });
    expectSameFit(result, fitText(ols("1"), withIds, { cluster: "k" }));
    expect(result.warnings).toContainEqual(expect.stringContaining('"3.1" and "3.10"'));
    expectSameFit(
      fitText(ols("id"), data),
      fitText(
        ols("id"),
        withIds.map((row) => ({ ...row, id: Number(row.id) })),
      ),
    );
  }
});

test("numbers with fractions of several lengths stay numbers, with their codes for a missing value", async () => {
  const table = await load(["y", "2.50", "1.5", "-99.0", "2"], { na: ["-99"] });
  expect(table.column("y").labels).toBeUndefined();
  expectClose(fitText(ols("1"), table).estimates[0].estimate, 2);
  expectClose(
    fitText(ols("1"), await load(["y", "2.50", "2.5", "-99.0", "1"], { na: ["-99"] })).estimates[0].estimate,
    2,
  );
});

test.each([" ", ",", "\t"])("R's escaped quotes are read (%j)", async (delimiter) => {
  const lines = [['"y"', '"note"'], ...few.map(({ y }, i) => [y, i % 2 ? '"said \\"no\\" twice"' : '"\\"yes\\""'])];
  const table = await load(lines.map((cells) => cells.join(delimiter)));
  expect([table.rowCount, table.column("note").labels]).toEqual([8, ['"yes"', 'said "no" twice']]);
});

test("a backslash that ends a quoted cell stays one", async () => {
  expect((await load(['"y","path"', '1,"C:\\"', '2,"D:\\"'])).column("path").labels).toEqual(["C:\\", "D:\\"]);
});

test("commas within the cells of a table with spaces are no delimiter, but those below a title are", async () => {
  expect((await load(["y x band", ...few.map(({ y, x }, i) => `${i + 1} ${y} ${x} (1,2]`)])).columnNames).toEqual([
    "",
    "y",
    "x",
    "band",
  ]);
  expect((await load(["Study data", "y, x", ...few.map(({ y, x }) => `${y}, ${x}`)])).columnNames).toEqual(["y", "x"]);
});

test("a totals row at the foot is left out, and one that may be is a warning", async () => {
  const lines = ["id,y,x", ...few.map(({ y, x }, i) => `${i},${y},${x}`)];
  const [y, x] = ["y", "x"].map((name) => few.reduce((total, row) => total + row[name], 0));
  for (const foot of [`Total,${y},`, `,${y},${x}`]) {
    const table = await load([...lines, foot]);
    expectSameFit(fitText(ols("x"), table), fitText(ols("x"), few));
    expect(table.warnings).toEqual([expect.stringContaining("Left out line 10")]);
  }
  for (const foot of ["Total,3,4", `,${y},4`]) {
    const table = await load([...lines, foot]);
    expect([table.rowCount, table.warnings]).toEqual([9, [expect.stringContaining("was read as data")]]);
  }
  expect((await load([...lines, ",3,4"])).warnings).toEqual([]);
});

test.each([
  [["0389", "389", "0420", "420", "4280"], 5],
  [["00E01", "00E02", "01E01", "10E00", "03E400", "04E400"], 6],
  [["01", "02", "10", "1.0"], 3],
])("the codes %j are %i levels", async (codes, levels) => {
  const coded = rowsOf(60, (i) => ({ y: Math.sin(i), code: codes[i % codes.length] }));
  for (const data of [coded, await load(["y,code", ...coded.map(({ y, code }) => `${y},${code}`)])])
    expect(fitText(ols("factor(code)"), data).estimates).toHaveLength(levels);
});

test("a table with spaces whose times have no quotes is refused by that cause", async () => {
  await expect(load(['"y" "seen"', '"1" 2 2020-01-31 08:00:00'])).rejects.toThrow(/each date and its time/);
});

test("codes that are alone in a formula get a slope with a warning, which I takes away", async () => {
  const table = await load(["y,zip", ...rowsOf(90, (i) => `${Math.sin(i)},${["007", "07", "100"][i % 3]}`)]);
  const bare = fitText(ols("zip"), table);
  const asked = fitText(ols("I(zip)"), table);
  expectSameFit(bare, asked);
  expect([bare.warnings, asked.warnings]).toEqual([[expect.stringContaining("factor(zip)")], []]);
});
