// Declares one statement on the builder.
import { ModelError } from "../base/errors.ts";
import { quote, suggest } from "../base/words.ts";
import { checkOptions } from "../fit/options.ts";
import type { DeriveOptions } from "../model/derived-values.ts";
import { numbersOf } from "../tensor/functions.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { parseClaim } from "./claim.ts";
import { doubtfulName, equalityError } from "./equalities.ts";
import { at, type Context, evaluate, textOf } from "./evaluate.ts";
import type { Expression } from "./expression.ts";
import type { Setting, Statement } from "./statements.ts";

/** What a statement needs to know of the scope that it stands in. */
export interface Scope extends Context {
  /** Comes before each name that the statement gives. */
  readonly prefix: string;
  /** Gives a value its full name. */
  define(name: string, value: Tensor): void;
}

type Of<K extends Statement["kind"]> = Extract<Statement, { kind: K }>;

function declareClaim(statement: Of<"claim">, context: Context): void {
  const { m, source } = context;
  m.claims((c) => {
    const { left, right, ...options } = parseClaim(statement, source);
    c.location = source.placeAt(statement.token.offset);
    c.claim(evaluate(left, context), evaluate(right, context), options);
    c.location = undefined;
  });
}

function numberOf(expression: Expression, context: Context, what: string): number {
  return at(expression.token, context.source, () => numbersOf(evaluate(expression, context), what)[0]);
}

/** The settings as the builder's options: each is a text or a number. `known` are those that the statement takes. */
function optionsOf(settings: readonly Setting[], known: readonly string[], context: Context): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const { name, value } of settings) {
    if (!known.includes(name.text))
      throw context.source.error(
        name.offset,
        `There is no setting ${quote(name.text)} here. ${suggest(name.text, known, "settings")}`,
      );
    if (name.text in options) throw context.source.error(name.offset, `${name.text} is given twice.`);
    if (value.token.kind === "name" && value.kind === "leaf" && name.text !== "tolerance")
      throw context.source.error(value.token.offset, `For a choice, write "${value.token.text}" in quotes.`);
    options[name.text] = textOf(value) ?? numberOf(value, context, `The setting ${name.text}`);
  }
  return options;
}

function chooseSolver({ settings }: Of<"option">, scope: Scope): void {
  const choices = optionsOf(settings, ["gmm", "singular", "missing"], scope);
  checkOptions(choices);
  const twice = Object.keys(choices).find((name) => name in scope.m.solverChoices);
  if (twice) throw new ModelError(`The option ${twice} is given twice.`);
  Object.assign(scope.m.solverChoices, choices);
}

function shapeOf({ shape }: Of<"param" | "random">, scope: Scope): (Tensor | number)[] {
  return shape.map((expression) => {
    const part = evaluate(expression, scope);
    return at(expression.token, scope.source, () =>
      part.shape.length > 0 ? part : numbersOf(part, "A size that is not a vector")[0],
    );
  });
}

function declareRandom(statement: Of<"random">, scope: Scope): void {
  scope.m.random(scope.prefix + statement.name.text, evaluate(statement.id, scope), shapeOf(statement, scope));
}

function declareParameter(statement: Of<"param">, scope: Scope): void {
  const { m, source } = scope;
  const shape = shapeOf(statement, scope);
  const start = statement.start && evaluate(statement.start, scope);
  m.location = source.placeAt(statement.token.offset);
  m.param(scope.prefix + statement.name.text, shape, { start });
}

/** Whether a derived value is just the word NULL, with which it is reported as not defined. */
function isNull({ kind, token }: Expression, { m, prefix }: Scope): boolean {
  return kind === "leaf" && token.kind === "name" && token.text === "NULL" && !m.has(`${prefix}NULL`);
}

function declareValue(statement: Extract<Statement, { value: Expression }>, scope: Scope): void {
  const { m, source } = scope;
  const name = scope.prefix + statement.name?.text;
  if (statement.kind === "derive" && isNull(statement.value, scope)) {
    m.derive(name, null);
    return;
  }
  const value = evaluate(statement.value, scope, statement.kind === "define" ? name : undefined);
  const over = "over" in statement ? statement.over?.map((expression) => evaluate(expression, scope)) : undefined;
  const subset = statement.subset && evaluate(statement.subset, scope);
  // Evaluating may run other statements, so the builder is given this one's location only after that.
  m.location = source.placeAt(statement.token.offset);
  switch (statement.kind) {
    case "define":
      scope.define(name, value);
      break;
    case "derive":
      m.derive(name, value, optionsOf(statement.settings, ["scale"], scope) as DeriveOptions);
      break;
    case "test":
      m.test(name, value, optionsOf(statement.settings, ["tolerance"], scope));
      break;
    case "exclude":
      m.exclude(value);
      break;
    case "maximize":
    case "minimize":
      m[statement.kind](value, { over, name: statement.name && name, subset });
      break;
    case "equation":
      if (statement.name) m.equation(name, value, { subset });
      else m.equation(value, { subset });
      break;
  }
}

/** Refuses `equation y = mu`, where what stands as the name is a value already. */
function checkName(statement: Statement, { m, source, prefix }: Scope): void {
  const name = doubtfulName(statement, source);
  if (name && m.hasColumn(name.text)) throw equalityError(name, "a column", source);
  if (name && m.has(prefix + name.text)) throw equalityError(name, "already taken in this model", source);
}

export function execute(statement: Statement, scope: Scope): void {
  checkName(statement, scope);
  if (statement.kind === "claim") declareClaim(statement, scope);
  else if (statement.kind === "param") declareParameter(statement, scope);
  else if (statement.kind === "random") declareRandom(statement, scope);
  else if (statement.kind === "option") chooseSolver(statement, scope);
  else if (statement.kind === "select") scope.m.select(...statement.names.map(({ text }) => scope.prefix + text));
  else if (statement.isPilot) scope.m.pilot(() => declareValue(statement, scope));
  else declareValue(statement, scope);
}
