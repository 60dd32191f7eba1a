// One SVG made of Observable Plot's panels, with their headings and a legend.
import { type PlotOptions, plot } from "@observablehq/plot";
import { parseHTML } from "linkedom/worker";
import { visible } from "../base/table-text.ts";

/** Okabe and Ito's colours, which readers with any common colour blindness can tell apart. */
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c"];
export const GREY = "#666666";

const FONT = 12;
const LINE = 20;
const { document } = parseHTML("<html><body></body></html>");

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

/** Text that is safe between tags and in an attribute, in HTML and in XML. */
export function escapeHtml(text: string): string {
  return visible(text.toWellFormed(), true)
    .replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`)
    .replace(/[\ufffe\uffff]/g, "\ufffd");
}

/** Text cut to about so many pixels. */
export function fitted(text: string, pixels: number): string {
  const [letters, most] = [[...visible(text)], Math.floor(pixels / (0.56 * FONT))];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
}

/** The margin that the labels of rows need. */
export function marginFor(labels: readonly string[], width: number): number {
  return Math.min(
    (width < 500 ? 0.48 : 0.42) * width,
    16 + 0.56 * FONT * Math.max(...labels.map((label) => label.length + 1)),
  );
}

/** The axis of a panel that has a line for each label, from the top. */
export function rowAxis(labels: readonly string[], margin: number): Pick<PlotOptions, "y" | "marginLeft"> {
  const tickFormat = (k: number): string => fitted(labels[k], margin - 10);
  return {
    marginLeft: margin,
    y: { type: "point", domain: labels.map((_, k) => k), tickFormat, tickSize: 0, label: null },
  };
}

/** Ticks that read well in any units. */
export function tickText(value: number): string {
  const short = Number(value.toPrecision(12));
  return (short !== 0 && (Math.abs(short) < 1e-3 || Math.abs(short) >= 1e6) ? short.toExponential() : String(short))
    .replace("e+", "e")
    .replace(/^-/, "−");
}

interface Element {
  readonly localName?: string;
  readonly textContent: string | null;
  readonly attributes?: Iterable<{ readonly name: string; readonly value: string }>;
  readonly childNodes: Iterable<Element>;
}

/** Every text and attribute is escaped here, and coordinates are cut to a hundredth of a pixel. */
function serialized({ localName, attributes = [], childNodes, textContent }: Element): string {
  if (!localName || localName.startsWith("#")) return escapeHtml(textContent ?? "");
  if (localName === "style") return "";
  const pairs = [...attributes].map(
    ({ name, value }) => ` ${name}="${escapeHtml(value.replace(/(\.\d\d)\d+(?![\de])/g, "$1"))}"`,
  );
  return `<${localName}${pairs.join("")}>${[...childNodes].map(serialized).join("")}</${localName}>`;
}

function legendOf(names: readonly string[], width: number): [svg: string, height: number] {
  let [x, y] = [0, 0];
  const keys = names.map((name, k) => {
    const label = fitted(name, width - 40);
    const size = 32 + 0.56 * FONT * label.length;
    if (x > 0 && x + size > width) [x, y] = [0, y + LINE];
    x += size;
    return `<g transform="translate(${Math.round(x - size)},${y})"><rect y="4" width="12" height="12" fill="${COLOURS[k]}"/><text x="17" y="14">${escapeHtml(label)}</text></g>`;
  });
  return [keys.join(""), names.length > 0 ? y + LINE + 4 : 0];
}

export function draw({ title, legend = [], panels }: Figure, width: number): string {
  let [body, top] = legendOf(legend, width);
  for (const { heading, ...options } of panels(width)) {
    if (heading !== undefined) {
      body += `<text y="${top + 15}" font-weight="600">${escapeHtml(fitted(heading, width - 20))}</text>`;
      top += LINE;
    }
    const x = {
      tickFormat: tickText,
      ticks: width < 500 ? 3 : 6,
      labelAnchor: "center" as const,
      labelArrow: false,
      ...options.x,
    };
    const drawn = plot({
      document,
      width,
      marginTop: 6,
      marginRight: 22,
      marginBottom: 26,
      ...options,
      x,
    }) as unknown as Element;
    body += `<g transform="translate(0,${top})" text-anchor="middle">${[...drawn.childNodes].map(serialized).join("")}</g>`;
    top += options.height + 4;
  }
  const frame = `viewBox="0 0 ${width} ${top}" width="${width}" height="${top}" font-family="system-ui, sans-serif" font-size="${FONT}" color="#1a1a1a" fill="currentColor"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${frame}><title>${escapeHtml(title)}</title><rect width="100%" height="100%" fill="#fff"/>${body}</svg>`;
}
