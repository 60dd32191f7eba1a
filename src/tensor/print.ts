// Prints expressions. This file decides the names and the brackets. A `Notation`, such as `TEXT`, supplies the symbols.
import { range } from "../base/arrays.ts";
import { numberedAxis } from "./axis.ts";
import { isComputedColumn, type Name, type Names } from "./names.ts";
import { isCall, isNode, type LinearNode, type Op, type Scalar, type Vector } from "./node.ts";
import { PRECEDENCE, PRIMITIVES } from "./primitives.ts";

/** An expression arranged for printing. Unlike a node, it is not simplified as it is built. */
export type Tree = Scalar | Vector | { readonly symbol: Name } | Branch;

export type Branch = { readonly args: readonly Tree[] } & (
  | { readonly op: Op }
  /**
   * A function of the language that is no primitive. There are two more: "product" is a `dot` whose first argument is a
   * matrix, and "numbered" is a `concat` whose entries must be labelled by their positions.
   */
  | { readonly call: string }
  /** The entry of its argument that has this label, in the row with that label if it is a matrix. */
  | { readonly label: string; readonly row?: string }
  /** Just its argument. If that gets a shorthand, this is what to call it. */
  | { readonly alias: string }
);

export function callOf(call: string, ...args: Tree[]): Tree {
  return { call, args };
}

export function isBranch(tree: Tree): tree is Branch {
  return typeof tree === "object" && !("id" in tree) && "args" in tree;
}

/** A list of scalars as one vector, with the labels that the language gives it. */
export interface WholeVector {
  readonly tree: Tree;
  readonly labels: readonly string[];
}

/** dot(X, theta) for a matrix of parameters, if the entries are that, and perhaps padded. */
function asPredictors(entries: readonly Scalar[], names: Names, write: (x: Vector) => Tree): WholeVector | undefined {
  const isPadded = entries[0] === 0;
  const dots = entries.slice(isPadded ? 1 : 0) as LinearNode[];
  const isDot = (x: Scalar): boolean => isNode(x) && x.kind === "linear" && x.vector === dots[0].vector;
  const matrix = dots.length > 0 && dots.every(isDot) && names.ofColumns(dots.map((x) => x.parameters));
  if (!matrix) return undefined;
  const tree = callOf("dot", write(dots[0].vector), { symbol: matrix.name });
  if (!isPadded) return { tree, labels: matrix.axis.labels };
  return matrix.axis.whole && { tree: callOf("pad", tree), labels: matrix.axis.whole.labels };
}

/** The entries as a name or as linear predictors, if they are either. `write` arranges a vector of data. */
export function asWholeVector(
  entries: readonly Scalar[],
  names: Names,
  write: (x: Vector) => Tree,
): WholeVector | undefined {
  const named = names.ofVector(entries);
  return named ? { tree: { symbol: named.name }, labels: named.axis.labels } : asPredictors(entries, names, write);
}

/** softmax(...)[label], for the primitive's arguments: the entry's position, and then the whole line. */
export function softmaxEntry(
  [position, ...line]: readonly Scalar[],
  names: Names,
  write: (x: Scalar | Vector) => Tree,
): Tree {
  const k = position as number;
  const pick = (vector: Tree, label: string): Tree => ({
    label,
    args: [{ alias: "e", args: [callOf("softmax", vector)] }],
  });
  const whole = asWholeVector(line, names, write);
  const isLabelUnique = whole?.labels.indexOf(whole.labels[k]) === whole?.labels.lastIndexOf(whole.labels[k]);
  if (whole && isLabelUnique) return pick(whole.tree, whole.labels[k]);
  return pick(callOf("numbered", ...line.map(write)), String(k + 1));
}

/** The primitives `inverse` and `logdet`, for their arguments, as inv(M)[row, column] and logdet(M). */
export function ofMatrix(op: Op, args: readonly Scalar[], names: Names, write: (x: Scalar) => Tree): Tree {
  const matrix = op === "inverse" ? args.slice(1) : args;
  const n = Math.sqrt(matrix.length);
  const named = names.ofSquare(matrix);
  // A matrix with no name is the sum of its rows, each put in its place by a unit vector.
  const rowInPlace = (i: number): Tree => {
    const unit = callOf("numbered", ...range(n).map((k) => +(k === i)));
    return callOf("outer", unit, callOf("numbered", ...matrix.slice(i * n, (i + 1) * n).map(write)));
  };
  const bySum = (): Tree =>
    range(n)
      .map(rowInPlace)
      .reduce((a, b) => ({ op: "add", args: [a, b] }));
  const tree: Tree = named ? { symbol: named.name } : { alias: "M", args: [bySum()] };
  if (op === "logdet") return callOf("logdet", tree);
  const { labels } = named?.axis ?? numberedAxis(n);
  const position = args[0] as number;
  return { row: labels[Math.floor(position / n)], label: labels[position % n], args: [callOf("inv", tree)] };
}

