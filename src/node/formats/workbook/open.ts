// Tells which kind of workbook a zip archive or a compound file holds, and lists its sheets.
import { DataError } from "../../../base/errors.ts";
import { Archive } from "./archive.ts";
import { odsTabs } from "./ods.ts";
import { notAWorkbook, passwordProtected } from "./refusals.ts";
import type { Tab } from "./sheet.ts";
import { mainPartOf, xlsxTabs } from "./xlsx.ts";

const ZIP_SIGNATURE = "PK";
const ODS_MANIFEST = "META-INF/manifest.xml";

/** Other Office documents, by the name of their main part. */
const OTHER_MAIN_PARTS: readonly (readonly [pattern: RegExp, what: string])[] = [
  [/\.bin$/, "a binary Excel workbook (xlsb)"],
  [/^word\//, "a Word document"],
  [/^ppt\//, "a PowerPoint presentation"],
];

function openDocumentTabs(archive: Archive): Tab[] {
  if (archive.has(ODS_MANIFEST) && archive.text(ODS_MANIFEST).includes("encryption-data")) throw passwordProtected();
  const type = archive.has("mimetype") ? /opendocument\.([a-z]+)/.exec(archive.text("mimetype"))?.[1] : undefined;
  if (type !== undefined && type !== "spreadsheet") throw notAWorkbook(`an OpenDocument ${type} file`);
  return odsTabs(archive);
}

export async function tabsOf(bytes: Buffer): Promise<Tab[]> {
  // The library for xls is large, so it is loaded only for such a file.
  if (bytes.toString("latin1", 0, ZIP_SIGNATURE.length) !== ZIP_SIGNATURE)
    return (await import("./xls.ts")).xlsTabs(bytes);
  const archive = new Archive(bytes);
  const mainPart = mainPartOf(archive);
  if (mainPart !== undefined) {
    const other = OTHER_MAIN_PARTS.find(([pattern]) => pattern.test(mainPart));
    if (other) throw notAWorkbook(other[1]);
    return xlsxTabs(archive, mainPart);
  }
  if (archive.has("content.xml") || archive.has(ODS_MANIFEST)) return openDocumentTabs(archive);
  if (archive.has("Index/Document.iwa")) throw notAWorkbook("a document of Apple's Numbers, Pages or Keynote");
  throw new DataError(
    "The data file is a zip archive, but not a workbook. Unpack it, or save the sheet as xlsx or CSV.",
  );
}
