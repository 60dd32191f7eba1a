// The statements that a model's text has declared, as they were written, for the report to typeset.
import type { ModelBuilder } from "../model/builder.ts";
import type { Statement } from "./statements.ts";

export interface WrittenStatement {
  readonly statement: Statement;
  /** For an equation or an objective, its position in the stack. That of a pilot has none. */
  readonly position?: number;
}

const written = new WeakMap<ModelBuilder, WrittenStatement[]>();

/** They are in the order that they ran. Those within a block are not among them. */
export function writtenStatementsOf(m: ModelBuilder): readonly WrittenStatement[] {
  return written.get(m) ?? [];
}

export function recordStatement(m: ModelBuilder, record: WrittenStatement): void {
  if (!written.has(m)) written.set(m, []);
  written.get(m)?.push(record);
}
