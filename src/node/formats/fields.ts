// The fields of a binary file that is held whole.
import { range } from "../../base/arrays.ts";
import { decodeText } from "../../base/encoding.ts";

/** Reads a file's fields in turn. Going past the end throws a plain error, which `readAnyFormat` reports as damage. */
export class FieldReader {
  readonly bytes: Buffer;
  isLittleEndian = true;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  seek(at: number): this {
    this.at = at;
    return this;
  }

  /** Moves past that many bytes, and returns where they start. */
  skip(size: number): number {
    const start = this.at;
    if (start + size > this.bytes.length) throw new Error("it ends too soon");
    this.at += size;
    return start;
  }

  /** An unsigned whole number of that many bytes. */
  unsigned(size: number): number {
    const start = this.skip(size);
    let value = 0;
    for (let k = 0; k < size; k++) value = 256 * value + this.bytes[start + (this.isLittleEndian ? size - 1 - k : k)];
    return value;
  }

  /** The text in a field of that many bytes, up to its first NUL. */
  text(size: number): string {
    const start = this.skip(size);
    const field = this.bytes.subarray(start, this.at);
    return decodeText(field.includes(0) ? field.subarray(0, field.indexOf(0)) : field);
  }

  /** Moves past a tag if it is next, and says whether it was. */
  accept(tag: string): boolean {
    const found = this.bytes.toString("latin1", this.at, this.at + tag.length) === tag;
    if (found) this.at += tag.length;
    return found;
  }

  /** Moves past a tag that must be next. */
  expect(tag: string): this {
    if (!this.accept(tag)) throw new Error(`${tag} is missing`);
    return this;
  }

  /** Reads `count` items. A damaged count is refused before room is made for that many. */
  many<T>(count: number, read: () => T): T[] {
    if (count > this.bytes.length) throw new Error("it ends too soon");
    return range(count).map(read);
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