/** The condition that was given to `countRows`, without what that wraps it in. */
export function conditionCounted(summand: Scalar): Scalar {
  const marksRow = (x: Scalar): boolean => isCall(x, "ge") && isCall(x.args[0], "rowweight");
  const isMarked = isCall(summand, "mul") && summand.args.some(marksRow);
  const isMet = isMarked ? (summand.args.find((x) => !marksRow(x)) as Scalar) : summand;
  return isCall(isMet, "ne") && isMet.args[1] === 0 ? isMet.args[0] : isMet;
}

/** How to write each kind of part, given its own parts as text. */
export interface Notation {
  number(value: number): string;
  name(name: Name): string;
  text(text: string): string;
  brackets(inner: string): string;
  /** The entry of a vector or a matrix that has these labels. */
  entry(array: string, labels: readonly string[]): string;
  call(name: string, args: readonly string[]): string;
  /** `bare` holds the arguments without the brackets that precedence gave them. */
  operator(op: Op, args: readonly string[], bare: readonly string[]): string;
}

interface Printed {
  readonly text: string;
  /** That of the outermost operator, which tells an enclosing one whether this needs brackets. */
  readonly precedence: number;
}

function atom(text: string): Printed {
  return { text, precedence: PRECEDENCE.atom };
}

/** In mathematical notation each of these prints as an indicator, with brackets of its own. */
const RELATIONS: readonly Op[] = ["eq", "ne", "lt", "le", "gt", "ge"];

/** In mathematical notation these calls print as operators. Each has its precedence, and the least that its arguments need. */
const MATRIX_OPERATORS = new Map<string, readonly [own: number, ...needed: number[]]>([
  ["dot", [PRECEDENCE.product, PRECEDENCE.atom, PRECEDENCE.power]],
  ["product", [PRECEDENCE.product, PRECEDENCE.power, PRECEDENCE.power]],
  ["outer", [PRECEDENCE.product, PRECEDENCE.product, PRECEDENCE.atom]],
  ["kronecker", [PRECEDENCE.sum, PRECEDENCE.power, PRECEDENCE.power]],
  ["transpose", [PRECEDENCE.power, PRECEDENCE.atom]],
  ["inv", [PRECEDENCE.power, PRECEDENCE.atom]],
  ["d", [PRECEDENCE.product, PRECEDENCE.product, PRECEDENCE.atom]],
]);

/** In a message, an expression is cut short below this depth, and a list after this many items. */
const MESSAGE_DEPTH = 6;
const MOST_ITEMS = 6;

/** A name as the model language writes it, in backticks if it is not a plain word. */
export function printName(name: string): string {
  const isWord = /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name);
  const isOperator = /^(and|or|not)$/.test(name);
  return isWord && !isOperator ? name : `\`${name}\``;
}

/** A label as an index: a colon for a whole axis, a number as it is, and any other text in quotes. */
function printLabel(label: string | null): string {
  if (label === null) return ":";
  const isNumber = /^-?\d/.test(label) && String(Number(label)) === label;
  return isNumber ? label : TEXT.text(label);
}

const BARE_NAME = /^([\p{L}_][\p{L}\p{M}\p{N}_]*|`[^`]*`)$/u;

/** The model language. */
export const TEXT: Notation = {
  // The language has no word for NaN or for infinity.
  number: (value) => (Number.isNaN(value) ? "(0 / 0)" : String(value).replace("Infinity", "1e999")),
  name({ name, labels = [], verbatim, rest }) {
    const whole = verbatim ? name : printName(name);
    if (rest) return `rest(${whole})`;
    return labels.every((label) => label === null) ? whole : `${whole}[${labels.map(printLabel).join(", ")}]`;
  },
  text(text) {
    const mark = ['"', "'"].find((quote) => !text.includes(quote)) ?? "`";
    return mark + text + mark;
  },
  brackets: (inner) => `(${inner})`,
  entry: (array, labels) => `${array}[${labels.map(printLabel).join(", ")}]`,
  call(name, args) {
    // concat would label a bare name by that name.
    if (name === "numbered")
      return TEXT.call(
        "concat",
        args.map((arg) => (BARE_NAME.test(arg) ? `1 * ${arg}` : arg)),
      );
    return `${name === "product" ? "dot" : name}(${args.join(", ")})`;
  },
  operator(op, args) {
    const symbol = PRIMITIVES[op].operator?.[0];
    return args.length === 1 ? symbol + args[0] : args.join(op === "pow" ? symbol : ` ${symbol} `);
  },
};

export interface PrintOptions {
  readonly notation?: Notation;
  /** Parts below this depth, and long lists, are cut to "...". */
  readonly depth?: number;
}

/** The least precedence that an operator's argument may have and still go without brackets. */
function precedenceNeeded(op: Op, precedence: number, isLeftOperand: boolean): number {
  if (op === "pow" || op === "not") return PRECEDENCE.atom;
  // Sums and products are read from the left, so a - b - c needs no brackets, but a - (b - c) does.
  return isLeftOperand && precedence >= PRECEDENCE.sum ? precedence : precedence + 1;
}

