// OpenDocument spreadsheets. All sheets are in one part, and a run of equal rows or cells is written once, with a count.
import { isLongInteger, numberOf } from "../../../data/cells.ts";
import { checkCells } from "../format.ts";
import type { Archive } from "./archive.ts";
import { setIso } from "./dates.ts";
import { originOf } from "./formulas.ts";
import { Kind, MOST_CELLS, Origin, Sheet, type Tab } from "./sheet.ts";
import { XmlCursor } from "./xml.ts";

/** What a formula shows if it fails. Older writers mark an error in no other way. */
const ERROR_TEXT = /^(#[A-Z/0]+[!?]?|Err:\d+)$/;
/** A run of spaces is written as a count. A longer run is cut to this, so that a count cannot fill the memory. */
const MOST_SPACES = 100;

/** The styles that bear on the data, by name. */
interface Styles {
  readonly ofHiddenSheets: ReadonlySet<string | undefined>;
  /** Those of cells whose hours run on past 24. */
  readonly ofDurations: ReadonlySet<string | undefined>;
}

function countOf(xml: XmlCursor, attribute: string): number {
  const count = Number(xml.attribute(attribute) ?? 1);
  if (!Number.isInteger(count) || count < 0) throw new Error(`its ${attribute} is not a count`);
  return Math.max(count, 1);
}

/** Reads the styles, which stand before the sheets. */
function readStyles(xml: XmlCursor): Styles {
  const ofHiddenSheets = new Set<string | undefined>();
  const elapsedFormats = new Set<string | undefined>();
  const formats = new Map<string | undefined, string | undefined>();
  let style: string | undefined;
  while (xml.next() && xml.name !== "body") {
    style = xml.name.endsWith("style") ? xml.attribute("name") : style;
    if (xml.name === "style") formats.set(style, xml.attribute("data-style-name"));
    if (xml.name === "time-style" && xml.attribute("truncate-on-overflow") === "false") elapsedFormats.add(style);
    if (xml.name === "table-properties" && xml.attribute("display") === "false") ofHiddenSheets.add(style);
  }
  const ofDurations = new Set([...formats.keys()].filter((name) => elapsedFormats.has(formats.get(name))));
  return { ofHiddenSheets, ofDurations };
}

/** The text of a cell's paragraphs, without its comments and drawings. Undefined if it has no paragraph. */
function paragraphsOf(xml: XmlCursor): string | undefined {
  const whiteSpace = (): string | undefined => {
    if (xml.name === "s") return " ".repeat(Math.min(countOf(xml, "c"), MOST_SPACES));
    if (xml.name === "tab") return "\t";
    if (xml.name === "line-break") return "\n";
    return xml.name === "annotation" ? "" : undefined;
  };
  const { depth } = xml;
  let text: string | undefined;
  while (xml.next(depth)) {
    if (xml.name === "p") text = (text === undefined ? "" : `${text}\n`) + xml.text(whiteSpace);
    else xml.skip();
  }
  return text;
}

/** "of:=SUM([.B2:.B9])" as "SUM(B2:B9)". A reference to another sheet gets the mark "!". */
function inA1Notation(formula: string): string {
  const reference = (_: string, sheet: string, cells: string): string =>
    (sheet === "" ? "" : "!") + cells.replace(/[^:]*\./g, "");
  return formula.replace(/^\w*:?=/, "").replace(/\[([^\].]*)\.([^\]]*)\]/g, reference);
}

/** Reads the cell at the cursor into the sheet. */
function readCell(xml: XmlCursor, sheet: Sheet, row: number, column: number, shown: Kind): void {
  const formula = xml.attribute("formula");
  const origin = formula === undefined ? Origin.typed : originOf(inA1Notation(formula), row, column, sheet);
  const type = xml.attribute("value-type");
  const isMarkedError = xml.attribute("calcext:value-type") === "error";
  const stored = xml.attribute(`${type}-value`) ?? xml.attribute("value");
  const text = paragraphsOf(xml);
  if (isMarkedError || (formula !== undefined && ERROR_TEXT.test(text ?? ""))) {
    sheet.set(row, column, Kind.error, Number.NaN, origin);
  } else if (stored === undefined) {
    if (formula !== undefined && text === undefined) sheet.set(row, column, Kind.uncomputed, 0, origin);
    else sheet.setText(row, column, text ?? "", origin);
  } else if (type === "string") sheet.setText(row, column, stored || (text ?? ""), origin);
  else if (type === "date" || type === "time") setIso(sheet, row, column, shown, stored, origin);
  else {
    const number = numberOf(stored);
    // A long id stays text, so that it is not rounded.
    if (stored === "" || number === undefined || isLongInteger(stored)) sheet.setText(row, column, stored, origin);
    else sheet.set(row, column, type === "boolean" ? Kind.boolean : Kind.number, number, origin);
  }
}

