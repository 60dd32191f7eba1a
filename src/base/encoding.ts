// Text as people's programs save it.

const UTF8 = new TextDecoder();
/** Bytes 0x80 to 0x9f of Windows-1252. Some versions of Node decode that code page as Latin-1, which lacks them. */
const WINDOWS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

export function decodeWindows(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += WINDOWS[byte - 0x80] ?? String.fromCharCode(byte);
  return text;
}

const UTF8_LETTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** UTF-8, with any byte that is not valid there taken as Windows-1252. `doubt` hears of a run of such bytes, which suggests another code page. */
export function decodeText(bytes: Uint8Array, doubt?: () => void): string {
  const isShortAscii = bytes.length <= 16 && bytes.every((byte) => byte < 128);
  const text = isShortAscii ? String.fromCharCode(...bytes) : UTF8.decode(bytes);
  if (!text.includes("\uFFFD")) return text;
  if (text.includes("\uFFFD\uFFFD\uFFFD")) doubt?.();
  let latin = "";
  for (const byte of bytes) latin += String.fromCharCode(byte);
  return latin.replace(UTF8_LETTER, (letter) => {
    const part = Uint8Array.from(letter, (c) => c.charCodeAt(0));
    return UTF8.decode(part).includes("\uFFFD") ? decodeWindows(part) : UTF8.decode(part);
  });
}

/** UTF-16, if the first bytes show it by a byte-order mark or by the zeros beside their ASCII. */
export function wideEncoding(head: Uint8Array): string | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  const zeros = [0, 0];
  for (const [k, byte] of head.subarray(0, 400).entries()) if (byte === 0) zeros[k % 2]++;
  if (Math.max(...zeros) < Math.min(head.length, 400) / 6 || Math.min(...zeros) * 4 >= Math.max(...zeros))
    return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** A whole file's text. */
export function decodeFile(bytes: Uint8Array, doubt?: () => void): string {
  const wide = wideEncoding(bytes);
  return wide ? new TextDecoder(wide).decode(bytes) : decodeText(bytes, doubt);
}

const TYPESET: Readonly<Record<string, string>> = {
  ...{
    "−": "-",
    "–": "-",
    "—": "-",
    "‐": "-",
    "‑": "-",
    "×": "*",
    "·": "*",
    "⋅": "*",
    "∗": "*",
    "÷": "/",
    "∼": "~",
    ˆ: "^",
  },
  ...{ "≤": "<=", "≥": ">=", "≠": "!=", "\u200b": " ", "\u2060": " ", "\ufeff": " ", "\u00ad": " " },
};
const PIECES = new RegExp(
  `#.*|\`[^\`\\n]*\`|"[^"\\n]*"|'[^'\\n]*'|[“„«"][^“”„«»"\\n]*[”“»"]|[‘‚'][^‘’'\\n]*[’‘']|[${Object.keys(TYPESET).join("")}]`,
  "g",
);

/** Code with what a word processor or a PDF made of its quotes and operators put back. Names and texts keep theirs. */
export function plainCode(code: string): string {
  return code.normalize().replace(PIECES, (piece) => {
    if (/^(#|([`"']).*\2$)/.test(piece)) return piece;
    const mark = /^[‘‚']/.test(piece) ? "'" : '"';
    return TYPESET[piece] ?? mark + piece.slice(1, -1) + mark;
  });
}
