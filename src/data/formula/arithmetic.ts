// R's arithmetic, as it is written inside I(...) and the arguments of functions.
import { MestimateError } from "../../base/errors.ts";
import { count, quote, suggest } from "../../base/words.ts";
import { div, neg } from "../../tensor/arithmetic.ts";
import type { Op, Scalar } from "../../tensor/node.ts";
import { call, PRIMITIVES } from "../../tensor/primitives.ts";
import type { Tensor } from "../../tensor/tensor.ts";
import { entries } from "../../tensor/value.ts";
import type { Frame } from "../frame.ts";
import { formulaError, placed, type Syntax } from "./syntax.ts";

/** Where a formula finds its names. */
export interface Scope {
  readonly frame: Frame;
  /** The value of that name: one that the model has named, or else a column. */
  lookup(name: string): Tensor;
  warn(message: string): void;
}

const OPERATORS: Readonly<Record<string, Op>> = {
  ...{ "+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "&": "and", "|": "or" },
  ...{ "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge" },
};

const SAME_NAME: readonly Op[] = [
  ...(["exp", "log", "log1p", "expm1", "sqrt", "abs", "sign", "tanh", "sin", "cos", "atan", "sigmoid"] as const),
  ...(["logit", "softplus", "lgamma", "digamma", "trigamma", "dnorm", "pnorm", "logpnorm", "qnorm", "where"] as const),
];

type Definition = readonly [arity: number, make: (...x: Scalar[]) => Scalar];

function primitive(op: Op): Definition {
  return [PRIMITIVES[op].value.length, (...x) => call(op, ...x)];
}

const FUNCTIONS = new Map<string, Definition>([
  ...SAME_NAME.map((op): [string, Definition] => [op, op === "where" ? primitive(op) : [1, (x) => call(op, x)]]),
  ["I", [1, (x) => x]],
  ["log2", [1, (x) => div(call("log", x), Math.LN2)]],
  ["log10", [1, (x) => div(call("log", x), Math.LN10)]],
  ["pmin", primitive("min")],
  ["pmax", primitive("max")],
  ["ifelse", primitive("where")],
]);

/** Runs `work`, and marks any error that it throws with the place of the tree. */
export function within<T>(tree: Syntax, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof MestimateError ? placed(error, tree.offset) : error;
  }
}

/** `column == "level"`, in either order. */
function textComparison(ops: readonly string[], operands: readonly Syntax[], scope: Scope): Scalar | undefined {
  const text = operands.find((operand) => operand.kind === "text");
  const name = operands.find((operand) => operand.kind === "name");
  if (!text || !name || ops.length > 1 || (ops[0] !== "==" && ops[0] !== "!=")) return undefined;
  const column = within(name, () => scope.lookup(name.name));
  return entries(
    within(text, () => (ops[0] === "==" ? column.equal(text.value) : column.notEqual(text.value))).value,
  )[0];
}

export function arithmetic(tree: Syntax, scope: Scope): Scalar {
  switch (tree.kind) {
    case "number":
      return tree.value;
    case "text":
      throw formulaError(tree.offset, "Text can only be compared with a column, using == or !=.");
    case "group":
      return arithmetic(tree.inner, scope);
    case "name": {
      if (/^(TRUE|FALSE)$/.test(tree.name) && !scope.frame.table.has(tree.name)) return +(tree.name === "TRUE");
      const value = within(tree, () => scope.lookup(tree.name).value);
      if (value.axes.length > 0)
        throw formulaError(tree.offset, `${tree.name} is not a scalar, but one is needed here.`);
      return entries(value)[0];
    }
    case "unary": {
      const x = arithmetic(tree.operand, scope);
      return tree.op === "+" ? x : tree.op === "-" ? neg(x) : call("not", x);
    }
    case "chain": {
      const { ops, operands } = tree;
      if (ops[0] === ":") throw formulaError(tree.offset, "Inside a function, write a product with *, not a colon.");
      if (ops.length > 1 && PRIMITIVES[OPERATORS[ops[0]]].operator?.[1] === PRIMITIVES.eq.operator?.[1]) {
        throw formulaError(tree.offset, "Comparisons do not chain. Join them with &.");
      }
      return (
        textComparison(ops, operands, scope) ??
        operands.map((operand) => arithmetic(operand, scope)).reduce((a, b, k) => call(OPERATORS[ops[k - 1]], a, b))
      );
    }
    case "call": {
      const found = FUNCTIONS.get(tree.name);
      if (!found) {
        const hint = suggest(tree.name, ["factor", "poly", "ns", "bs", ...FUNCTIONS.keys()], "functions");
        const problem = /^(factor|poly|ns|bs)$/.test(tree.name)
          ? `${tree.name} makes a term, and cannot go inside another function.`
          : `A formula has no function ${quote(tree.name)}. ${hint}`;
        throw formulaError(tree.offset, problem);
      }
      const [arity, make] = found;
      if (tree.args.length !== arity || tree.args.some((arg) => arg.name)) {
        throw formulaError(tree.offset, `${tree.name} takes ${count(arity, "unnamed argument")}.`);
      }
      return make(...tree.args.map((arg) => arithmetic(arg.value, scope)));
    }
  }
}
