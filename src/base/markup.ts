// Tables and text in the formats that other tools read. Whatever came from the data stays text in each.
import { alignColumns, visible } from "./table-text.ts";

/** A part of a result as it is shown. It has `rows`, `lines` or `formulas`. */
export interface Section {
  readonly title?: string;
  /** A table whose first column is text and whose others are figures. */
  readonly rows?: readonly (readonly string[])[];
  /** How many of the rows are headings. The default is 1. */
  readonly heads?: number;
  readonly lines?: readonly string[];
  /** The lines are code, whose spacing matters. */
  readonly isCode?: boolean;
  /** In LaTeX. Plain text leaves them out. */
  readonly formulas?: readonly string[];
}

/** A row of a CSV file, by column. */
export type Row = Readonly<Record<string, string | number | boolean | null | undefined>>;

export function plainText(sections: readonly Section[]): string {
  const linesOf = ({ title, rows, lines = [] }: Section): string[] => [
    ...(title === undefined ? [] : [visible(title)]),
    ...(rows ? alignColumns(rows) : lines.map((line) => visible(line))),
  ];
  return sections.map((section) => linesOf(section).join("\n")).join("\n\n");
}

function escapeMarkdown(text: string): string {
  return visible(text)
    .trim()
    .replace(/[\\`*_<>|~$&#!@]|\](?=[([:])|:(?=\/\/)|(?<=www)\./g, "\\$&");
}

export function markdown(sections: readonly Section[]): string {
  const table = (rows: readonly (readonly string[])[], heads: number): string => {
    const head = rows[0].map((_, k) =>
      rows
        .slice(0, heads)
        .map((row) => row[k])
        .join(" "),
    );
    const [first, ...body] = [head, ...rows.slice(heads)].map((row) => row.map(escapeMarkdown));
    return [first, first.map((_, k) => (k === 0 ? ":--" : "--:")), ...body]
      .map((row) => `| ${row.join(" | ")} |`)
      .join("\n");
  };
  const blocks = sections.flatMap(({ title, rows, heads = 1, lines = [], isCode, formulas = [] }) => [
    ...(title === undefined ? [] : [`**${escapeMarkdown(title)}**`]),
    ...(rows ? [table(rows, heads)] : []),
    ...(isCode ? [lines.map((line) => `    ${visible(line)}`).join("\n")] : lines.map(escapeMarkdown)),
    ...formulas.map((formula) => `$$\n${formula}\n$$`),
  ]);
  return blocks.join("\n\n");
}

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

/** It needs no package, but for amsmath if there are formulas. */
export function latex(sections: readonly Section[]): string {
  // After \\, a bracket or a star would be read as an argument.
  const cell = (text: string): string =>
    escapeLatex(text)
      .replace(/^ +/, "\\quad ")
      .replace(/^[[*]/, "{}$&")
      .replace(/^-(?=\d)/, "$$-$$");
  const table = (rows: readonly (readonly string[])[], heads: number): string => {
    const lines = rows.map((row) => `${row.map(cell).join(" & ")} \\\\`);
    const head = heads > 0 ? [...lines.slice(0, heads), "\\hline"] : [];
    return [
      `\\begin{tabular}{l${"r".repeat(rows[0].length - 1)}}`,
      "\\hline",
      ...head,
      ...lines.slice(heads),
      "\\hline",
      "\\end{tabular}",
    ].join("\n");
  };
  const code = (line: string): string =>
    `\\mbox{}\\texttt{${escapeLatex(line).replace(/ {2,}/g, (gap) => "~".repeat(gap.length))}}`;
  const blocks = sections.flatMap(({ title, rows, heads = 1, lines = [], isCode, formulas = [] }) => [
    ...(title === undefined ? [] : [`\\textbf{${escapeLatex(title)}}`]),
    ...(rows ? [table(rows, heads)] : []),
    ...(isCode ? [`\\noindent ${lines.map(code).join(" \\\\\n")}`] : lines.map(escapeLatex)),
    ...formulas.map((formula) => `\\[ ${formula} \\]`),
  ]);
  return blocks.join("\n\n");
}

/** A text that a spreadsheet would take for a formula gets an apostrophe before it. Null and NaN are empty. */
export function csvCell(value: Row[string]): string {
  if (typeof value !== "string") return Number.isNaN(value) ? "" : String(value ?? "");
  const isFormula = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) && !/^-\d+(\.\d+)?$/.test(value);
  const text = isFormula ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csv(rows: readonly Row[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  return [columns, ...rows.map((row) => columns.map((name) => row[name]))]
    .map((cells) => cells.map(csvCell).join(","))
    .join("\n");
}
