// Tensors from formulas written as text, so that a block's code can look like the formula that it implements.
import { memo } from "../base/arrays.ts";
import { MestimateError, ModelError } from "../base/errors.ts";
import { count, quote, suggest } from "../base/words.ts";
import { within } from "../data/formula/arithmetic.ts";
import { parseFormula, type Syntax } from "../data/formula/syntax.ts";
import { ADDED_TENSOR_FUNCTIONS } from "../tensor/added-functions.ts";
import { BINARY, TENSOR_FUNCTIONS } from "../tensor/functions.ts";
import { type Operand, Tensor, toTensor } from "../tensor/tensor.ts";
import { scalar } from "../tensor/value.ts";

type Values = Readonly<Record<string, Operand>>;

/** Gives the value of a part of a formula, or leaves that to the usual rules. */
type Reader = (tree: Syntax) => Tensor | undefined;

const OPERATORS: typeof BINARY = { ...BINARY, "&": "logicalAnd", "|": "logicalOr" };
const FUNCTIONS = new Map([...TENSOR_FUNCTIONS, ...ADDED_TENSOR_FUNCTIONS]);
const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="];

/** Blocks repeat a few texts at every fit. The limit is for programs that build their texts. */
const MOST_REMEMBERED = 1000;
const parsed = new Map<string, Syntax>();

function named(name: string, values: Values): Tensor {
  if (Object.hasOwn(values, name)) {
    const tensor = toTensor(values[name]);
    tensor.alias ??= name;
    return tensor;
  }
  if (name === "NaN") return new Tensor(scalar(Number.NaN));
  throw new ModelError(`No value is given for ${quote(name)}. ${suggest(name, Object.keys(values), "values")}`);
}

function called({ name, args }: Extract<Syntax, { kind: "call" }>, read: Reader): Tensor {
  const definition = FUNCTIONS.get(name);
  if (!definition)
    throw new ModelError(`There is no function ${quote(name)}. ${suggest(name, [...FUNCTIONS.keys()], "functions")}`);
  if (definition.makeByName) return definition.makeByName(args.map((arg) => [arg.name, evaluate(arg.value, read)]));
  const [least, most] = definition.arity;
  if (args.length < least || args.length > most || args.some((arg) => arg.name))
    throw new ModelError(`${name} takes ${most > least ? "at least " : ""}${count(least, "unnamed argument")}.`);
  return definition.make(args.map((arg) => evaluate(arg.value, read)));
}

function chained({ ops, operands }: Extract<Syntax, { kind: "chain" }>, read: Reader): Tensor {
  if (ops.includes(":")) throw new ModelError("Write a product with *, not a colon.");
  if (ops.length > 1 && COMPARISONS.includes(ops[0]))
    throw new ModelError("Comparisons do not chain. Join them with &.");
  return operands.map((operand) => evaluate(operand, read)).reduce((a, b, k) => a[OPERATORS[ops[k - 1]]](b));
}

function evaluate(tree: Syntax, read: Reader): Tensor {
  return within(tree, () => {
    const own = read(tree);
    if (own) return own;
    switch (tree.kind) {
      case "number":
        return toTensor(tree.value);
      case "text":
        throw new ModelError("An expression cannot hold text. Compare a column with a level by its method equal.");
      case "name":
        throw new ModelError(`No value is given for ${quote(tree.name)}.`);
      case "group":
        return evaluate(tree.inner, read);
      case "unary": {
        const operand = evaluate(tree.operand, read);
        return tree.op === "+" ? operand : tree.op === "-" ? operand.neg() : operand.logicalNot();
      }
      case "chain":
        return chained(tree, read);
      case "call":
        return called(tree, read);
    }
  });
}

/** The value of a formula, with its names and any other special parts given by `read`. Errors are not yet quoted. */
export function evaluateFormula(text: string, read: Reader): Tensor {
  if (parsed.size > MOST_REMEMBERED) parsed.clear();
  return evaluate(
    memo(parsed, text, () => parseFormula(text)),
    read,
  );
}

/**
 * A tensor from a formula in the given values. It has the arithmetic, the comparisons and the functions of one row that
 * a model file has, with `&`, `|` and `!` for logic, and the constant `NaN`.
 *
 * @example
 * const score = expression("(y - p) / (p * (1 - p)) * d(p, beta)", { y, p, beta });
 */
export function expression(text: string, values: Readonly<Record<string, Operand>> = {}): Tensor {
  if (typeof text !== "string" || typeof values !== "object" || values === null)
    throw new ModelError('expression takes a formula and its values, as in expression("1 - p", { p }).');
  try {
    return evaluateFormula(text, (tree) => (tree.kind === "name" ? named(tree.name, values) : undefined));
  } catch (error) {
    if (error instanceof MestimateError) error.quoteFormula(text);
    throw error;
  }
}
