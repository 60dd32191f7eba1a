// The subheaders that describe a sas7bdat table. Names and formats stand in blocks of text, to which the others refer.
import { DataError } from "../../../base/errors.ts";
import { count } from "../../../base/words.ts";
import type { FieldReader } from "../fields.ts";
import { fieldsOf, type Header } from "./header.ts";
import { Page, STORAGE } from "./pages.ts";
import type { Variable } from "./table.ts";

export interface Description {
  /** Deleted rows are not counted. */
  readonly rows: number;
  readonly rowWidth: number;
  /** SAS's name for the method of compression, or "". */
  readonly compression: string;
  readonly variables: readonly Variable[];
  /** The bytes of the file at which its subheaders start. Any other subheader is a row. */
  readonly starts: ReadonlySet<number>;
}

/** The first four bytes of each kind of subheader, as a signed number. */
const SIGNATURE = {
  rowSize: 0xf7f7f7f7 | 0,
  columnSize: 0xf6f6f6f6 | 0,
  format: -1026,
  counts: -1024,
  attributes: -4,
  text: -3,
  names: -1,
};
/** Signatures from this to -1 are all in use, some for things that are not needed here. */
const LEAST_SMALL_SIGNATURE = -8;
const SIGNATURES: readonly number[] = Object.values(SIGNATURE);

/** In the row size subheader, the word at which the row's width, the rows and the deleted rows follow one another. */
const ROW_WIDTH_WORD = 5;
/** There too, the reference to the method of compression stands this many bytes before the end. */
const COMPRESSION_FROM_END = 118;
/** In a format subheader, the reference to the format stands this many bytes after the third word. */
const FORMAT_AFTER_WORDS = 22;
/** A name's entry is a reference to text, and two bytes of padding. */
const NAME_ENTRY = 8;
/** SAS allows 32 characters in a name or a format, and a character takes at most 4 bytes. Some writers allow more. */
const LONGEST_TEXT = 1024;
/** This keeps a description within memory, and is far beyond the 32,767 of most of SAS. */
const MOST_VARIABLES = 1_000_000;

function signatureOf(subheader: FieldReader, { word, isLittleEndian }: Header): number | undefined {
  if (subheader.bytes.length < word) return undefined;
  const first = subheader.seek(0).unsigned(4) | 0;
  // A negative signature fills its word, so in a big-endian 64-bit file it is the second half that tells.
  const signature = word === 8 && !isLittleEndian && first === -1 ? subheader.unsigned(4) | 0 : first;
  const isSmall = signature < 0 && signature >= LEAST_SMALL_SIGNATURE;
  return isSmall || SIGNATURES.includes(signature) ? signature : undefined;
}

/** The subheaders that describe the table, by signature and in order. */
class Subheaders {
  readonly starts = new Set<number>();
  readonly #header: Header;
  readonly #found = new Map<number, FieldReader[]>(SIGNATURES.map((signature) => [signature, []]));

  constructor(file: Buffer, header: Header) {
    this.#header = header;
    for (let position = 0; position < header.pageCount; position++) this.#add(file, new Page(file, header, position));
  }

