// Declares a parsed model file on a builder.
import { DataError, ModelError } from "../base/errors.ts";
import { count, list, nearest, quote, suggest } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { numbersOf } from "../tensor/functions.ts";
import { spend } from "../tensor/node.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { type Arguments, type Block, callBlock } from "./blocks.ts";
import { at, type Context, evaluate, isFunction } from "./evaluate.ts";
import { type Definition, parseClaim, parseStatements, type Statement } from "./statements.ts";
import { MOST_DEPTH, type SourceText } from "./tokens.ts";

/** What a name means if it is neither declared nor a column. */
const CONSTANTS = new Map([
  ["pi", Math.PI],
  ["TRUE", 1],
  ["FALSE", 0],
]);

/** `prefix` comes before the names that the statement gives. */
function execute(statement: Statement, context: Context, prefix: string): void {
  const { m, source } = context;
  const name = prefix + statement.name?.text;
  if (statement.kind === "claim") {
    m.claims((c) => {
      const [left, right, text] = parseClaim(statement, source);
      c.location = source.locationAt(statement.token.offset);
      c.claim(evaluate(left, context), evaluate(right, context), { text });
      c.location = undefined;
    });
    return;
  }
  const location = source.locationAt(statement.token.offset);
  if (statement.kind === "param") {
    const shape = statement.shape.map((expression) => {
      const part = evaluate(expression, context);
      return at(expression.token, source, () =>
        part.shape.length > 0 ? part : numbersOf(part, "A size that is not a vector")[0],
      );
    });
    const start = statement.start && evaluate(statement.start, context);
    m.location = location;
    m.param(name, shape, { start });
    return;
  }
  const value = evaluate(statement.value, context, statement.kind === "define" ? name : undefined);
  const over = "over" in statement ? statement.over?.map((expression) => evaluate(expression, context)) : undefined;
  m.location = location;
  if (statement.kind === "define") {
    // A block whose value is its one parameter has given the name already.
    if (!m.has(name) || m.value(name) !== value) m.define(name, value);
    if (value.hasParameters && value.columns.size > 0) m.keep(name, value);
  } else if (statement.kind === "derive") m.derive(name, value);
  else if (statement.kind !== "equation") m[statement.kind](value, { over });
  else if (statement.name) m.equation(name, value);
  else m.equation(value);
}

export class Program {
  readonly #source: SourceText;
  readonly #statements: readonly Statement[];
  readonly #definitions = new Map<string, Definition>();
  readonly #blocks: ReadonlyMap<string, Block>;

  constructor(source: SourceText, blocks: ReadonlyMap<string, Block>) {
    const { statements, definitions } = parseStatements(source);
    [this.#source, this.#statements, this.#blocks] = [source, statements, blocks];
    this.#giversOf(statements);
    for (const definition of definitions) {
      const { text, offset } = definition.name;
      if (this.#definitions.has(text) || isFunction(text))
        throw source.error(offset, `There is a function or block ${text} already.`);
      const taken = definition.inputs.find(({ name }) => this.#giversOf(definition.body).has(name.text));
      if (taken)
        throw source.error(taken.name.offset, `${taken.name.text} is an argument, and is also named inside the block.`);
      this.#definitions.set(text, definition);
    }
  }

  #lineOf(statement: Statement): number {
    return this.#source.locationAt(statement.token.offset).line;
  }

  #giversOf(statements: readonly Statement[]): Map<string, Statement> {
    const givers = new Map<string, Statement>();
    for (const statement of statements) {
      if (!statement.name) continue;
      const { text, offset } = statement.name;
      const earlier = givers.get(text);
      if (earlier) throw this.#source.error(offset, `${text} is already named on line ${this.#lineOf(earlier)}.`);
      givers.set(text, statement);
    }
    return givers;
  }

  #undeclared(name: string, m: ModelBuilder, known: Iterable<string>): Tensor {
    const { table } = m.frame;
    const constant = CONSTANTS.get(name);
    if (table.has(name)) return m.column(name);
    if (constant !== undefined) return m.constant(constant);
    const guess = nearest(name, [...table.columnNames, ...known]);
    const hint = guess ? `Did you mean ${quote(guess)}?` : suggest(name, table.columnNames, "columns");
    throw new DataError(`${quote(name)} is neither a column of the data nor named in the model. ${hint}`);
  }

