// Decodes the texts of a binary file, in the encoding that it declares or that the user gives.
import { TextDecoder } from "node:util";
import { decodeText, decodeWindows, unknownEncoding } from "../../base/encoding.ts";
import { DataError } from "../../base/errors.ts";
import { optionName } from "../../base/options.ts";
import { quote } from "../../base/words.ts";

/** Gives the text of some bytes: all of them, or those from `start` up to `end`. */
export type Decode = (bytes: Buffer, start?: number, end?: number) => string;

type DecodeWhole = (bytes: Buffer) => string;

/** The standard names of code pages, where they are not "windows-" and the number. */
const CODE_PAGES: Readonly<Record<string, string>> = {
  819: "iso-8859-1",
  866: "ibm866",
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
  9066: "windows-874",
  10000: "macintosh",
  20127: "ascii",
  20866: "koi8-r",
  20932: "euc-jp",
  51932: "euc-jp",
  51949: "euc-kr",
  54936: "gb18030",
  65001: "utf-8",
};
/** Windows numbers part n of ISO 8859 as this plus n. The standard has 16 parts. */
const ISO_8859_BASE = 28_590;
const ISO_8859_PARTS = 16;
/** Programs declare these when they do not know, so they say nothing of the bytes beyond ASCII. */
const UNINFORMATIVE = /^(|(us-)?ascii|ansi_x3\.4-1968|unknown)$/i;
const LAST_ASCII = 0x7f;
/** A power of two, and more than most columns have levels. */
const HASHES = 2 ** 13;
/** It is odd, so that every byte of a text bears on the hash. */
const HASH_FACTOR = 31;

/** The standard name for a name such as CP932. Any other name is returned as it is. */
function standardName(name: string): string {
  const page = /^(?:cp|windows-)(\d+)$/i.exec(name)?.[1];
  if (page === undefined) return name;
  const part = Number(page) - ISO_8859_BASE;
  if (part >= 1 && part <= ISO_8859_PARTS) return `iso-8859-${part}`;
  return CODE_PAGES[page] ?? `windows-${page}`;
}

/** The text without a last character that a field's width cut in two, or undefined if other bytes are not valid. */
function decodeStrictly(encoding: string, bytes: Buffer): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
  } catch {
    return undefined;
  }
}

function decodeUtf8(bytes: Buffer): string {
  const plain = bytes.toString("utf8");
  if (!plain.includes("\uFFFD")) return plain;
  const text = decodeStrictly("utf-8", bytes);
  // If only the last byte is beyond ASCII, it may as well be a whole letter of Windows-1252.
  return text !== undefined && /\P{ASCII}/u.test(text) ? text : decodeText(bytes);
}

/** Undefined if the encoding is not known. */
function wholeDecoder(name: string): DecodeWhole | undefined {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(standardName(name), { fatal: true });
  } catch {
    return undefined;
  }
  if (decoder.encoding === "utf-8") return decodeUtf8;
  if (decoder.encoding === "windows-1252") return decodeWindows;
  return (bytes) => {
    try {
      return decoder.decode(bytes);
    } catch {
      // To put one mark in place of every bad byte would merge levels that differ.
      const text = decodeStrictly(decoder.encoding, bytes);
      if (text !== undefined) return text;
      throw new DataError(
        `The file has text that is not valid in ${decoder.encoding}. Give its true encoding with ${optionName("encoding")}.`,
      );
    }
  };
}

function hasBytes(raw: string, bytes: Buffer, start: number, end: number): boolean {
  if (raw.length !== end - start) return false;
  for (let at = start; at < end; at++) if (raw.charCodeAt(at - start) !== bytes[at]) return false;
  return true;
}

/** A column repeats its levels, so the text last seen with each hash is kept, and is not made again for every cell. */
function withShortcuts(decode: DecodeWhole): Decode {
  const raws = new Array<string>(HASHES).fill("");
  const texts = new Array<string>(HASHES).fill("");
  return (bytes, start = 0, end = bytes.length) => {
    let hash = 0;
    let allBits = 0;
    for (let at = start; at < end; at++) {
      hash = (HASH_FACTOR * hash + bytes[at]) & (HASHES - 1);
      allBits |= bytes[at];
    }
    if (!hasBytes(raws[hash], bytes, start, end)) {
      const raw = bytes.toString("latin1", start, end);
      texts[hash] = allBits <= LAST_ASCII ? raw : decode(bytes.subarray(start, end));
      raws[hash] = raw;
    }
    return texts[hash];
  };
}

/**
 * A decoder for the encoding that the user gives, or else the one that the file declares. With neither, text is UTF-8
 * or Windows-1252. A declared encoding that is not known is an error only for text beyond ASCII.
 */
export function decoderOf(declared = "", given?: string): Decode {
  if (given === undefined && UNINFORMATIVE.test(declared)) return withShortcuts(decodeText);
  const decode = wholeDecoder(given ?? declared);
  if (decode) return withShortcuts(decode);
  if (given !== undefined) throw unknownEncoding(given);
  return withShortcuts(() => {
    throw new DataError(
      `The file declares the encoding ${quote(declared)}, which is not read. Save it in UTF-8, or name another with ${optionName("encoding")}.`,
    );
  });
}
