// One table, as test/fixtures/writers/make.py has pandas, polars and DuckDB write it.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { dictionary, int8, tableFromArrays, tableFromIPC, tableToIPC, utf8 } from "@uwdata/flechette";
import { zipSync } from "fflate";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { DataError } from "../../src/index.ts";
import { readTable } from "../../src/node/index.ts";
import { fuzzFiles } from "../support/fuzz.js";
import { expectClose, expectSameFit, fitText, mestimate, ols, root, rowsOf, scratch } from "../support/index.js";

const pathOf = (name) => join(root, "test/fixtures/writers", name);
const bytesOf = (name) => readFileSync(pathOf(name));
const open = (name, options) => readTable(pathOf(name), { threads: 1, ...options });
const load = (data, options) => readTable(scratch({ data })[0], { threads: 1, ...options });
const namesOf = (result) => result.estimates.map(({ name }) => name).slice(1);

const DAY = 864e5;
/** The table as plain numbers, worked out here from the text of the CSV file. */
const plain = String(bytesOf("pandas.csv"))
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => {
    const [y, dose, arm, site, id, country, entry, seen, stay] = line.split(",");
    const [days, hours] = stay.match(/\d+/g).map(Number);
    return {
      y: Number(y),
      low: dose === "0.1",
      dose: Number(dose),
      high: arm === "high",
      arm,
      site: `s${site}`,
      id: `id${id}`,
      country,
      followUp: (Date.parse(seen.replace(" ", "T")) - Date.parse(entry)) / DAY,
      isLate: entry >= "2015-01-01",
      stay: days + hours / 24,
    };
  });
const MODEL = ols('I(dose == 0.1) + I(arm == "high") + I(seen - entry) + I(entry >= "2015-01-01") + stay');
const wanted = fitText(ols("low + high + followUp + isLate + stay"), plain, { cluster: "id" });

const TYPED = ["pandas.parquet", "pandas.feather", "pandas.dta", "polars.arrow", "polars.parquet"];
const OTHERS = ["pandas.csv", "pandas.csv.bz2", "pandas.csv.xz", "duckdb.csv.zst", "duckdb.parquet"];

test.each([...TYPED, ...OTHERS])("%s gives the result of the plain numbers", async (name) => {
  expectSameFit(fitText(MODEL, await open(name), { cluster: "id" }), wanted);
});

test.each(TYPED)("%s keeps its categories, its texts and its short floats", async (name) => {
  const table = await open(name, { na: ["99.9", ""] });
  expect(namesOf(fitText(ols("arm + site"), table))).toEqual(
    ["arm=low", "arm=high", "site=2", "site=10"].map((term) => `beta[${term}]`),
  );
  const namibia = fitText(ols("country"), table);
  expect([namibia.rows.used, namibia.warnings]).toEqual([
    40,
    [expect.stringContaining('"NA", which is taken as a level')],
  ]);
  expect(fitText(ols("dose"), table).rows.used).toBe(plain.filter(({ dose }) => dose !== 99.9).length);
  expect(fitText(ols("1", "late"), table).rows.used).toBe(20);
});

test("a streamed Parquet file keeps its types", async () => {
  const table = await open("pandas.parquet", { stream: true });
  expectSameFit(fitText(MODEL, table, { cluster: "id" }), wanted);
  expect(namesOf(fitText(ols("arm"), table))).toEqual(["beta[arm=low]", "beta[arm=high]"]);
});

test.each([{}, { useDate: true }, { useBigInt: true, useBigIntTimestamp: true }])(
  "an Arrow table in memory, opened with %j, keeps its types",
  (options) => {
    const table = tableFromIPC(new Uint8Array(bytesOf("pandas.feather")), options);
    expectSameFit(fitText(MODEL, table, { cluster: "id" }), wanted);
  },
);

test("DuckDB's long decimals stay distinct, and a column that cannot be used says why only if it is used", async () => {
  const table = await open("duckdb.parquet");
  expectSameFit(fitText(MODEL, table, { cluster: "long_id" }), wanted);
  expectClose(
    fitText("param mu\nequation y + 24 * clock - mu", table).get("mu").estimate -
      fitText(ols("1"), plain).estimates[0].estimate,
    8.5,
  );
  expect(() => fitText(ols("months"), table)).toThrow(/intervals of months/);
  expect(() => fitText(ols("list"), table)).toThrow(/lists or records/);
});

