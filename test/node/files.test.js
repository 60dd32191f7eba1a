import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { DataError, fit, OptionError } from "../../src/index.ts";
import { decompressFrame } from "../../src/node/formats/lz4.ts";
import { readModel, readTable } from "../../src/node/index.ts";
import { expectClose, expectSameFit, fitText, mestimate, ols, root, rowsOf, scratch, study } from "../support/index.js";

const rows = study.slice(0, 40).map(({ y, age, arm, sex, treated }, i) => ({
  y: i === 2 ? null : y,
  age: i === 4 ? null : age,
  arm,
  sex: sex.replace(/^male/, "mâle"),
  treated,
}));
const names = Object.keys(rows[0]);
const columns = Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])]));
const text = ols("age + sex + treated");
const clean = fitText(text, rows);
const load = (content, options = {}) => readTable(scratch({ data: content })[0], { threads: 1, ...options });
const fixture = (name) => readFileSync(join(root, "test/fixtures", name));
const write = ({
  delimiter = ",",
  end = "\n",
  cell = (x) => x ?? "",
  header = names.join(delimiter),
  line = (cells) => cells,
} = {}) =>
  [
    header,
    ...rows.map((row, i) =>
      line(
        names.map((name) => cell(row[name], name)),
        i,
      ).join(delimiter),
    ),
  ].join(end) + end;
const csv = write();
const comma = (x) => (typeof x === "number" ? String(x).replace(".", ",") : (x ?? ""));
const quoted = (x) => (typeof x === "string" ? `"${x}"` : (x ?? "NA"));
const utf16 = (content) => Buffer.from(content, "utf16le");
const jsonLines = rows.map((row) => JSON.stringify(row)).join("\n");

test.each(
  Object.entries({
    "a byte-order mark": `\ufeff${csv}`,
    "UTF-16": utf16(`\ufeff${write({ delimiter: "\t", end: "\r\n" })}`),
    "UTF-16, big-endian and unmarked": utf16(csv).swap16(),
    "Windows-1252": Buffer.from(csv, "latin1"),
    "decomposed accents": csv.normalize("NFD"),
    "semicolons and decimal commas": write({ delimiter: ";", cell: comma }),
    "semicolons and decimal points": write({ delimiter: ";" }),
    "quoted decimal commas": write({ cell: (x) => `"${comma(x)}"` }),
    "Excel's sep line": `sep=|\n${write({ delimiter: "|" })}`,
    "old Mac line ends": write({ end: "\r" }),
    "no last line end": csv.trimEnd(),
    "blank rows": `\n\n${write({ end: "\n\n,,,,\n" })}`,
    "a title": `Study of three arms\nExported 2026-01-05, by site\n\n${csv}`,
    "a padded title": `Study,,,,\n,,,,\n${csv}`,
    "stray spaces": write({ delimiter: " ,  ", header: names.join("\u00a0, ") }),
    "R's write.csv": write({
      header: ["", ...names].map(quoted).join(),
      cell: quoted,
      line: (cells, i) => [`"${i + 1}"`, ...cells],
    }),
    "R's write.table": write({
      delimiter: " ",
      header: names.map(quoted).join(" "),
      cell: quoted,
      line: (cells, i) => [`"${i + 1}"`, ...cells],
    }),
    "a delimiter after each row": write({ line: (cells) => [...cells, ""] }),
    ...Object.fromEntries(
      ["NA", ".", "NaN", "NULL", "#N/A", " "].map((mark) => [
        `${JSON.stringify(mark)} for missing`,
        write({ cell: (x) => x ?? mark }),
      ]),
    ),
    "TRUE and false": write({ cell: (x, name) => (name === "treated" ? ["false", "TRUE"][x] : (x ?? "")) }),
    "an unused column twice, with text in it": write({
      header: `${names},z,z`,
      line: (cells, i) => [...cells, i, "n/a"],
    }),
    gzip: gzipSync(csv),
    "JSON rows": JSON.stringify(rows, null, 1),
    "JSON columns": JSON.stringify(columns),
    "JSON from pandas": JSON.stringify(
      Object.fromEntries(names.map((name) => [name, { ...columns[name] }])),
    ).replaceAll("null", "NaN"),
    "JSON Lines": jsonLines,
    "gzipped JSON Lines": gzipSync(jsonLines),
    "an Arrow file": tableToIPC(tableFromArrays(columns), { format: "file" }),
    "an Arrow stream": tableToIPC(tableFromArrays(columns), { format: "stream" }),
    Parquet: Buffer.from(
      parquetWriteBuffer({ columnData: names.map((name) => ({ name, data: columns[name] })), rowGroupSize: 15 }),
    ),
  }),
)("a file with %s gives the clean result", async (_, content) => {
  const result = fitText(text, await load(content));
  expect([result.estimates, result.rows]).toEqual([clean.estimates, clean.rows]);
});

