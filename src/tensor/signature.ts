// Functions whose arguments have names, and are matched to those as R matches them.
import { ModelError } from "../base/errors.ts";
import { count, list, quote, suggest } from "../base/words.ts";
import type { NamedArgument, TensorFunction } from "./functions.ts";
import type { Tensor } from "./tensor.ts";

/** A function's arguments, in order: those that it needs, those that it does not, and those given only by name. */
export interface Signature<Needed extends string, Optional extends string> {
  readonly needed: readonly Needed[];
  readonly optional?: readonly Optional[];
  readonly byName?: readonly Optional[];
}

/** The table entry of a function. Named arguments are matched first, and the others fill what is left, in order. */
export function withSignature<Needed extends string, Optional extends string = never>(
  title: string,
  { needed, optional = [], byName = [] }: Signature<Needed, Optional>,
  make: (args: Record<Needed, Tensor> & Partial<Record<Optional, Tensor>>) => Tensor,
): [string, TensorFunction] {
  const positional: readonly string[] = [...needed, ...optional];
  const names = [...positional, ...byName];
  const makeByName = (args: readonly NamedArgument[]): Tensor => {
    const found: Record<string, Tensor> = {};
    const unfilled = positional.filter((name) => !args.some(([given]) => given === name));
    for (const [given, value] of args) {
      const name = given ?? unfilled.shift();
      if (name === undefined) {
        const others = byName.length > 0 ? `, and ${list(byName)} by name` : "";
        throw new ModelError(`${title} takes ${list(positional)}${others}, but got ${count(args.length, "argument")}.`);
      }
      if (!names.includes(name))
        throw new ModelError(`${title} has no argument ${quote(name)}. ${suggest(name, names, "arguments")}`);
      if (found[name]) throw new ModelError(`${title} is given ${name} twice.`);
      found[name] = value;
    }
    const lacking = needed.filter((name) => !found[name]);
    if (lacking.length > 0) throw new ModelError(`${title}(${positional.join(", ")}) needs ${list(lacking)}.`);
    return make(found as Parameters<typeof make>[0]);
  };
  const makeInOrder = (args: readonly Tensor[]): Tensor => makeByName(args.map((value) => [undefined, value]));
  return [title, { arity: [needed.length, positional.length], make: makeInOrder, makeByName }];
}
