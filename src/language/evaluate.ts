// From a parsed expression to a tensor, through the builder that users of the API have.

import { firstRepeat } from "../base/arrays.ts";
import { DataError, locate, MestimateError, ModelError } from "../base/errors.ts";
import { adviceOnFunction, FEWER_ARGUMENTS } from "../base/foreign-names.ts";
import { count, nearest, quote } from "../base/words.ts";
import { isLikeDate } from "../data/time/parse.ts";
import type { ModelBuilder } from "../model/builder.ts";
import { INTERCEPT } from "../model/derived-values.ts";
import { isComputedScalar } from "../model/settable.ts";
import type { Label } from "../tensor/axis.ts";
import { BINARY } from "../tensor/functions.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { ADDED_FUNCTIONS } from "./added-functions.ts";
import { type Arguments, argumentsOf } from "./blocks.ts";
import type { Expression } from "./expression.ts";
import { type Definition, FUNCTIONS } from "./functions.ts";
import { listOf, sequenceOf } from "./sequences.ts";
import { isSymbol, type SourceText, type Token } from "./tokens.ts";
import { writtenOn } from "./written.ts";

export interface Context {
  readonly m: ModelBuilder;
  readonly source: SourceText;
  /** The value that a name stands for at this place in the file. It `isBare` if it was written without backticks. */
  lookup(name: string, isBare?: boolean): Tensor;
  /** The block of that name, if there is one. The `label` that it takes is what its parameters are named after. */
  blockOf(title: string): ((args: Arguments, label: string | undefined) => Tensor) | undefined;
  readonly blockNames: readonly string[];
  /** The first name that the text has given a value, if the builder does not know it. */
  nameOf?(value: Tensor): string | undefined;
}

type Call = Extract<Expression, { kind: "call" }>;

/** Runs `work`. An error that has no place in the file yet is given the token's. */
export function at<T>(token: Token, source: SourceText, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof MestimateError)) throw error;
    // A whole formula is one token, and its errors know their place within it.
    const withinToken = token.kind === "formula" ? (error.offset ?? 0) : 0;
    throw locate(error, source.placeAt(token.offset + withinToken));
  }
}

/** The text, if the expression is just a text in quotes. */
export function textOf(expression: Expression): string | undefined {
  return expression.kind === "leaf" && expression.token.kind === "text" ? expression.token.text : undefined;
}

/** An expression read as a label: a number, which may be negative, a text, or a bare word. */
function labelOf(expression: Expression, { source }: Context): Label {
  const negative = expression.kind === "unary" && expression.token.text === "-";
  const { kind, token } = negative ? expression.operand : expression;
  if (kind === "leaf" && token.kind === "number") return Number(token.text) * (negative ? -1 : 1);
  // The parser has taken the brackets of beta[(Intercept)] for grouping.
  if (kind === "leaf" && !negative && source.text.startsWith(INTERCEPT, token.offset - 1)) return INTERCEPT;
  if (kind === "leaf" && token.kind !== "symbol" && !negative) return token.text;
  throw source.error(
    expression.token.offset,
    'A label is needed here, such as 2 or "placebo". Put an odd one in quotes.',
  );
}

function checkArity({ token, args }: Call, [least, most]: readonly [number, number]): void {
  const named = args.find((arg) => arg.name)?.name;
  const advice = FEWER_ARGUMENTS.get(token.text);
  if (named)
    throw new ModelError(`${token.text} has no argument named ${named.text}. ${advice ?? "To compare, write ==."}`);
  if (args.length >= least && args.length <= most) return;
  throw new ModelError(
    `${token.text} takes ${most === least ? "" : most === least + 1 ? `${least} or ` : "at least "}${count(most === least + 1 ? most : least, "argument")}, but got ${args.length}.${advice && args.length > most ? ` ${advice}` : ""}`,
  );
}

/** design(formula) */
function evaluateDesign({ args }: Call, { m, source, lookup }: Context): Tensor {
  const formula = args[0].value.token;
  return at(formula, source, () => m.designWith(formula.text, lookup));
}

/** missing(column) */
function evaluateMissing(call: Call, context: Context): Tensor {
  checkArity(call, [1, 1]);
  return context.m.missing(evaluate(call.args[0].value, context));
}

/** The column or the computed value that a name in given(...) stands for. A text in quotes is a column's own name. */
function replacedColumn(name: Token, context: Context): string {
  if (name.kind === "text") return name.text;
  return at(name, context.source, () => {
    const value = context.lookup(name.text);
    if (value.column !== undefined || isComputedScalar(value)) return context.m.settable(value);
    throw new ModelError(
      `given replaces a column of the data, or a scalar that is computed from columns with no parameter, and ${name.text} is not one.`,
    );
  });
}

/** The levels, if the expression is a list of texts such as ["low", "high"]. */
function textsOf(expression: Expression): string[] | undefined {
  if (expression.kind !== "call" || !isSymbol(expression.token, "[")) return undefined;
  const texts = expression.args.map(({ value }) => textOf(value));
  return texts.every((text) => text !== undefined) ? texts : undefined;
}