describe("numbers with separators", () => {
  const meanOf = async (content, options) =>
    fitText("param mu\nequation y - mu", await load(content, options)).get("mu").estimate;
  test.each(
    [
      ['y,x\n"1,234.5",1\n"2,000",2\n', 1617.25],
      ['y,x\n"1,234",0.5\n"2,000",2\n', 1617],
      ["y;x\n1.234,5;1\n2.000;2\n", 1617.25],
      ["y;x\n1.234;0,5\n2.000;2\n", 1617],
      ["y;x\n1,234;0,5\n2,000;2\n", 1.617],
      ["y\tx\n1 234,5\t1\n−2\u202f000\t2\n", -382.75],
      ['y,x\n1\'234.5,1\n"1,00,000",2\n', 50617.25],
      ["y\n1,5\n2,25\n", 1.875],
      [`y;x\n${"1;1\n".repeat(99_998)}1.000;1\n0,5;1\n`, (99_998 + 1000.5) / 100_000],
    ].map(([content, mean]) => ({ content, mean, start: content.slice(0, 30) })),
  )("$start", async ({ content, mean }) => {
    expectClose(await meanOf(content), mean);
  });

  test.each(['y,x\n"1,234",1\n"2,000",2\n', "y;x\n1.234;1\n2.000;2\n"])(
    "%j is ambiguous until the option settles it",
    async (content) => {
      await expect(meanOf(content)).rejects.toThrow(/on line 2 could be .*`decimal: "\."` or `decimal: ","`/);
      expectClose(
        [await meanOf(content, { decimal: "." }), await meanOf(content, { decimal: "," })].sort((a, b) => a - b),
        [1.617, 1617],
      );
    },
  );

  test("na adds texts and numbers", async () => {
    expect(await meanOf("y,x\n1,1\n-99.0,1\nrefused,1\n3,1\n", { na: ["-99", "refused"] })).toBe(2);
  });
});

describe("columns", () => {
  test("a text among numbers is an error with its line, however late, unless factor says that it is meant", async () => {
    const table = await load(`y,kids\n${rowsOf(100_000, (i) => `${i % 7},0${i % 3}`).join("\n")}\n1,3+\n2,3+\n`);
    expect(() => fitText(ols("kids"), table)).toThrow(/"3\+" on line 100002.*factor\(kids\)/);
    expect(
      fitText(ols("factor(kids)"), table)
        .estimates.map(({ name }) => name)
        .slice(1),
    ).toEqual(["beta[kids=01]", "beta[kids=02]", "beta[kids=3+]"]);
  });

  test("a name that the header has twice is an error if it is used", async () => {
    const table = await load("y,x,y\n1,2,3\n4,5,6\n");
    expect(() => fitText(ols("1"), table)).toThrow(/"y" more than once, in columns 1 and 3/);
  });

  test("levels that differ only by case or spaces get a warning", async () => {
    const table = await load(
      "y,g\n1,New York\n2,new  york\n3,Oslo\n5,New York\n1,new  york\n4,Oslo\n2,New York\n7,new  york\n8,Oslo\n",
    );
    expect(fitText(ols("g"), table).warnings).toEqual([expect.stringContaining('"New York" and "new  york"')]);
  });

  test("other scripts work in names and levels, and a named encoding is used", async () => {
    const bytes = Buffer.from("e4eef5eee42ce3eef0eee40a312cc00a322cc00a342cc10a372cc10a", "hex");
    const result = fitText(ols("город", "доход"), await load(bytes, { encoding: "windows-1251" }));
    expectClose(result.get("beta[город=Б]").estimate, 4);
    expect((await load(Buffer.concat([bytes, bytes]))).warnings).toEqual([expect.stringContaining("`encoding`")]);
  });

  const ids = study.map(({ site }) => 2n ** 60n + BigInt(site));
  const ys = study.map(({ y }) => y);
  test.each(
    Object.entries({
      CSV: `y,id\n${ys.map((y, i) => `${y},${ids[i]}`).join("\n")}`,
      JSON: `[${ys.map((y, i) => `{"y":${y},"id":${ids[i]}}`)}]`,
      Arrow: tableToIPC(tableFromArrays({ y: ys, id: BigInt64Array.from(ids) }), { format: "file" }),
      Parquet: Buffer.from(
        parquetWriteBuffer({
          columnData: [
            { name: "y", data: ys },
            { name: "id", data: ids },
          ],
        }),
      ),
    }),
  )("ids past 2^53 stay exact in %s", async (_, content) => {
    expectSameFit(
      fitText(ols("1"), await load(content), { cluster: "id" }),
      fitText(ols("1"), study, { cluster: "site" }),
    );
  });
});

