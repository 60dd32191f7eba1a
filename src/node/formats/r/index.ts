// R's own files: rds from saveRDS(), and RData or rda from save(). Both hold one item in R's serialization format,
// which starts with flags that give its type, and is followed by the items that are its parts.
import type { Column } from "../../../data/table.ts";
import { decoderOf } from "../encoding.ts";
import { checkCells, MOST_MEGABYTES, type Reader, tableOfColumns, wholeFile } from "../format.ts";
import { chooseInObject, chooseInWorkspace } from "./choice.ts";
import { columnOfVector } from "./columns.ts";
import { readHeader } from "./header.ts";
import { Objects } from "./objects.ts";

/** Each call of saveRDS() on an open connection adds an object, and R reads them one call at a time. */
const MORE_FOLLOWS = "The R file goes on after its first object, and only that one was read.";

export const readR: Reader = async (source, options) => {
  const { sheet, encoding, na, wanted } = options;
  const bytes = await wholeFile(source, MOST_MEGABYTES);
  const { isWorkspace, stream, nativeEncoding } = readHeader(bytes);
  const objects = new Objects(stream, decoderOf(nativeEncoding, encoding));
  const choice = isWorkspace
    ? chooseInWorkspace(objects, sheet)
    : chooseInObject(objects.objectAt(objects.start), sheet);
  const { frame } = choice;
  const { rows, names } = frame.shape();
  checkCells(rows * Math.max(1, names.filter((name) => wanted(name)).length));

  const warnings = objects.end < bytes.length ? [...choice.warnings, MORE_FOLLOWS] : choice.warnings;
  const columnAt = (k: number): Column => columnOfVector(frame.vector(k), { name: names[k], rows, na });
  return tableOfColumns({ rows, names, warnings }, columnAt, options);
};
