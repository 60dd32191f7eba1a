// A zip archive is a workbook, or else the wrapping of one data file.
import yauzl from "yauzl";
import { DataError } from "../../base/errors.ts";
import { count, list, quote } from "../../base/words.ts";
import type { ByteSource } from "../../data/csv/read.ts";
import { gunzipped } from "./compressed.ts";
import { MEGABYTE, MOST_MEGABYTES, wholeFile } from "./format.ts";

const METHOD = { stored: 0, deflated: 8 };
const MOST_FILES_NAMED = 5;
/** Files that mark the formats of Office, of OpenDocument and of Apple's Numbers. */
const DOCUMENT_MARK =
  /^(\[Content_Types\]\.xml$|_rels\/|xl\/|content\.xml$|META-INF\/manifest\.xml$|Index\/Document\.iwa$)/i;
/** Folders, and what macOS and Windows add to an archive. */
const NO_DATA = /\/$|(^|\/)(__MACOSX\/|\.DS_Store$|Thumbs\.db$)/;
/** A gzip header that says only that deflated data follow. */
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, METHOD.deflated, 0, 0, 0, 0, 0, 0, 0);

function* inBlocks(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += MEGABYTE) yield bytes.subarray(at, at + MEGABYTE);
}

/** The file is framed as gzip, whose reader checks the sum, the size and the limit on expansion. */
function inflated(data: Uint8Array, { crc32, uncompressedSize }: yauzl.Entry): ByteSource {
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc32, 0);
  trailer.writeUInt32LE(uncompressedSize % 2 ** 32, 4);
  return gunzipped(() => [GZIP_HEADER, ...inBlocks(data), trailer], "zip");
}

async function open(bytes: Buffer): Promise<ByteSource | undefined> {
  const archive = await yauzl.fromBufferPromise(bytes);
  const entries: yauzl.Entry[] = [];
  for await (const entry of archive.eachEntry()) {
    if (DOCUMENT_MARK.test(entry.fileName)) return undefined;
    if (!NO_DATA.test(entry.fileName)) entries.push(entry);
  }
  if (entries.length !== 1) {
    const names = list(
      entries.map(({ fileName }) => quote(fileName)),
      MOST_FILES_NAMED,
    );
    throw new DataError(
      entries.length === 0
        ? "The zip archive has no file in it."
        : `The zip archive has ${count(entries.length, "file")} in it: ${names}. Unpack it, and give the one with the data.`,
    );
  }
  const [entry] = entries;
  if (entry.isEncrypted()) throw new DataError("The zip archive has a password. Unpack it first.");
  if (!Object.values(METHOD).includes(entry.compressionMethod))
    throw new DataError(
      `The zip archive is packed by method ${entry.compressionMethod}, and only Deflate is read. Unpack it first.`,
    );
  const { fileDataStart } = await archive.readLocalFileHeaderPromise(entry, { minimal: true });
  const data = bytes.subarray(fileDataStart, fileDataStart + entry.compressedSize);
  return entry.compressionMethod === METHOD.stored ? () => inBlocks(data) : inflated(data, entry);
}

/** The bytes of the archive's only file. Undefined if the archive is a document, such as a workbook. */
export async function onlyFileIn(source: ByteSource): Promise<ByteSource | undefined> {
  const bytes = await wholeFile(source, MOST_MEGABYTES);
  return open(bytes).catch((error) => {
    if (error instanceof DataError) throw error;
    throw new DataError("The workbook or zip archive is damaged or cut short.", { cause: error });
  });
}