test("a dictionary's order is kept if somebody chose it", async () => {
  const columns = { y: [1, 2, 4, 3, 5, 9], g: ["b", "c", "a", "b", "c", "a"] };
  const levelsWith = async (type) =>
    namesOf(fitText(ols("g"), await load(tableToIPC(tableFromArrays(columns, { types: { g: type } }), {}))));
  expect(await levelsWith(dictionary(utf8()))).toEqual(["beta[g=b]", "beta[g=c]"]);
  expect(await levelsWith(dictionary(utf8(), int8()))).toEqual(["beta[g=c]", "beta[g=a]"]);
});

const parquet = (columns) =>
  Buffer.from(parquetWriteBuffer({ columnData: Object.entries(columns).map(([name, data]) => ({ name, data })) }));

test("an empty text among the codes for a missing value is not the number 0", async () => {
  const table = await load(parquet({ y: [0, 0, 1, 3] }), { na: ["", "NA"] });
  expect(fitText(ols("1"), table).estimates[0].estimate).toBe(1);
});

test("digits that are stored as text are levels in a formula, with a warning, and numbers in arithmetic and as weights", async () => {
  const rows = rowsOf(30, (i) => ({ y: Math.sin(i), k: [3, 0, 1][i % 3] }));
  const texts = { y: rows.map(({ y }) => y), k: rows.map(({ k }) => String(k)) };
  for (const table of [await load(parquet(texts)), await load(JSON.stringify(texts))]) {
    const levels = fitText(ols("k"), table);
    expect([namesOf(levels), levels.warnings]).toEqual([["beta[k=1]", "beta[k=3]"], [expect.stringContaining("I(k)")]]);
    expectSameFit(fitText(ols("I(k)"), table), fitText(ols("k"), rows));
    for (const options of [{ weights: "k" }, { frequency: "k" }]) {
      const [got, want] = [table, rows].map((data) => fitText(ols("1"), data, options));
      expectSameFit(got, want);
      expect(got.rows).toEqual(want.rows);
    }
  }
});

test("eight million rows in a few bytes are read", async () => {
  const result = fitText("param p\nequation y - p", await open("long-runs.parquet"));
  expect([result.rows.used, result.get("p").estimate]).toEqual([8e6, 0.5]);
});

const hasSmallReservations = process.allowedNodeEnvironmentFlags.has("--disable-wasm-trap-handler");
test.skipIf(process.platform !== "linux" || !hasSmallReservations)(
  "Parquet is read under a limit on virtual memory",
  () => {
    const line = 'ulimit -v 8000000; "$0" dist/cli.js describe "$1"';
    const printed = execFileSync("sh", ["-c", line, process.execPath, pathOf("pandas.parquet")], {
      cwd: root,
      encoding: "utf8",
    });
    expect(printed).toContain("40 rows and 10 columns.");
  },
);

