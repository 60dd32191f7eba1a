// Sections and figures as HTML.
import temml from "temml";
import type { Section } from "../base/markup.ts";
import { draw, escapeHtml, type Figure } from "./canvas.ts";

export const [WIDE, NARROW] = [680, 350];

/** What keeps a page small, whatever the model: rows of a table, and characters of all tables, formulas and plots. */
const [MOST_ROWS, MOST_TEXT, MOST_DRAWING] = [1000, 350_000, 1_000_000];

function tableOf(rows: readonly (readonly string[])[], heads: number): string {
  const head = rows
    .slice(0, heads)
    .map((row) => `<tr>${row.map((cell) => `<th scope="col">${escapeHtml(cell)}</th>`).join("")}</tr>`);
  const body = rows
    .slice(heads)
    .map(
      ([first, ...others]) =>
        `<tr><th scope="row"><span>${escapeHtml(first)}</span></th>${others.map((cell) => `<td>${escapeHtml(cell)}</td>`).join("")}</tr>`,
    );
  const kept = within(body.slice(0, MOST_ROWS), MOST_TEXT / 2);
  const more =
    kept.length < body.length
      ? `<p>${body.length - kept.length} more rows are left out. The formats csv and JSON have them all.</p>`
      : "";
  return `<div class="scroll" tabindex="0"><table><thead>${head.join("")}</thead><tbody>${kept.join("\n")}</tbody></table></div>${more}`;
}

/** As many of the first parts as fit in so many bytes. */
function within(parts: readonly string[], bytes: number): string[] {
  let left = bytes;
  return parts.filter((part) => {
    left -= new TextEncoder().encode(part).length;
    return left >= 0;
  });
}

/** MathML, which browsers set with no script and no font of ours. */
function typeset(formula: string): string {
  try {
    const math = temml.renderToString(formula, { throwOnError: true, wrap: "tex", maxExpand: 100_000 });
    // Paper cannot scroll, so there a long formula is set smaller. This is about how many ems it takes.
    const ems = Math.ceil(0.55 * math.replace(/<[^>]*>/g, "").length) + 1;
    // Browsers take text for white space, and so put none around an operator beside it.
    return `<div class="scroll" style="--ems: ${ems}">${math.replaceAll("<mtext", '<mi mathvariant="normal"').replaceAll("</mtext>", "</mi>")}</div>`;
  } catch {
    return `<pre class="untypeset">${escapeHtml(formula)}</pre>`;
  }
}

export function sectionsHtml(sections: readonly Section[]): string {
  const parts = sections.flatMap(({ title, rows, heads = 1, lines = [], isCode, formulas = [] }) => {
    const verdict = isCode && /^(exact|at-root|asymptotic|wrong)\b/.exec(title ?? "");
    return [
      ...(title === undefined ? [] : [`<h3${verdict ? ` class="${verdict[0]}"` : ""}>${escapeHtml(title)}</h3>`]),
      ...(rows ? [tableOf(rows, heads)] : []),
      ...(isCode ? [`<pre>${escapeHtml(lines.join("\n"))}</pre>`] : lines.map((line) => `<p>${escapeHtml(line)}</p>`)),
      ...formulas.map(typeset),
    ];
  });
  const kept = within(parts, MOST_TEXT);
  return [
    ...kept,
    ...(kept.length < parts.length ? ["<p>The rest is left out, to keep this page small.</p>"] : []),
  ].join("\n");
}

export function warningsHtml(warnings: readonly string[]): string {
  return warnings
    .map(
      (warning) =>
        `<p class="warning"><strong>Warning.</strong> ${escapeHtml(warning.length > 2000 ? `${warning.slice(0, 2000)}…` : warning)}</p>`,
    )
    .slice(0, 50)
    .join("\n");
}

/** Each is drawn twice, so that its labels keep their size on a phone, and has a link that saves it. */
export function figuresHtml(figures: readonly Figure[]): string {
  const parts = figures.map((figure) => {
    const wide = draw(figure, WIDE);
    const data = `data:image/svg+xml;base64,${btoa(Array.from(new TextEncoder().encode(wide), (byte) => String.fromCharCode(byte)).join(""))}`;
    const link = `<a download="${figure.name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/-$/, "")}.svg" href="${data}">Save as SVG</a>`;
    return `<figure><h3>${escapeHtml(figure.title)}</h3><div class="wide">${wide}</div><div class="narrow">${draw(figure, NARROW)}</div><figcaption>${escapeHtml(figure.caption)} ${link}</figcaption></figure>`;
  });
  const kept = within(parts, MOST_DRAWING);
  return [
    ...kept,
    ...(kept.length < parts.length
      ? [`<p>${parts.length - kept.length} more plots are left out, to keep this page small.</p>`]
      : []),
  ].join("\n");
}
