// Finds the rows of a sas7bdat file that are not deleted, in order, and unpacks them if they are compressed.
import { count } from "../../../base/words.ts";
import { checkCells, MEGABYTE, MOST_MEGABYTES, tooLarge } from "../format.ts";
import { methodNamed, Unpacker, uncompressed } from "./compression.ts";
import type { Description } from "./description.ts";
import type { Header } from "./header.ts";
import { Page, type Pointer, STORAGE } from "./pages.ts";
import { evenStarts, type Rows } from "./table.ts";

/** Is shown where a row starts in the file, how many bytes it has there, and whether it is compressed. */
type Visit = (start: number, size: number, isCompressed: boolean) => void;

function visitMovedRow(file: Buffer, header: Header, { offset, size }: Pointer, visit: Visit): void {
  const page = offset >= 1 && offset <= header.pageCount ? new Page(file, header, offset - 1) : undefined;
  const moved = page && size >= 1 && size <= page.pointerCount ? page.pointer(size - 1) : undefined;
  const isCompressed = moved?.storage === STORAGE.movedCompressed;
  if (!page || !moved || !(isCompressed || moved.storage === STORAGE.movedPlain))
    throw new Error("a row that was moved by an update is missing");
  visit(page.startOf(moved), moved.size, isCompressed);
}

function eachRow(file: Buffer, header: Header, { rowWidth, starts }: Description, visit: Visit): void {
  for (let position = 0; position < header.pageCount; position++) {
    const page = new Page(file, header, position);
    for (let k = 0; k < page.pointerCount; k++) {
      const pointer = page.pointer(k);
      const { storage, size } = pointer;
      if (size === 0) continue;
      if (storage === STORAGE.forwarded) visitMovedRow(file, header, pointer, visit);
      else if (storage === STORAGE.compressed) visit(page.startOf(pointer), size, true);
      else if (storage === STORAGE.plain && pointer.mayBeRow && size === rowWidth) {
        const start = page.startOf(pointer);
        if (!starts.has(start)) visit(start, size, false);
      }
    }
    page.eachPlainRow(rowWidth, (start) => visit(start, rowWidth, false));
  }
}

export function readRows(file: Buffer, header: Header, description: Description): Rows {
  const { rows, rowWidth, variables, compression } = description;
  const method = methodNamed(compression);

  // The rows are counted before any room is made for them. This also shows a wrong mark of deletion.
  let found = 0;
  let needsUnpacking = false;
  eachRow(file, header, description, (_, size, isCompressed) => {
    found++;
    needsUnpacking ||= isCompressed || size !== rowWidth;
  });
  if (found !== rows) throw new Error(`it declares ${count(rows, "row")}, but holds ${count(found, "row")}`);
  checkCells(rows * variables.length);

  if (!needsUnpacking) {
    const starts = new Uint32Array(rows);
    let row = 0;
    eachRow(file, header, description, (start) => {
      starts[row++] = start;
    });
    return { bytes: file, starts };
  }
  if (rows * rowWidth > MOST_MEGABYTES * MEGABYTE) throw tooLarge("The rows unpack to", `${MOST_MEGABYTES} MB`);
  const unpacker = new Unpacker(file, rows, rowWidth);
  eachRow(file, header, description, (start, size, isCompressed) =>
    unpacker.addRow(start, size, isCompressed ? method : uncompressed),
  );
  return { bytes: unpacker.output, starts: evenStarts(0, rows, rowWidth) };
}
