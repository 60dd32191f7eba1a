// Declares a parsed model file on a builder.

import { DataError, ModelError } from "../base/errors.ts";
import { adviceOnName } from "../base/foreign-names.ts";
import { count, list, nearest, quote, suggest } from "../base/words.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { IncompleteModel } from "../model/claims.ts";
import { spend, usesMeans, usesOwn, usesRandom, variesByRow } from "../tensor/node.ts";
import { summariesIn } from "../tensor/summaries.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { type Arguments, type Block, callBlock } from "./blocks.ts";
import { refuseEqualityWith } from "./equalities.ts";
import { at, type Context, evaluate, isFunction } from "./evaluate.ts";
import { execute } from "./execute.ts";
import { type Definition, parseStatements, type Statement } from "./statements.ts";
import type { SourceText } from "./tokens.ts";
import { writtenOn } from "./written.ts";

/** What a name means if it is neither declared nor a column. */
const CONSTANTS = new Map([
  ["pi", Math.PI],
  ["TRUE", 1],
  ["FALSE", 0],
]);

/**
 * How deep the file's blocks may call each other, and how many statements may wait at once for names on later lines.
 * Each level may hold a deep expression, and all must fit in the call stack together.
 */
const MOST_NESTED_BLOCKS = 10;
const MOST_WAITING = 20;
/**
 * Toward the limit on a model's size, a call of a block counts as this many nodes. So even empty ones cannot multiply.
 */
const NODES_PER_CALL = 20;

/** Calls a block. `label` is the name that its value is to have, and `callers` are the blocks that the call is within. */
type Caller = (args: Arguments, label: string | undefined, callers: readonly Definition[]) => Tensor;

/** What the texts that are declared on one builder share. */
export interface Namespace {
  /** The blocks from JavaScript. */
  readonly blocks: ReadonlyMap<string, Block>;
  /** The blocks that the texts define, which take precedence. */
  readonly definitions: Map<string, Caller>;
  /** The values that the texts have named, if those names are their own. Otherwise the builder has them. */
  readonly values?: Map<string, Tensor>;
}

/** Where some statements run: at the top of a text, or within one call of a block. */
interface Frame {
  readonly m: ModelBuilder;
  readonly namespace: Namespace;
  /** On the builder, each name has this before it. */
  readonly prefix: string;
  /** The values that it starts with: a block's arguments, or what earlier texts have named. */
  readonly inputValues: ReadonlyMap<string, Tensor>;
  readonly callers: readonly Definition[];
}

/** A mean is the same in every row, and a value with an open own(...) or random effect has no one number in any. */
function isValueOfEachRow({ value: { form } }: Tensor): boolean {
  const { core, factors } = form;
  if (summariesIn(core).length > 0 || core.some((x) => usesOwn(x) || usesRandom(x))) return false;
  const all = [...core, ...factors.flatMap((factor) => factor?.entries ?? [])];
  return all.some(variesByRow) || !all.some(usesMeans);
}

/** Names a value on the builder. */
function defineInModel(m: ModelBuilder, name: string, value: Tensor): void {
  // A block whose value is its one parameter has given the name already.
  if (!m.has(name) || m.value(name) !== value) m.define(name, value);
  // What has both parameters and data in it is a fitted value, which can be saved for each row.
  if (value.hasParameters && value.columns.size > 0 && isValueOfEachRow(value)) m.keep(name, value);
}

/** The value of a name that no statement gives: a column, or else a constant. `known` serves to guess at a slip. */
function undeclared(name: string, m: ModelBuilder, known: Iterable<string>): Tensor {
  const { table } = m.frame;
  if (table.has(name)) return m.column(name);
  const constant = CONSTANTS.get(name);
  if (constant !== undefined) return m.constant(constant);
  const guess = nearest(name, [...table.columnNames, ...known]);
  const hint = guess ? `Did you mean ${quote(guess)}?` : suggest(name, table.columnNames, "columns");
  const foreign = guess?.toLowerCase() === name.toLowerCase() ? undefined : adviceOnName(name);
  throw new DataError(`${quote(name)} is neither a column of the data nor named in the model. ${foreign ?? hint}`);
}

/** A parsed model file, which can be declared on a builder any number of times. */
export class Program {
  readonly #source: SourceText;
  readonly #statements: readonly Statement[];
  /** The blocks that the file defines. */
  readonly #definitions = new Map<string, Definition>();

