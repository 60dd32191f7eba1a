// Calls of blocks: functions of the builder that declare parameters and equations of their own.
import { firstRepeat } from "../base/arrays.ts";
import { ModelError } from "../base/errors.ts";
import { count } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { isNode } from "../tensor/node.ts";
import { Tensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";

/**
 * Takes the builder, then tensors, then an object of options that has a default. Options that are written as text or
 * plain numbers come as those, and `name` is that of the statement unless the call gives its own.
 */
// biome-ignore lint/suspicious/noExplicitAny: each block has arguments of its own
export type Block = (m: ModelBuilder, ...args: any[]) => Tensor;

/** The option `blocks`, checked. */
export function blocksByName(given: Readonly<Record<string, Block>> | undefined): ReadonlyMap<string, Block> {
  const blocks = new Map(Object.entries(given ?? {}));
  if ([...blocks.values()].some((block) => typeof block !== "function"))
    throw new ModelError("blocks takes functions by name.");
  return blocks;
}

/** A call's arguments. A text is a string. */
export interface Arguments {
  readonly positional: readonly Tensor[];
  readonly named: ReadonlyMap<string, Tensor | string>;
}

/** Sorts a call's arguments into those with a name and those without. `title` is the name of what is called. */
export function argumentsOf(
  title: string,
  all: readonly (readonly [name: string | undefined, value: Tensor | string])[],
): Arguments {
  const named = all.filter((pair): pair is [string, Tensor | string] => pair[0] !== undefined);
  const twice = firstRepeat(named.map(([name]) => name));
  if (twice !== undefined) throw new ModelError(`${title} is given ${twice} twice.`);
  const positional = all.flatMap(([name, value]) => (name === undefined ? [value] : []));
  if (positional.some((value) => typeof value === "string"))
    throw new ModelError(`A text is given to ${title} by name, as in family = "poisson".`);
  return { positional: positional as Tensor[], named: new Map(named) };
}

/** An option as a block receives it: a constant scalar becomes a number, and anything else stays as it is. */
function optionValue(value: Tensor | string): Tensor | string | number {
  if (typeof value === "string" || value.source || value.shape.length > 0) return value;
  const [entry] = entries(value.value);
  return isNode(entry) ? value : entry;
}

/** Calls a block that is written in JavaScript. `name` is what its parameters are to be named after. */
export function callBlock(
  title: string,
  block: Block,
  m: ModelBuilder,
  { positional, named }: Arguments,
  name: string | undefined,
): Tensor {
  // A function's length counts the builder, but not the options, which have a default.
  const needed = Math.max(0, block.length - 1);
  if (positional.length !== needed)
    throw new ModelError(
      `${title} takes ${count(needed, "value")} before its named options, but got ${positional.length}.`,
    );
  const options = Object.fromEntries([...named].map(([key, value]) => [key, optionValue(value)]));
  const result = m.blockCalls.run(options.subset, (subset) =>
    block(m, ...positional, { name, ...options, ...(subset !== undefined && { subset }) }),
  );
  if (!(result instanceof Tensor)) throw new ModelError(`The block ${title} must return a tensor.`);
  return result;
}