/** Reads the row at the cursor, with its repeats, and returns how many rows it stands for. */
function readRow(xml: XmlCursor, sheet: Sheet, top: number, shownAt: (column: number) => Kind): number {
  const rows = countOf(xml, "number-rows-repeated");
  const isHidden = (xml.attribute("visibility") ?? "visible") !== "visible";
  const { depth } = xml;
  let left = 0;
  while (xml.next(depth)) {
    if (!xml.name.endsWith("table-cell")) continue;
    const columns = countOf(xml, "number-columns-repeated");
    const bottom = top + countOf(xml, "number-rows-spanned") - 1;
    const right = left + countOf(xml, "number-columns-spanned") - 1;
    if (bottom > top || right > left) sheet.merges.push({ top, left, bottom, right });
    readCell(xml, sheet, top, left, shownAt(left));
    // Empty cells are repeated to the edge of the sheet, and cost nothing.
    if (rows * columns > 1 && sheet.kind(top, left) !== Kind.empty) {
      checkCells((top + rows) * (left + columns), MOST_CELLS);
      sheet.repeatOver({ top, left, bottom: top + rows - 1, right: left + columns - 1 });
    }
    left += columns;
  }
  if (isHidden) for (let row = top; row < sheet.height; row++) sheet.hiddenRows.add(row);
  return rows;
}

function readSheet(xml: XmlCursor, { ofDurations }: Styles): Sheet {
  const sheet = new Sheet();
  /** Runs of columns, each with the style of those of its cells that name none. */
  const runs: { readonly end: number; readonly style: string | undefined }[] = [];
  const shownAt = (column: number): Kind => {
    if (ofDurations.size === 0) return Kind.time;
    const style = xml.attribute("style-name") ?? runs.find(({ end }) => column < end)?.style;
    return ofDurations.has(style) ? Kind.duration : Kind.time;
  };
  xml.next();
  const { depth } = xml;
  let row = 0;
  while (xml.next(depth)) {
    if (xml.name === "table-row") row += readRow(xml, sheet, row, shownAt);
    else if (xml.name === "shapes") xml.skip();
    else if (xml.name === "table-column") {
      const end = (runs.at(-1)?.end ?? 0) + countOf(xml, "number-columns-repeated");
      runs.push({ end, style: xml.attribute("default-cell-style-name") });
    }
  }
  return sheet;
}

/** Passes the sheet at the cursor, and tells whether any cell has something. */
function passSheet(xml: XmlCursor): boolean {
  const { depth } = xml;
  let hasData = false;
  while (xml.next(depth)) {
    hasData ||= xml.name === "p" || (xml.attribute("value-type") ?? xml.attribute("formula")) !== undefined;
  }
  return hasData;
}

export function odsTabs(archive: Archive): Tab[] {
  const content = archive.text("content.xml");
  const xml = new XmlCursor(content);
  const styles = readStyles(xml);
  const tabs: Tab[] = [];
  while (xml.next()) {
    // A link to another file keeps a table of what it last found there.
    if (xml.name === "dde-links") xml.skip();
    else if (xml.name === "table") {
      const { start } = xml;
      const name = xml.attribute("name") ?? "";
      const isHidden = styles.ofHiddenSheets.has(xml.attribute("style-name"));
      const hasData = passSheet(xml);
      const read = (): Sheet => readSheet(new XmlCursor(content, start), styles);
      tabs.push({ name, isHidden, isChart: false, hasData: () => hasData, read });
    }
  }
  return tabs;
}