/** Prints a tree in the user's names. With `define`, a root that has a name is written out all the same. */
export function printTree(
  root: Tree,
  names: Names,
  { notation = TEXT, depth = Number.POSITIVE_INFINITY }: PrintOptions,
  define = false,
): string {
  const isMathematics = notation !== TEXT;

  const printCall = (name: string, args: readonly Tree[], depthLeft: number): Printed => {
    const shown = Number.isFinite(depth) ? args.slice(0, MOST_ITEMS) : args;
    const [precedence = PRECEDENCE.atom, ...needed] = (isMathematics && MATRIX_OPERATORS.get(name)) || [];
    const texts = shown.map((arg, k) => {
      const part = printPart(arg, depthLeft);
      return part.precedence < (needed[k] ?? 0) ? notation.brackets(part.text) : part.text;
    });
    if (shown.length < args.length) texts.push("...");
    return { text: notation.call(name, texts), precedence };
  };

  const printDot = ({ vector, parameters }: LinearNode, depthLeft: number): Printed => {
    const name = names.ofLine(parameters);
    return printCall("dot", [vector, name ? { symbol: name } : callOf("concat", ...parameters)], depthLeft);
  };

  const printOperation = (op: Op, args: readonly Tree[], depthLeft: number): Printed => {
    // The language lacks these in the form that the graph has them, so they print as equal expressions.
    if (op === "mills") {
      const density: Tree = { op: "dnorm", args };
      const probability: Tree = { op: "pnorm", args };
      return writeOut({ op: "div", args: [density, probability] }, depthLeft + 1);
    }
    if (op === "logRising")
      return args[0] === 0 ? printCall(op, args.slice(1), depthLeft) : printCall("logRisingSlope", args, depthLeft);
    if ((op === "cumsum" || op === "cumprod") && args[2] === 0) return printCall(op, args.slice(0, 2), depthLeft);
    if (op === "rowcount") return printCall("countRows", [conditionCounted(args[0] as Scalar)], depthLeft);
    // The language's marginal is the row's share of the group's integral, so it holds this division by the group's size.
    if (op === "div" && !isBranch(args[0]) && isCall(args[0] as Scalar, "marginal"))
      return printPart(args[0], depthLeft + 1);
    if (op === "marginal") return printCall(op, args.slice(0, 1), depthLeft);
    if (op === "logsumexp") return printCall(op, [callOf("concat", ...args)], depthLeft);
    if (op === "inverse" || op === "logdet")
      return writeOut(
        ofMatrix(op, args as Scalar[], names, (x) => x),
        depthLeft + 1,
      );
    if (op === "softmax")
      return writeOut(
        softmaxEntry(args as Scalar[], names, (x) => x),
        depthLeft + 1,
      );

    const { operator } = PRIMITIVES[op];
    if (!operator) return printCall(op, args, depthLeft);
    const [, precedence] = operator;
    const parts = args.map((arg) => printPart(arg, depthLeft));
    // A text column is compared with the code of a level, and the reader wants its label.
    const [column, code] = args;
    if (op === "eq" && typeof code === "number" && typeof column === "object" && "labels" in column && column.labels) {
      parts[1] = atom(notation.text(column.labels[code]));
    }
    const bare = parts.map(({ text }) => text);
    const bracketed = parts.map((part, k) => {
      const needed = precedenceNeeded(op, precedence, k === 0 && args.length > 1);
      return part.precedence < needed ? notation.brackets(part.text) : part.text;
    });
    const text = notation.operator(op, bracketed, bare);
    return isMathematics && RELATIONS.includes(op) ? atom(text) : { text, precedence };
  };

  /** What x is made of, whether or not it has a name. */
  const writeOut = (x: Tree, depthLeft: number): Printed => {
    if (typeof x === "number") {
      return { text: notation.number(x), precedence: x < 0 ? PRECEDENCE.sum : PRECEDENCE.atom };
    }
    if ("name" in x) {
      const verbatim = x.kind === "parameter" || (!isMathematics && isComputedColumn(x));
      return atom(notation.name({ name: x.name, verbatim }));
    }
    if ("symbol" in x) return atom(notation.name(x.symbol));
    if (depthLeft <= 0) return atom("...");
    if ("alias" in x) return printPart(x.args[0], depthLeft);
    if ("label" in x) {
      const labels = x.row === undefined ? [x.label] : [x.row, x.label];
      return atom(notation.entry(printPart(x.args[0], depthLeft).text, labels));
    }
    if ("entries" in x) return printCall("concat", x.entries, depthLeft - 1);
    if ("vector" in x) return printDot(x, depthLeft - 1);
    if ("call" in x) return printCall(x.call, x.args, depthLeft - 1);
    return printOperation(x.op, x.args, depthLeft - 1);
  };

  /** The name of x if it has one, and otherwise what it is made of. */
  const printPart = (x: Tree, depthLeft: number): Printed => {
    const name = typeof x === "object" && "id" in x ? names.of(x) : undefined;
    return name ? atom(notation.name(name)) : writeOut(x, depthLeft);
  };

  return (define ? writeOut(root, depth) : printPart(root, depth)).text;
}

/** What x is made of, cut short for a message. */
export function print(x: Scalar, names: Names): string {
  return printTree(x, names, { depth: MESSAGE_DEPTH }, true);
}
