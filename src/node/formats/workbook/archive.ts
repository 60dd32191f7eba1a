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

export class Archive {
  readonly #bytes: Uint8Array;
  readonly #keys = new Set<string>();

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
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
    return new TextDecoder(wideEncoding(part) ?? "utf-8").decode(part);
  }
}
