// Names, levels and numbers as a model file writes them.
import type { LevelOrder, Tensor } from "../../src/index.ts";

/** What cannot stand for itself between quotes or backticks, or would not be seen there. */
const UNWRITABLE = /[\p{C}\p{Zl}\p{Zp}]|\\(?=u[0-9a-fA-F]{4})/gu;
/** A file is read in Unicode's composed form, which would change these in a text that is not in it. */
const NOT_ASCII = /[^ -~]/gu;

function codeOf(character: string): string {
  const units = character.split("").map((unit) => unit.charCodeAt(0));
  return units.map((unit) => `\\u${unit.toString(16).padStart(4, "0")}`).join("");
}

/** The text with each character that is unwritable given by its code. */
export function escaped(text: string): string {
  const written = text.replace(UNWRITABLE, codeOf);
  return written === written.normalize() ? written : written.replace(NOT_ASCII, codeOf);
}

/** The inverse of `escaped`. */
export function unescaped(text: string): string {
  return text.replace(/\\u([0-9a-f]{4})/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

function enclosed(text: string, mark: string): string {
  return mark + escaped(text).replaceAll(mark, codeOf(mark)) + mark;
}

export function quoted(text: string): string {
  return enclosed(text, '"');
}

/** A name, in backticks if it needs them. */
export function name(text: string): string {
  const isWord = /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(text) && escaped(text) === text;
  return isWord && !["and", "or", "not"].includes(text) ? text : enclosed(text, "`");
}

/** A label, as in an index: a number as it is, and anything else in quotes. */
export function label(text: string): string {
  return /^-?\d/.test(text) && String(Number(text)) === text ? text : quoted(text);
}

/** The entry `vector[label]`. */
export function entry(vector: string, own: string): string {
  return `${vector}[${label(own)}]`;
}

/** The column `matrix[:, label]`. */
export function slice(matrix: string, own: string): string {
  return `${matrix}[:, ${label(own)}]`;
}

/** The entries with the labels `wanted`, of a vector whose labels are `all`. */
export function picked(vector: string, wanted: readonly string[], all: readonly string[]): string {
  const isWhole = wanted.length === all.length && wanted.every((own, k) => own === all[k]);
  return isWhole ? vector : `pick(${vector}, ${wanted.map(label).join(", ")})`;
}

/** Parts that are any longer get a line each. */
const LONGEST_SHARING_A_LINE = 24;

/** A vector with these labels, and an entry for each. */
export function labelled(labels: readonly string[], entryFor: (own: string, position: number) => string): string {
  const entries = labels.map(entryFor);
  const parts = labels.map((own, k) => `${quoted(own)} = ${entries[k]}`);
  const isShort = entries.every((text) => text.length <= LONGEST_SHARING_A_LINE);
  return isShort ? `concat(${parts.join(", ")})` : `concat(\n${parts.join(",\n")})`;
}

/** The code less a number. */
export function less(code: string, number: number): string {
  if (number === 0) return code;
  return number < 0 ? `${code} + ${-number}` : `${code} - ${number}`;
}

/** The product of the factors, leaving out each that is 1. A sum must come in brackets. */
export function product(...factors: string[]): string {
  return factors.filter((factor) => factor !== "1").join(" * ") || "1";
}

/** A sum, times a factor that may be 1. */
export function times(factor: string, sum: string): string {
  return factor === "1" ? sum : `${factor} * (${sum})`;
}

/** The call that makes the one-hot vector D of a column, with its levels in the order that was asked for. */
export function oneHot(column: string, D: Tensor, { levels, reference }: LevelOrder): string {
  if (levels !== undefined) return `onehot(${column}, levels = c(${D.labels().map(label).join(", ")}))`;
  return reference === undefined ? `onehot(${column})` : `onehot(${column}, reference = ${label(D.labels()[0])})`;
}
