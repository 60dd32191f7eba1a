// LaTeX as a notation for the printer. It needs only amsmath.
import { escapeLatex } from "../base/markup.ts";
import type { Name } from "../tensor/names.ts";
import type { Op } from "../tensor/node.ts";
import type { Notation } from "../tensor/print.ts";

const GREEK =
  "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega " +
  "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";
const GREEK_NAMES = GREEK.split(" ");
/** The same letters as a user may type them, in the same order. */
const GREEK_LETTERS = [..."αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"];

const SYMBOLS: Partial<Record<Op, string>> = { add: "+", sub: "-", and: "\\land", or: "\\lor" };
const RELATIONS: Partial<Record<Op, string>> = { eq: "=", ne: "\\ne", lt: "<", le: "\\le", gt: ">", ge: "\\ge" };
/** The functions that have a symbol of their own. That of `concat` is empty, which leaves a list in brackets. */
const FUNCTIONS = new Map([
  ["exp", "\\exp"],
  ["log", "\\log"],
  ["min", "\\min"],
  ["max", "\\max"],
  ["tanh", "\\tanh"],
  ["sin", "\\sin"],
  ["cos", "\\cos"],
  ["dnorm", "\\phi"],
  ["pnorm", "\\Phi"],
  ["qnorm", "\\Phi^{-1}"],
  ["logpnorm", "\\log\\Phi"],
  ["lgamma", "\\log\\Gamma"],
  ["concat", ""],
  ["numbered", ""],
  ["influence", "\\operatorname{IF}"],
]);

/** A word, and then perhaps digits or one capital to be set as a subscript, as in mu1 or betaL. */
const STEM_AND_SUFFIX = /^(\p{L}\p{Ll}*)(\d+|[A-Z])?$/u;

function text(raw: string): string {
  return `\\text{${escapeLatex(raw)}}`;
}

function brackets(inner: string): string {
  return `\\left(${inner}\\right)`;
}

function writeNumber(value: number): string {
  if (Number.isNaN(value)) return text("NaN");
  return String(value)
    .replace("Infinity", "\\infty")
    .replace(/e\+?(.*)/, " \\times 10^{$1}");
}

/** The symbol for one Latin letter, or for a Greek letter or its name. Any other word has none. */
function symbolFor(word: string): string | undefined {
  const greek = GREEK_NAMES.includes(word) ? word : GREEK_NAMES[GREEK_LETTERS.indexOf(word)];
  if (greek) return `\\${greek}`;
  return /^[A-Za-z]$/.test(word) ? word : undefined;
}

/** A label as a subscript: a dot for a whole axis, a whole number as it is, and anything else as text. */
function writeLabel(label: string | null): string {
  if (label === null) return "\\cdot";
  return /^-?\d+$/.test(label) ? label : text(label);
}

/** A name as a symbol if it can be one, and otherwise as text. Its labels are subscripts, and so is "-" for `rest`. */
function writeName({ name, labels = [], rest }: Name): string {
  const [, stem = name, suffix] = STEM_AND_SUFFIX.exec(name) ?? [];
  const symbol = symbolFor(stem);
  const subscripts: string[] = [];
  if (symbol && suffix) subscripts.push(suffix);
  if (labels.some((label) => label !== null)) subscripts.push(...labels.map(writeLabel));
  if (rest) subscripts.push("-");
  const base = symbol ?? text(name);
  return subscripts.length > 0 ? `${base}_{${subscripts.join(",")}}` : base;
}

function writeCall(name: string, args: readonly string[]): string {
  const [a, b, c] = args;
  if (name === "dot") return `{${a}}^\\top ${b}`;
  if (name === "product") return `${a} \\, ${b}`;
  if (name === "kronecker") return `${a} \\otimes ${b}`;
  if (name === "transpose") return `{${a}}^\\top`;
  if (name === "inv") return `{${a}}^{-1}`;
  if (name === "d") return `\\frac{\\partial}{\\partial ${b}} ${a}`;
  // Two vectors make a b'. If a is such a matrix already, a third vector takes the sign of a tensor product.
  if (name === "outer") return a.endsWith("^\\top") ? `${a} \\otimes ${b}` : `${a} {${b}}^\\top`;
  if (name === "sqrt") return `\\sqrt{${a}}`;
  if (name === "abs") return `\\left|${a}\\right|`;
  if (name === "where") return `\\begin{cases} ${b} & \\text{if } ${a} \\\\ ${c} & \\text{otherwise} \\end{cases}`;
  return (FUNCTIONS.get(name) ?? `\\operatorname{${name}}`) + brackets(args.join(", "));
}

/** The parts of a fraction and an exponent need no brackets, so they take the bare arguments. */
function writeOperator(op: Op, [a, b]: readonly string[], [bareA, bareB]: readonly string[]): string {
  if (op === "neg") return `-${a}`;
  if (op === "not") return `\\lnot ${a}`;
  if (op === "div") return `\\frac{${bareA}}{${bareB}}`;
  if (op === "pow") return `{${a}}^{${bareB}}`;
  if (RELATIONS[op]) return `\\mathbf{1}\\{${a} ${RELATIONS[op]} ${b}\\}`;
  if (SYMBOLS[op]) return `${a} ${SYMBOLS[op]} ${b}`;
  // A product has a thin space, or a dot before a number, which could be read as more digits of the first factor.
  return `${a} ${/^\d/.test(b) ? "\\cdot" : "\\,"} ${b}`;
}

export const LATEX: Notation = {
  number: writeNumber,
  name: writeName,
  text,
  brackets,
  entry: (array, labels) => `{${array}}_{${labels.map(writeLabel).join(",")}}`,
  call: writeCall,
  operator: writeOperator,
};
