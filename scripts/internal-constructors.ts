import { existsSync, readFileSync } from "node:fs";
import ts from "@typescript/typescript6";
import type { Rolldown } from "tsdown";

/** No argument is of type `never`. A private constructor would refuse `new` as well, but would break `InstanceType`. */
const UNCALLABLE_CONSTRUCTOR = `
  /** Only mestimate makes these. The class is exported for \`instanceof\`. */
  constructor(internal: never);`;

function classesIn(code: string): ts.ClassDeclaration[] {
  return ts.createSourceFile("module.ts", code, ts.ScriptTarget.Latest, true).statements.filter(ts.isClassDeclaration);
}

function isInternal(member: ts.Node): boolean {
  return ts.getJSDocTags(member).some(({ tagName }) => tagName.text === "internal");
}

/**
 * Makes each constructor that is marked `@internal` uncallable in the published declarations. TypeScript's `stripInternal`
 * only deletes it, which leaves a class that seems to take no arguments, so that `new FitResult()` would compile.
 */
export const internalConstructors: Rolldown.Plugin = {
  name: "internal-constructors",
  transform: {
    order: "pre",
    filter: { id: { include: /\.d\.ts$/, exclude: /node_modules/ } },
    handler(declarations, id) {
      const source = id.replace(/\.d\.ts$/, ".ts");
      if (!existsSync(source)) return undefined;
      const names = classesIn(readFileSync(source, "utf8"))
        .filter(({ members }) => members.some((member) => ts.isConstructorDeclaration(member) && isInternal(member)))
        .map(({ name }) => name?.text);
      let code = declarations;
      // From the last class to the first, so that an insertion moves no position that is still needed.
      for (const { name, members } of classesIn(declarations).reverse()) {
        if (names.includes(name?.text))
          code = code.slice(0, members.pos) + UNCALLABLE_CONSTRUCTOR + code.slice(members.pos);
      }
      return code;
    },
  },
};
