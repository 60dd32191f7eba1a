// An Arrow file may put a dictionary after the rows that use it, and polars does. The library looks for it only before
// them, so such a file is rewritten with a copy of each dictionary at its start.

/** "ARROW1", padded to eight bytes. The file ends with the footer, its length, and the six letters again. */
const OPENING_SIZE = 8;
const CLOSING_SIZE = 4 + "ARROW1".length;
/** Where the footer's table of fields places its two lists of blocks. */
const FIELD = { dictionaries: 8, records: 10 };
/** A block has its offset, the length of its metadata, and the length of its body, in eight bytes each. */
const BLOCK_SIZE = 24;

interface Block {
  /** The byte of the footer at which it is described. */
  readonly at: number;
  readonly offset: number;
  readonly length: number;
}

/** The footer is a FlatBuffers table: it points back to a list that says where each of its fields is. */
function blocksIn(file: Buffer, field: number): Block[] {
  const end = file.length - CLOSING_SIZE;
  const footer = end - file.readInt32LE(end);
  const table = footer + file.readInt32LE(footer);
  const fields = table - file.readInt32LE(table);
  const place = field < file.readUInt16LE(fields) ? file.readUInt16LE(fields + field) : 0;
  if (place === 0) return [];
  const list = table + place + file.readInt32LE(table + place);
  const count = file.readUInt32LE(list);
  if (count * BLOCK_SIZE > file.length) throw new Error("its footer lists more blocks than it has room for");
  return Array.from({ length: count }, (_, k) => {
    const at = list + 4 + k * BLOCK_SIZE;
    const length = file.readInt32LE(at + 8) + Number(file.readBigInt64LE(at + 16));
    return { at, offset: Number(file.readBigInt64LE(at)), length };
  });
}

/** The file, with its dictionaries ahead of all its rows. A stream has them so already. */
export function withDictionariesFirst(file: Buffer): Buffer {
  if (file.toString("latin1", 0, 6) !== "ARROW1") return file;
  if (file.toString("latin1", file.length - 6) !== "ARROW1") throw new Error("it is cut short");
  const dictionaries = blocksIn(file, FIELD.dictionaries);
  const records = blocksIn(file, FIELD.records);
  if (!dictionaries.some(({ offset }) => offset > records[0]?.offset)) return file;

  const copies = dictionaries.map(({ offset, length }) => file.subarray(offset, offset + length));
  const added = copies.reduce((total, { length }) => total + length, 0);
  if (added > file.length) throw new Error("its dictionaries overlap");
  const moved = Buffer.concat([file.subarray(0, OPENING_SIZE), ...copies, file.subarray(OPENING_SIZE)]);
  let next = OPENING_SIZE;
  for (const [k, { at }] of dictionaries.entries()) {
    moved.writeBigInt64LE(BigInt(next), at + added);
    next += copies[k].length;
  }
  for (const { at, offset } of records) moved.writeBigInt64LE(BigInt(offset + added), at + added);
  return moved;
}
