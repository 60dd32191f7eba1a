import { readdirSync } from "node:fs";
import { join } from "node:path";
import ts from "@typescript/typescript6";
import { describe, expect, test } from "vitest";
import { fit } from "../src/index.ts";
import { readModel, readTable } from "../src/node/index.ts";
import {
  ENTRIES,
  faultsOfDeclarations,
  faultsOfProgram,
  surfaceOf,
  typesInSignatures,
  valuesOf,
} from "./support/declarations.js";
import { expectClose, mestimate, read, root, scratch, study } from "./support/index.js";

const MANIFEST = JSON.parse(read("package.json"));

describe("the declarations", () => {
  test("they compile", () => {
    expect(faultsOfDeclarations()).toEqual([]);
  });

  test("the exports, their members and the flags are just those promised", async () => {
    const commands = [...mestimate(["--help"]).stdout.matchAll(/^ {2}([a-z-]+) \[options\]/gm)].map(([, name]) => name);
    const flags = commands.flatMap((name) =>
      [...mestimate([name, "--help"]).stdout.matchAll(/^ {2}(--[a-z-]+)/gm)].map(
        ([, flag]) => `command: ${name} ${flag}`,
      ),
    );
    const lines = [...ENTRIES.flatMap(surfaceOf), ...flags].sort();
    await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("fixtures/surface.txt");
  });

  test("every named type in a public signature is exported from some entry point", () => {
    const types = typesInSignatures();
    // These are met only through an alias, a member, an `Omit` and a callback.
    expect(types.map(({ name }) => name)).toEqual(
      expect.arrayContaining(["Cell", "InferenceJson", "DecimalMark", "EstimateLookup"]),
    );
    const hidden = types.filter(({ isExported }) => !isExported);
    expect(hidden.map(({ name, origin }) => `${name}, reached from ${origin}`)).toEqual([]);
  });

  test.each(ENTRIES)("the values that %s declares are those that it has at run time", async (entry) => {
    const actual = Object.keys(await import(`../dist/${entry}.js`));
    expect(actual.length).toBeGreaterThan(0);
    expect(valuesOf(entry).sort()).toEqual(actual.sort());
  });

  test("what one entry point makes is an instance of the class that the main one exports", async () => {
    const { FitResult, Model, Table } = await import("../dist/index.js");
    const node = await import("../dist/node.js");
    const model = await node.readModel(join(root, "examples/ipw.mest"));
    const table = await node.readTable(study, { threads: 1 });
    expect(model).toBeInstanceOf(Model);
    expect(table).toBeInstanceOf(Table);
    expect(await node.fitAsync(model, table, { threads: 1 })).toBeInstanceOf(FitResult);
  });

  test("a class that only mestimate makes serves for instanceof, and not for new", () => {
    const classes = "Derivation FitResult Model ModelBuilder SavedResult Simulation Sweep Table Tensor Verification";
    const uses = classes.split(" ").map(
      (name) => `
        if (thing instanceof m.${name}) thing satisfies InstanceType<typeof m.${name}>;
        (instance: InstanceType<typeof m.${name}>): m.${name} => instance;
        // @ts-expect-error ${name}
        new m.${name}();`,
    );
    const code = `
      import * as m from "mestimate";
      declare const thing: unknown;
      new m.Random(1);
      new m.DataError("message");
      ${uses.join("")}`;
    expect(faultsOfProgram(code)).toEqual([]);
  });
});

describe("the type of data", () => {
  const preamble = `
    import { type Data, type Model, fit, fitFromSums, scoreTest, show, simulate, verify, withColumns } from "mestimate";
    import { balance, contamination, doseResponse, effects, gps } from "mestimate/estimating-functions";
    import { fitAsync, readTable } from "mestimate/node";
    import { verifyAgainstTfjs } from "mestimate/tfjs";
    interface Trial { y: Float64Array; arm: readonly string[]; age?: (number | null)[] }
    interface Weights { w: number[] }
    declare const model: Model;
    declare const trial: Trial;
    declare const weights: Weights;
    const roles = { outcome: "y", treatment: "arm", covariates: "age" };`;

  test("every function that takes data takes columns that are typed by an interface", () => {
    const code = `${preamble}
      fit(model, trial);
      fit(model, new (class { y = [1, 2] })());
      scoreTest(model, trial, { mu: 0 });
      show(model, trial);
      verify(model, trial);
      verifyAgainstTfjs(model, trial);
      withColumns(trial, weights);
      fitFromSums(model, trial, (step) => step(trial));
      simulate({ generate: () => trial, estimators: { own: (data) => fit(model, { y: data.y }) }, truth: {} });
      for (const procedure of [balance, contamination, doseResponse, effects, gps]) procedure(trial, roles);
      fitAsync(model, trial);
      readTable(() => [trial, trial]);
      readTable(async function* () { yield trial; });`;
    expect(faultsOfProgram(code)).toEqual([]);
  });

  test("the other forms of data compile", () => {
    const code = `${preamble}
      interface Patient { y: number }
      declare const patients: Patient[];
      declare const byName: Record<string, number[]>;
      declare const arrow: import("@uwdata/flechette").Table;
      [patients, byName, arrow, await readTable("file.csv"), { y: [1, null], then: ["a", true] }] satisfies Data[];
      withColumns(patients, byName);
      <Added extends Record<string, number[]>>(added: Added) => withColumns(patients, added);
      withColumns(patients, { w: new Float64Array(1) }, [0]);`;
    expect(faultsOfProgram(code)).toEqual([]);
  });

  test("what is clearly not data does not compile", () => {
    const notColumns = [
      '"file.csv"',
      "3",
      "true",
      "null",
      "undefined",
      "[1, 2]",
      "new Float64Array(2)",
      "{ y: 1 }",
      "{ y: [{}] }",
      'readTable("file.csv")',
      "new Map([['y', [1]]])",
      "new Date()",
      "() => trial",
      "(async function* () { yield trial; })()",
    ];
    const calls = [
      ...notColumns.flatMap((value) => [`fit(model, ${value});`, `withColumns(trial, ${value});`]),
      'withColumns(trial, { w: ["a"] });',
      "withColumns(weights, trial);",
      "readTable(3);",
      "readTable(() => trial);",
      'readTable(() => ["file.csv"]);',
    ];
    const code = [preamble, ...calls.map((call) => `// @ts-expect-error ${call}\n${call}`)].join("\n");
    expect(faultsOfProgram(code)).toEqual([]);
  });
});