  constructor(source: SourceText) {
    const { statements, definitions } = parseStatements(source);
    this.#source = source;
    this.#statements = statements;
    // This refuses a name that is given twice now, before there are any data.
    this.#statementsByName(statements);
    for (const definition of definitions) {
      const { text, offset } = definition.name;
      if (this.#definitions.has(text) || isFunction(text))
        throw source.error(offset, `There is a function or block ${text} already.`);
      const taken = definition.inputs.find(({ name }) => this.#statementsByName(definition.body).has(name.text));
      if (taken)
        throw source.error(taken.name.offset, `${taken.name.text} is an argument, and is also named inside the block.`);
      this.#definitions.set(text, definition);
    }
  }

  #lineOf(statement: Statement): number {
    return this.#source.locationAt(statement.token.offset).line;
  }

  /** The statement that gives each name. A name that is given twice is refused. */
  #statementsByName(statements: readonly Statement[]): Map<string, Statement> {
    const byName = new Map<string, Statement>();
    for (const statement of statements) {
      if (!statement.name) continue;
      const { text, offset } = statement.name;
      const earlier = byName.get(text);
      if (earlier) refuseEqualityWith(earlier, statement, this.#source);
      if (earlier) throw this.#source.error(offset, `${text} is already named on line ${this.#lineOf(earlier)}.`);
      byName.set(text, statement);
    }
    return byName;
  }

  /**
   * Calls a block that the file defines. It sees only its arguments, its own names and the columns, so it can be moved
   * to any file. `callers` are the blocks that this call is within.
   */
  #callDefinition(
    definition: Definition,
    { m, namespace, callers }: Pick<Frame, "m" | "namespace" | "callers">,
    { positional, named }: Arguments,
    label: string | undefined,
  ): Tensor {
    const { inputs, body, result } = definition;
    const title = definition.name.text;
    if (callers.includes(definition) || callers.length > MOST_NESTED_BLOCKS)
      throw new ModelError(`The block ${title} uses itself, or blocks nest too deep.`);
    spend(NODES_PER_CALL + body.length);

    // By name, a call may give the text `name`, and a value for any input that it has not filled by position.
    const names = inputs.map(({ name }) => name.text);
    const unfilled = names.slice(positional.length);
    const isAllowed = ([key, value]: [string, Tensor | string]): boolean =>
      key === "name" ? typeof value === "string" : typeof value !== "string" && unfilled.includes(key);
    if (![...named].every(isAllowed) || positional.length > names.length)
      throw new ModelError(`${title} takes ${count(names.length, "value")}, each once: ${list(names)}.`);

    const prefix = `${(named.get("name") as string | undefined) ?? label ?? m.unusedName(title)}.`;
    // The scope sees each input as soon as it is set, so a default may use the inputs before it.
    const inputValues = new Map<string, Tensor>();
    const scope = this.#scope(body, { m, namespace, prefix, inputValues, callers: [...callers, definition] });
    for (const [k, { name, fallback }] of inputs.entries()) {
      const value = positional[k] ?? named.get(name.text) ?? (fallback && evaluate(fallback, scope));
      if (!value) throw new ModelError(`${title} needs ${name.text}.`);
      inputValues.set(name.text, value);
    }
    scope.runAll();
    return evaluate(result, scope);
  }

  /**
   * The scope of the file's own statements, or of one call of a block. Statements run from the top, but one whose name
   * is needed before its turn runs then.
   */
  #scope(statements: readonly Statement[], frame: Frame): Context & { runAll(): void } {
    const { m, namespace, prefix, inputValues, callers } = frame;
    const { blocks, definitions, values } = namespace;
    const source = this.#source;
    const byName = this.#statementsByName(statements);
    const done = new Set<Statement>();
    const running = new Set<Statement>();

    /** The value of a name that no statement of this scope gives. */
    const lookUpOutside = (name: string, isColumn: boolean): Tensor => {
      const input = inputValues.get(name);
      if (input) return input;
      if (!isColumn && m.has(prefix + name)) return m.value(prefix + name);
      return undeclared(name, m, byName.keys());
    };

