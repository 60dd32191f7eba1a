// Expressions as text. The layout is here; a notation supplies the symbols.
import type { Name, Names } from "./names.ts";
import type { LinearNode, Op, Scalar, Vector } from "./node.ts";
import { PRIMITIVES } from "./primitives.ts";

/** An expression arranged for printing. Unlike a node, it is neither shared nor simplified. */
export type Tree = Scalar | Vector | { readonly op: Op | "outer" | "concat"; readonly args: readonly Tree[] };

export interface Notation {
  number(value: number): string;
  name(name: Name): string;
  text(text: string): string;
  brackets(inner: string): string;
  call(name: string, args: readonly string[]): string;
  /** `bare` holds the arguments without the brackets that precedence gave them. */
  operator(op: Op, args: readonly string[], bare: readonly string[]): string;
}

type Printed = readonly [text: string, precedence: number];

const [SUM, PRODUCT, ATOM] = [4, 5, 9];

/** In mathematics each of these is an indicator, with brackets of its own. */
const RELATIONS: readonly Op[] = ["eq", "ne", "lt", "le", "gt", "ge"];

/** A name as the model language writes it, in backticks if it is not a plain word. */
export function printName(name: string): string {
  return /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name) && !/^(and|or|not)$/.test(name) ? name : `\`${name}\``;
}

/** The model language. */
export const TEXT: Notation = {
  number: (value) => (Number.isNaN(value) ? "(0 / 0)" : String(value).replace("Infinity", "1e999")),
  name({ name, labels = [], verbatim, rest }) {
    const label = (text: string | null): string =>
      text === null ? ":" : /^-?\d/.test(text) && String(Number(text)) === text ? text : TEXT.text(text);
    const whole = verbatim ? name : printName(name);
    if (rest) return `rest(${whole})`;
    return labels.every((text) => text === null) ? whole : `${whole}[${labels.map(label).join(", ")}]`;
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

/** Prints a tree in the user's names. With `define`, a root that has a name is written out all the same. */
export function printTree(
  root: Tree,
  names: Names,
  { notation = TEXT, depth = Number.POSITIVE_INFINITY }: PrintOptions,
  define = false,
): string {
  const list = (name: string, args: readonly Tree[], left: number): Printed => {
    const shown = Number.isFinite(depth) ? args.slice(0, 6) : args;
    const texts = [...shown.map((arg) => named(arg, left)[0]), ...(shown.length < args.length ? ["..."] : [])];
    return [notation.call(name, texts), ATOM];
  };
  const linear = ({ vector, parameters }: LinearNode, left: number): Printed => {
    const line = names.ofLine(parameters);
    const [coefficients] = line ? [notation.name(line)] : list("concat", parameters, left);
    return [notation.call("dot", [named(vector, left)[0], coefficients]), notation === TEXT ? ATOM : PRODUCT];
  };
  const operation = (op: Op, args: readonly Tree[], left: number): Printed => {
    if (op === "mills")
      return write(
        {
          op: "div",
          args: [
            { op: "dnorm", args },
            { op: "pnorm", args },
          ],
        },
        left + 1,
      );
    if (op === "logsumexp") return list(op, [{ op: "concat", args }], left);
    if (op === "softmax") {
      const [k, ...all] = args;
      return list("exp", [{ op: "sub", args: [all[k as number], { op: "logsumexp", args: all }] }], left);
    }
    const { operator } = PRIMITIVES[op];
    if (!operator) return list(op, args, left);
    const precedence = operator[1];
    const parts = args.map((arg) => named(arg, left));
    const [column, code] = args;
    if (op === "eq" && typeof column === "object" && "labels" in column && column.labels) {
      parts[1] = [notation.text(column.labels[code as number]), ATOM];
    }
    const least = (k: number): number => {
      if (op === "pow" || op === "not") return ATOM;
      return k === 0 && args.length > 1 && precedence >= SUM ? precedence : precedence + 1;
    };
    const bracketed = parts.map(([text, own], k) => (own < least(k) ? notation.brackets(text) : text));
    return [
      notation.operator(
        op,
        bracketed,
        parts.map(([text]) => text),
      ),
      notation !== TEXT && RELATIONS.includes(op) ? ATOM : precedence,
    ];
  };
  const write = (x: Tree, left: number): Printed => {
    if (typeof x === "number") return [notation.number(x), x < 0 ? SUM : ATOM];
    if ("name" in x) return [notation.name({ name: x.name, verbatim: x.kind === "parameter" }), ATOM];
    if (left <= 0) return ["...", ATOM];
    if ("entries" in x) return list("concat", x.entries, left - 1);
    if ("vector" in x) return linear(x, left - 1);
    return x.op === "outer" || x.op === "concat" ? list(x.op, x.args, left - 1) : operation(x.op, x.args, left - 1);
  };
  const named = (x: Tree, left: number): Printed => {
    const name = typeof x === "object" && "id" in x ? names.of(x) : undefined;
    return name ? [notation.name(name), ATOM] : write(x, left);
  };
  return (define ? write : named)(root, depth)[0];
}

/** What x is made of, cut short for a message. */
export function print(x: Scalar, names: Names): string {
  return printTree(x, names, { depth: 6 }, true);
}