describe("a folder of Parquet files", () => {
  function folderOf(files) {
    const folder = join(dirname(scratch({ mark: "" })[0]), "data");
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content);
    }
    return folder;
  }
  const part = (...y) => parquet({ y });

  test.each([false, true])("has a column for each name in its paths (stream: %s)", async (stream) => {
    const folder = folderOf({
      "town=New%20York/year=2020/part-0.parquet": part(1.5, 2),
      "town=New%20York/year=2022/part-0.parquet": part(4.5),
      "town=Oslo/year=2020/000000_0": part(3.5, 1),
      "town=Oslo/year=2021/part-0.parquet": part(7.5, 8),
      "town=__HIVE_DEFAULT_PARTITION__/year=2021/part-0.parquet": part(99.5),
      "town=Oslo/.part-0.parquet.crc": "x",
      _SUCCESS: "",
    });
    const rows = {
      y: [1.5, 2, 4.5, 3.5, 1, 7.5, 8],
      town: ["New York", "New York", "New York", "Oslo", "Oslo", "Oslo", "Oslo"],
      year: [2020, 2020, 2022, 2020, 2020, 2021, 2021],
    };
    const result = fitText(ols("town + year"), await readTable(folder, { threads: 1, stream }));
    expectSameFit(result, fitText(ols("town + year"), rows));
    expect(result.warnings).toContain("Dropped 1 row with missing values (town: 1).");
  });

  test("warns of other files, and of columns that some files lack", async () => {
    const folder = folderOf({
      "a.parquet": part(1.5),
      "b.parquet": parquet({ y: [2.5], x: [1.5] }),
      "c.csv": "y\n3\n",
    });
    const table = await readTable(folder, { threads: 1 });
    expect([table.rowCount, table.warnings]).toEqual([
      2,
      [expect.stringContaining('"c.csv"'), expect.stringContaining('lack "x"')],
    ]);
  });

  test("refuses a column that is dates in one file and numbers in another", async () => {
    const table = await readTable(folderOf({ "a.parquet": part(1.5), "b.parquet": parquet({ y: [new Date(0)] }) }), {
      threads: 1,
    });
    expect(() => fitText(ols("1"), table)).toThrow(/numbers in some parts of the data, and dates in others/);
  });

  test.each([
    [{ "a.parquet": part(1.5), "_delta_log/0.json": "{}" }, /Delta Lake/],
    [{ "data/a.parquet": part(1.5), "metadata/v1.metadata.json": "{}" }, /Iceberg/],
    [{ "a.parquet": part(1.5), "b.parquet": part(2.5).subarray(0, 40) }, /"b.parquet", it is cut short/],
    [{ "a.csv": "y\n1\n" }, /has no Parquet files/],
  ])("is refused by its cause (%#)", async (files, message) => {
    await expect(readTable(folderOf(files), { threads: 1 })).rejects.toThrow(message);
  });
});

describe("packed files", () => {
  const csv = bytesOf("pandas.csv");
  test.each([
    ["deflated", zipSync({ "data/": {}, "data/study.csv": csv, "__MACOSX/._study.csv": Uint8Array.of(0) })],
    ["stored", zipSync({ "study.csv": csv }, { level: 0 })],
    ["gzipped within", zipSync({ "study.csv.gz": gzipSync(csv) })],
    ["of Parquet", zipSync({ "study.parquet": bytesOf("pandas.parquet") })],
  ])("a zip archive of one file, %s, is that file", async (_, zip) => {
    expectSameFit(fitText(MODEL, await load(zip), { cluster: "id" }), wanted);
  });

  test.each(["pandas.csv.bz2", "pandas.csv.xz", "duckdb.csv.zst"])("%s is refused if it is cut short", async (name) => {
    await expect(load(bytesOf(name).subarray(0, -30))).rejects.toThrow(/damaged or cut short/);
  });

  test.each(["pandas.csv.bz2", "pandas.csv.xz", "duckdb.csv.zst"])(
    "two of %s, end to end, lose no row",
    async (name) => {
      expect((await load(Buffer.concat([bytesOf(name), bytesOf(name)]))).rowCount).toBe(81);
    },
  );

  const withWrongSum = (zip) => {
    const bytes = Buffer.from(zip);
    bytes[bytes.indexOf("PK\x01\x02") + 16] ^= 1;
    return bytes;
  };
  test.each([
    ["two files", () => zipSync({ "a.csv": csv, "b.csv": csv }), /2 files in it: "a.csv" and "b.csv"/],
    ["no file", () => zipSync({}), /no file in it/],
    ["a wrong checksum", () => withWrongSum(zipSync({ "a.csv": csv })), /zip file is damaged/],
    ["a cut archive", () => zipSync({ "a.csv": csv }).subarray(0, 300), /damaged or cut short/],
    ["a zip bomb", () => zipSync({ "a.csv": Buffer.alloc(2 ** 25 + 2 ** 22, "0\n") }), /250 times its size/],
    ["three wrappings", () => gzipSync(gzipSync(gzipSync(csv))), /more than twice/],
    ["a tar archive", () => gzipSync(Buffer.concat([Buffer.alloc(257, "a"), Buffer.from("ustar\0")])), /tar archive/],
    ["a portable SPSS file", () => `${"x".repeat(40)}ASCII SPSS PORT FILE`, /portable/],
    ["PROC CPORT", () => "**COMPRESSED** **COMPRESSED** ", /CIMPORT/],
    ["encrypted Parquet", () => Buffer.from("PARE\x15\0", "latin1"), /encrypted Parquet/],
    ["a cut Arrow file", () => bytesOf("polars.arrow").subarray(0, 3000), /cut short/],
  ])("%s is refused by its cause", async (_, make, message) => {
    const error = await load(make()).catch((thrown) => thrown);
    expect([error instanceof DataError, error.message]).toEqual([true, expect.stringMatching(message)]);
  });

  test("any change to one gives a result or a typed error", () => {
    const packed = ["pandas.csv.bz2", "pandas.csv.xz", "duckdb.csv.zst"].map(bytesOf);
    return fuzzFiles([...packed, zipSync({ "a.csv": csv }), zipSync({ "a.csv": csv }, { level: 0 })], ols("dose"), 200);
  });
});

