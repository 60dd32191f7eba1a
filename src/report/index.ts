import { version } from "../../package.json";
import { OptionError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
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

/** The plots that suit a result. */
export function plots(result: Result, options: { readonly width?: number } = {}): Plot[] {
  checkOptionNames(options, ["width"]);
  const { width = WIDE } = options;
  if (!(Number.isFinite(width) && width >= 240)) throw new OptionError("The width is a number of pixels, 240 or more.");
  return figuresOf(result).map((figure) => ({
    name: figure.name,
    title: figure.title,
    caption: figure.caption,
    svg: draw(figure, width),
  }));
}

const LONGEST_CODE = 20_000;

/** One HTML page with a result's tables, warnings, plots and equations. It has no script, and loads nothing. */
export function report(result: Result, options: ReportOptions = {}): string {
  checkOptionNames(options, ["title", "call", "source"]);
  const { title = "Results", call, source } = options;
  const [figures, fit] = [figuresOf(result), fitOf(result)];
  const part = (heading: string, html: string | undefined): string => (html ? `<h2>${heading}</h2>\n${html}` : "");
  const code = (text: string | undefined): string | undefined =>
    text &&
    `<pre>${escapeHtml(text.trim().replace(/\r\n?/g, "\n").replaceAll("\t", "  ").slice(0, LONGEST_CODE))}${text.trim().length > LONGEST_CODE ? "…" : ""}</pre>`;
  const isVerification = result instanceof Verification;
  const body = [
    `<h1>${escapeHtml(title)}</h1>`,
    code(call),
    warningsHtml(result.warnings),
    part(
      isVerification ? "Claims" : "Results",
      sectionsHtml([
        ...result.sections(),
        ...(isVerification ? [{ title: "Estimates" }, ...result.fit.sections()] : []),
      ]),
    ),
    part("Plots", figuresHtml(figures)),
    part("Equations", fit && sectionsHtml(equationSections(fit))),
    part("Model file", code(source)),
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
