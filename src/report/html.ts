// Sections and figures as HTML.
import temml from "temml";
import type { Section } from "../base/markup.ts";
import { isClaimSection } from "../verify/report.ts";
import { draw, escapeHtml, type Figure } from "./canvas.ts";

/** The widths that each plot is drawn at, in pixels: for a desktop or paper, and for a phone. */
export const WIDE = 680;
const NARROW = 350;

// These limits keep a page small, whatever the model. A table may take half the text, so that more can follow it.
const MOST_TEXT_BYTES = 350_000;
const MOST_TABLE_BYTES = MOST_TEXT_BYTES / 2;
const MOST_TABLE_ROWS = 1000;
const MOST_PLOT_BYTES = 1_000_000;
const MOST_WARNINGS = 50;
const LONGEST_WARNING = 2000;

/** About how wide a character of a formula is. */
const EMS_PER_CHARACTER = 0.55;
/** Temml stops after so many expansions of macros. Its default is meant for formulas that people type. */
const MOST_EXPANSIONS = 100_000;

/** As many of the first parts as fit in so many bytes. */
function firstWithin(parts: readonly string[], bytes: number): string[] {
  let bytesLeft = bytes;
  return parts.filter((part) => {
    bytesLeft -= new TextEncoder().encode(part).length;
    return bytesLeft >= 0;
  });
}

function headRowHtml(cells: readonly string[]): string {
  return `<tr>${cells.map((cell) => `<th scope="col">${escapeHtml(cell)}</th>`).join("")}</tr>`;
}

function bodyRowHtml([label, ...cells]: readonly string[]): string {
  const figures = cells.map((cell) => `<td>${escapeHtml(cell)}</td>`).join("");
  return `<tr><th scope="row"><span>${escapeHtml(label)}</span></th>${figures}</tr>`;
}

/** A table whose first `heads` rows are headings. */
function tableHtml(rows: readonly (readonly string[])[], heads: number): string {
  const head = rows.slice(0, heads).map(headRowHtml);
  const body = rows.slice(heads).map(bodyRowHtml);
  const kept = firstWithin(body.slice(0, MOST_TABLE_ROWS), MOST_TABLE_BYTES);
  const table = `<table><thead>${head.join("")}</thead><tbody>${kept.join("\n")}</tbody></table>`;
  const omitted = body.length - kept.length;
  const note = omitted > 0 ? `<p>${omitted} more rows are left out. The formats csv and JSON have them all.</p>` : "";
  return `<div class="scroll" tabindex="0">${table}</div>${note}`;
}

/** LaTeX as MathML, which browsers set with no script and no font of ours. What Temml refuses is shown as code. */
function formulaHtml(formula: string): string {
  try {
    const math = temml.renderToString(formula, { throwOnError: true, wrap: "tex", maxExpand: MOST_EXPANSIONS });
    // Paper cannot scroll, so there the style sheet sets a long formula smaller, by its length in ems.
    const characters = math.replace(/<[^>]*>/g, "").length;
    const ems = Math.ceil(EMS_PER_CHARACTER * characters) + 1;
    // Browsers treat <mtext> as white space, and put no space around an operator beside it. So names become <mi>.
    const spaced = math.replaceAll("<mtext", '<mi mathvariant="normal"').replaceAll("</mtext>", "</mi>");
    return `<div class="scroll" style="--ems: ${ems}">${spaced}</div>`;
  } catch {
    return `<pre class="untypeset">${escapeHtml(formula)}</pre>`;
  }
}

/** The elements of one section. The heading of a claim has its verdict as a class, which gives it a colour. */
function elementsOf(section: Section): string[] {
  const { title, rows, heads = 1, lines = [], isCode, formulas = [] } = section;
  const attributes = isClaimSection(section) ? ` class="${section.verdict}"` : "";
  return [
    ...(title === undefined ? [] : [`<h3${attributes}>${escapeHtml(title)}</h3>`]),
    ...(rows ? [tableHtml(rows, heads)] : []),
    ...(isCode ? [`<pre>${escapeHtml(lines.join("\n"))}</pre>`] : lines.map((line) => `<p>${escapeHtml(line)}</p>`)),
    ...formulas.map(formulaHtml),
  ];
}

export function sectionsHtml(sections: readonly Section[]): string {
  const elements = sections.flatMap(elementsOf);
  const kept = firstWithin(elements, MOST_TEXT_BYTES);
  if (kept.length < elements.length) kept.push("<p>The rest is left out, to keep this page small.</p>");
  return kept.join("\n");
}

function warningHtml(warning: string): string {
  const shown = warning.length > LONGEST_WARNING ? `${warning.slice(0, LONGEST_WARNING)}…` : warning;
  return `<p class="warning"><strong>Warning.</strong> ${escapeHtml(shown)}</p>`;
}

export function warningsHtml(warnings: readonly string[]): string {
  return warnings.slice(0, MOST_WARNINGS).map(warningHtml).join("\n");
}

/** A link that saves the SVG, which it holds as a data URL. */
function downloadLink(name: string, svg: string): string {
  // btoa takes one character for each byte.
  const bytes = Array.from(new TextEncoder().encode(svg), (byte) => String.fromCharCode(byte)).join("");
  const file = name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/-$/, "");
  return `<a download="${file}.svg" href="data:image/svg+xml;base64,${btoa(bytes)}">Save as SVG</a>`;
}

/** A figure is drawn at both widths, so that its labels keep their size on a phone. */
function figureHtml(figure: Figure): string {
  const wide = draw(figure, WIDE);
  const narrow = draw(figure, NARROW);
  const drawings = `<div class="wide">${wide}</div><div class="narrow">${narrow}</div>`;
  const caption = `<figcaption>${escapeHtml(figure.caption)} ${downloadLink(figure.name, wide)}</figcaption>`;
  return `<figure><h3>${escapeHtml(figure.title)}</h3>${drawings}${caption}</figure>`;
}

export function figuresHtml(figures: readonly Figure[]): string {
  const kept = firstWithin(figures.map(figureHtml), MOST_PLOT_BYTES);
  const omitted = figures.length - kept.length;
  if (omitted > 0) kept.push(`<p>${omitted} more plots are left out, to keep this page small.</p>`);
  return kept.join("\n");
}
