// R's arithmetic, as it is written inside I(...) and the arguments of functions.
import { DataError, MestimateError } from "../../base/errors.ts";
import { adviceOnTerm } from "../../base/foreign-names.ts";
import { count, quote, suggest } from "../../base/words.ts";
import { div, mul, neg, sub } from "../../tensor/arithmetic.ts";
import { isNode, type Op, type Scalar, usesParameters } from "../../tensor/node.ts";
import { call, PRECEDENCE, PRIMITIVES } from "../../tensor/primitives.ts";
import { type Tensor, timed } from "../../tensor/tensor.ts";
import { rounded, roundingFor, type Timed, type Timing, timingOf } from "../../tensor/times.ts";
import { entries } from "../../tensor/value.ts";
import type { Frame } from "../frame.ts";
import { argumentsOf, type Call } from "./arguments.ts";
import { deparse, formulaError, placed, type Syntax } from "./syntax.ts";

/** Functions of the model language that read other rows. A formula takes their values only by name. */
const OF_OTHER_ROWS = ["lag", "cumsum", "cumprod", "mean", "groupsum", "groupmean"];

/** Where a formula finds its names. */
export interface Scope {
  readonly frame: Frame;
  /** The value of that name: one that the model has named, or else a column. */
  lookup(name: string): Tensor;
  warn(message: string): void;
}

const OPERATORS: Readonly<Record<string, Op>> = {
  "+": "add",
  "-": "sub",
  "*": "mul",
  "/": "div",
  "^": "pow",
  "&": "and",
  "|": "or",
  "==": "eq",
  "!=": "ne",
  "<": "lt",
  "<=": "le",
  ">": "gt",
  ">=": "ge",
};

/** The primitives of one argument that a formula calls by their own names. */
const UNARY_PRIMITIVES: readonly Op[] = [
  "exp",
  "log",
  "log1p",
  "expm1",
  "sqrt",
  "abs",
  "sign",
  "floor",
  "tanh",
  "sin",
  "cos",
  "atan",
  "sigmoid",
  "logit",
  "softplus",
  "lgamma",
  "digamma",
  "trigamma",
  "dnorm",
  "pnorm",
  "logpnorm",
  "qnorm",
];

/** These make whole terms, so `variables.ts` has them. */
const TERM_FUNCTIONS = ["factor", "poly", "ns", "bs", "cut"];

interface Definition {
  readonly arity: number;
  make(...operands: Quantity[]): Quantity;
}

function primitive(op: Op, arity: number): Definition {
  return { arity, make: (...operands) => applied(op, operands) };
}

const FUNCTIONS = new Map<string, Definition>([
  ...UNARY_PRIMITIVES.map((op): [string, Definition] => [op, primitive(op, 1)]),
  ["where", primitive("where", 3)],
  ["I", { arity: 1, make: (x) => x }],
  ["log2", { arity: 1, make: ({ x }) => quantity(div(call("log", x), Math.LN2)) }],
  ["log10", { arity: 1, make: ({ x }) => quantity(div(call("log", x), Math.LN10)) }],
  ["pmin", primitive("min", 2)],
  ["pmax", primitive("max", 2)],
  ["ifelse", primitive("where", 3)],
]);

/** Runs `work`, and marks any error that it throws with the place of the tree. */
export function within<T>(tree: Syntax, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof MestimateError ? placed(error, tree.offset) : error;
  }
}

/**
 * The value of `column == "level"` or `column != "level"`, in either order. Undefined if the chain is anything else.
 */
function textComparison(ops: readonly string[], operands: readonly Syntax[], scope: Scope): Scalar | undefined {
  const text = operands.find((operand) => operand.kind === "text");
  const name = operands.find((operand) => operand.kind === "name");
  if (!text || !name || ops.length > 1 || (ops[0] !== "==" && ops[0] !== "!=")) return undefined;
  const column = within(name, () => scope.lookup(name.name));
  const comparison = within(text, () => (ops[0] === "==" ? column.equal(text.value) : column.notEqual(text.value)));
  return entries(comparison.value)[0];
}

export function constant(tree: Syntax, scope: Scope): number {
  const value = arithmetic(tree, scope);
  if (isNode(value) || !Number.isFinite(value)) throw formulaError(tree.offset, "A plain number is needed here.");
  return value;
}

function quantityOfData(tree: Syntax, scope: Scope): Quantity {
  const found = quantityOf(tree, scope);
  if (usesParameters(found.x))
    throw formulaError(tree.offset, "Levels and knots come from the data, so no parameter can go here.");
  return found;
}

/** The value of a tree that may use columns, but no parameter. */
export function ofData(tree: Syntax, scope: Scope): Scalar {
  return quantityOfData(tree, scope).x;
}

/** As `ofData`, for a value that is to be sorted into levels or intervals, where rounding must not tip it. */
export function toClassify(tree: Syntax, scope: Scope): Scalar {
  const { x, dayLength } = quantityOfData(tree, scope);
  return rounded(x, dayLength);
}

