// The LZ4 frame format, which Feather files use by default. Its blocks may refer back to earlier ones, so the decoders
// of single blocks that come with the Parquet reader do not serve.

const MAGIC = 0x184d2204;

export function decompressFrame(input: Uint8Array, size: number): Uint8Array {
  const view = new DataView(input.buffer, input.byteOffset, input.byteLength);
  if (view.getUint32(0, true) !== MAGIC) throw new Error("an LZ4 frame does not start as it should");
  const flags = input[4];
  const output = new Uint8Array(size);
  let at = 7 + (flags & 8 ? 8 : 0) + (flags & 1 ? 4 : 0);
  let filled = 0;
  const copyLiterals = (count: number): void => {
    output.set(input.subarray(at, at + count), filled);
    at += count;
    filled += count;
  };
  /** A count of 15 goes on in the bytes that follow. */
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = input[at++] === 255) length += view.getUint8(at);
    return length;
  };
  for (let header = view.getUint32(at, true); header !== 0; header = view.getUint32(at, true)) {
    at += 4;
    const end = at + (header & 0x7fffffff);
    if (header >>> 31) copyLiterals(end - at);
    while (at < end) {
      const token = view.getUint8(at++);
      copyLiterals(lengthFrom(token >> 4));
      if (at >= end) break;
      const distance = view.getUint16(at, true);
      at += 2;
      const stop = filled + 4 + lengthFrom(token & 15);
      if (distance === 0 || distance > filled || stop > size) throw new Error("an LZ4 block points outside its data");
      for (; filled < stop; filled++) output[filled] = output[filled - distance];
    }
    if (flags & 16) at += 4;
  }
  if (filled !== size) throw new Error("an LZ4 frame is cut short");
  return output;
}
