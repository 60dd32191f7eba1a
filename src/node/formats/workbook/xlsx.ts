// Office Open XML workbooks (xlsx and xlsm): the list of sheets, and the parts that all sheets share.

import { posix } from "node:path";
import { once } from "../../../base/arrays.ts";
import type { Archive } from "./archive.ts";
import { kindOfBuiltInFormat, kindOfFormat } from "./dates.ts";
import { distrustZeros } from "./formulas.ts";
import { rangeOf } from "./places.ts";
import { type DeclaredTable, type Kind, Sheet, type Tab } from "./sheet.ts";
import { isTrue, readCells, stringOf } from "./xlsx-cells.ts";
import { XmlCursor } from "./xml.ts";

/** A link from one part of the archive to another. */
interface Relationship {
  readonly id: string | undefined;
  /** The last word of its type, such as "worksheet". */
  readonly type: string;
  readonly part: string;
}

/** The start of a cell's value, inline text or formula. */
const CELL_CONTENT = /<(\w+:)?(v|is|f)[\s>]/;

/** Calls `read` at each element that has this name. */
function mapElements<T>(text: string, name: string, read: (xml: XmlCursor) => T): T[] {
  const xml = new XmlCursor(text);
  const results: T[] = [];
  while (xml.next()) if (xml.name === name) results.push(read(xml));
  return results;
}

function relationshipsOf(archive: Archive, part: string): Relationship[] {
  const folder = posix.dirname(part);
  const name = posix.join(folder, "_rels", `${posix.basename(part)}.rels`);
  if (!archive.has(name)) return [];
  return mapElements(archive.text(name), "Relationship", (xml) => {
    const target = xml.attribute("Target") ?? "";
    return {
      id: xml.attribute("Id"),
      type: posix.basename(xml.attribute("Type") ?? ""),
      part: target.startsWith("/") ? target.slice(1) : posix.join(folder, target),
    };
  });
}

/** The part that holds the document, whether that is a workbook or not. */
export function mainPartOf(archive: Archive): string | undefined {
  const linked = relationshipsOf(archive, "").find(({ type }) => type === "officeDocument");
  return linked?.part ?? (archive.has("xl/workbook.xml") ? "xl/workbook.xml" : undefined);
}

/** For each style of cell, what it shows a number as. */
function kindsOfStyles(text: string): Kind[] {
  const xml = new XmlCursor(text);
  const formats = new Map<number, Kind>();
  const ids: number[] = [];
  while (xml.next()) {
    // These hold the formats of conditions and of named styles, which no cell points to.
    if (xml.name === "dxfs" || xml.name === "cellStyleXfs") xml.skip();
    else if (xml.name === "xf") ids.push(Number(xml.attribute("numFmtId")));
    else if (xml.name === "numFmt")
      formats.set(Number(xml.attribute("numFmtId")), kindOfFormat(xml.attribute("formatCode") ?? ""));
  }
  return ids.map((id) => formats.get(id) ?? kindOfBuiltInFormat(id));
}

function tablesOf(archive: Archive, sheetPart: string): DeclaredTable[] {
  const links = relationshipsOf(archive, sheetPart).filter(({ type, part }) => type === "table" && archive.has(part));
  return links.flatMap(({ part }) =>
    mapElements(archive.text(part), "table", (xml) => ({
      ...rangeOf(xml.attribute("ref") ?? ""),
      totalsRows: Number(xml.attribute("totalsRowCount") ?? 0),
    })),
  );
}

export function xlsxTabs(archive: Archive, mainPart: string): Tab[] {
  const workbook = archive.text(mainPart);
  const links = relationshipsOf(archive, mainPart);
  const isSet = (element: string, attribute: string): boolean =>
    mapElements(workbook, element, (xml) => xml.attribute(attribute)).some(isTrue);
  const sharedPart = (wanted: string): string => {
    const link = links.find(({ type, part }) => type === wanted && archive.has(part));
    return link ? archive.text(link.part) : "";
  };
  const shared = once(() => ({
    strings: mapElements(sharedPart("sharedStrings"), "si", stringOf),
    styles: kindsOfStyles(sharedPart("styles")),
  }));

  const read = (part: string): Sheet => {
    const sheet = new Sheet();
    sheet.is1904 = isSet("workbookPr", "date1904");
    sheet.tables.push(...tablesOf(archive, part));
    readCells(archive.text(part), shared(), sheet);
    // The writer asks for every formula to be computed on opening, so it may have computed none.
    if (isSet("calcPr", "fullCalcOnLoad")) distrustZeros(sheet);
    return sheet;
  };

  return mapElements(workbook, "sheet", (xml) => {
    const name = xml.attribute("name") ?? "";
    const id = xml.attribute("id");
    const link = links.find((relationship) => relationship.id === id);
    // A module of macros is listed as a sheet with an empty link.
    if (!link && id !== "") throw new Error(`the sheet ${JSON.stringify(name)} has no part`);
    return {
      name,
      isHidden: (xml.attribute("state") ?? "visible") !== "visible",
      isChart: link?.type === "chartsheet",
      hasData: () => link?.type === "worksheet" && CELL_CONTENT.test(archive.text(link.part)),
      read: () => (link ? read(link.part) : new Sheet()),
    };
  });
}