// test/fixtures/make.R wrote these from the same rows.
describe("files from other programs", () => {
  test.each([7, 10, 12, 13, 14, 15])(
    "Stata %i: values, missing codes, and value labels in the order of their codes",
    async (version) => {
      const table = await load(fixture(`stata${version}.dta`));
      expectSameFit(fitText(ols("age + sex + treated", "outcome"), table), clean);
      const labelled = fitText(
        `${ols("arm", "outcome")}\nparam p, q\nequation (arm == "low") - p\nequation (arm == 2) - q`,
        table,
      );
      expect(labelled.estimates.map(({ name }) => name).slice(1, 3)).toEqual(["beta[arm=low]", "beta[arm=high]"]);
      expect(labelled.get("p").estimate).toBe(labelled.get("q").estimate);
      if (version >= 13)
        expectClose(
          fitText(ols("age + sex + I(note != 'short')", "outcome"), table).estimates[3].estimate,
          clean.estimates[3].estimate,
        );
    },
  );

  test("an LZ4 frame whose blocks refer back, as the lz4 command writes it", () => {
    const want = rowsOf(40_000, (i) => `${i % 977},`).join("");
    expect(Buffer.from(decompressFrame(fixture("linked-blocks.lz4"), want.length)).toString()).toBe(want);
  });
});

describe("files that are refused", () => {
  test.each([
    [
      "a gzip bomb",
      () => Buffer.concat(new Array(40).fill(gzipSync(Buffer.alloc(2 ** 23, "0\n")))),
      /250 times its size/,
    ],
    ["a cut gzip file", () => gzipSync(csv).subarray(0, 200), /cut short/],
    ["a cut Stata file", () => fixture("stata14.dta").subarray(0, 5000), /damaged/],
    ["binary data", () => Buffer.from("0001020300ff0a0000170a", "hex"), /not text/],
    ["JSON that is no table", () => '{"a": 1}', /not a table/],
    ["a bad line of JSON", () => `${jsonLines}\n{oops`, /Line 41/],
    ["a note below the table", () => `${csv}Source: simulated\n`, /Line 42 .* 1 cell/],
  ])("%s", async (_, make, message) => {
    const error = await load(make()).catch((thrown) => thrown);
    expect([error instanceof DataError, error.message]).toEqual([true, expect.stringMatching(message)]);
  });

  test.each([
    [csv, { sheet: "a" }],
    [jsonLines, { decimal: "," }],
    [csv, { encoding: "klingon" }],
    [csv, { delimiter: "ab" }],
  ])("an option that does not apply (%#)", async (content, options) => {
    await expect(load(content, options)).rejects.toBeInstanceOf(OptionError);
  });
});

describe("model files and terminals", () => {
  const typeset = "param μ, σ\nequation (y − μ) × (sex ≠ “mâle”)\nequation (y – μ)^2\u00a0− σ\u200b # it’s a ‘note’";
  test.each([
    ["UTF-8", `\ufeff${typeset}`],
    ["UTF-16", utf16(`\ufeff${typeset.replaceAll("\n", "\r\n")}`)],
  ])("a pasted model in %s", async (_, content) => {
    const want = fitText('param a, b\nequation (y - a) * (sex != "mâle")\nequation (y - a)^2 - b', rows);
    expectSameFit(fit(await readModel(scratch({ model: content })[0]), rows), want);
  });

  test("a model in Windows-1252 with curly quotes", async () => {
    const content = Buffer.from("param p\nequation (sex == \x93m\xe2le\x94) \x96 p", "latin1");
    expectClose(
      fit(await readModel(scratch({ model: content })[0]), rows).get("p").estimate,
      rows.filter(({ sex }) => sex === "mâle").length / 40,
    );
  });

  test("control characters in data never reach the terminal", () => {
    const data = `y,g,"h\x1b]0;x\x07"\n${rowsOf(6, (i) => `${i * i},"${["a\x1b[2J\r", "A\x1b[2J\r", "b\x9b\n\u202ec"][i % 3]}",1`).join("\n")}`;
    const [model, wrong, path] = scratch({ model: ols("g"), wrong: ols("zzz"), data });
    for (const args of [
      ["fit", model],
      ["fit", model, "--json"],
      ["fit", wrong],
      ["show", model, "--latex"],
    ]) {
      const { stdout, stderr } = mestimate(args.toSpliced(2, 0, path));
      expect(stdout + stderr).toContain("u001b");
      expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
    }
  });

  test.skipIf(process.platform === "win32")("a closed pipe ends the command quietly", () => {
    const [model] = scratch({ model: ols("factor(site) * severity") });
    const line = `("$0" dist/cli.js fit "$1" examples/study.csv --json; echo "status $?" >&2) 2>"$1.log" | head -c 1; cat "$1.log"`;
    expect(execFileSync("sh", ["-c", line, process.execPath, model], { cwd: root, encoding: "utf8" })).toBe(
      "{status 0\n",
    );
  });
});
