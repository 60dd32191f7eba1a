// Declares a parsed model file on a builder.
import { DataError, ModelError } from "../base/errors.ts";
import { nearest, quote, suggest } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { at, type Context, evaluate } from "./evaluate.ts";
import { numbersOf } from "./functions.ts";
import { parseClaim, parseStatements, type Statement } from "./statements.ts";
import { MOST_DEPTH, type SourceText } from "./tokens.ts";

/** What a name means if it is neither declared nor a column. */
const CONSTANTS = new Map([
  ["pi", Math.PI],
  ["TRUE", 1],
  ["FALSE", 0],
]);

function execute(statement: Statement, context: Context): void {
  const { m, source } = context;
  if (statement.kind === "claim") {
    m.claims((c) => {
      const [left, right, text] = parseClaim(statement, source);
      c.location = source.locationAt(statement.token.offset);
      c.claim(evaluate(left, context), evaluate(right, context), { text });
      c.location = undefined;
    });
    return;
  }
  if (statement.kind === "param") {
    const shape = statement.shape.map((expression) => {
      const part = evaluate(expression, context);
      return at(expression.token, source, () =>
        part.shape.length > 0 ? part : numbersOf(part, "A size that is not a vector")[0],
      );
    });
    const start = statement.start && numbersOf(evaluate(statement.start, context), "A start");
    m.location = source.locationAt(statement.token.offset);
    m.param(statement.name.text, shape, { start });
    return;
  }
  const value = evaluate(statement.value, context);
  const over = "over" in statement ? statement.over?.map((expression) => evaluate(expression, context)) : undefined;
  m.location = source.locationAt(statement.token.offset);
  if (statement.kind === "define" || statement.kind === "derive") m[statement.kind](statement.name.text, value);
  else if (statement.kind !== "equation") m[statement.kind](value, { over });
  else if (statement.name) m.equation(statement.name.text, value);
  else m.equation(value);
}

export class Program {
  readonly #source: SourceText;
  readonly #statements: readonly Statement[];
  readonly #givers = new Map<string, Statement>();

  constructor(source: SourceText) {
    this.#source = source;
    this.#statements = parseStatements(source);
    for (const statement of this.#statements) {
      if (!statement.name) continue;
      const { text, offset } = statement.name;
      const earlier = this.#givers.get(text);
      if (earlier) throw source.error(offset, `${text} is already named on line ${this.#lineOf(earlier)}.`);
      this.#givers.set(text, statement);
    }
  }

  #lineOf(statement: Statement): number {
    return this.#source.locationAt(statement.token.offset).line;
  }

  #undeclared(name: string, m: ModelBuilder): Tensor {
    const { table } = m.frame;
    const constant = CONSTANTS.get(name);
    if (table.has(name)) return m.column(name);
    if (m.has(name)) return m.value(name);
    if (constant !== undefined) return m.constant(constant);
    const guess = nearest(name, [...table.columnNames, ...this.#givers.keys()]);
    const hint = guess ? `Did you mean ${quote(guess)}?` : suggest(name, table.columnNames, "columns");
    throw new DataError(`${quote(name)} is neither a column of the data nor named in the model. ${hint}`);
  }

  /** Runs the statements from the top. One that is needed before its turn runs then. */
  declare(m: ModelBuilder): void {
    const source = this.#source;
    const done = new Set<Statement>();
    const running = new Set<Statement>();
    const lookup = (name: string, user: Statement): Tensor => {
      const giver = this.#givers.get(name);
      const isColumn = m.frame.table.has(name);
      if (!giver || (giver === user && isColumn)) return this.#undeclared(name, m);
      if (isColumn && giver.token.offset > user.token.offset) {
        throw new ModelError(
          `${name} is a column, and is also named below on line ${this.#lineOf(giver)}. Move that line up, or rename it.`,
        );
      }
      if (running.has(giver)) throw new ModelError(`${name} is defined in terms of itself.`);
      if (running.size > MOST_DEPTH / 5)
        throw new ModelError(`Too many names wait on later lines. Define ${name} before it is used.`);
      run(giver);
      return m.value(name);
    };
    const run = (statement: Statement): void => {
      if (done.has(statement)) return;
      running.add(statement);
      at(statement.token, source, () => execute(statement, { m, source, lookup: (name) => lookup(name, statement) }));
      running.delete(statement);
      done.add(statement);
    };
    for (const statement of this.#statements) run(statement);
  }
}
