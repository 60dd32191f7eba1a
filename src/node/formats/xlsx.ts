import { strFromU8, unzipSync, zipSync } from "fflate/browser";
import readWorkbook from "read-excel-file/universal";
import { DataError } from "../../base/errors.ts";
import { list, quote, suggest } from "../../base/words.ts";
import { isLongInteger } from "../../data/cells.ts";
import { findHeader } from "../../data/header.ts";
import { checkCells, MEGABYTE, type Reader, tableOfCells, tooLarge, wholeFile } from "./format.ts";

const LARGEST = 400;
const MOST_EXPANSION = 100;
const MOST_CELLS = 20_000_000;

/** The cells that a sheet spans. A reader makes room for all of them, however few are filled. */
function spanOf(sheet: Uint8Array): number {
  let [rows, columns] = [0, 0];
  for (const [, letters, digits] of strFromU8(sheet, true).matchAll(/\sr\s*=\s*["']([A-Z]*)(\d+)["']/g)) {
    rows = Math.max(rows, Number(digits));
    columns = Math.max(
      columns,
      [...letters].reduce((total, letter) => 26 * total + letter.charCodeAt(0) - 64, 0),
    );
  }
  return rows * Math.max(1, columns);
}

/** The workbook's XML, checked against the limits and stored again unpacked, so that the library meets no surprise. */
function checked(bytes: Uint8Array): ArrayBuffer {
  let size = 0;
  const parts = unzipSync(bytes, {
    filter({ name, originalSize }) {
      if (!/\.(xml|rels)$/.test(name)) return false;
      size += originalSize;
      if (size > LARGEST * MEGABYTE) throw tooLarge("The workbook unpacks to", `${LARGEST} MB`);
      if (size > MOST_EXPANSION * bytes.length + 16 * MEGABYTE)
        throw tooLarge("The workbook unpacks to", `${MOST_EXPANSION} times its size`);
      return true;
    },
  });
  if (!Object.keys(parts).some((name) => name.startsWith("xl/workbook"))) {
    throw new DataError(
      "The data file is a zip archive, but not an xlsx workbook. Unpack it, or save the sheet as xlsx or CSV.",
    );
  }
  checkCells(
    Object.entries(parts).reduce((total, [name, part]) => total + (name.includes("sheet") ? spanOf(part) : 0), 0),
    MOST_CELLS,
  );
  return zipSync(parts, { level: 0 }).buffer as ArrayBuffer;
}

export const readXlsx: Reader = async (source, options) => {
  const parseNumber = (text: string): number | string => (isLongInteger(text) ? text : Number(text));
  const sheets = await readWorkbook(checked(await wholeFile(source, LARGEST)), { parseNumber });
  const filled = sheets.filter(({ data }) => data.length > 0);
  const titles = sheets.map(({ sheet }) => sheet);
  const { sheet: wanted, skip } = options;
  const chosen =
    wanted === undefined ? filled[0] : (sheets[titles.indexOf(String(wanted))] ?? sheets[Number(wanted) - 1]);
  if (wanted !== undefined && !chosen)
    throw new DataError(
      `The workbook has no sheet ${quote(String(wanted))}. ${suggest(String(wanted), titles, "sheets")}`,
    );
  const rows = (chosen?.data ?? [])
    .map((cells, k) => ({ cells, number: k + 1 }))
    .filter(({ cells, number }) => number > (skip ?? 0) && cells.some((cell) => cell !== null));
  if (rows.length === 0) throw new DataError("The sheet is empty: there is no header and there are no rows.");
  const texts = rows.slice(0, 300).map(({ cells }) => cells.map((cell) => String(cell ?? "").trim()));
  const position = skip === undefined ? findHeader(texts) : 0;
  const body = rows.slice(position + 1);
  const others = filled.filter((sheet) => sheet !== chosen).map(({ sheet }) => quote(sheet));
  const warnings = [
    ...(wanted === undefined && others.length > 0
      ? [`Read the sheet ${quote(chosen.sheet)}. For ${list(others, 8, "or")} use --sheet.`]
      : []),
    ...(position > 0
      ? [`Took row ${rows[position].number} of the sheet as the header, and what is above it as a title.`]
      : []),
  ];
  const shape = {
    rows: body.length,
    names: texts[position],
    warnings,
    place: (row: number) => `row ${body[row].number}`,
  };
  return tableOfCells(shape, (k) => (row) => body[row].cells[k], options);
};
