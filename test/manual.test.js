// Runs every snippet of the manual, a page at a time, in a project that has mestimate installed.
// Snippets in R and Python are tests of their own, which are skipped where the interpreter is absent.
// With UPDATE_MANUAL=1 it writes what the snippets print into the pages.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { plots } from "../src/report/index.ts";
import { fitText, read, root, rowsIn, scratch } from "./support/index.js";

const PAGES = [
  "README.md",
  ...readdirSync(join(root, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const IS_UPDATE = !!process.env.UPDATE_MANUAL;

/** A fenced block: its opening line, the language and file that the line names, its code, and its closing line. */
const FENCE = /^( *```(\w*) ?(.*)\n)([\s\S]*?)(^ *```$)/gm;

/** The interpreters that a machine may lack, each with arguments that succeed if it can run the snippets. */
const OPTIONAL_INTERPRETERS = {
  r: { program: "Rscript", probe: ["-e", "library(jsonlite)"] },
  python: { program: "python3", probe: ["-c", "import json"] },
};

function project() {
  const [command] = scratch({
    mestimate: `#!/bin/sh\nexec "${process.execPath}" "${join(root, "dist/cli.js")}" "$@"\n`,
    "package.json": '{ "type": "module" }',
  });
  const cwd = dirname(command);
  chmodSync(command, 0o755);
  cpSync(join(root, "examples"), join(cwd, "examples"), { recursive: true });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(root, join(cwd, "node_modules/mestimate"));
  symlinkSync(join(root, "node_modules/@tensorflow"), join(cwd, "node_modules/@tensorflow"));
  return { cwd, encoding: "utf8", env: { ...process.env, PATH: cwd + delimiter + process.env.PATH } };
}

/** Runs a snippet in the project, and returns what it prints. */
function runSnippet(program, kind, code, options) {
  writeFileSync(join(options.cwd, `snippet.${kind}`), code);
  const done = spawnSync(program, [`snippet.${kind}`], options);
  expect(done, code).toMatchObject({ status: 0 });
  return done.stdout;
}

function checkOrUpdate(page, redone) {
  if (IS_UPDATE) writeFileSync(join(root, page), redone);
  else expect(read(page)).toBe(redone);
}

/** Whether a block is a program to run. One that names a path is a quotation from that file. */
const isProgram = (kind, file) => (kind === "js" || kind in OPTIONAL_INTERPRETERS) && !file.includes("/");

test.each(PAGES)("the commands, models and JavaScript of %s do what it shows", (page) => {
  const options = project();
  const shell = (command) => spawnSync("sh", ["-c", `{ ${command}\n} 2>&1`], options);
  let printed;
  const redone = read(page).replace(FENCE, (whole, open, kind, file, code, close) => {
    const commands = code.match(/^(?:.*\\\n)*.+$/gm) ?? [];
    if (kind === "console")
      return (
        open +
        commands
          .filter((line) => line.startsWith("$ "))
          .map((line) => `${line}\n${shell(line.slice(2)).stdout}`)
          .join("") +
        close
      );
    if (kind === "output") return open + (printed ?? code) + close;
    if (kind === "sh") {
      // The others install, test or simulate at length, so only what they name is checked.
      for (const command of commands) {
        const [, script, path] = /npm run ([\w:]+)|node (\S+)|$/.exec(command);
        if (command.startsWith("mestimate")) expect(shell(command), command).toMatchObject({ status: 0 });
        else if (script) expect(JSON.parse(read("package.json")).scripts).toHaveProperty([script]);
        else if (path) expect(existsSync(join(root, path)), path).toBe(true);
        else expect(command).toMatch(/\bnp[mx] /);
      }
    } else if (file.includes("/")) expect(read(file)).toContain(code.trim());
    else if (kind === "mest" && file) writeFileSync(join(options.cwd, file), code);
    else if (kind === "mest") expect(fitText(code, rowsIn("examples/clinic.csv")).estimates.length).toBeGreaterThan(0);
    else if (kind === "js") printed = runSnippet(process.execPath, kind, code, options);
    // The snippet's own test checks the output that follows it.
    else if (kind in OPTIONAL_INTERPRETERS) printed = undefined;
    else expect.unreachable(`A block in "${kind}" cannot be run.`);
    return whole;
  });
  checkOrUpdate(page, redone);
});

for (const [language, { program, probe }] of Object.entries(OPTIONAL_INTERPRETERS)) {
  const isInstalled = spawnSync(program, probe).status === 0;
  const pages = PAGES.filter((page) =>
    [...read(page).matchAll(FENCE)].some(([, , kind, file]) => kind === language && isProgram(kind, file)),
  );
  test.skipIf(!isInstalled).each(pages)(`the snippets of %s for ${program} do what it shows`, (page) => {
    const options = project();
    let printed;
    const redone = read(page).replace(FENCE, (whole, open, kind, file, code, close) => {
      if (kind === "output") return open + (printed ?? code) + close;
      if (isProgram(kind, file)) printed = kind === language ? runSnippet(program, kind, code, options) : undefined;
      else if (kind === "mest" && file && !file.includes("/")) writeFileSync(join(options.cwd, file), code);
      return whole;
    });
    checkOrUpdate(page, redone);
  });
}

test("every link leads to a file and a heading, and the README leads to every page", () => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .trim()
      .replaceAll(" ", "-");
  const broken = PAGES.flatMap((page) =>
    [
      ...read(page)
        .replace(/```[\s\S]*?```|`[^`\n]*`/g, "")
        .matchAll(/\]\(([^)#]*)#?([^)]*)\)/g),
    ]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return (
          !existsSync(join(root, target)) ||
          (anchor &&
            !read(target)
              .match(/^#+ .*/gm)
              .map(anchorOf)
              .includes(anchor))
        );
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
  expect(PAGES.slice(1).filter((page) => !read("README.md").includes(`(${page}`))).toEqual([]);
});

test("the README's plot is that of its model", () => {
  const [{ svg }] = plots(fitText(read("examples/ipw.mest")));
  if (IS_UPDATE) writeFileSync(join(root, "docs/estimates.svg"), svg);
  expect(read("docs/estimates.svg")).toBe(svg);
});
