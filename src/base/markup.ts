// Writes results as plain text, Markdown, LaTeX and CSV. Names and levels come from the user's data, so each writer
// escapes whatever its format would take for markup or for a formula.
import { alignColumns, visible } from "./table-text.ts";

/** A part of a result as it is shown. It has `rows`, `lines` or `formulas`. */
export interface Section {
  readonly title?: string;
  /** A table whose first column is text and whose others are figures. */
  readonly rows?: readonly (readonly string[])[];
  /** How many of the rows are headings. The default is 1. */
  readonly heads?: number;
  /** @internal How many of the first columns plain text sets to the left. The default is 1. */
  readonly textColumns?: number;
  readonly lines?: readonly string[];
  /** The lines are code, whose spacing matters. */
  readonly isCode?: boolean;
  /** In LaTeX. Plain text leaves them out. */
  readonly formulas?: readonly string[];
}

/** A row of a CSV file, by column. */
export type Row = Readonly<Record<string, string | number | boolean | null | undefined>>;

type Cells = NonNullable<Section["rows"]>;

export function plainText(sections: readonly Section[]): string {
  const linesOf = ({ title, rows, textColumns, lines = [] }: Section): string[] => [
    ...(title === undefined ? [] : [visible(title)]),
    ...(rows ? alignColumns(rows, textColumns) : lines.map((line) => visible(line))),
  ];
  return sections.map((section) => linesOf(section).join("\n")).join("\n\n");
}

/** Markdown's own marks, a bracket that would close a link's text, and the colon or dot that would make a bare link. */
const MARKDOWN_MARKS = /[\\`*_<>|~$&#!@]|\](?=[([:])|:(?=\/\/)|(?<=www)\./g;

function escapeMarkdown(text: string): string {
  return visible(text).trim().replace(MARKDOWN_MARKS, "\\$&");
}

function markdownTable(rows: Cells, heads: number): string {
  // Markdown has a single row of headings, so several are joined column by column.
  const headings = rows.slice(0, heads);
  const header = rows[0].map((_, k) => escapeMarkdown(headings.map((row) => row[k]).join(" ")));
  const alignment = header.map((_, k) => (k === 0 ? ":--" : "--:"));
  const body = rows.slice(heads).map((row) => row.map(escapeMarkdown));
  return [header, alignment, ...body].map((row) => `| ${row.join(" | ")} |`).join("\n");
}

export function markdown(sections: readonly Section[]): string {
  const paragraphs = sections.flatMap(({ title, rows, heads = 1, lines = [], isCode, formulas = [] }) => [
    ...(title === undefined ? [] : [`**${escapeMarkdown(title)}**`]),
    ...(rows ? [markdownTable(rows, heads)] : []),
    ...(isCode ? [lines.map((line) => `    ${visible(line)}`).join("\n")] : lines.map(escapeMarkdown)),
    ...formulas.map((formula) => `$$\n${formula}\n$$`),
  ]);
  return paragraphs.join("\n\n");
}

/** The special characters that a backslash alone does not escape. */
const LATEX_ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\textbackslash{}",
  "^": "\\textasciicircum{}",
  "~": "\\textasciitilde{}",
  "<": "\\textless{}",
  ">": "\\textgreater{}",
  "|": "\\textbar{}",
};

export function escapeLatex(text: string): string {
  return visible(text.replace(/\s/g, " ")).replace(/[\\^~<>|#$%&_{}]/g, (c) => LATEX_ESCAPES[c] ?? `\\${c}`);
}

function latexCell(text: string): string {
  return escapeLatex(text)
    .replace(/^ +/, "\\quad ") // LaTeX would drop an indent of spaces.
    .replace(/^[[*]/, "{}$&") // A bracket or a star would be read as an argument of the \\ that ends the row above.
    .replace(/^-(?=\d)/, "$$-$$"); // A minus sign, in place of a hyphen.
}

function latexTable(rows: Cells, heads: number): string {
  const lines = rows.map((row) => `${row.map(latexCell).join(" & ")} \\\\`);
  const header = heads > 0 ? [...lines.slice(0, heads), "\\hline"] : [];
  return [
    `\\begin{tabular}{l${"r".repeat(rows[0].length - 1)}}`,
    "\\hline",
    ...header,
    ...lines.slice(heads),
    "\\hline",
    "\\end{tabular}",
  ].join("\n");
}

/** A line of code in a typewriter font, with its runs of spaces kept. */
function latexCode(line: string): string {
  return `\\mbox{}\\texttt{${escapeLatex(line).replace(/ {2,}/g, (gap) => "~".repeat(gap.length))}}`;
}

/** A fragment to put into a document. It needs amsmath if there are formulas, and no other package. */
export function latex(sections: readonly Section[]): string {
  const paragraphs = sections.flatMap(({ title, rows, heads = 1, lines = [], isCode, formulas = [] }) => [
    ...(title === undefined ? [] : [`\\textbf{${escapeLatex(title)}}`]),
    ...(rows ? [latexTable(rows, heads)] : []),
    ...(isCode ? [`\\noindent ${lines.map(latexCode).join(" \\\\\n")}`] : lines.map(escapeLatex)),
    ...formulas.map((formula) => `\\[ ${formula} \\]`),
  ]);
  return paragraphs.join("\n\n");
}

/** A text that a spreadsheet would take for a formula gets an apostrophe before it. Null and NaN are empty. */
export function csvCell(value: Row[string]): string {
  if (typeof value !== "string") return Number.isNaN(value) ? "" : String(value ?? "");
  const startsLikeFormula = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value);
  const isNegativeNumber = /^-\d+(\.\d+)?$/.test(value);
  const text = startsLikeFormula && !isNegativeNumber ? `'${value}` : value;
  const needsQuotes = /[",;\t\r\n]/.test(text);
  return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A header, with every column that any row has, and then the rows. */
export function csv(rows: readonly Row[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const body = rows.map((row) => columns.map((name) => row[name]));
  return [columns, ...body].map((cells) => cells.map(csvCell).join(",")).join("\n");
}