/** The built files and the packages that load with these files, before any is asked for. */
function loadedWith(...entries) {
  const files = new Set(entries);
  for (const file of files) {
    if (!file.startsWith("./")) continue;
    for (const [, target] of read(`dist/${file}`).matchAll(/^(?:import|export) (?:.* from )?"(.*)";$/gm))
      files.add(target);
  }
  return [...files];
}

const isPackage = (specifier) => !/^(\.|node:)/.test(specifier);
const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];
const builtScripts = () => readdirSync(join(root, "dist")).filter((name) => name.endsWith(".js"));

/** The packages whose code is in these built files, by the comments that the bundler puts above each module. */
function bundledIn(files) {
  const regions = files.flatMap((file) => [...read(`dist/${file}`).matchAll(/^\/\/ .*node_modules\/(.*)$/gm)]);
  return [...new Set(regions.map(([, path]) => packageOf(path)))];
}

describe("what loads", () => {
  test("the engine, the methods, the language and the report import nothing of Node, and no package", () => {
    const files = loadedWith("./index.js", "./estimating-functions.js", "./language.js", "./report.js");
    expect(files.filter((file) => !file.startsWith("./"))).toEqual([]);
    expect(files.length).toBeGreaterThan(4);
  });

  test.each([
    ["cli.js", ["commander"]],
    ["node.js", []],
    ["decoder.js", []],
  ])("%s starts without the heavy libraries and the catalogue", (entry, packages) => {
    const loaded = loadedWith(`./${entry}`);
    const files = loaded.filter((file) => file.startsWith("./"));
    const code = files.map((file) => read(`dist/${file}`)).join();
    expect(loaded.filter(isPackage)).toEqual(packages);
    expect(code.includes("node_modules/ml-matrix")).toBe(entry !== "decoder.js");
    expect(code.includes("#region estimating-functions/catalogue.ts")).toBe(false);
    expect(
      code.match(/node_modules\/(mathjs|@observablehq|d3|linkedom|temml|hyparquet|@e965|yauzl|@uwdata|@tensorflow)/g),
    ).toBe(null);
  });
});

describe("dependencies", () => {
  const dependencies = Object.keys(MANIFEST.dependencies);

  test("every library that reads a data file is a dependency, and no dependency is bundled", () => {
    const sources = ["src/node", "src/data"].flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true })
        .filter((name) => name.endsWith(".ts"))
        .map((name) => read(join(folder, name))),
    );
    const libraries = sources
      .flatMap((source) => ts.preProcessFile(source).importedFiles.map(({ fileName }) => fileName))
      .filter(isPackage)
      .map(packageOf);
    expect(libraries).toContain("hyparquet");
    expect(dependencies).toEqual(expect.arrayContaining(libraries));
    const bundled = bundledIn(builtScripts());
    expect(bundled).toContain("mathjs");
    expect(bundled.filter((name) => dependencies.includes(name))).toEqual([]);
  });

  test("the packages that the build imports are just the dependencies", () => {
    const imported = builtScripts()
      .flatMap((name) => ts.preProcessFile(read(join("dist", name))).importedFiles.map(({ fileName }) => fileName))
      .filter(isPackage)
      .map(packageOf)
      .filter((name) => !(name in MANIFEST.peerDependencies));
    expect(new Set(imported)).toEqual(new Set(dependencies));
  });

  test("the lock file names no registry", () => {
    const { packages } = JSON.parse(read("package-lock.json"));
    expect(packages[""].dependencies).toEqual(MANIFEST.dependencies);
    expect(Object.keys(packages).filter((path) => "resolved" in packages[path])).toEqual([]);
  });
});