test("any change to a typed file gives a result or a typed error", () => {
  return fuzzFiles(["polars.arrow", "pandas.parquet", "duckdb.parquet"].map(bytesOf), MODEL, 15);
});

describe("describe", () => {
  const described = (path, ...flags) => JSON.parse(mestimate(["describe", path, "--json", ...flags]).stdout);

  test("gives each column's type, its levels or range, and its missing count", () => {
    const { rows, columns } = described(pathOf("pandas.parquet"), "--na", "99.9");
    const byName = Object.fromEntries(columns.map((column) => [column.name, column]));
    const countOf = (arm) => plain.filter((row) => row.arm === arm).length;
    expect([rows, columns.map(({ type }) => type).join(" ")]).toEqual([
      40,
      "number number category category text text date date duration number",
    ]);
    expect(byName.arm.levels).toEqual(["placebo", "low", "high"].map((label) => ({ label, rows: countOf(label) })));
    expect(byName.dose).toMatchObject({
      min: 0.1,
      max: 0.2,
      missing: plain.filter(({ dose }) => dose === 99.9).length,
    });
    expectClose(byName.stay.max, Math.max(...plain.map(({ stay }) => stay)));
    const fromText = described(pathOf("pandas.csv")).columns;
    expect(columns.slice(6)).toEqual(fromText.slice(6));
  });

  test("warns of what a model would be refused for, and goes on", () => {
    const [file] = scratch({ file: "y,day,x,x\n1,01/02/2020,1,1\n2,03/04/2020,1,1\nrefused,05/06/2020,1,1\n" });
    const { columns, warnings } = described(file);
    expect(columns.map(({ type }) => type)).toEqual(["text", "date", null, null]);
    expect(warnings).toEqual(
      [/"refused" on line 4/, /--dates dmy or --dates mdy/, /more than once/].map((text) =>
        expect.stringMatching(text),
      ),
    );
    expect(described(file, "--dates", "mdy").columns[1]).toMatchObject({ min: "2020-01-02", max: "2020-05-06" });
  });
});

test("a Table Schema in JSON gives a category its order", async () => {
  const fields = [{ name: "y" }, { name: "arm", constraints: { enum: ["placebo", "low", "high"] } }];
  const table = await load(JSON.stringify({ schema: { fields }, data: plain.map(({ y, arm }) => ({ y, arm })) }));
  expect(namesOf(fitText(ols("arm"), table))).toEqual(["beta[arm=low]", "beta[arm=high]"]);
});

test("a big-endian Arrow file is refused by name", async () => {
  const bytes = Buffer.from(tableToIPC(tableFromArrays({ y: [1.5, 2.5] }), { format: "stream" }));
  // The schema leaves its byte order out. This points that field at the count of columns, which is 1, the code for big-endian.
  const message = 8 + bytes.readInt32LE(8);
  const fieldsOf = (table) => table - bytes.readInt32LE(table);
  const header = message + bytes.readUInt16LE(fieldsOf(message) + 8);
  const schema = header + bytes.readInt32LE(header);
  const list = schema + bytes.readUInt16LE(fieldsOf(schema) + 6);
  bytes.writeUInt16LE(list + bytes.readInt32LE(list) - schema, fieldsOf(schema) + 4);
  await expect(load(bytes)).rejects.toThrow(/big-endian/);
});

test("a Stata date alone in a formula has the slope that I gives in any format", async () => {
  expectSameFit(fitText(ols("entry"), await open("pandas.dta")), fitText(ols("I(entry)"), await open("pandas.csv")));
});
