// Excel workbooks. They are checked against limits here, and then read by read-excel-file.
import { strFromU8, unzipSync, zipSync } from "fflate/browser";
import readSheets from "read-excel-file/universal";
import { DataError } from "../../../base/errors.ts";
import { optionName } from "../../../base/options.ts";
import { list, quote, suggest } from "../../../base/words.ts";
import { isLongInteger } from "../../../data/cells.ts";
import { findHeader } from "../../../data/header.ts";
import { columnOf } from "../../../data/input.ts";
import { checkCells, MEGABYTE, type Reader, tableOfColumns, tooLarge, wholeFile } from "../format.ts";

/** The library holds the XML and every cell in memory, so these limits are lower than those of other formats. */
const MOST_XML_MEGABYTES = 400;
const MOST_CELLS = 20_000_000;
/** A workbook is taken for a decompression bomb if it unpacks to this many times its size, plus an allowance. */
const MOST_EXPANSION = 100;
const ALLOWANCE = 16 * MEGABYTE;
/** This many rows are shown to `findHeader`, which is more than it looks at. */
const ROWS_FOR_HEADER = 300;
/** How many other sheets a warning names. */
const MOST_SHEETS_NAMED = 8;

/** The attribute that places a row or a cell, such as r="7" or r="AB7". */
const REFERENCE = /\sr\s*=\s*["']([A-Z]*)(\d+)["']/g;

/** A is 1, Z is 26, and AA is 27. */
function columnNumber(letters: string): number {
  return [...letters].reduce((total, letter) => 26 * total + letter.charCodeAt(0) - "A".charCodeAt(0) + 1, 0);
}

/** How many cells a sheet spans. The library makes room for all of them, however few are filled. */
function spanOf(sheet: Uint8Array): number {
  let rows = 0;
  let columns = 0;
  for (const [, letters, digits] of strFromU8(sheet, true).matchAll(REFERENCE)) {
    rows = Math.max(rows, Number(digits));
    columns = Math.max(columns, columnNumber(letters));
  }
  return rows * Math.max(1, columns);
}

/**
 * The workbook's XML, checked against the limits and zipped again uncompressed, so the library sees only what passed.
 */
function checkedWorkbook(bytes: Uint8Array): ArrayBuffer {
  let size = 0;
  const parts = unzipSync(bytes, {
    filter({ name, originalSize }) {
      if (!/\.(xml|rels)$/.test(name)) return false;
      size += originalSize;
      if (size > MOST_XML_MEGABYTES * MEGABYTE) throw tooLarge("The workbook unpacks to", `${MOST_XML_MEGABYTES} MB`);
      if (size > MOST_EXPANSION * bytes.length + ALLOWANCE)
        throw tooLarge("The workbook unpacks to", `${MOST_EXPANSION} times its size`);
      return true;
    },
  });
  if (!Object.keys(parts).some((name) => name.startsWith("xl/workbook"))) {
    throw new DataError(
      "The data file is a zip archive, but not an xlsx workbook. Unpack it, or save the sheet as xlsx or CSV.",
    );
  }
  const sheets = Object.entries(parts).filter(([name]) => name.includes("sheet"));
  const cells = sheets.reduce((total, [, sheet]) => total + spanOf(sheet), 0);
  checkCells(cells, MOST_CELLS);
  return zipSync(parts, { level: 0 }).buffer as ArrayBuffer;
}

/** A long id stays text, so that it is not rounded. */
function parseNumber(text: string): number | string {
  return isLongInteger(text) ? text : Number(text);
}

/** The sheet that has this name, or else this number from 1. */
function findSheet<S extends { sheet: string }>(sheets: readonly S[], wanted: string | number): S {
  const names = sheets.map(({ sheet }) => sheet);
  const found = sheets[names.indexOf(String(wanted))] ?? sheets[Number(wanted) - 1];
  if (found) return found;
  throw new DataError(
    `The workbook has no sheet ${quote(String(wanted))}. ${suggest(String(wanted), names, "sheets")}`,
  );
}

export const readWorkbook: Reader = async (source, options) => {
  const bytes = await wholeFile(source, MOST_XML_MEGABYTES);
  const sheets = await readSheets(checkedWorkbook(bytes), { parseNumber });
  const { sheet: wanted, skip } = options;
  const warnings: string[] = [];

  const withData = sheets.filter(({ data }) => data.length > 0);
  const chosen = wanted === undefined ? withData[0] : findSheet(sheets, wanted);
  if (wanted === undefined && withData.length > 1) {
    const names = withData.slice(1).map(({ sheet }) => quote(sheet));
    const others = list(names, MOST_SHEETS_NAMED, "or");
    warnings.push(`Read the sheet ${quote(chosen.sheet)}. For ${others} use ${optionName("sheet")}.`);
  }

  const rows = (chosen?.data ?? [])
    .map((cells, k) => ({ cells, number: k + 1 }))
    .filter(({ cells, number }) => number > (skip ?? 0) && cells.some((cell) => cell !== null));
  if (rows.length === 0) throw new DataError("The sheet is empty: there is no header and there are no rows.");
  const texts = rows.slice(0, ROWS_FOR_HEADER).map(({ cells }) => cells.map((cell) => String(cell ?? "").trim()));
  const header = skip === undefined ? findHeader(texts) : 0;
  if (header > 0) {
    warnings.push(`Took row ${rows[header].number} of the sheet as the header, and what is above it as a title.`);
  }

  const body = rows.slice(header + 1);
  const rowNumbers = Uint32Array.from(body, ({ number }) => number);
  const shape = {
    rows: body.length,
    names: texts[header],
    warnings,
    rowNumbers,
    place: (row: number) => `row ${rowNumbers[row]}`,
  };
  return tableOfColumns(shape, (k) => columnOf(shape.names[k], shape.rows, (row) => body[row].cells[k]), options);
};
