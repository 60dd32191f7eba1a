// What is to be solved: a stack of equations, and the rows that it is summed over.

import type { Probe } from "../data/frame.ts";
import type { RowSet } from "../data/row-set.ts";
import type { Table } from "../data/table.ts";
import type { Stack } from "../model/declaration.ts";
import type { Term } from "../tensor/derivative.ts";
import type { Scalar } from "../tensor/node.ts";
import { hasMeans } from "../tensor/reverse.ts";
import type { Dependence } from "./dependence.ts";

/**
 * A model has two systems of coordinates: the parameters and equations as the user wrote them, and the better
 * conditioned combinations of them that the solver works in. Only `Coordinates` converts between the two.
 */
export type Space = "user" | "solver";

declare const space: unique symbol;

/** A vector that is tagged with its coordinates, so that using it in the other ones does not compile. */
export type In<S extends Space> = Float64Array & { readonly [space]: S };

/** Tags a vector that was made from parameters or equations in these coordinates. */
export function inSpace<S extends Space>(_: S, vector: Float64Array): In<S> {
  return vector as In<S>;
}

/** What multiplies each row's equations. */
export interface Weights {
  /** The column of sampling weights. */
  readonly name: string | undefined;
  /** The sampling weight, scaled to a mean of 1. */
  readonly sampling: Scalar;
  readonly frequency: Scalar;
  /** The product of the two. */
  readonly total: Scalar;
}

/** Each row of the data is in one of these counts. */
export interface RowCounts {
  readonly used: number;
  readonly dropped: number;
  /** With the option `subset`, the rows that do not meet its condition. */
  readonly outsideSubset?: number;
}

/** The rows that a fit uses. */
export interface Sample {
  readonly table: Table;
  readonly probe: Probe;
  /** The rows are somewhere else, and `table` holds only a few of them. */
  readonly isRemote: boolean;
  /** The rows of the input that are left out. */
  readonly omitted: RowSet;
  readonly rows: RowCounts;
  /** The rows used, counted with their frequencies. */
  readonly n: number;
  readonly weights: Weights;
  readonly dependence: Dependence;
}

export interface Problem<S extends Space> {
  readonly space: S;
  readonly stack: Stack;
  readonly sample: Sample;
}

/** The whole estimating function of one row. */
export function termsOf({ equations }: Stack): Term[] {
  return equations.flatMap(({ terms }) => terms);
}

/** The name of each entry of the estimating function. */
export function entryNamesOf({ equations }: Stack): string[] {
  return equations.flatMap(({ entryNames }) => entryNames);
}

/** Whether a row's equations have means over other rows in them. */
export function hasMeansIn(stack: Stack): boolean {
  return termsOf(stack).some(hasMeans);
}