/** given(value, column = replacement, ...) */
function evaluateGiven({ args }: Call, context: Context): Tensor {
  const [first, ...others] = args;
  if (!first || first.name || others.some(({ name }) => !name))
    throw new ModelError("given takes a value, and then columns with what they are to be: given(p, treat = 1).");
  const target = evaluate(first.value, context);
  const replacements = others.map(({ name, value }) => {
    const column = replacedColumn(name as Token, context);
    return [column, textOf(value) ?? textsOf(value) ?? evaluate(value, context)] as const;
  });
  const twice = firstRepeat(replacements.map(([column]) => column));
  if (twice !== undefined) throw new ModelError(`${twice} is given twice.`);
  return context.m.given(target, Object.fromEntries(replacements));
}

/** c(a, b, ...), as the levels of a factor are listed in a formula. */
function labelsOf(expression: Expression, context: Context): Label[] {
  if (
    expression.kind !== "call" ||
    !["c", "["].includes(expression.token.text) ||
    expression.args.some(({ name }) => name)
  )
    throw context.source.error(expression.token.offset, 'List the levels as in levels = c("low", "high").');
  return expression.args.map(({ value }) => labelOf(value, context));
}

/** onehot(column), perhaps with reference = level and levels = c(a, b, ...) */
function evaluateOnehot(call: Call, context: Context): Tensor {
  const reference = call.args.find((arg) => arg.name?.text === "reference");
  const levels = call.args.find((arg) => arg.name?.text === "levels");
  const args = call.args.filter((arg) => arg !== reference && arg !== levels);
  checkArity({ ...call, args }, [1, 1]);
  return context.m.onehot(evaluate(args[0].value, context), {
    reference: reference && labelOf(reference.value, context),
    levels: levels && labelsOf(levels.value, context),
  });
}

/** concat(a, b, ...), where label = value gives a scalar its label. */
function evaluateConcat(call: Call, context: Context): Tensor {
  checkArity({ ...call, args: call.args.map(({ value }) => ({ value })) }, [1, Number.POSITIVE_INFINITY]);
  const parts = call.args.map(({ value }) => evaluate(value, context));
  const joined = context.m.concat(...parts);
  const given = parts.flatMap((part, k) => {
    const label = call.args[k].name?.text;
    if (part.shape.length === 0) return [label ?? context.nameOf?.(part)];
    if (label !== undefined) throw new ModelError(`Only a scalar can be given a label, and ${label} is a vector.`);
    return part.labels().map(() => undefined);
  });
  if (given.every((label) => label === undefined)) return joined;
  return joined.relabel(joined.labels().map((label, k) => given[k] ?? label));
}

/** pick(value, label, label, ...) */
function evaluatePick(call: Call, context: Context): Tensor {
  checkArity(call, [2, Number.POSITIVE_INFINITY]);
  const [first, ...labels] = call.args;
  return evaluate(first.value, context).gather(labels.map(({ value }) => labelOf(value, context)));
}

/** data(expression), in which every name is a column, whatever the file calls by that name. */
function evaluateData(call: Call, context: Context): Tensor {
  checkArity(call, [1, 1]);
  return evaluate(call.args[0].value, { ...context, lookup: (name) => context.m.column(name) });
}

/** [a, b, ...] */
function evaluateList({ args }: Call, context: Context): Tensor {
  return listOf(args.map(({ value }) => evaluate(value, context)));
}

/** seq(from, to, by = step) */
function evaluateSequence({ args }: Call, context: Context): Tensor {
  const values = args.map(({ name, value }) => [name?.text, evaluate(value, context)] as const);
  return sequenceOf(argumentsOf("seq", values));
}

/** lag(x, time) or lag(x, time, id), perhaps with first = value */
function evaluateLag(call: Call, context: Context): Tensor {
  const first = call.args.find((arg) => arg.name?.text === "first");
  const args = call.args.filter((arg) => arg !== first);
  if (args.length < 2 || args.length > 3 || args.some(({ name }) => name))
    throw new ModelError(
      "lag takes a value, the column of times and the column of ids: lag(y, visit, id), or lag(y, visit, id, first = 0). For one series leave out the id.",
    );
  const [x, time, id] = args.map(({ value }) => evaluate(value, context));
  return context.m.lag(x, time, id, { first: first && evaluate(first.value, context) });
}

type Form = (call: Call, context: Context) => Tensor;

/** Functions whose arguments are not all plain values, so that each reads its own call. */
const SPECIAL_FORMS = new Map<string, Form>([
  ["design", evaluateDesign],
  ["missing", evaluateMissing],
  ["given", evaluateGiven],
  ["onehot", evaluateOnehot],
  ["concat", evaluateConcat],
  ["[", evaluateList],
]);

/** More of those, which like `ADDED_FUNCTIONS` give way to a block of the same name. */
const ADDED_FORMS = new Map<string, Form>([
  ["pick", evaluatePick],
  ["data", evaluateData],
  ["seq", evaluateSequence],
  ["lag", evaluateLag],
]);

/** Whether the name is that of a function, and so cannot be a block's. */
export function isFunction(name: string): boolean {
  return FUNCTIONS.has(name) || SPECIAL_FORMS.has(name);
}

