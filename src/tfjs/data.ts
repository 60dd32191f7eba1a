// TensorFlow.js tensors as data.
import type { Tensor } from "@tensorflow/tfjs-core";
import { range } from "../base/arrays.ts";
import { DataError } from "../base/errors.ts";
import { quote } from "../base/words.ts";
import { type Cell, toTable } from "../data/input.ts";
import type { Table } from "../data/table.ts";

/**
 * Makes a table from tensors, which it copies and does not dispose. A vector is one column. A matrix `x` with a row for
 * each observation gives the columns `x1`, `x2` and so on. Float32 values keep about seven digits.
 *
 * @typeParam D An object whose every member is a tensor. It is not a `Record`, which an `interface` would never match.
 */
export function tableFromTensors<D extends object & Partial<Record<keyof D, Tensor>>>(tensors: D): Table {
  const columns = new Map<string, Cell[]>();
  for (const [name, tensor] of Object.entries(tensors as Record<string, Tensor>)) {
    if (typeof tensor?.dataSync !== "function" || (tensor.rank !== 1 && tensor.rank !== 2)) {
      throw new DataError(`${quote(name)} must be a tensor of rank 1 or 2, with a row for each observation.`);
    }
    const [rows, width = 1] = tensor.shape;
    const values = tensor.dataSync();
    for (const k of range(width)) {
      const column = tensor.rank === 1 ? name : `${name}${k + 1}`;
      if (columns.has(column)) throw new DataError(`Two tensors both give a column ${quote(column)}. Rename one.`);
      const cells = range(rows).map((row) => values[row * width + k]);
      columns.set(column, cells);
    }
  }
  return toTable(Object.fromEntries(columns));
}
