// Excel 5 to 2003 workbooks, whose binary records SheetJS reads. They are streams in a compound file.
import { type CellObject, CFB, read, SSF, set_cptable, type WorkBook, type WorkSheet } from "@e965/xlsx";
import * as codePages from "@e965/xlsx/dist/cpexcel.full.mjs";
import { memo } from "../../../base/arrays.ts";
import { kindOfBuiltInFormat, kindOfFormat, setSerial } from "./dates.ts";
import { originOf } from "./formulas.ts";
import { notAWorkbook, passwordProtected } from "./refusals.ts";
import { Kind, Origin, Sheet, type Tab } from "./sheet.ts";

/** Other programs' compound files, by a stream that they have. */
const OTHER_DOCUMENTS: Readonly<Record<string, string>> = {
  WordDocument: "a Word document",
  "PowerPoint Document": "a PowerPoint presentation",
};

/** A workbook's own formats are numbered from here. Those below are built in. */
const FIRST_CUSTOM_FORMAT = 164;
/** A format code that shows each kind of time. */
const TIME_CODES: Readonly<Partial<Record<Kind, string>>> = {
  [Kind.date]: "yyyy-mm-dd",
  [Kind.time]: "h:mm:ss",
  [Kind.duration]: "[h]:mm:ss",
};

/** The library lacks the built-in Asian formats, and would give their dates as plain numbers. */
function addTimeFormats(): void {
  const known = SSF.get_table();
  for (let id = 0; id < FIRST_CUSTOM_FORMAT; id++) {
    const code = TIME_CODES[kindOfBuiltInFormat(id)];
    if (code && known[id] === undefined) SSF.load(code, id);
  }
}

function parse(bytes: Buffer): WorkBook {
  const container = CFB.read(bytes, { type: "buffer" });
  const has = (stream: string): boolean => CFB.find(container, `/${stream}`) !== null;
  // An xlsx workbook with a password is wrapped in a compound file.
  if (has("EncryptedPackage")) throw passwordProtected();
  if (!has("Workbook") && !has("Book")) {
    const other = Object.keys(OTHER_DOCUMENTS).find(has);
    throw notAWorkbook(other ? OTHER_DOCUMENTS[other] : "a compound file of some other program");
  }
  // Excel 5 and 95 write text in the code page of their machine.
  set_cptable(codePages);
  addTimeFormats();
  try {
    // Dates are left as numbers, since the library would make them in the machine's time zone.
    return read(bytes, { type: "buffer", dense: true, cellNF: true, cellText: false, cellDates: false });
  } catch (error) {
    // The library tells of a password only in its message.
    throw /password|encrypt/i.test((error as Error).message) ? passwordProtected() : error;
  }
}

function rowsOf(source: WorkSheet | undefined): readonly (readonly CellObject[])[] {
  return source?.["!data"] ?? [];
}

function sheetOf(source: WorkSheet, is1904: boolean): Sheet {
  const sheet = new Sheet();
  sheet.is1904 = is1904;
  const rows = rowsOf(source);
  // A writer that computes nothing stores the empty text as the value of every formula.
  const isComputed = rows.some((cells) => cells.some(({ f, v }) => f !== undefined && v !== "" && v !== undefined));
  const kinds = new Map<string, Kind>();
  const put = ({ t: type, v: value, f: formula, z: format }: CellObject, row: number, column: number): void => {
    const origin = formula === undefined ? Origin.typed : originOf(formula, row, column, sheet);
    if (formula !== undefined && !isComputed) sheet.set(row, column, Kind.uncomputed, 0, origin);
    else if (type === "e") sheet.set(row, column, Kind.error, Number.NaN, origin);
    else if (typeof value === "string") sheet.setText(row, column, value, origin);
    else if (typeof value === "boolean") sheet.set(row, column, Kind.boolean, Number(value), origin);
    else if (typeof value === "number") {
      const code = String(format ?? "");
      setSerial(
        sheet,
        row,
        column,
        memo(kinds, code, () => kindOfFormat(code)),
        value,
        origin,
      );
    }
  };
  // The arrays are sparse, and `forEach` passes over their holes.
  rows.forEach((cells, row) => {
    cells.forEach((cell, column) => {
      put(cell, row, column);
    });
  });
  source["!rows"]?.forEach(({ hidden }, row) => {
    if (hidden) sheet.hiddenRows.add(row);
  });
  for (const { s: first, e: last } of source["!merges"] ?? [])
    sheet.merges.push({ top: first.r, left: first.c, bottom: last.r, right: last.c });
  return sheet;
}

export function xlsTabs(bytes: Buffer): Tab[] {
  const { SheetNames: names, Sheets: sources, Workbook: settings } = parse(bytes);
  return names.map((name, position) => {
    const source = sources[name];
    if (!source) throw new Error(`the sheet ${JSON.stringify(name)} is missing`);
    const isChart = source["!type"] === "chart";
    return {
      name,
      isHidden: Boolean(settings?.Sheets?.[position]?.Hidden),
      isChart,
      hasData: () => !isChart && rowsOf(source).some((cells) => cells.length > 0),
      read: () => sheetOf(source, Boolean(settings?.WBProps?.date1904)),
    };
  });
}
