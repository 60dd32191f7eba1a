// What a model may ask of the data while it is declared.
import { DataError, ModelError } from "../base/errors.ts";
import { brief, count } from "../base/words.ts";
import type { Frame, Probe } from "../data/frame.ts";
import { tieToleranceOf } from "../data/near-ties.ts";
import type { Names } from "../tensor/names.ts";
import { type Scalar, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { print } from "../tensor/print.ts";
import { type Operand, type Tensor, toTensor } from "../tensor/tensor.ts";
import { entries } from "../tensor/value.ts";
import type { RowSummary } from "./diagnosis.ts";
import { columnsRead, readsAllOf } from "./settable.ts";

/** The first row in which x is 0, or -1. */
function firstZero(probe: Probe, x: Scalar): number {
  let row = -1;
  let first = 0;
  probe.each(x, (values) => {
    if (row < 0 && values.includes(0)) row = first + values.indexOf(0);
    first += values.length;
  });
  return row;
}

function valueIn(probe: Probe, x: Scalar, row: number): number {
  let found = Number.NaN;
  let first = 0;
  probe.each(x, (values) => {
    found = values[row - first] ?? found;
    first += values.length;
  });
  return found;
}

/** The part of a model builder that looks at the rows used. Its values must be free of parameters. */
export abstract class Inspector {
  /** @internal */
  abstract readonly frame: Frame;
  /** @internal */
  abstract readonly names: Names;

  /** @internal The value as a tensor, which must not have been made by another model. */
  own(value: Operand): Tensor {
    const tensor = toTensor(value);
    const { core, factors } = tensor.value.form;
    this.frame.leaves.checkOwn([...core, ...factors.flatMap((factor) => factor?.entries ?? [])]);
    return tensor;
  }

  #dataOf(value: Operand): readonly Scalar[] {
    const all = entries(this.own(value).value);
    if (all.some(usesParameters))
      throw new ModelError("Before the fit only data can be summarised. Use diagnose for the rest.");
    return all;
  }

  /** Whether the data have a column of this name. */
  hasColumn(name: string): boolean {
    return this.frame.table.has(name);
  }

  /** Each entry's sum, least and greatest value over the rows. */
  summarize(value: Operand): RowSummary {
    return this.frame.probe.summarize(this.#dataOf(value));
  }

  /** For each entry of a vector, whether it is zero or a linear combination of earlier ones, where `among` is not 0. */
  aliased(vector: Tensor, among: Operand = 1): boolean[] {
    return this.relations(vector, among).map((relation) => relation !== undefined);
  }

  /**
   * For each entry that is `aliased`, the coefficients of a combination of the vector's entries that is 0 where `among` is
   * not. The entry's own coefficient is 1. For the other entries it is undefined.
   */
  relations(vector: Tensor, among: Operand = 1): (number[] | undefined)[] {
    const { aliased, relations } = this.frame.probe.collinearity(this.#dataOf(vector.mul(toTensor(among).notEqual(0))));
    // What is independent in some of the rows is so in all, but not the reverse.
    if (aliased.includes(true)) this.#needAllRows("finds that some values are aliased in the sample");
    return aliased.map((isAliased, j) => (isAliased ? [...(relations?.[j] ?? [])] : undefined));
  }

  /**
   * Whether a value is computed from a column, or from every column that another value is computed from. What reaches it
   * through the computed values `apartFrom` does not count.
   */
  uses(value: Tensor, other: Tensor, apartFrom: readonly Tensor[] = []): boolean {
    return readsAllOf(value, other, apartFrom);
  }

  /** The names of the columns that a value was written with, even if their terms have since been dropped. */
  columnsOf(value: Tensor): string[] {
    return [...new Set([...value.columns, ...columnsRead(value)])];
  }

  /** How many distinct values a column has where `among` is not 0. */
  countDistinct(column: string, among: Operand = 1): number {
    this.#needAllRows(`counts the distinct values of ${column}`);
    const found = new Set<number>();
    this.frame.probe.each(call("where", this.#dataOf(among)[0], this.frame.raw(column), Number.NaN), (values) => {
      for (const value of values) if (!Number.isNaN(value)) found.add(value);
    });
    return found.size;
  }

  /**
   * The share of their size within which the entries' values are to be taken as tied. It is 0 unless rounding has parted
   * some that were meant to be equal, as it does differences of decimals.
   */
  tieTolerance(value: Operand): number {
    return tieToleranceOf(this.frame.probe, this.#dataOf(value));
  }

  /** Refuses the data unless `holds` is true in every row. The message names the value, its first bad row, and the `rule`. */
  check(value: Tensor, holds: Tensor, rule: string): void {
    const [x] = this.#dataOf(value);
    const [test] = this.#dataOf(holds);
    const { probe, table } = this.frame;
    const name = (): string => value.column ?? print(x, this.names);
    const row = firstZero(probe, test);
    if (row >= 0)
      throw new DataError(`${name()} is ${brief(valueIn(probe, x, row))} on ${table.place(row)}, but ${rule}.`);
    if (!probe.holdsSample) return;
    const [faults] = probe.summarize([call("eq", test, 0)]).sum;
    if (faults > 0)
      throw new DataError(`${name()} is out of range in ${count(faults, "row")} beyond the sample: ${rule}.`);
  }

  #needAllRows(action: string): void {
    if (this.frame.probe.holdsSample)
      throw new DataError(`The model ${action}. That needs all the rows at hand, so it cannot be fitted from sums.`);
  }
}