/** An option's value. A bare word that names nothing is most likely a choice without its quotes. */
function optionOf(expression: Expression, context: Context): Tensor {
  const { kind, token } = expression;
  try {
    return evaluate(expression, context);
  } catch (error) {
    if (kind === "leaf" && error instanceof DataError)
      error.addAdvice(`For a choice, write "${token.text}" in quotes.`);
    throw error;
  }
}

function evaluateBlock({ token, args }: Call, context: Context, label: string | undefined): Tensor {
  const block = context.blockOf(token.text);
  if (!block) {
    const known = [
      ...FUNCTIONS.keys(),
      ...SPECIAL_FORMS.keys(),
      ...ADDED_FUNCTIONS.keys(),
      ...ADDED_FORMS.keys(),
      ...context.blockNames,
    ];
    const guess = nearest(token.text, known);
    const hint =
      adviceOnFunction(token.text, (name) => known.includes(name)) ??
      (guess ? `Did you mean ${guess}?` : `For a product write ${token.text} * (...).`);
    throw new ModelError(`There is no function ${quote(token.text)}. ${hint}`);
  }
  const evaluated = args.map(({ name, value }) => {
    const argument = textOf(value) ?? (name ? optionOf(value, context) : evaluate(value, context));
    return [name?.text, argument] as const;
  });
  const sorted = argumentsOf(token.text, evaluated);
  context.m.location = context.source.placeAt(token.offset);
  return block(sorted, label);
}

function applyFunction({ arity, make }: Definition, call: Call, context: Context): Tensor {
  checkArity(call, arity);
  const values = call.args.map((arg) => evaluate(arg.value, context));
  const transposed = call.token.text === "dot" ? values.slice(0, 1) : call.token.text === "outer" ? values : [];
  if (transposed.some(({ shape }) => shape.length !== 1)) writtenOn(context.m).matrixProducts.add(call);
  return make(values, context.m);
}

function evaluateCall(call: Call, context: Context, label: string | undefined): Tensor {
  const title = call.token.text;
  if (!isFunction(title) && context.blockOf(title)) return evaluateBlock(call, context, label);
  const special = SPECIAL_FORMS.get(title) ?? ADDED_FORMS.get(title);
  if (special) return special(call, context);
  const found = FUNCTIONS.get(title) ?? ADDED_FUNCTIONS.get(title);
  if (found?.makeByName)
    return found.makeByName(call.args.map(({ name, value }) => [name?.text, evaluate(value, context)]));
  return found ? applyFunction(found, call, context) : evaluateBlock(call, context, label);
}

/** a op b. A side is text only if the operator is == or !=. */
function applyOperator(a: Tensor | string, op: Token, b: Tensor | string, m: ModelBuilder): Tensor {
  const compare = op.text === "==" ? "equal" : "notEqual";
  const withText = (value: Tensor, text: string): Tensor =>
    value[compare](value.timing?.type && !value.source && !value.ownSource ? m.date(text) : text);
  if (typeof a !== "string") return typeof b === "string" ? withText(a, b) : a[BINARY[op.text]](b);
  if (typeof b === "string") throw new ModelError("Both sides are text. Write a column's name without quotes.");
  return withText(b, a);
}

function evaluateChain({ first, links }: Extract<Expression, { kind: "chain" }>, context: Context): Tensor {
  const operandOf = (expression: Expression, op: Token): Tensor | string => {
    const text = isSymbol(op, "==", "!=") ? textOf(expression) : undefined;
    return text ?? evaluate(expression, context);
  };
  let result = operandOf(first, links[0].op);
  for (const { op, operand } of links) {
    const left = result;
    const right = operandOf(operand, op);
    result = at(op, context.source, () => applyOperator(left, op, right, context.m));
  }
  return result as Tensor;
}

/**
 * The expression's value. `label` is the name that it is about to be given, which a block names its parameters after.
 */
export function evaluate(expression: Expression, context: Context, label?: string): Tensor {
  const { token } = expression;
  return at(token, context.source, () => {
    switch (expression.kind) {
      case "leaf":
        if (token.kind === "number") return context.m.constant(Number(token.text));
        if (token.kind === "name" || token.kind === "quoted") return context.lookup(token.text, token.kind === "name");
        if (token.kind === "text" && isLikeDate(token.text)) return context.m.date(token.text);
        throw new ModelError(
          token.kind === "text"
            ? "Text can only be compared with a column, by == or !=, or used as an index. Put an odd column name in backticks."
            : "A colon stands only in an index.",
        );
      case "unary": {
        const operand = evaluate(expression.operand, context);
        if (token.text === "+") return operand;
        return token.text === "-" ? operand.neg() : operand.logicalNot();
      }
      case "chain":
        return evaluateChain(expression, context);
      case "call":
        return evaluateCall(expression, context, label);
      case "index": {
        const labels = expression.indices.map((index) => (isSymbol(index.token, ":") ? null : labelOf(index, context)));
        return evaluate(expression.target, context).at(...labels);
      }
    }
  });
}
