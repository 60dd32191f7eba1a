// The arguments of a formula's functions.
import { list, quote, suggest } from "../../base/words.ts";
import { formulaError, type Syntax } from "./syntax.ts";

export type Call = Extract<Syntax, { kind: "call" }>;
export type Arguments = { readonly x: Syntax } & Readonly<Record<string, Syntax | undefined>>;

/** Matches arguments to `names` as R does: named ones first, and the rest in order. */
export function argumentsOf(tree: Call, names: readonly string[]): Arguments {
  const found: Record<string, Syntax> = {};
  const unfilled = names.filter((name) => !tree.args.some((arg) => arg.name === name));
  for (const { name: given, value } of tree.args) {
    const name = given ?? unfilled.shift();
    if (name === undefined) throw formulaError(value.offset, `${tree.name} takes only ${list(names)}.`);
    if (!names.includes(name)) {
      throw formulaError(
        value.offset,
        `${tree.name} has no argument ${quote(name)}. ${suggest(name, names, "arguments")}`,
      );
    }
    if (found[name]) throw formulaError(value.offset, `${tree.name} is given ${name} twice.`);
    found[name] = value;
  }
  if (!found.x && names.includes("x")) throw formulaError(tree.offset, `${tree.name} needs a variable.`);
  return found as Arguments;
}

/** The items of c(a, b, ...), or else the one value. */
export function itemsOf(tree: Syntax): Syntax[] {
  return tree.kind === "call" && tree.name === "c" ? tree.args.map((arg) => arg.value) : [tree];
}
