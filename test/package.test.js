import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { mestimate, read, root } from "./support/index.js";

const ENTRIES = Object.values(JSON.parse(read("package.json")).exports).flatMap(({ types }) => types ?? []);
const nameOf = (path) => /([\w-]+)\.d\.ts/.exec(path)[1];

/** Each export of the built declarations, with the members of its type. */
function declared() {
  const program = ts.createProgram(
    ENTRIES.map((path) => join(root, path)),
    { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: [] },
  );
  const checker = program.getTypeChecker();
  const lines = ENTRIES.flatMap((path) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(join(root, path))))
      .flatMap((symbol) => {
        const type = checker.getDeclaredTypeOfSymbol(
          symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
        );
        const own = type
          .getProperties()
          .filter(
            ({ name, declarations }) =>
              !/^(#|__)/.test(name) &&
              declarations &&
              !declarations[0].getSourceFile().fileName.includes("node_modules"),
          );
        const name = `${nameOf(path)}: ${symbol.name}`;
        return [name, ...own.map((member) => `${name}.${member.name}`)];
      }),
  );
  const ours = program.getSourceFiles().filter(({ fileName }) => !fileName.includes("node_modules"));
  return {
    lines,
    faults: ours.flatMap((file) => program.getSemanticDiagnostics(file)).map(({ messageText }) => messageText),
  };
}

test("the exports, their members and the flags are just those promised, and the declarations compile", async () => {
  const { lines, faults } = declared();
  const commands = [...mestimate(["--help"]).stdout.matchAll(/^ {2}([a-z-]+) \[options\]/gm)].map(([, name]) => name);
  const flags = commands.flatMap((name) =>
    [...mestimate([name, "--help"]).stdout.matchAll(/^ {2}(--[a-z-]+)/gm)].map(
      ([, flag]) => `command: ${name} ${flag}`,
    ),
  );
  expect(faults).toEqual([]);
  await expect(`${[...lines, ...flags].sort().join("\n")}\n`).toMatchFileSnapshot("fixtures/surface.txt");
  for (const entry of ENTRIES.map(nameOf))
    expect(lines).toEqual(
      expect.arrayContaining(Object.keys(await import(`../dist/${entry}.js`)).map((name) => `${entry}: ${name}`)),
    );
});

/** The files that load with these, before any is asked for. */
function loadedWith(...entries) {
  const files = new Set(entries);
  for (const file of files) {
    if (!file.startsWith("./")) continue;
    for (const [, target] of read(`dist/${file}`).matchAll(/^(?:import|export) (?:.* from )?"(.*)";$/gm))
      files.add(target);
  }
  return [...files];
}

test("the engine, the methods, the language and the report import nothing of Node", () => {
  const files = loadedWith("./index.js", "./estimating-functions.js", "./language.js", "./report.js");
  expect(files.filter((file) => !file.startsWith("./"))).toEqual([]);
  expect(files.length).toBeGreaterThan(4);
});

test("the command starts without the heavy libraries", () => {
  const code = loadedWith("./cli.js")
    .filter((file) => file.startsWith("./"))
    .map((file) => read(`dist/${file}`))
    .join();
  expect(code.includes("node_modules/ml-matrix")).toBe(true);
  expect(
    code.match(/node_modules\/(mathjs|@observablehq|d3|linkedom|temml|hyparquet|read-excel-file|@uwdata|@tensorflow)/g),
  ).toBe(null);
});
