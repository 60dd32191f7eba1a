// Expressions as text in the model language.
import { type CallNode, isNode, type LinearNode, type Scalar, type Vector } from "./node.ts";
import { PRIMITIVES } from "./primitives.ts";

/** The user's names for values and vectors. */
export type Names = ReadonlyMap<Scalar | Vector, string>;

const ATOM = 9;

/** A name as the model language writes it, in backticks if it is not a plain word. */
export function printName(name: string): string {
  return /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name) ? name : `\`${name}\``;
}

/** x for a message: in the user's names, with parts below a few levels shown as "...". */
export function print(x: Scalar, names: Names, depth = 6): string {
  const operand = (y: Scalar, least: number, left: number): string => {
    const [text, precedence] = isNode(y) && names.has(y) ? [names.get(y) as string, ATOM] : write(y, left);
    return precedence < least ? `(${text})` : text;
  };
  const join = (all: readonly Scalar[], left: number): string =>
    [...all.slice(0, 6).map((y) => operand(y, 0, left)), ...(all.length > 6 ? ["..."] : [])].join(", ");
  const writeLinear = ({ vector, parameters }: LinearNode, left: number): string =>
    `dot(${names.get(vector) ?? `concat(${join(vector.entries, left)})`}, ${parameters[0].name.replace(/\[.*/s, "")})`;
  const writeCall = ({ op, args }: CallNode, left: number): [string, number] => {
    const { operator } = PRIMITIVES[op];
    if (!operator) return [`${op}(${join(op === "softmax" ? args.slice(1) : args, left)})`, ATOM];
    const [symbol, precedence] = operator;
    if (args.length === 1) return [symbol + operand(args[0], precedence, left), precedence];
    if (op === "pow") return [`${operand(args[0], ATOM, left)}^${operand(args[1], ATOM, left)}`, precedence];
    return [`${operand(args[0], precedence, left)} ${symbol} ${operand(args[1], precedence + 1, left)}`, precedence];
  };
  const write = (y: Scalar, left: number): [text: string, precedence: number] => {
    if (!isNode(y)) return [String(y), y < 0 ? 6 : ATOM];
    if (y.kind === "column") return [printName(y.name), ATOM];
    if (y.kind === "parameter") return [y.name, ATOM];
    if (left === 0) return ["...", ATOM];
    return y.kind === "linear" ? [writeLinear(y, left - 1), ATOM] : writeCall(y, left - 1);
  };
  return write(x, depth)[0];
}
