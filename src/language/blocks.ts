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

/** A call's arguments. A text is a string. */
export interface Arguments {
  readonly positional: readonly Tensor[];
  readonly named: ReadonlyMap<string, Tensor | string>;
}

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

export function callBlock(
  title: string,
  block: Block,
  m: ModelBuilder,
  { positional, named }: Arguments,
  name: string | undefined,
): Tensor {
  const needed = Math.max(0, block.length - 1);
  if (positional.length !== needed)
    throw new ModelError(
      `${title} takes ${count(needed, "value")} before its named options, but got ${positional.length}.`,
    );
  const plain = (value: Tensor | string): Tensor | string | number => {
    const [first] = typeof value === "string" || value.source || value.shape.length > 0 ? [] : entries(value.value);
    return first === undefined || isNode(first) ? value : first;
  };
  const result = block(m, ...positional, {
    name,
    ...Object.fromEntries([...named].map(([key, value]) => [key, plain(value)])),
  });
  if (!(result instanceof Tensor)) throw new ModelError(`The block ${title} must return a tensor.`);
  return result;
}
