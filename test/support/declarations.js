// The built declarations, as the compiler of a program that uses the package sees them.
import { join } from "node:path";
import ts from "@typescript/typescript6";
import { read, root } from "./index.js";

const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: [] };

/** Each entry point's name, such as `index` or `node`. */
export const ENTRIES = Object.values(JSON.parse(read("package.json")).exports).flatMap(({ types }) =>
  types ? /([\w-]+)\.d\.ts/.exec(types)[1] : [],
);

const pathOf = (entry) => join(root, `dist/${entry}.d.ts`);
const isOurs = (node) => node.getSourceFile().fileName.startsWith(join(root, "dist").replaceAll("\\", "/"));
const messageOf = ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n");

const host = ts.createCompilerHost(OPTIONS);
const parsed = new Map();

/** Compiles the declarations with some more files, given as texts by path. A file on disk is parsed only once. */
function compile(texts = {}) {
  const getSourceFile = (path, version) => {
    if (path in texts) return ts.createSourceFile(path, texts[path], version);
    if (!parsed.has(path)) parsed.set(path, host.getSourceFile(path, version));
    return parsed.get(path);
  };
  return ts.createProgram([...ENTRIES.map(pathOf), ...Object.keys(texts)], OPTIONS, { ...host, getSourceFile });
}

const program = compile();
const checker = program.getTypeChecker();

const targetOf = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const moduleOf = (entry) => checker.getSymbolAtLocation(program.getSourceFile(pathOf(entry)));
const exportsOf = (entry) => checker.getExportsOfModule(moduleOf(entry));

/** The members of a type, with those that it inherits, but for private ones and those of the standard library. */
function membersOf(type) {
  return type.getProperties().filter(({ name, declarations }) => !/^(#|__)/.test(name) && declarations?.some(isOurs));
}

/** The compiler's complaints about the declarations themselves. */
export function faultsOfDeclarations() {
  return program
    .getSourceFiles()
    .filter(isOurs)
    .flatMap((file) => program.getSemanticDiagnostics(file))
    .map(messageOf);
}

/** The compiler's complaints about a module of a program that imports "mestimate", each after its line of code. */
export function faultsOfProgram(code) {
  const path = join(root, "test/program.ts").replaceAll("\\", "/");
  const compiled = compile({ [path]: code });
  const file = compiled.getSourceFile(path);
  return [...compiled.getSyntacticDiagnostics(file), ...compiled.getSemanticDiagnostics(file)].map(
    (fault) => `${code.split("\n")[file.getLineAndCharacterOfPosition(fault.start).line]} ${messageOf(fault)}`,
  );
}

/** A line for each export of an entry point, and for each member of its type. */
export function surfaceOf(entry) {
  return exportsOf(entry).flatMap((symbol) => {
    const name = `${entry}: ${symbol.name}`;
    const members = membersOf(checker.getDeclaredTypeOfSymbol(targetOf(symbol)));
    return [name, ...members.map((member) => `${name}.${member.name}`)];
  });
}

/** The names that a program may import from an entry point and use as values. */
export function valuesOf(entry) {
  return checker
    .getTypeOfSymbol(moduleOf(entry))
    .getProperties()
    .map(({ name }) => name);
}

const isLibraryType = (node, names) =>
  ts.isTypeReferenceNode(node) && names.includes(node.typeName.getText()) && !symbolNamedBy(node);

/** The package's own class, interface, alias or enum that a reference names, if it names one. */
function symbolNamedBy(reference) {
  const symbol = targetOf(checker.getSymbolAtLocation(reference.typeName));
  const isNamedType = symbol.flags & ts.SymbolFlags.Type && !(symbol.flags & ts.SymbolFlags.TypeParameter);
  return isNamedType && symbol.declarations.some(isOurs) ? symbol : undefined;
}

/**
 * Each named type that a program meets in the parameters, results and members of the exports, with the export that first
 * leads to it. It does not meet a base class or interface, nor the `T` of `Pick<T, K>`, `Omit<T, K>` or `T[K]`, but only
 * the members that come from those.
 */
export function typesInSignatures() {
  const found = new Map();
  const visited = new Set();

  function visitSymbol(symbol, origin) {
    if (visited.has(symbol)) return;
    visited.add(symbol);
    for (const declaration of symbol.declarations.filter(isOurs)) visitNode(declaration, origin);
    if (symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface))
      visitMembers(checker.getDeclaredTypeOfSymbol(symbol), origin);
  }

  function visitMembers(type, origin) {
    for (const member of membersOf(type)) visitSymbol(member, origin);
  }

  function visitNode(node, origin) {
    if (ts.isHeritageClause(node)) return;
    if (isLibraryType(node, ["Pick", "Omit"])) return visitMembers(checker.getTypeFromTypeNode(node), origin);
    if (ts.isIndexedAccessTypeNode(node) && ts.isLiteralTypeNode(node.indexType)) {
      const member = checker.getTypeFromTypeNode(node.objectType).getProperty(node.indexType.literal.text);
      if (member) return visitSymbol(member, origin);
    }
    const symbol = ts.isTypeReferenceNode(node) && symbolNamedBy(node);
    if (symbol) {
      if (!found.has(symbol)) found.set(symbol, origin);
      visitSymbol(symbol, origin);
    }
    ts.forEachChild(node, (child) => void visitNode(child, origin));
  }

  const exported = ENTRIES.flatMap(exportsOf);
  for (const symbol of exported) visitSymbol(targetOf(symbol), symbol.name);
  const targets = new Set(exported.map(targetOf));
  return [...found].map(([symbol, origin]) => ({ name: symbol.name, origin, isExported: targets.has(symbol) }));
}
