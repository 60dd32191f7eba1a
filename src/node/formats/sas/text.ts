// Text in a SAS file: fields of a fixed width, filled out with blanks, in an encoding that the file may declare.
import { memo } from "../../../base/arrays.ts";
import { decodeText, decodeWindows, unknownEncoding } from "../../../base/encoding.ts";
import { DataError, OptionError } from "../../../base/errors.ts";
import { optionName } from "../../../base/options.ts";

/** Decodes text that is not plain ASCII. `owner` completes "The text of ...", for a message. */
export type Decode = (bytes: Uint8Array, owner: string) => string;

export const BLANK = 0x20;
/** With these bytes the ISO 2022 encodings leave ASCII, though they use no byte beyond it. */
const ESCAPE = 0x1b;
const SHIFT_OUT = 0x0e;
const FIRST_BEYOND_ASCII = 0x80;
/** What a decoder puts in place of bytes that are not valid. */
const REPLACEMENT = "\uFFFD";

/** SAS's codes for no encoding, for ASCII, which says nothing of other bytes, and for "any". */
export const UNDECLARED = 0;
const OPEN_CODES: readonly number[] = [UNDECLARED, 28, 204];

/** SAS's codes for each encoding that JavaScript can decode. */
const CODES: Readonly<Record<string, readonly number[]>> = {
  "utf-8": [20],
  "iso-8859-2": [30],
  "iso-8859-3": [31],
  "iso-8859-4": [32],
  "iso-8859-5": [33],
  "iso-8859-6": [34],
  "iso-8859-7": [35],
  "iso-8859-8": [36],
  "iso-8859-13": [242],
  "iso-8859-14": [227],
  "iso-8859-15": [40],
  ibm866: [49],
  "windows-874": [39, 51],
  "windows-1250": [60],
  "windows-1251": [61],
  "windows-1252": [29, 62],
  "windows-1253": [63],
  "windows-1254": [37, 64],
  "windows-1255": [65],
  "windows-1256": [66],
  "windows-1257": [67],
  "windows-1258": [68],
  macintosh: [69],
  "x-mac-cyrillic": [76, 246],
  big5: [118, 123],
  gb18030: [125, 126, 205],
  "euc-jp": [134],
  shift_jis: [136, 137, 138],
  "iso-2022-jp": [167],
  "euc-kr": [140, 141, 142],
};

function textDecoderFor(encoding: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw unknownEncoding(encoding);
  }
}

/** UTF-8, or Windows-1252 where that is not valid. It warns once if the text looks like neither. */
function lenientDecoder(warnings: string[]): Decode {
  let hasWarned = false;
  return (bytes, owner) =>
    decodeText(bytes, () => {
      if (hasWarned) return;
      hasWarned = true;
      warnings.push(
        `The text of ${owner} is not UTF-8, and was read as Windows-1252. ` +
          `If it looks wrong, name its code page with ${optionName("encoding")}.`,
      );
    });
}

function namedDecoder(encoding: string, warnings: string[]): Decode {
  const decoder = textDecoderFor(encoding);
  if (decoder.encoding === "utf-8") return lenientDecoder(warnings);
  if (decoder.encoding === "windows-1252") return decodeWindows;
  if (decoder.encoding.startsWith("utf-16"))
    throw new OptionError(`SAS does not store text as UTF-16. Leave out ${optionName("encoding")}, or name another.`);
  return (bytes, owner) => {
    const text = decoder.decode(bytes);
    // SAS cuts text to its variable's width even within a character, so the last one may be incomplete.
    if (!text.slice(0, -1).includes(REPLACEMENT)) return text;
    throw new DataError(
      `The text of ${owner} is not valid ${decoder.encoding}. Name its encoding with ${optionName("encoding")}.`,
    );
  };
}

/** The decoder for the encoding that the user names, or else for the one that has this code in SAS. */
export function decoderOf(named: string | undefined, code: number, warnings: string[]): Decode {
  const encoding = named ?? Object.keys(CODES).find((name) => CODES[name].includes(code));
  if (encoding !== undefined) return namedDecoder(encoding, warnings);
  if (OPEN_CODES.includes(code)) return lenientDecoder(warnings);
  return (_, owner) => {
    throw new DataError(
      `The text of ${owner} is in SAS's encoding number ${code}, which is not read. ` +
        `Save the data as UTF-8, or name an encoding that is near enough with ${optionName("encoding")}.`,
    );
  };
}

/** Makes a function that gives the text in the field at a byte, without the blanks and NULs that fill it out. */
export function textFields(bytes: Buffer, width: number, decode: Decode, owner: string): (at: number) => string {
  // Decoding is slow and values repeat, so each is kept under its bytes.
  const decoded = new Map<string, string>();
  return (at) => {
    let end = at + width;
    while (end > at && (bytes[end - 1] === BLANK || bytes[end - 1] === 0)) end--;
    let isAscii = true;
    for (let k = at; k < end && isAscii; k++)
      isAscii = bytes[k] < FIRST_BEYOND_ASCII && bytes[k] !== ESCAPE && bytes[k] !== SHIFT_OUT;
    const raw = bytes.toString("latin1", at, end);
    return isAscii ? raw : memo(decoded, raw, () => decode(bytes.subarray(at, end), owner));
  };
}

/** The name of a variable or of a data set. */
export function nameOf(field: Buffer, decode: Decode): string {
  return textFields(field, field.length, decode, "a name in the SAS file")(0);
}
