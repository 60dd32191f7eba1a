// An expression of a model file in LaTeX, just as it was written.

import { LATEX } from "../formulas/latex.ts";
import type { Argument, Expression } from "../language/expression.ts";
import type { Op } from "../tensor/node.ts";

/** How tightly a piece holds together. It needs brackets as an operand of what binds more tightly. */
const BINDING = { or: 1, and: 2, sum: 3, sign: 4, product: 5, fraction: 6, power: 7, atom: 8 };

interface Piece {
  readonly latex: string;
  readonly binding: number;
}

/** Each operator's primitive, the binding of its result, and the least binding of each operand. */
const OPERATORS: Readonly<Record<string, readonly [op: Op, result: number, left: number, right: number]>> = {
  or: ["or", BINDING.or, BINDING.or, BINDING.and],
  and: ["and", BINDING.and, BINDING.and, BINDING.sum],
  "+": ["add", BINDING.sum, BINDING.sum, BINDING.product],
  "-": ["sub", BINDING.sum, BINDING.sum, BINDING.product],
  "*": ["mul", BINDING.product, BINDING.sign, BINDING.product],
  "/": ["div", BINDING.fraction, 0, 0],
  "^": ["pow", BINDING.power, BINDING.atom, 0],
  "==": ["eq", BINDING.atom, BINDING.sum, BINDING.sum],
  "!=": ["ne", BINDING.atom, BINDING.sum, BINDING.sum],
  "<": ["lt", BINDING.atom, BINDING.sum, BINDING.sum],
  "<=": ["le", BINDING.atom, BINDING.sum, BINDING.sum],
  ">": ["gt", BINDING.atom, BINDING.sum, BINDING.sum],
  ">=": ["ge", BINDING.atom, BINDING.sum, BINDING.sum],
};

/** The functions that are set as operators, each with the binding of its result. */
const AS_OPERATORS = new Map([
  ["transpose", BINDING.power],
  ["inv", BINDING.power],
  ["dot", BINDING.product],
  ["outer", BINDING.product],
  ["kronecker", BINDING.sum],
  ["d", BINDING.sum],
]);

export const DIGITS = 6;
/** A call with more arguments than this shows just so many, and then dots. */
export const MOST_ARGUMENTS = 8;

type Of<K extends Expression["kind"]> = Extract<Expression, { kind: K }>;

function atom(latex: string): Piece {
  return { latex, binding: BINDING.atom };
}

function within({ latex, binding }: Piece, least: number): string {
  return binding < least ? LATEX.brackets(latex) : latex;
}

/** A name, with any labels as subscripts. Two capitals are an abbreviation, and not a symbol with its subscript. */
export function symbolOf(name: string, labels: readonly (string | null)[] = []): string {
  if (!/^[A-Z]{2}$/.test(name)) return LATEX.name({ name, labels });
  return LATEX.name({ name: "x", labels }).replace("x", LATEX.text(name));
}

/** An index as a label, or null for a whole axis. */
function labelOf(index: Expression): string | null {
  if (index.kind === "unary") return index.token.text + index.operand.token.text;
  return index.token.kind === "symbol" ? null : index.token.text;
}

export class Typesetter {
  readonly #matrixProducts: ReadonlySet<Expression>;

  constructor(matrixProducts: ReadonlySet<Expression>) {
    this.#matrixProducts = matrixProducts;
  }

  write(expression: Expression): string {
    return this.#piece(expression).latex;
  }

  #piece(expression: Expression): Piece {
    const { token } = expression;
    switch (expression.kind) {
      case "leaf":
        if (token.kind === "number") {
          const latex = LATEX.number(Number(Number(token.text).toPrecision(DIGITS)));
          return { latex, binding: latex.includes("\\times") ? BINDING.product : BINDING.atom };
        }
        if (token.kind === "name" || token.kind === "quoted") return atom(symbolOf(token.text));
        return atom(LATEX.text(token.text.replace(/\s+/g, " ").trim()));
      case "unary": {
        const operand = this.#piece(expression.operand);
        if (token.text === "+") return operand;
        const isSign = token.text === "-";
        const latex = within(operand, isSign ? BINDING.product : BINDING.atom);
        return {
          latex: LATEX.operator(isSign ? "neg" : "not", [latex], [latex]),
          binding: isSign ? BINDING.sign : BINDING.sum,
        };
      }
      case "chain":
        return expression.links.reduce(
          (left, { op, operand }) => this.#operation(left, op.text, this.#piece(operand)),
          this.#piece(expression.first),
        );
      case "index":
        return this.#index(expression);
      case "call":
        return this.#call(expression);
    }
  }

  #operation(left: Piece, symbol: string, right: Piece): Piece {
    const [op, binding, leastLeft, leastRight] = OPERATORS[symbol];
    const latex = LATEX.operator(op, [within(left, leastLeft), within(right, leastRight)], [left.latex, right.latex]);
    // A product that starts with a sign needs brackets wherever the sign would.
    return { latex, binding: op === "mul" && left.binding === BINDING.sign ? BINDING.sign : binding };
  }

  #index({ target, indices }: Of<"index">): Piece {
    const labels = indices.map(labelOf);
    if (target.kind === "leaf") return atom(symbolOf(target.token.text, labels));
    const subscripts = labels.map((label) => (label === null ? "\\cdot" : LATEX.text(label)));
    return atom(`{${within(this.#piece(target), BINDING.atom)}}_{${subscripts.join(",")}}`);
  }

  #argument({ name, value }: Argument): string {
    return name ? `${LATEX.text(name.text)} = ${this.write(value)}` : this.write(value);
  }

  #call(call: Of<"call">): Piece {
    const { token, args } = call;
    const title = token.text;
    const tight = (k: number): string => within(this.#piece(args[k].value), BINDING.atom);
    if (title === "data" && args.length === 1) return this.#piece(args[0].value);
    const binding = AS_OPERATORS.get(title);
    if (binding && !this.#matrixProducts.has(call))
      return {
        latex: LATEX.call(
          title,
          args.map((_, k) => tight(k)),
        ),
        binding,
      };

    const shown = args.slice(0, MOST_ARGUMENTS).map((argument) => this.#argument(argument));
    if (args.length > MOST_ARGUMENTS) shown.push("\\ldots");
    if (title === "[") return atom(`\\left[${shown.join(", ")}\\right]`);
    const hasSymbol = !binding && title !== "product" && /^[a-z0-9]+$/i.test(title);
    const latex = hasSymbol ? LATEX.call(title, shown) : LATEX.text(title) + LATEX.brackets(shown.join(", "));
    // A brace that opens cases is never closed, so nothing may follow it without brackets.
    return { latex, binding: title === "where" ? 0 : BINDING.atom };
  }
}
