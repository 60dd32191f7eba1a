// The zip archive around an xlsx or ods workbook, with the limits against decompression bombs.
import { unzipSync } from "fflate/browser";
import { wideEncoding } from "../../../base/encoding.ts";
import { MEGABYTE, tooLarge } from "../format.ts";

/** A sheet's XML is held whole, so this is lower than the limit of other formats. */
export const MOST_XML_MEGABYTES = 400;
/** A workbook is taken for a decompression bomb if it unpacks to this many times its size, plus an allowance. */
const MOST_EXPANSION = 100;
const ALLOWANCE = 16 * MEGABYTE;
/** The parts that may be unpacked, and so count towards the limits. Pictures and macros never are. */
const TEXT_PART = /(\.xml|\.rels|^mimetype)$/;

/** Names of parts are alike whatever their case, and some writers part their folders with a backslash. */
function keyOf(name: string): string {
  return name.replaceAll("\\", "/").replace(/^\//, "").toLowerCase();
}

/** An entry of the archive's directory: its signature, and where its checksum, its name's length and its name lie. */
const ENTRY = { signature: "PK\x01\x02", checksum: 16, nameLength: 28, name: 46 };
/** The polynomial of CRC-32, with its bits reversed. */
const POLYNOMIAL = 0xedb88320;
const REMAINDERS = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? POLYNOMIAL ^ (remainder >>> 1) : remainder >>> 1;
  return remainder;
});

function crc32(bytes: Uint8Array): number {
  let remainder = -1;
  for (let k = 0; k < bytes.length; k++) remainder = REMAINDERS[(remainder ^ bytes[k]) & 0xff] ^ (remainder >>> 8);
  return ~remainder;
}

/** The checksums of the parts, which the library passes over. The directory comes last, so its entries prevail. */
function checksumsOf(bytes: Buffer): Map<string, number> {
  const checksums = new Map<string, number>();
  let at = bytes.indexOf(ENTRY.signature);
  for (; at >= 0 && at + ENTRY.name <= bytes.length; at = bytes.indexOf(ENTRY.signature, at + 1)) {
    const nameEnd = at + ENTRY.name + bytes.readUInt16LE(at + ENTRY.nameLength);
    checksums.set(keyOf(bytes.toString("utf8", at + ENTRY.name, nameEnd)), bytes.readInt32LE(at + ENTRY.checksum));
  }
  return checksums;
}

export class Archive {
  readonly #bytes: Uint8Array;
  readonly #keys = new Set<string>();
  readonly #checksums: ReadonlyMap<string, number>;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#checksums = checksumsOf(bytes);
    let size = 0;
    unzipSync(bytes, {
      filter: ({ name, originalSize }) => {
        this.#keys.add(keyOf(name));
        if (TEXT_PART.test(keyOf(name))) size += originalSize;
        return false;
      },
    });
    if (size > MOST_XML_MEGABYTES * MEGABYTE) throw tooLarge("The workbook unpacks to", `${MOST_XML_MEGABYTES} MB`);
    if (size > MOST_EXPANSION * bytes.length + ALLOWANCE)
      throw tooLarge("The workbook unpacks to", `${MOST_EXPANSION} times its size`);
  }

  has(name: string): boolean {
    return this.#keys.has(keyOf(name));
  }

  /** A part that must be there. */
  text(name: string): string {
    const key = keyOf(name);
    const [part] = Object.values(
      unzipSync(this.#bytes, { filter: (file) => TEXT_PART.test(key) && keyOf(file.name) === key }),
    );
    if (!part) throw new Error(`its part ${name} is missing`);
    // A changed byte may well unpack to sound XML with other numbers in it.
    if (crc32(part) !== this.#checksums.get(key)) throw new Error(`its part ${name} fails its checksum`);
    return new TextDecoder(wideEncoding(part) ?? "utf-8").decode(part);
  }
}
