// The entry point "mestimate/report": a result as plots, or as one HTML page.
import { version } from "../../package.json";
import { OptionError } from "../base/errors.ts";
import type { Section } from "../base/markup.ts";
import { checkOptionNames, optionName } from "../base/options.ts";
import type { Result } from "../base/result.ts";
import { Verification } from "../verify/verify.ts";
import { draw, escapeHtml } from "./canvas.ts";
import { equationSections } from "./equations.ts";
import { figuresOf, fitOf } from "./figures.ts";
import { figuresHtml, sectionsHtml, WIDE, warningsHtml } from "./html.ts";
import { STYLE } from "./style.ts";

export interface ReportOptions {
  readonly title?: string;
  /** The command or code that gave the result. */
  readonly call?: string;
  /** The text of the model file. */
  readonly source?: string;
}

export interface Plot {
  /** Such as `estimates`, `influence`, `bread`, `overlap`, `balance`, `weights` or `curve`. */
  readonly name: string;
  readonly title: string;
  readonly caption: string;
  /** A whole SVG document. */
  readonly svg: string;
}

/** In pixels. A narrower plot would have little room beside its labels. */
const LEAST_WIDTH = 240;

/** The plots that suit a result. */
export function plots(result: Result, options: { readonly width?: number } = {}): Plot[] {
  checkOptionNames(options, ["width"]);
  const { width = WIDE } = options;
  if (!(Number.isFinite(width) && width >= LEAST_WIDTH))
    throw new OptionError(`${optionName("width")} is a number of pixels, ${LEAST_WIDTH} or more.`);
  return figuresOf(result).map((figure) => ({
    name: figure.name,
    title: figure.title,
    caption: figure.caption,
    svg: draw(figure, width),
  }));
}

/** The call and the model file are cut to this many characters, to keep the page small. */
const LONGEST_CODE = 20_000;

/** A block of code, or nothing if there is none. */
function codeHtml(text: string | undefined): string {
  if (!text) return "";
  const code = text.trim();
  const shown = code.replace(/\r\n?/g, "\n").replaceAll("\t", "  ").slice(0, LONGEST_CODE);
  return `<pre>${escapeHtml(shown)}${code.length > LONGEST_CODE ? "…" : ""}</pre>`;
}

/** A part of the page under its heading, or nothing if the part is empty. */
function partHtml(heading: string, html: string): string {
  return html ? `<h2>${heading}</h2>\n${html}` : "";
}

/** A verification shows its claims, and then the fit that they were judged at. */
function resultHtml(result: Result): string {
  if (!(result instanceof Verification)) return partHtml("Results", sectionsHtml(result.sections()));
  const sections: Section[] = [...result.sections(), { title: "Estimates" }, ...result.fit.sections()];
  return partHtml("Claims", sectionsHtml(sections));
}

/** One HTML page with a result's tables, warnings, plots and equations. It has no script, and loads nothing. */
export function report(result: Result, options: ReportOptions = {}): string {
  checkOptionNames(options, ["title", "call", "source"]);
  const { title = "Results", call, source } = options;
  const figures = figuresOf(result);
  const fit = fitOf(result);
  const body = [
    `<h1>${escapeHtml(title)}</h1>`,
    codeHtml(call),
    warningsHtml(result.warnings),
    resultHtml(result),
    partHtml("Plots", figuresHtml(figures)),
    partHtml("Equations", fit ? sectionsHtml(equationSections(fit)) : ""),
    partHtml("Model file", codeHtml(source)),
    `<footer>Made by mestimate ${version}.</footer>`,
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
</head>
<body>
${body.filter(Boolean).join("\n")}
</body>
</html>
`;
}
