import { closeSync, linkSync, openSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { effects } from "../../estimating-functions/index.ts";
import { csvCell } from "../../src/base/markup.ts";
import { loadResult } from "../../src/index.ts";
import { readTable } from "../../src/node/index.ts";
import { writeWhole } from "../../src/node/outputs.ts";
import { COMMANDS, withOddLevels } from "../support/commands.js";
import {
  expectClose,
  expectSameFit,
  fitText,
  mestimate,
  ols,
  read,
  refusal,
  scratch,
  study,
} from "../support/index.js";

const [ipw] = COMMANDS.fit;
const cells = (text) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => line.split(","));

describe("--format", () => {
  test.each(Object.entries(COMMANDS))("%s prints each", async (_, [args]) => {
    const [csv, markdown, latex] = ["csv", "markdown", "latex"].map(
      (format) => mestimate([...args, `--format=${format}`]).stdout,
    );
    expect((await readTable(scratch({ "out.csv": csv })[0])).rowCount).toBe(csv.trimEnd().split("\n").length - 1);
    expect(markdown).toMatch(/^\| :-- |^\$\$$/m);
    expect(latex).toMatch(/\\begin\{|\\\[/);
    expect(latex.match(/(?<!\\)\{/g).length).toBe(latex.match(/(?<!\\)\}/g).length);
  });

  test("csv has every digit and nothing else, even with --timing", () => {
    const [header, ...rows] = cells(mestimate([...ipw, "--format=csv", "--timing"]).stdout);
    const { estimates } = fitText(read("examples/ipw.mest"));
    expect([header, ...rows]).toEqual([
      Object.keys(estimates[0]),
      ...estimates.map((row) => Object.values(row).map(String)),
    ]);
  });

  test.each([["--format=xml"], ["--format=csv", "--json"]])("%s is refused", (...flags) => {
    expect(mestimate([...ipw, ...flags])).toMatchObject({ status: 2, stdout: "" });
  });
});

describe("--save-rows", () => {
  test("keeps dropped rows in place, with the values and the influence of the others", () => {
    const lines = read("examples/study.csv").trim().split("\n");
    const at = lines[0].split(",").indexOf("age");
    const gaps = [1, 7, 800];
    const [data, out] = scratch({
      "d.csv": lines.map((line, k) => (gaps.includes(k) ? line.split(",").with(at, "").join() : line)).join("\n"),
      "rows.csv": "",
    });
    expect(mestimate([...ipw.with(2, data), "--weights=w", "--save-rows", out]).status).toBe(0);
    const [header, ...rows] = cells(readFileSync(out, "utf8"));
    const column = (name) => rows.map((row) => row[header.indexOf(name)]);
    expect(column("row")).toEqual(study.map((_, i) => String(i + 1)));
    expect(column("y").map(Number)).toEqual(study.map(({ y }) => y));
    for (const name of ["p", "influence: ate"])
      expect(column(name).flatMap((cell, i) => (cell === "" ? i + 1 : []))).toEqual(gaps);
    expect(column("used").flatMap((cell, i) => (cell === "0" ? i + 1 : []))).toEqual(gaps);
    const want = fitText(
      read("examples/ipw.mest"),
      study.filter((_, i) => !gaps.includes(i + 1)),
      { weights: "w" },
    );
    expectClose(column("p").filter(Boolean).map(Number), want.fitted("p").p);
    expectClose(Math.hypot(...column("influence: ate").map(Number)) / 797, want.get("ate").stdError);
  });

  test("gives each row's propensities and weight, and marks trimmed rows", () => {
    const [out] = scratch({ "rows.csv": "" });
    const { rows: counted } = JSON.parse(
      mestimate(
        [...COMMANDS.effects[0], "--covariates=age + severity", "--trim=0.12", "--json", "--save-rows", out].filter(
          (arg) => arg !== "--covariates=age + sex",
        ),
      ).stdout,
    );
    const [header, ...rows] = cells(readFileSync(out, "utf8"));
    const used = rows
      .map((row) => Object.fromEntries(row.map((cell, k) => [header[k], cell])))
      .filter((row) => row.used === "1");
    expect([rows.length, used.length]).toEqual([800, counted.used]);
    expect(used.length).toBeLessThan(800);
    expectClose(
      used.map((row) => row.weight * row[`propensity[${row.arm}]`]),
      used.map(() => 1),
    );
  });

  test("writes no cell that a spreadsheet would run", () => {
    const [data, out] = scratch({ "d.csv": withOddLevels(read("examples/study.csv")), "rows.csv": "" });
    mestimate(["gps", data, "--treatment=arm", "--covariates=age", "--save-rows", out]);
    expect(readFileSync(out, "utf8")).toContain(",'=1+1,");
    expect(["=a", "+a", "-a", "@a", " =a", "\t1", "-2+3", "-2", -2, 'a,"b"', null, Number.NaN].map(csvCell)).toEqual([
      "'=a",
      "'+a",
      "'-a",
      "'@a",
      "' =a",
      '"\'\t1"',
      "'-2+3",
      "-2",
      "-2",
      '"a,""b"""',
      "",
      "",
    ]);
  });
});

describe("an output", () => {
  test("never replaces an input or another output, under any name", () => {
    const files = { "m.mest": read("examples/ipw.mest"), "d.csv": read("examples/study.csv") };
    const [file, data] = scratch(files);
    const [soft, hard, fresh] = ["soft", "hard", "new"].map((name) => join(dirname(data), name));
    symlinkSync(data, soft);
    linkSync(data, hard);
    const input = openSync(data, "r");
    const runs = [
      ...[file, data, soft, hard, dirname(data), join(fresh, "a.html")].map((path) =>
        mestimate(["fit", file, data, "--report", path]),
      ),
      mestimate(["fit", file, data, "--report", fresh, "--save-rows", `${dirname(data)}/./new`]),
      mestimate(["fit", file, "-", "--save-rows", data], { stdio: [input, "pipe", "pipe"] }),
    ];
    closeSync(input);
    expect(runs.map(({ status }) => status)).toEqual(runs.map(() => 2));
    expect([file, data].map((path) => readFileSync(path, "utf8"))).toEqual(Object.values(files));
    expect(readdirSync(dirname(data)).sort()).toEqual(["d.csv", "hard", "m.mest", "soft"]);
  });

  test("that fails part of the way, or whose fit fails, leaves the old file and no other", async () => {
    const [path, file] = scratch({ "old.csv": "old", "m.mest": "param a\nequation exp(a) + y" });
    const failing = (write) => {
      write("x".repeat(100_000));
      throw new RangeError("cut");
    };
    await expect(writeWhole(path, failing)).rejects.toThrow("cut");
    expect(mestimate(["fit", file, "examples/study.csv", "--report", path]).status).toBe(3);
    expect([readFileSync(path, "utf8"), readdirSync(dirname(path)).length]).toEqual(["old", 2]);
  });

  test.each([
    ["SIGINT", "made"],
    ["SIGKILL", "made"],
    ["SIGINT", "copied"],
    ["SIGTERM", "copied"],
  ])("cut by %s while its lines are %s leaves the old file and no other", (signal, stage) => {
    const [path, hook] = scratch({
      "old.csv": "old",
      "hook.cjs": `const fs = require("node:fs");
        const write = fs.writeFileSync;
        let isSent = false;
        fs.writeFileSync = (file, data) => {
          write(file, data);
          if (!isSent && Buffer.isBuffer(data) === ${stage === "copied"}) isSent = process.kill(process.pid, "${signal}");
        };`,
    });
    const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(hook)}` };
    expect(mestimate([...ipw, "--save-rows", path], { env }).signal).toBe(signal);
    expect([readFileSync(path, "utf8"), readdirSync(dirname(path)).length]).toEqual(["old", 2]);
  });
});

describe("a saved result", () => {
  const ratio = (e) => e("beta[age]").div(e("beta[severity]"));

  test.each([
    {},
    { cluster: "site", df: "auto", level: 0.9 },
    { exponentiate: true, simultaneous: true },
    { bootstrap: 50 },
    { hac: 2 },
  ])("gives what the fit gives, with %j", (options) => {
    const live = fitText(ols("age + severity"), study, options);
    const saved = loadResult(JSON.stringify(live));
    expect([String(saved), JSON.stringify(saved)]).toEqual([String(live), JSON.stringify(live)]);
    expectClose(Object.values(saved.test("beta")), Object.values(live.test("beta")), 1e-8);
    expectClose(
      Object.values(saved.derive("r", ratio)).slice(1),
      Object.values(live.derive("r", ratio)).slice(1),
      1e-9,
    );
  });

  test("tells restrictions that repeat from too few clusters", () => {
    const options = { outcome: "y", treatment: "arm", covariates: "age" };
    const many = effects(study, { ...options, cluster: "site" });
    expect(loadResult(many).test("effect").df).toBe(2);
    expect(loadResult(effects(study, { ...options, cluster: "sex" })).test("effect").statistic).toBe(null);
  });

  test("takes contrasts and tests on the command line, with their joint covariance", () => {
    const [path] = scratch({ "saved.json": mestimate([...ipw, "--cluster=site", "--json"]).stdout });
    const again = JSON.parse(mestimate(["load", path, "--contrast=mu1 / mu0", "--test=mu1 = mu0", "--json"]).stdout);
    const want = fitText(`${read("examples/ipw.mest")}derive r = mu1 / mu0`, study, { cluster: "site" });
    expectSameFit(again, want);
    expectClose(
      [again.covariance, again.inference.independentCovariance],
      [want.covariance, want.toJSON().inference.independentCovariance],
      1e-8,
    );
    expectClose(again.statistics.test, want.get("ate").statistic ** 2);
  });

  test.each(readdirSync(new URL("../fixtures/format-1", import.meta.url)))(
    "%s, as format 1 has it, opens whole",
    (name) => {
      const text = read(`test/fixtures/format-1/${name}`);
      const [saved, json] = [loadResult(text), JSON.parse(text)];
      expect(saved.toJSON()).toEqual(json);
      for (const row of json.estimates ?? []) expect(saved.get(row.name)).toEqual(row);
      // A later release may add fields, and keeps these.
      const now = JSON.parse(mestimate([...COMMANDS[name.replace(".json", "")][0], "--json"]).stdout);
      const fields = (value) =>
        Object.keys(value).flatMap((key) => [
          key,
          ...Object.keys([value[key]].flat()[0] instanceof Object ? [value[key]].flat()[0] : {})
            .filter((inner) => !/^\d/.test(inner))
            .map((inner) => `${key}.${inner}`),
        ]);
      expect(fields(now)).toEqual(expect.arrayContaining(fields(json)));
    },
  );

  test.each([
    [(text) => text.slice(0, 100), /cut short/],
    [() => "[1]", /no formatVersion/],
    [() => "null", /no formatVersion/],
    [(text) => text.replace('"formatVersion":1', '"formatVersion":2'), /Update mestimate/],
    [(text) => text.replace('"covariance":[[', '"covariance":[[0,'), /field covariance/],
    [(text) => text.replace(/"stdError":[^,]*/, '"stdError":"1"'), /field estimates/],
    [(text) => text.replace('"inference"', '"other"'), /field inference/],
  ])("that is damaged or too new is refused (%#)", (change, message) => {
    expect(refusal(() => loadResult(change(JSON.stringify(fitText(ols("age")))))).message).toMatch(message);
  });
});
