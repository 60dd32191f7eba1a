// One SVG made of Observable Plot's panels, with their headings and a legend. Lengths are in pixels. There is no
// browser to measure text with, so its width is estimated from the number of letters.
import { type PlotOptions, plot } from "@observablehq/plot";
import { parseHTML } from "linkedom/worker";
import { visible } from "../base/table-text.ts";

/** Okabe and Ito's colours, which readers with any common colour blindness can tell apart. */
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c"];
export const GREY = "#666666";
/** The colour of text. */
export const INK = "#1a1a1a";

/** A panel's bottom margin, which holds the ticks of its horizontal axis, and perhaps the axis's label too. */
export const MARGIN_FOR_TICKS = 26;
export const MARGIN_FOR_LABEL = 40;
export const MARGIN_TOP = 6;
/** Leaves room for half of the last tick's text. */
const MARGIN_RIGHT = 22;
const PANEL_GAP = 4;

const FONT_SIZE = 12;
const LINE_HEIGHT = 20;
/** About the mean width of a letter. */
const LETTER_WIDTH = 0.56 * FONT_SIZE;
/** A plot narrower than this is for a phone: it has fewer ticks, and gives more of its width to labels. */
const PHONE_WIDTH = 500;

/** Observable Plot draws into a DOM, which linkedom stands in for. */
const { document } = parseHTML("<html><body></body></html>");

/** One chart of a figure. Panels are stacked from the top. */
export interface Panel extends PlotOptions {
  readonly heading?: string;
  readonly height: number;
}

/** A plot before it is drawn at any width. */
export interface Figure {
  readonly name: string;
  readonly title: string;
  readonly caption: string;
  /** The series, in the order of `COLOURS`. */
  readonly legend?: readonly string[];
  panels(width: number): Panel[];
}

/** Text that is safe between tags and in an attribute, in HTML and in XML. XML forbids U+FFFE and U+FFFF. */
export function escapeHtml(text: string): string {
  return visible(text.toWellFormed(), true)
    .replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`)
    .replace(/[\ufffe\uffff]/g, "\ufffd");
}

/** Text cut to about so many pixels. */
export function truncated(text: string, pixels: number): string {
  const letters = [...visible(text)];
  const most = Math.floor(pixels / LETTER_WIDTH);
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
}

/** The margin that the labels of rows need, up to somewhat under half of the plot's width. */
export function marginFor(labels: readonly string[], width: number): number {
  const padding = 16;
  const needed = padding + LETTER_WIDTH * Math.max(...labels.map((label) => label.length + 1));
  const largestShare = width < PHONE_WIDTH ? 0.48 : 0.42;
  return Math.min(largestShare * width, needed);
}

/** The axis of a panel that has a line for each label, from the top. A mark's y is the position of its label. */
export function rowAxis(labels: readonly string[], margin: number): Pick<PlotOptions, "y" | "marginLeft"> {
  const padding = 10;
  const tickFormat = (k: number): string => truncated(labels[k], margin - padding);
  return {
    marginLeft: margin,
    y: { type: "point", domain: labels.map((_, k) => k), tickFormat, tickSize: 0, label: null },
  };
}

/** Outside these, a tick written in full has more zeros than a reader can count at a glance. */
const LEAST_PLAIN = 1e-3;
const MOST_PLAIN = 1e6;

/** A tick that reads well in any units: it has an exponent if it is very small or large, and a true minus sign. */
export function tickText(value: number): string {
  // Twelve digits turn 0.30000000000000004 into 0.3.
  const rounded = Number(value.toPrecision(12));
  const needsExponent = rounded !== 0 && (Math.abs(rounded) < LEAST_PLAIN || Math.abs(rounded) >= MOST_PLAIN);
  const text = needsExponent ? rounded.toExponential() : String(rounded);
  return text.replace("e+", "e").replace(/^-/, "−");
}

/** As much of a DOM node as is read here. */
interface DomNode {
  readonly localName?: string;
  readonly textContent: string | null;
  readonly attributes?: Iterable<{ readonly name: string; readonly value: string }>;
  readonly childNodes: Iterable<DomNode>;
}

/** An attribute's value with its coordinates cut to a hundredth of a pixel, which makes paths far shorter. */
function withShortNumbers(value: string): string {
  return value.replace(/(\.\d\d)\d+(?![\de])/g, "$1");
}

/** A node as SVG, without Plot's style sheet. Labels come from the data, so every text and attribute is escaped. */
function serialized({ localName, attributes = [], childNodes, textContent }: DomNode): string {
  if (!localName || localName.startsWith("#")) return escapeHtml(textContent ?? "");
  if (localName === "style") return "";
  const pairs = [...attributes].map(({ name, value }) => ` ${name}="${escapeHtml(withShortNumbers(value))}"`);
  return `<${localName}${pairs.join("")}>${[...childNodes].map(serialized).join("")}</${localName}>`;
}

/** A swatch and a name for each series, in lines that wrap at the width. */
function legendOf(names: readonly string[], width: number): { svg: string; height: number } {
  const swatchAndGap = 32;
  const longestLabel = width - 40;
  let svg = "";
  let x = 0;
  let y = 0;
  for (const [k, name] of names.entries()) {
    const label = truncated(name, longestLabel);
    const keyWidth = swatchAndGap + LETTER_WIDTH * label.length;
    if (x > 0 && x + keyWidth > width) {
      x = 0;
      y += LINE_HEIGHT;
    }
    const swatch = `<rect y="4" width="12" height="12" fill="${COLOURS[k]}"/>`;
    svg += `<g transform="translate(${Math.round(x)},${y})">${swatch}<text x="17" y="14">${escapeHtml(label)}</text></g>`;
    x += keyWidth;
  }
  return { svg, height: names.length > 0 ? y + LINE_HEIGHT + PANEL_GAP : 0 };
}

/** The contents of the SVG that Observable Plot draws for one panel. */
function chartOf(options: PlotOptions, width: number): string {
  const chart = plot({
    document,
    width,
    marginTop: MARGIN_TOP,
    marginRight: MARGIN_RIGHT,
    marginBottom: MARGIN_FOR_TICKS,
    ...options,
    x: {
      tickFormat: tickText,
      ticks: width < PHONE_WIDTH ? 3 : 6,
      labelAnchor: "center",
      labelArrow: false,
      ...options.x,
    },
  }) as unknown as DomNode;
  return [...chart.childNodes].map(serialized).join("");
}

/** The figure as a whole SVG document: its legend, and under that each panel with its heading. */
export function draw({ title, legend: series = [], panels }: Figure, width: number): string {
  const legend = legendOf(series, width);
  let body = legend.svg;
  let height = legend.height;
  for (const { heading, ...options } of panels(width)) {
    if (heading !== undefined) {
      const baseline = height + 15;
      body += `<text y="${baseline}" font-weight="600">${escapeHtml(truncated(heading, width - 20))}</text>`;
      height += LINE_HEIGHT;
    }
    body += `<g transform="translate(0,${height})" text-anchor="middle">${chartOf(options, width)}</g>`;
    height += options.height + PANEL_GAP;
  }
  const size = `viewBox="0 0 ${width} ${height}" width="${width}" height="${height}"`;
  const style = `font-family="system-ui, sans-serif" font-size="${FONT_SIZE}" color="${INK}" fill="currentColor"`;
  const background = '<rect width="100%" height="100%" fill="#fff"/>';
  const contents = `<title>${escapeHtml(title)}</title>${background}${body}`;
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${size} ${style}>${contents}</svg>`;
}