describe("the list of bundled code", () => {
  const [list, ...sections] = read("dist/THIRD-PARTY-LICENSES.txt").split(/\n\n={80}\n\n/);
  const entries = [...list.matchAll(/^(\S+) (\d\S*) \((.+?)\)(?:, (.*))?$/gm)].map(
    ([, name, version, licence, route]) => ({ name, version, licence, route }),
  );
  const manifestOf = (name) => JSON.parse(read(`node_modules/${name}/package.json`));

  test("it has every bundled package with its version, and no dependency", () => {
    const bundled = bundledIn(builtScripts());
    expect(bundled.length).toBeGreaterThan(100);
    for (const name of bundled) {
      const { version, license } = manifestOf(name);
      expect(entries).toContainEqual({ name, version, licence: license });
    }
    expect(entries.filter(({ name }) => name in MANIFEST.dependencies)).toEqual([]);
  });

  test.each([
    ["linkedom", "htmlparser2 entities domhandler css-select css-what nth-check cssomnom html-escaper uhyphen"],
    ["ml-matrix", "is-any-array ml-array-rescale"],
    ["@observablehq/plot", "isoformat interval-tree-1d binary-search-bounds"],
    ["d3-array", "internmap"],
  ])("it has the packages that come inside %s", (owner, names) => {
    const inside = entries.filter(({ route }) => route === `inside ${owner} ${manifestOf(owner).version}`);
    expect(inside.map(({ name }) => name)).toEqual(expect.arrayContaining(names.split(" ")));
  });

  test("it has the tools that leave code of their own", () => {
    for (const name of ["assemblyscript", "rolldown"])
      expect(entries).toContainEqual(expect.objectContaining({ name, version: manifestOf(name).version }));
  });

  test("each package has the text of its licence", () => {
    const licences = sections.filter((section) => section.startsWith("The licence of\n"));
    const licenceOf = ({ name, version }) => licences.find((text) => text.includes(`\n${name} ${version}\n`)) ?? "";
    const grant = /Permission (is hereby granted|to use)|Redistribution and use|Apache License/;
    // TensorFlow.js ships no licence file. Its notice is kept, and the Apache License is there for others.
    expect(entries.filter((entry) => !grant.test(licenceOf(entry))).map(({ name }) => name)).toEqual([
      "@tensorflow/tfjs-core",
    ]);
    expect(licenceOf(manifestOf("htmlparser2"))).toContain(read("node_modules/htmlparser2/LICENSE").trim());
    expect(licenceOf(manifestOf("assemblyscript"))).toContain(read("node_modules/assemblyscript/NOTICE").trim());
  });

  test.each([
    ["@tensorflow/tfjs-core", "Google LLC"],
    ["temml", "The MathJax Consortium"],
    ["@observablehq/plot", "jStat"],
    ["@stdlib/math-base-special-log1pmx", "John Maddock"],
  ])("the notice in the source of %s that credits %s is kept", (name, holder) => {
    const notices = sections.filter((text) => text.startsWith("A notice") && text.includes(`\n${name} `));
    expect(notices.join()).toContain(holder);
  });
});

describe("the Node entry point", () => {
  const fitFile = async (text, data, options) => fit(await readModel(scratch({ model: text })[0], options), data);

  test("readModel knows the catalogue, so it reads the tutorial's model", async () => {
    const [, text] = /```mest effect\.mest\n([^`]*)```/.exec(read("docs/tutorial.md"));
    expect(text).toContain("logistic(");
    expectClose((await fitFile(text, study)).get("ate").estimate, 3.2334, 1e-4);
  });

  test("a program's blocks, and a file's own, join the catalogue and win over it", async () => {
    const twiceTheMean = (m, y, { name } = {}) => {
      const mean = m.param(name);
      m.equation(y.mul(2).sub(mean));
      return mean;
    };
    const estimatesOf = async (text, blocks) =>
      (await fitFile(text, { y: [1, 2, 6] }, { blocks })).estimates.map(({ estimate }) => estimate);
    expectClose(await estimatesOf("a = twiceTheMean(y)\nb = meanOf(y)", { twiceTheMean }), [6, 3]);
    expectClose(await estimatesOf("a = meanOf(y)", { meanOf: twiceTheMean }), [6]);
    const ownBlock = "block meanOf(x)\n  param mu\n  equation 3 * x - mu\n  return mu\n\na = meanOf(y)";
    expectClose(await estimatesOf(ownBlock), [9]);
  });

  test("a message names an option as a program writes it, and as a flag on the command line", async () => {
    const file = join(root, "examples/study.csv");
    await expect(readTable(file, { skip: -1 })).rejects.toThrow(/^`skip` must be/);
    await expect(readTable(file, { delimiter: "ab" })).rejects.toThrow(/^`delimiter` must be/);
    await expect(readTable(file, { na: [-99] })).rejects.toThrow(/^`na` takes/);
    await expect(readTable(file, { columns: "y" })).rejects.toThrow(/^`columns` takes/);
    await expect(readTable({ y: [1] }, { sheet: 1 })).rejects.toThrow(/^`sheet` does not apply/);
    expect(mestimate(["fit", "examples/ipw.mest", file, "--delimiter=ab"]).stderr).toMatch(/^Error: --delimiter must/);
  });
});
