// The statements that a model's text has declared, as they were written, for the report to typeset.
import type { ModelBuilder } from "../model/builder.ts";
import type { Expression } from "./expression.ts";
import type { Definition, Statement } from "./statements.ts";

export interface WrittenStatement {
  readonly statement: Statement;
  /** For an equation or an objective, its position in the stack. That of a pilot has none. */
  readonly position: number | undefined;
  /** Whether it calls a block that has equations of its own. */
  readonly hasBlockEquations: boolean;
}

export interface Written {
  /** They are in the order that they ran. Those within a block are not among them. */
  readonly statements: WrittenStatement[];
  /** The blocks that the text defines. */
  readonly definitions: Definition[];
  /** The calls of dot and outer that cannot be written with the transpose of a vector, since they were given a matrix. */
  readonly matrixProducts: Set<Expression>;
}

const written = new WeakMap<ModelBuilder, Written>();

export function writtenOn(m: ModelBuilder): Written {
  const found = written.get(m) ?? { statements: [], definitions: [], matrixProducts: new Set() };
  written.set(m, found);
  return found;
}