/** A spread below this share of the mean is what rounding leaves of a constant. */
const ROUNDING = 1e-13;

/** R's scale(x, center, scale): x less its mean, over the root mean square of that with n - 1. A number replaces either. */
function scaled(tree: Call, scope: Scope): Scalar {
  const args = argumentsOf(tree, ["x", "center", "scale"]);
  const x = ofData(args.x, scope);
  const total = (y: Scalar): number => scope.frame.probe.totals([y], x)[0];
  /** TRUE, the default, asks for the value from the data, and FALSE for the one that changes nothing. */
  const chosen = (option: Syntax | undefined, neutral: number, fromData: () => number): number => {
    const word = option ? deparse(option) : "TRUE";
    if (!option || word === "TRUE") return fromData();
    return word === "FALSE" ? neutral : constant(option, scope);
  };
  const centre = chosen(args.center, 0, () => total(x) / total(1));
  const centred = sub(x, centre);
  const spread = chosen(args.scale, 1, () => {
    const found = Math.sqrt(total(mul(centred, centred)) / (total(1) - 1));
    if (found > ROUNDING * Math.abs(centre)) return found;
    throw new DataError(`${deparse(args.x)} does not vary in the rows used, so it cannot be scaled.`);
  });
  if (spread === 0) throw formulaError(tree.offset, "scale cannot divide by 0.");
  return div(centred, spread);
}

/** A value, with whether it is a date. */
interface Quantity extends Timed {
  readonly x: Scalar;
}

function quantity(x: Scalar, timing?: Timing): Quantity {
  return { x, ...timing, constant: isNode(x) ? undefined : x };
}

function applied(op: Op, operands: readonly Quantity[]): Quantity {
  const dayLength = roundingFor(op, operands);
  return quantity(call(op, ...operands.map(({ x }) => rounded(x, dayLength))), timingOf(op, operands));
}

/** The value of a tree that is read as arithmetic, and not as terms. */
export function arithmetic(tree: Syntax, scope: Scope): Scalar {
  return quantityOf(tree, scope).x;
}

function quantityOf(tree: Syntax, scope: Scope): Quantity {
  switch (tree.kind) {
    case "number":
      return quantity(tree.value);
    case "text": {
      const time = scope.frame.timeIn(tree.value);
      if (time) return quantity(time.days, time.timing);
      throw formulaError(
        tree.offset,
        'Text can only be a date such as "2020-01-31", or be compared with a column, using == or !=.',
      );
    }
    case "group":
      return quantityOf(tree.inner, scope);
    case "name": {
      if (/^(TRUE|FALSE)$/.test(tree.name) && !scope.frame.table.has(tree.name))
        return quantity(+(tree.name === "TRUE"));
      const tensor = within(tree, () => scope.lookup(tree.name));
      const value = within(tree, () => tensor.value);
      if (value.axes.length > 0)
        throw formulaError(tree.offset, `${tree.name} is not a scalar, but one is needed here.`);
      return { ...timed(tensor), x: entries(value)[0] };
    }
    case "unary": {
      const x = arithmetic(tree.operand, scope);
      if (tree.op === "+") return quantity(x);
      return quantity(tree.op === "-" ? neg(x) : call("not", x));
    }
    case "chain": {
      const { ops, operands } = tree;
      if (ops[0] === ":") throw formulaError(tree.offset, "Inside a function, write a product with *, not a colon.");
      const precedence = PRIMITIVES[OPERATORS[ops[0]]].operator?.[1];
      if (ops.length > 1 && precedence === PRECEDENCE.comparison) {
        throw formulaError(tree.offset, "Comparisons do not chain. Join them with &.");
      }
      const comparison = textComparison(ops, operands, scope);
      if (comparison !== undefined) return quantity(comparison);
      return operands
        .map((operand) => quantityOf(operand, scope))
        .reduce((a, b, k) => within(tree, () => applied(OPERATORS[ops[k - 1]], [a, b])));
    }
    case "call": {
      if (tree.name === "scale") return quantity(scaled(tree, scope));
      const found = FUNCTIONS.get(tree.name);
      if (!found) {
        const known = [...TERM_FUNCTIONS, "scale", ...FUNCTIONS.keys()];
        const hint =
          (OF_OTHER_ROWS.includes(tree.name)
            ? `Give the ${tree.name} a name on a line of its own, and use that name here.`
            : undefined) ??
          adviceOnTerm(tree.name, (name) => known.includes(name)) ??
          suggest(tree.name, known, "functions");
        const problem = TERM_FUNCTIONS.includes(tree.name)
          ? `${tree.name} makes a term, and cannot go inside another function.`
          : `A formula has no function ${quote(tree.name)}. ${hint}`;
        throw formulaError(tree.offset, problem);
      }
      const { arity, make } = found;
      if (tree.args.length !== arity || tree.args.some((arg) => arg.name)) {
        throw formulaError(tree.offset, `${tree.name} takes ${count(arity, "unnamed argument")}.`);
      }
      return within(tree, () => make(...tree.args.map((arg) => quantityOf(arg.value, scope))));
    }
  }
}
