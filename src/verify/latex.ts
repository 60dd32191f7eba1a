// LaTeX as a notation for the printer. It needs only amsmath.
import { escapeLatex } from "../base/markup.ts";
import type { Op } from "../tensor/node.ts";
import type { Notation } from "../tensor/print.ts";

const GREEK =
  "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega " +
  "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";
const GREEK_NAMES = GREEK.split(" ");
const GREEK_LETTERS = [..."αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"];

const SYMBOLS: Partial<Record<Op, string>> = { add: "+", sub: "-", and: "\\land", or: "\\lor" };
const RELATIONS: Partial<Record<Op, string>> = { eq: "=", ne: "\\ne", lt: "<", le: "\\le", gt: ">", ge: "\\ge" };
const FUNCTIONS = new Map([
  ...["exp", "log", "min", "max", "tanh", "sin", "cos"].map((name): [string, string] => [name, `\\${name}`]),
  ...Object.entries({
    dnorm: "\\phi",
    pnorm: "\\Phi",
    qnorm: "\\Phi^{-1}",
    logpnorm: "\\log\\Phi",
    lgamma: "\\log\\Gamma",
    concat: "",
  }),
]);

function text(raw: string): string {
  return `\\text{${escapeLatex(raw)}}`;
}

function brackets(inner: string): string {
  return `\\left(${inner}\\right)`;
}

export const LATEX: Notation = {
  number: (value) =>
    Number.isNaN(value)
      ? text("NaN")
      : String(value)
          .replace("Infinity", "\\infty")
          .replace(/e\+?(.*)/, " \\times 10^{$1}"),
  name({ name, labels = [], rest }) {
    // A letter or a Greek name with digits or one capital after it, as in mu1 or betaL, takes those as a subscript.
    const [, stem = name, mark] = /^(\p{L}\p{Ll}*)(\d+|[A-Z])?$/u.exec(name) ?? [];
    const greek = GREEK_NAMES.includes(stem) ? stem : GREEK_NAMES[GREEK_LETTERS.indexOf(stem)];
    const symbol = greek ? `\\${greek}` : /^[A-Za-z]$/.test(stem) ? stem : undefined;
    const shown = labels.every((label) => label === null) ? [] : labels;
    const below = [
      ...(symbol && mark ? [mark] : []),
      ...shown.map((label) => (label === null ? "\\cdot" : /^-?\d+$/.test(label) ? label : text(label))),
      ...(rest ? ["-"] : []),
    ];
    return (symbol ?? text(name)) + (below.length > 0 ? `_{${below.join(",")}}` : "");
  },
  text,
  brackets,
  call(name, args) {
    const [a, b, c] = args;
    if (name === "dot") return `{${a}}^\\top ${b}`;
    if (name === "outer") return a.endsWith("^\\top") ? `${a} \\otimes ${b}` : `${a} {${b}}^\\top`;
    if (name === "sqrt") return `\\sqrt{${a}}`;
    if (name === "abs") return `\\left|${a}\\right|`;
    if (name === "where") return `\\begin{cases} ${b} & \\text{if } ${a} \\\\ ${c} & \\text{otherwise} \\end{cases}`;
    return (FUNCTIONS.get(name) ?? `\\operatorname{${name}}`) + brackets(args.join(", "));
  },
  operator(op, [a, b], [bareA, bareB]) {
    if (op === "neg") return `-${a}`;
    if (op === "not") return `\\lnot ${a}`;
    if (op === "div") return `\\frac{${bareA}}{${bareB}}`;
    if (op === "pow") return `{${a}}^{${bareB}}`;
    if (RELATIONS[op]) return `\\mathbf{1}\\{${a} ${RELATIONS[op]} ${b}\\}`;
    return `${a} ${SYMBOLS[op] ?? (/^\d/.test(b) ? "\\cdot" : "\\,")} ${b}`;
  },
};
