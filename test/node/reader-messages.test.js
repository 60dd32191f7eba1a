// A message about reading a file names an option as its reader would type it: in a program, or on the command line.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { readTable } from "../../src/node/index.ts";
import { fitText, mestimate, root, scratch } from "../support/index.js";

const MEAN = "param mu\nequation y - mu";
const WORKBOOK = readFileSync(join(root, "test/fixtures/study.xlsx"));
const CYRILLIC = Buffer.from("y,town\n1,\xcc\xee\xf1\xea\xe2\xe0\n2,\xce\xec\xf1\xea\n4,\xce\xec\xf1\xea\n", "latin1");

function withDataOnBothSheets(workbook) {
  const parts = unzipSync(workbook);
  return zipSync({ ...parts, "xl/worksheets/sheet1.xml": parts["xl/worksheets/sheet2.xml"] });
}

describe.each([
  {
    name: "text among numbers",
    data: "y\n1\n2\nrefused\n",
    program: "give it to `na` if",
    command: "give it to --na if",
  },
  {
    name: "a decimal mark in doubt",
    data: "y;x\n1.234;1\n2.000;2\n",
    program: 'mark: `decimal: "."` or `decimal: ","`.',
    command: 'mark: --decimal "." or --decimal ",".',
  },
  {
    name: "a line of the wrong width",
    data: "y,x\n1,2\n3,4\n5,6,7\n",
    program: "`delimiter` and `skip` correct",
    command: "--delimiter and --skip correct",
  },
  {
    name: "another code page",
    data: CYRILLIC,
    model: "param share\nequation sum(rest(onehot(town))) - share",
    program: "code page with `encoding`.",
    command: "code page with --encoding.",
  },
  {
    name: "a second sheet, which the child process warns of",
    data: withDataOnBothSheets(WORKBOOK),
    program: 'For "study" use `sheet`.',
    command: 'For "study" use --sheet.',
  },
  {
    name: "an option of another format",
    data: "y\n1\n2\n",
    options: { sheet: 2 },
    program: "`sheet` does not apply",
    command: "--sheet does not apply",
  },
  {
    name: "no threads",
    data: "y\n1\n2\n",
    options: { threads: 0 },
    program: "`threads` must be",
    command: "--threads must be",
  },
])("$name", ({ data, model = MEAN, options = {}, program, command }) => {
  test("a program is told the option", async () => {
    const [file] = scratch({ data });
    const messages = [];
    try {
      const table = await readTable(file, { threads: 1, ...options });
      messages.push(...table.warnings);
      fitText(model, table);
    } catch (error) {
      messages.push(error.message);
    }
    expect(messages.join("\n")).toContain(program);
    expect(messages.join("\n")).not.toMatch(/--\w/);
  });

  test("the command's user is told the flag", () => {
    const files = scratch({ "model.mest": model, data });
    const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
    const { stdout, stderr } = mestimate(["fit", ...files, ...flags]);
    expect(stdout + stderr).toContain(command);
  });
});

test("a cell of a workbook is placed by its row in the sheet, title included", async () => {
  const table = await readTable(scratch({ data: WORKBOOK })[0], { threads: 1, sheet: "study" });
  expect(() => fitText("param mu\nequation arm - mu", table)).toThrow(/on row 4\)/);
});
