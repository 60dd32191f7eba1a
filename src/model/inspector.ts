// What a model may ask of the data while it is declared.
import { DataError, ModelError } from "../base/errors.ts";
import { brief } from "../base/words.ts";
import type { Frame } from "../data/frame.ts";
import type { Names } from "../tensor/names.ts";
import { type Scalar, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { type Operand, type Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import type { RowSummary } from "./diagnosis.ts";

function dataOf(value: Operand): readonly Scalar[] {
  const all = entries(toTensor(value).value);
  if (all.some(usesParameters))
    throw new ModelError("Before the fit only data can be summarised. Use diagnose for the rest.");
  return all;
}

/** The part of a model builder that looks at the rows used. Its values must be free of parameters. */
export abstract class Inspector {
  /** @internal */
  abstract readonly frame: Frame;
  /** @internal */
  abstract readonly names: Names;

  /** Each entry's sum, least and greatest value over the rows. */
  summarize(value: Operand): RowSummary {
    return this.frame.probe.summarize(dataOf(value));
  }

  /** For each entry of a vector, whether it is zero or a linear combination of earlier ones, where `among` is not 0. */
  aliased(vector: Tensor, among: Operand = 1): boolean[] {
    return [...this.frame.probe.collinearity(dataOf(vector.mul(toTensor(among).notEqual(0)))).aliased];
  }

  /** How many distinct values a column has where `among` is not 0. */
  countDistinct(column: string, among: Operand = 1): number {
    const found = new Set<number>();
    this.frame.probe.each(call("where", dataOf(among)[0], this.frame.raw(column), Number.NaN), (values) => {
      for (const value of values) if (!Number.isNaN(value)) found.add(value);
    });
    return found.size;
  }

  /** Refuses the data unless `holds` is true in every row. The message names the value, its first bad row, and the `rule`. */
  check(value: Tensor, holds: Tensor, rule: string): void {
    const [[x], [test], { probe, table }] = [dataOf(value), dataOf(holds), this.frame];
    let [row, first] = [-1, 0];
    probe.each(test, (values) => {
      if (row < 0 && values.includes(0)) row = first + values.indexOf(0);
      first += values.length;
    });
    if (row < 0) return;
    let found = Number.NaN;
    first = 0;
    probe.each(x, (values) => {
      found = values[row - first] ?? found;
      first += values.length;
    });
    throw new DataError(
      `${value.column ?? print(x, this.names)} is ${brief(found)} on ${table.place(row)}, but ${rule}.`,
    );
  }
}