    /** Refuses a column's name, such as p.beta, if the block that p calls declares it too. */
    const refuseAmbiguous = (name: string): void => {
      const [stem] = name.split(".");
      const caller = byName.get(stem);
      if (caller?.kind !== "define" || caller.value.kind !== "call" || running.has(caller)) return;
      run(caller);
      if (m.has(prefix + name))
        throw new ModelError(`${name} is both a column and a part of ${stem}. Write data(${name}), or rename ${stem}.`);
    };

    /** The value of a name where the statement `user` has it. */
    const lookup = (name: string, user?: Statement, isBare = false): Tensor => {
      const isColumn = m.frame.table.has(name);
      if (isBare && isColumn && !byName.has(name)) refuseAmbiguous(name);
      // What a block declares is named after the statement that calls it, as in `p.beta`.
      const giver = byName.get(name) ?? (isColumn ? undefined : byName.get(name.split(".")[0]));
      // In age = age / 10, the age on the right is the column.
      if (!giver || (giver === user && isColumn)) return lookUpOutside(name, isColumn);
      if (isColumn && user && giver.token.offset > user.token.offset)
        throw new ModelError(
          `${name} is a column, and is also named below on line ${this.#lineOf(giver)}. Move that line up, or rename it.`,
        );
      if (running.has(giver)) throw new ModelError(`${name} is defined in terms of itself.`);
      if (running.size > MOST_WAITING)
        throw new ModelError(`Too many names wait on later lines. Define ${name} before it is used.`);
      // Its equations would be taken for the pilot's.
      if (user?.isPilot && !done.has(giver)) throw new ModelError(`Define ${name} above the pilot that uses it.`);
      run(giver);
      return values?.get(prefix + name) ?? m.value(prefix + name);
    };

    const blockOf: Context["blockOf"] = (title) => {
      const call = definitions.get(title);
      if (call) return (args, label) => call(args, label, callers);
      const block = blocks.get(title);
      return block && ((args, label) => callBlock(title, block, m, args, label));
    };

    const blockNames = [...definitions.keys(), ...blocks.keys()];
    const nameOf = (value: Tensor): string | undefined => [...(values ?? [])].find(([, own]) => own === value)?.[0];
    const context: Context = { m, source, lookup: (name) => lookup(name), blockOf, blockNames, nameOf };
    const define = (name: string, value: Tensor): void =>
      values ? void values.set(name, value) : defineInModel(m, name, value);

    const declare = (statement: Statement): void => {
      const name = statement.name && prefix + statement.name.text;
      if (name !== undefined && values?.has(name)) throw new ModelError(`${name} is named in an earlier text.`);
      const equationsBefore = m.statements.length;
      execute(statement, { ...context, lookup: (used, isBare) => lookup(used, statement, isBare), prefix, define });
      if (name !== undefined && values && !values.has(name)) values.set(name, m.value(name));
      const isStacked = ["equation", "maximize", "minimize"].includes(statement.kind) && !statement.isPilot;
      if (callers.length > 0) return;
      writtenOn(m).statements.push({
        statement,
        position: isStacked ? m.statements.length - 1 : undefined,
        hasBlockEquations: statement.kind === "define" && m.statements.length > equationsBefore,
      });
    };

    const run = (statement: Statement): void => {
      if (done.has(statement)) return;
      running.add(statement);
      try {
        at(statement.token, source, () => declare(statement));
      } finally {
        running.delete(statement);
      }
      done.add(statement);
    };

    /** A name for something with `influence` in it waits until a claim uses it, when the model is complete. */
    const runUnlessEarly = (statement: Statement): void => {
      try {
        run(statement);
      } catch (error) {
        if (!(error instanceof IncompleteModel && statement.kind === "define")) throw error;
      }
    };
    return { ...context, runAll: () => statements.forEach(runUnlessEarly) };
  }

  declare(m: ModelBuilder, namespace: Namespace): void {
    for (const [title, definition] of this.#definitions) {
      if (namespace.definitions.has(title))
        throw this.#source.error(definition.name.offset, `There is a function or block ${title} already.`);
      writtenOn(m).definitions.push(definition);
      namespace.definitions.set(title, (args, label, callers) =>
        this.#callDefinition(definition, { m, namespace, callers }, args, label),
      );
    }
    const inputValues = namespace.values ?? new Map();
    this.#scope(this.#statements, { m, namespace, prefix: "", inputValues, callers: [] }).runAll();
  }
}
