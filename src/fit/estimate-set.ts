// Estimates by name, with their joint distribution.
import { range } from "../base/arrays.ts";
import { OptionError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";
import type { Derived } from "../model/derived-values.ts";
import type { Joint } from "./joint.ts";

/** An estimate's name, and what decides how it is shown. */
export type Quantity = Pick<Derived, "name" | "isLogScale" | "isIntercept" | "numberedAxes">;

/** Estimates by name, before any exponential. It is all that a contrast or a test needs, with or without the data. */
export interface EstimateSet {
  readonly quantities: readonly Quantity[];
  readonly joint: Joint;
}

/** The positions of the wanted names. `"beta"` stands for every `beta[...]`. */
export function positionsOf(quantities: readonly Quantity[], wanted: readonly string[]): number[] {
  const names = quantities.map(({ name }) => name);
  const chosen = wanted.flatMap((name) => {
    const found = range(names.length).filter((k) => names[k] === name || names[k].startsWith(`${name}[`));
    if (found.length > 0) return found;
    throw new OptionError(`No estimate is named ${quote(String(name))}. ${suggest(String(name), names, "estimates")}`);
  });
  return [...new Set(chosen)];
}