  #add(file: Buffer, page: Page): void {
    let total = 0;
    for (let k = 0; k < page.pointerCount; k++) {
      const pointer = page.pointer(k);
      if (pointer.storage !== STORAGE.plain || pointer.size === 0) continue;
      total += pointer.size;
      if (total > this.#header.pageSize) throw new Error("a page's subheaders overlap");
      // A row that would not compress is stored as it is, and its first bytes may look like a signature.
      if (pointer.mayBeRow && !page.isAmendment && this.#isComplete() && pointer.size === this.rowWidth) continue;
      const start = page.startOf(pointer);
      const subheader = fieldsOf(file.subarray(start, start + pointer.size), this.#header);
      const signature = signatureOf(subheader, this.#header);
      if (signature === undefined) continue;
      this.starts.add(start);
      this.#found.get(signature)?.push(subheader);
    }
  }

  /** The description ends with a format subheader for each variable. */
  #isComplete(): boolean {
    return this.all(SIGNATURE.columnSize).length > 0 && this.all(SIGNATURE.format).length >= this.variableCount;
  }

  all(signature: number): readonly FieldReader[] {
    return this.#found.get(signature) ?? [];
  }

  /** The first subheader that has this signature, at one of its words. */
  at(signature: number, words: number): FieldReader {
    const [subheader] = this.all(signature);
    if (!subheader) throw new Error("the size of its table is missing");
    return subheader.seek(words * this.#header.word);
  }

  get rowWidth(): number {
    return this.at(SIGNATURE.rowSize, ROW_WIDTH_WORD).unsigned(this.#header.word);
  }

  get variableCount(): number {
    return this.at(SIGNATURE.columnSize, 1).unsigned(this.#header.word);
  }

  /** Reads an entry for each variable, from lists that have a word and 8 bytes before them, and a word and 4 after. */
  entries<T>(signature: number, entrySize: number, read: (entry: FieldReader) => T): T[] {
    const { word } = this.#header;
    const wanted = this.variableCount;
    const entries: T[] = [];
    for (const subheader of this.all(signature)) {
      const end = subheader.bytes.length - word - 4;
      for (let at = word + 8; at + entrySize <= end && entries.length < wanted; at += entrySize)
        entries.push(read(subheader.seek(at)));
    }
    return entries;
  }

  /** Reads a reference, and gives its text. It has the number of a block, an offset past its signature, and a size. */
  text(reference: FieldReader): Buffer {
    const block = this.all(SIGNATURE.text)[reference.unsigned(2)];
    const start = this.#header.word + reference.unsigned(2);
    const size = reference.unsigned(2);
    if (size === 0) return Buffer.alloc(0);
    if (!block || size > LONGEST_TEXT || start + size > block.bytes.length) throw new Error("a name is missing");
    return block.bytes.subarray(start, start + size);
  }

  /** The same for one of SAS's own words, such as the name of a format. */
  keyword(reference: FieldReader): string {
    return this.text(reference).toString("latin1").replaceAll("\0", "").trim();
  }
}

function variablesOf(subheaders: Subheaders, { word }: Header): Variable[] {
  const { variableCount } = subheaders;
  const formats = subheaders.all(SIGNATURE.format);
  if (formats.length < variableCount) throw new Error("not all of its variables are described");
  if (variableCount > MOST_VARIABLES)
    throw new DataError(`The SAS data set has over ${count(MOST_VARIABLES, "variable")}. Save only those you need.`);
  const names = subheaders.entries(SIGNATURE.names, NAME_ENTRY, (entry) => subheaders.text(entry));
  const attributes = subheaders.entries(SIGNATURE.attributes, word + 8, (entry) => {
    const offset = entry.unsigned(word);
    const width = entry.unsigned(4);
    entry.skip(2); // flags that concern the name
    return { offset, width, type: entry.unsigned(1) };
  });
  if (Math.min(names.length, attributes.length) < variableCount)
    throw new Error("not all of its variables are described");
  return names.map((name, k) => {
    const format = subheaders.keyword(formats[k].seek(3 * word + FORMAT_AFTER_WORDS));
    return { name, format, ...attributes[k] };
  });
}

/** In a file that can be read, the first pointer of the first page leads to the row size subheader. */
function refuseEncrypted(file: Buffer, header: Header): void {
  const page = new Page(file, header, 0);
  const { offset } = page.pointer(0);
  const subheader = fieldsOf(file.subarray(page.start + offset, page.start + header.pageSize), header);
  if (signatureOf(subheader, header) === SIGNATURE.rowSize) return;
  throw new DataError(
    "The SAS data set is encrypted, or else its first page is damaged. " +
      "Open it in SAS, and save a copy without ENCRYPT= or as CSV.",
  );
}

export function readDescription(file: Buffer, header: Header): Description {
  refuseEncrypted(file, header);
  const subheaders = new Subheaders(file, header);
  const variables = variablesOf(subheaders, header);
  const sizes = subheaders.at(SIGNATURE.rowSize, ROW_WIDTH_WORD);
  const rowWidth = sizes.unsigned(header.word);
  const storedRows = sizes.unsigned(header.word);
  const deletedRows = sizes.unsigned(header.word);
  if (deletedRows > storedRows) throw new Error("it has more deleted rows than rows");
  if (sizes.bytes.length < sizes.at + COMPRESSION_FROM_END) throw new Error("its row size subheader is too short");
  const compression = subheaders.keyword(sizes.seek(sizes.bytes.length - COMPRESSION_FROM_END));
  return { rows: storedRows - deletedRows, rowWidth, compression, variables, starts: subheaders.starts };
}