  /** A block of the file's own. It sees its arguments, its own names and the columns, so it can be moved to any file. */
  #use(
    definition: Definition,
    m: ModelBuilder,
    { positional, named }: Arguments,
    label: string | undefined,
    callers: readonly Definition[],
  ): Tensor {
    const [{ inputs, body, result }, title] = [definition, definition.name.text];
    if (callers.includes(definition) || callers.length > MOST_DEPTH / 10)
      throw new ModelError(`The block ${title} uses itself, or blocks nest too deep.`);
    spend(20 + body.length);
    const names = inputs.map(({ name }) => name.text);
    const stray = [...named].find(([key, value]) =>
      key === "name"
        ? typeof value !== "string"
        : typeof value === "string" || !names.slice(positional.length).includes(key),
    );
    if (stray || positional.length > names.length)
      throw new ModelError(`${title} takes ${count(names.length, "value")}, each once: ${list(names)}.`);
    const given = new Map<string, Tensor>();
    const prefix = `${(named.get("name") as string | undefined) ?? label ?? m.unusedName(title)}.`;
    const context = this.#scope(body, m, prefix, given, [...callers, definition]);
    for (const [k, { name, fallback }] of inputs.entries()) {
      const value = positional[k] ?? named.get(name.text) ?? (fallback && evaluate(fallback, context));
      if (!value) throw new ModelError(`${title} needs ${name.text}.`);
      given.set(name.text, value);
    }
    context.runAll();
    return evaluate(result, context);
  }

  /** Statements run from the top. One that is needed before its turn runs then. */
  #scope(
    statements: readonly Statement[],
    m: ModelBuilder,
    prefix: string,
    given: ReadonlyMap<string, Tensor>,
    callers: readonly Definition[],
  ): Context & { runAll(): void } {
    const [source, givers, done, running] = [
      this.#source,
      this.#giversOf(statements),
      new Set<Statement>(),
      new Set<Statement>(),
    ];
    const lookup = (name: string, user?: Statement): Tensor => {
      const isColumn = m.frame.table.has(name);
      // What a block declares is named after the statement that calls it, as in `p.beta`.
      const giver = givers.get(name) ?? (isColumn ? undefined : givers.get(name.split(".")[0]));
      if (!giver || (giver === user && isColumn))
        return (
          given.get(name) ??
          (!isColumn && m.has(prefix + name) ? m.value(prefix + name) : this.#undeclared(name, m, givers.keys()))
        );
      if (isColumn && user && giver.token.offset > user.token.offset)
        throw new ModelError(
          `${name} is a column, and is also named below on line ${this.#lineOf(giver)}. Move that line up, or rename it.`,
        );
      if (running.has(giver)) throw new ModelError(`${name} is defined in terms of itself.`);
      if (running.size > MOST_DEPTH / 5)
        throw new ModelError(`Too many names wait on later lines. Define ${name} before it is used.`);
      run(giver);
      return m.value(prefix + name);
    };
    const blockOf = (title: string): ReturnType<Context["blockOf"]> => {
      const [own, ready] = [this.#definitions.get(title), this.#blocks.get(title)];
      if (own) return (args, label) => this.#use(own, m, args, label, callers);
      return ready && ((args, label) => callBlock(title, ready, m, args, label));
    };
    const base = { m, source, blockOf, blockNames: [...this.#definitions.keys(), ...this.#blocks.keys()] };
    const run = (statement: Statement): void => {
      if (done.has(statement)) return;
      running.add(statement);
      at(statement.token, source, () =>
        execute(statement, { ...base, lookup: (name) => lookup(name, statement) }, prefix),
      );
      running.delete(statement);
      done.add(statement);
    };
    return { ...base, lookup, runAll: () => statements.forEach(run) };
  }

  declare(m: ModelBuilder): void {
    this.#scope(this.#statements, m, "", new Map(), []).runAll();
  }
}
