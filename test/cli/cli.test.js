import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { fitText, mestimate, read, root, scratch } from "../support/index.js";

const ipw = ["fit", "examples/ipw.mest", "examples/study.csv"];

test("--json prints the API's result, from a file or from standard input", () => {
  const want = `${JSON.stringify(fitText(read("examples/ipw.mest"), undefined, { cluster: "site", level: 0.9 }))}\n`;
  const flags = ["--json", "--cluster", "site", "--level=0.9"];
  expect(mestimate([...ipw, ...flags]).stdout).toBe(want);
  expect(mestimate([...ipw.with(2, "-"), ...flags], { input: read("examples/study.csv") }).stdout).toBe(want);
});

test("--timing adds the seconds", () => {
  expect(JSON.parse(mestimate([...ipw, "--json", "--timing"]).stdout).seconds).toEqual({
    read: expect.any(Number),
    fit: expect.any(Number),
  });
});

test("warnings go to standard error", () => {
  const { stdout, stderr } = mestimate([
    "fit",
    ...scratch({ "m.mest": "param mu\nequation y - mu", "d.csv": "y,x\n1,1\n,2\n3,3\n4,4\n2,5\n8,6\n5,7" }),
  ]);
  expect(stderr).toBe("Warning: Dropped 1 row with missing values (y: 1).\n");
  expect(stdout).toContain("6 rows used, 1 row dropped");
});

test.each(["fit", "effects"])("%s --help has an example", (command) => {
  const { stdout, status } = mestimate([command, "--help"]);
  expect([status, stdout]).toEqual([0, expect.stringContaining(`$ mestimate ${command} `)]);
});

test.each([
  [["fit"], /missing required argument/],
  [[...ipw, "--method", "ipw"], /unknown option '--method'/],
  [[...ipw, "--cluster", "site", "--cluster", "arm"], /given twice/],
  [ipw.with(2, "absent.csv"), /no such file/],
  [
    ["effects", "examples/study.csv", "--outcome=y", "--treatment=arm", "--covariates=age", "--reference=plcebo"],
    /"placebo"/,
  ],
])("%j ends with status 2 and a short message", (args, message) => {
  const { status, stdout, stderr } = mestimate(args);
  expect([status, stdout, stderr]).toEqual([2, "", expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("a model with no root ends with status 3 and no numbers", () => {
  const { status, stdout } = mestimate([
    "fit",
    ...scratch({ "m.mest": "param a\nequation (y - a)^2" }),
    "examples/study.csv",
  ]);
  expect([status, stdout]).toEqual([3, ""]);
});

test("the other examples run on the built package", () => {
  expect(execFileSync(process.execPath, ["examples/overlap-weights.js"], { cwd: root, encoding: "utf8" })).toMatch(
    /^effect +4\.65/m,
  );
  expect(mestimate(ipw.with(1, "examples/negative-binomial.mest")).stdout).toMatch(/^rateRatio +1\.41/m);
});
