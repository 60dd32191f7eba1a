// Prints expressions. This file decides the names and the brackets. A `Notation`, such as `TEXT`, supplies the symbols.
import type { Name, Names } from "./names.ts";
import type { LinearNode, Op, Scalar, Vector } from "./node.ts";
import { PRECEDENCE, PRIMITIVES } from "./primitives.ts";

/** An expression arranged for printing. Unlike a node, it is neither shared nor simplified. */
export type Tree = Scalar | Vector | { readonly op: Op | "outer" | "concat"; readonly args: readonly Tree[] };

/** How to write each kind of part, given its own parts as text. */
export interface Notation {
  number(value: number): string;
  name(name: Name): string;
  text(text: string): string;
  brackets(inner: string): string;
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
  call: (name, args) => `${name}(${args.join(", ")})`,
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
    const texts = shown.map((arg) => printPart(arg, depthLeft).text);
    if (shown.length < args.length) texts.push("...");
    return atom(notation.call(name, texts));
  };

  const printDot = ({ vector, parameters }: LinearNode, depthLeft: number): Printed => {
    const name = names.ofLine(parameters);
    const coefficients = name ? notation.name(name) : printCall("concat", parameters, depthLeft).text;
    const text = notation.call("dot", [printPart(vector, depthLeft).text, coefficients]);
    return { text, precedence: isMathematics ? PRECEDENCE.product : PRECEDENCE.atom };
  };

  const printOperation = (op: Op, args: readonly Tree[], depthLeft: number): Printed => {
    // The language lacks these three in the form that the graph has them, so they print as equal expressions.
    if (op === "mills") {
      const density: Tree = { op: "dnorm", args };
      const probability: Tree = { op: "pnorm", args };
      return writeOut({ op: "div", args: [density, probability] }, depthLeft + 1);
    }
    if (op === "logsumexp") return printCall(op, [{ op: "concat", args }], depthLeft);
    if (op === "softmax") {
      const [k, ...all] = args;
      return printCall("exp", [{ op: "sub", args: [all[k as number], { op: "logsumexp", args: all }] }], depthLeft);
    }

    const { operator } = PRIMITIVES[op];
    if (!operator) return printCall(op, args, depthLeft);
    const [, precedence] = operator;
    const parts = args.map((arg) => printPart(arg, depthLeft));
    // A text column is compared with the code of a level, and the reader wants its label.
    const [column, code] = args;
    if (op === "eq" && typeof column === "object" && "labels" in column && column.labels) {
      parts[1] = atom(notation.text(column.labels[code as number]));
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
    if ("name" in x) return atom(notation.name({ name: x.name, verbatim: x.kind === "parameter" }));
    if (depthLeft <= 0) return atom("...");
    if ("entries" in x) return printCall("concat", x.entries, depthLeft - 1);
    if ("vector" in x) return printDot(x, depthLeft - 1);
    if (x.op === "outer" || x.op === "concat") return printCall(x.op, x.args, depthLeft - 1);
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
