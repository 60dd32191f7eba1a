// Lists the third-party code in a bundle, with its versions, licences and copyright notices.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Rolldown } from "tsdown";

interface Package {
  readonly folder: string;
  readonly name: string;
  readonly version: string;
  readonly license: string;
  readonly dependencies?: Readonly<Record<string, string>>;
}

/** A package whose code is in the bundle. */
interface Included extends Package {
  /** Its files that the bundler took. */
  readonly files: readonly string[];
  /** How its code got there, if no module imports it. */
  readonly route?: string;
}

/**
 * A dependency that a package declares and never imports is taken to be copied into its published files, as linkedom's
 * parsers are. These packages copy nothing: they need such dependencies only for types, or in parts that are left out.
 */
const COPY_NO_DEPENDENCY = /^(mathjs|d3-scale-chromatic|@tensorflow\/tfjs-core|@codemirror\/language|@stdlib\/.*)$/;

/** Modules that a tool generates, and in which it leaves code of its own. */
const GENERATED = [
  { module: /binary\.generated\.ts$/, tool: "assemblyscript", route: "its runtime and library, in the WebAssembly" },
  { module: /^\0rolldown\/runtime/, tool: "rolldown", route: "the bundler's helper functions" },
];

const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i;
/** A block comment, or a run of line comments, at the start of a line. */
const COMMENT = /^[ \t]*\/\*[\s\S]*?\*\/|(?:^[ \t]*\/\/.*\n)+/gm;
const COPYRIGHT_LINE = /\bCopyright\b.*\b\d{4}\b.*/g;

const INTRODUCTION = `Third-party code in this folder

The packages below are bundled into these files. After the list come their licences, and then the notices of other
authors that stand in their source.

A package that is marked "inside" another was copied into that one by its own build. Its version is what the other's
dependencies resolved to when this folder was built, and the copy may be of another version in the same range.`;
const RULE = `\n\n${"=".repeat(80)}\n\n`;

const titleOf = ({ name, version }: Package): string => `${name} ${version}`;

function folderOf(moduleId: string): string | undefined {
  return /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(moduleId)?.[0];
}

function readPackage(folder: string): Package {
  return { ...JSON.parse(readFileSync(join(folder, "package.json"), "utf8")), folder };
}

/** The package that an import of this name would find from a file. */
function findPackage(name: string, from: string): Package {
  const candidates = (createRequire(from).resolve.paths(name) ?? []).map((path) => join(path, name));
  const folder = candidates.find((path) => existsSync(join(path, "package.json")));
  if (!folder) throw new Error(`The licence of ${name} cannot be listed, since it is not installed for ${from}.`);
  return readPackage(folder);
}

function dependenciesOf({ folder, dependencies = {} }: Package): Package[] {
  return Object.keys(dependencies)
    .filter((name) => !name.startsWith("@types/"))
    .map((name) => findPackage(name, join(folder, "package.json")));
}

/** The packages that were copied into this one before it was published, with all that they depend on. */
function copiedInto(owner: Package, graph: Rolldown.PluginContext): Package[] {
  if (COPY_NO_DEPENDENCY.test(owner.name)) return [];
  const imported = [...graph.getModuleIds()]
    .filter((id) => folderOf(id) === owner.folder)
    .flatMap((id) => graph.getModuleInfo(id)?.importedIds ?? [])
    .map(folderOf);
  const copied = new Map<string, Package>();
  const add = (dependency: Package): void => {
    if (copied.has(dependency.folder)) return;
    copied.set(dependency.folder, dependency);
    for (const next of dependenciesOf(dependency)) add(next);
  };
  for (const dependency of dependenciesOf(owner)) if (!imported.includes(dependency.folder)) add(dependency);
  return [...copied.values()];
}

function includedPackages(moduleIds: readonly string[], graph: Rolldown.PluginContext): Included[] {
  const folders = new Set(moduleIds.flatMap((id) => folderOf(id) ?? []));
  const bundled = [...folders].map((folder) => ({
    ...readPackage(folder),
    files: moduleIds.filter((id) => folderOf(id) === folder),
  }));
  const copied = bundled.flatMap((owner) =>
    copiedInto(owner, graph).map((inner) => ({ ...inner, files: [], route: `inside ${titleOf(owner)}` })),
  );
  const tools = GENERATED.filter(({ module }) => moduleIds.some((id) => module.test(id))).map(({ tool, route }) => ({
    ...findPackage(tool, import.meta.url),
    files: [],
    route,
  }));
  return [...bundled, ...copied, ...tools].sort((a, b) => titleOf(a).localeCompare(titleOf(b), "en"));
}

function licenceOf({ folder, license }: Package): string {
  const texts = readdirSync(folder)
    .filter((name) => LICENCE_FILE.test(name))
    .sort()
    .map((name) => readFileSync(join(folder, name), "utf8").trim());
  if (texts.length === 0 && !license) throw new Error(`The package in ${folder} states no licence.`);
  return texts.join("\n\n") || `The package has no licence file. Its package.json says ${license}.`;
}

/** The comments in a package's bundled files that name a copyright holder whom its licence files do not. */
function noticesOf(included: Included): string[] {
  // Years differ from file to file, so only the words are compared.
  const wordsOf = (text: string): string => text.toLowerCase().replace(/\(c\)|copyright|[^a-z]/g, "");
  let credited = wordsOf(licenceOf(included));
  const notices: string[] = [];
  for (const file of included.files.toSorted()) {
    for (const comment of readFileSync(file, "utf8").match(COMMENT) ?? []) {
      const holders = (comment.match(COPYRIGHT_LINE) ?? []).map(wordsOf);
      if (holders.every((holder) => credited.includes(holder))) continue;
      credited += holders.join();
      notices.push(comment.trim());
    }
  }
  return notices;
}

/** Each distinct text once, under the packages that it belongs to. */
function sectionsOf(packages: readonly Included[], heading: string, textsOf: (one: Included) => string[]): string[] {
  const owners = new Map<string, Set<string>>();
  for (const one of packages)
    for (const text of textsOf(one)) owners.set(text, (owners.get(text) ?? new Set<string>()).add(titleOf(one)));
  return [...owners].map(([text, titles]) => `${heading}\n${[...titles].join("\n")}\n\n${text}`);
}

/** Writes THIRD-PARTY-LICENSES.txt beside the bundle. The build drops every comment, and so every notice in the code. */
export const licences: Rolldown.Plugin = {
  name: "licences",
  generateBundle(_, bundle) {
    const moduleIds = Object.values(bundle).flatMap((file) => (file.type === "chunk" ? file.moduleIds : []));
    const packages = includedPackages(moduleIds, this);
    if (packages.length === 0) return;
    const lines = packages.map((one) => `${titleOf(one)} (${one.license})${one.route ? `, ${one.route}` : ""}`);
    const sections = [
      `${INTRODUCTION}\n\n${[...new Set(lines)].join("\n")}`,
      ...sectionsOf(packages, "The licence of", (one) => [licenceOf(one)]),
      ...sectionsOf(packages, "A notice in the source of", noticesOf),
    ];
    this.emitFile({ type: "asset", fileName: "THIRD-PARTY-LICENSES.txt", source: `${sections.join(RULE)}\n` });
  },
};
