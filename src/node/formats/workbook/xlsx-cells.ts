// The cells of one sheet of an xlsx workbook.
import { isLongInteger, numberOf } from "../../../data/cells.ts";
import { setIso, setSerial } from "./dates.ts";
import { originOf } from "./formulas.ts";
import { cellName, rangeOf } from "./places.ts";
import { Kind, Origin, type Sheet } from "./sheet.ts";
import { XmlCursor } from "./xml.ts";

/** What cells point to by number. */
export interface SharedParts {
  readonly strings: readonly string[];
  /** For each style, what it shows a number as. */
  readonly styles: readonly Kind[];
}

/** A character that XML cannot hold is written by its code, as _x000D_. */
const ESCAPE = /_x([\da-fA-F]{4})_/g;

export function isTrue(attribute: string | undefined): boolean {
  return attribute === "1" || attribute === "true";
}

function unescaped(text: string): string {
  return text.includes("_x") ? text.replace(ESCAPE, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))) : text;
}

/** The text of a shared or inline string, which may be in several runs, without its guide to pronunciation. */
export function stringOf(xml: XmlCursor): string {
  const { depth } = xml;
  let text = "";
  while (xml.next(depth)) {
    if (xml.name === "t") text += xml.text();
    else if (xml.name === "rPh") xml.skip();
  }
  return unescaped(text);
}

class CellReader {
  readonly #xml: XmlCursor;
  readonly #parts: SharedParts;
  readonly #sheet: Sheet;
  /** A formula that is filled over many cells is written out only in the first. */
  readonly #sharedOrigins = new Map<string | undefined, Origin>();
  /** A row or a cell that does not give its place follows the one before. */
  #row = -1;
  #column = -1;

  constructor(xml: XmlCursor, parts: SharedParts, sheet: Sheet) {
    this.#xml = xml;
    this.#parts = parts;
    this.#sheet = sheet;
  }

  startRow(): void {
    this.#row = Number(this.#xml.attribute("r") ?? this.#row + 2) - 1;
    this.#column = -1;
    if (!Number.isInteger(this.#row) || this.#row < 0) throw new Error("a row has no valid number");
    if (isTrue(this.#xml.attribute("hidden"))) this.#sheet.hiddenRows.add(this.#row);
  }

  readCell(): void {
    const xml = this.#xml;
    const reference = xml.attribute("r");
    if (reference === undefined) this.#column++;
    else ({ top: this.#row, left: this.#column } = rangeOf(reference));
    const type = xml.attribute("t") ?? "n";
    const shown = this.#parts.styles[Number(xml.attribute("s") ?? 0)] ?? Kind.number;
    let origin: Origin = Origin.typed;
    let stored: string | undefined;
    let inline: string | undefined;
    const { depth } = xml;
    while (xml.next(depth)) {
      if (xml.name === "v") stored = xml.text();
      else if (xml.name === "is") inline = stringOf(xml);
      else if (xml.name === "f") origin = this.#readFormula();
    }
    // Only a formula that gives text can have an empty value.
    const isEmptyText = stored === "" && type === "str";
    if (inline !== undefined) this.#sheet.setText(this.#row, this.#column, inline, origin);
    else if (stored?.trim()) this.#put(type, stored, shown, origin);
    else if (origin !== Origin.typed && !stored && !isEmptyText)
      this.#sheet.set(this.#row, this.#column, Kind.uncomputed, 0, origin);
  }

  #readFormula(): Origin {
    const group = this.#xml.attribute("si");
    const formula = this.#xml.text();
    if (formula === "") return this.#sharedOrigins.get(group) ?? Origin.formula;
    const origin = originOf(formula, this.#row, this.#column, this.#sheet);
    if (group !== undefined) this.#sharedOrigins.set(group, origin);
    return origin;
  }

  #put(type: string, stored: string, shown: Kind, origin: Origin): void {
    const sheet = this.#sheet;
    const row = this.#row;
    const column = this.#column;
    switch (type) {
      case "s":
        sheet.setText(row, column, this.#parts.strings[Number(stored)] ?? this.#fail("points to no text"), origin);
        break;
      case "str":
      case "inlineStr":
        sheet.setText(row, column, unescaped(stored), origin);
        break;
      case "b":
        sheet.set(row, column, Kind.boolean, Number(isTrue(stored.trim().toLowerCase())), origin);
        break;
      case "e":
        sheet.set(row, column, Kind.error, Number.NaN, origin);
        break;
      case "d":
        setIso(sheet, row, column, shown, stored.trim(), origin);
        break;
      default: {
        const number = numberOf(stored.trim());
        // A long id stays text, so that it is not rounded.
        if (number === undefined || isLongInteger(stored)) sheet.setText(row, column, stored, origin);
        else setSerial(sheet, row, column, shown, number, origin);
      }
    }
  }

  #fail(fault: string): never {
    throw new Error(`cell ${cellName(this.#row, this.#column)} ${fault}`);
  }
}

/** Fills the sheet from its XML. */
export function readCells(text: string, parts: SharedParts, sheet: Sheet): void {
  const xml = new XmlCursor(text);
  const reader = new CellReader(xml, parts, sheet);
  while (xml.next()) {
    if (xml.name === "mergeCell") sheet.merges.push(rangeOf(xml.attribute("ref") ?? ""));
    if (xml.name !== "sheetData") continue;
    const { depth } = xml;
    while (xml.next(depth)) {
      const name: string = xml.name;
      if (name === "c") reader.readCell();
      else if (name === "row") reader.startRow();
    }
  }
}
