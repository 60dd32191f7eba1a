// The header of a sas7bdat file. It says how numbers are written, and where the pages are.
import { DataError } from "../../../base/errors.ts";
import { count, quote } from "../../../base/words.ts";
import { FieldReader } from "../fields.ts";

export interface Header {
  readonly isLittleEndian: boolean;
  /** The bytes of an offset or a count: 4 in a 32-bit file, and 8 in a 64-bit one. Most places are counted in words. */
  readonly word: number;
  /** SAS's number for the encoding of text. */
  readonly encodingCode: number;
  /** The byte at which the first page starts. */
  readonly size: number;
  readonly pageSize: number;
  readonly pageCount: number;
  /** The release is 8.0000M0 or 9.0000M0, which is what Stat/Transfer writes. */
  readonly mayBeStatTransfer: boolean;
  /** Its fields for passwords are not those of a file that has none. */
  readonly mayHavePassword: boolean;
}

/** Where each field stands. Those from `sizes` on are 4 bytes later in a file that is padded. */
const AT = { wordSize: 32, padding: 35, byteOrder: 37, encoding: 70, memberType: 156, sizes: 196 };
/** This value marks a 64-bit file, and a padded one. */
const WIDE = 0x33;
/** Neither the header nor a page is ever smaller. */
const LEAST_SIZE = 1024;

/** Between the release and the fields for passwords stand four texts of 16 bytes, which name the host. */
const HOST_SIZE = 64;
/** With no password, each of the three fields is the salt before them, XOR these bytes. Other writers leave zeros. */
const NO_PASSWORD = 0x4c4e6f65;

function readPasswords(file: FieldReader): boolean {
  const [salt, ...passwords] = file.many(4, () => file.bytes.readInt32BE(file.skip(4)));
  return passwords.some((password) => password !== 0 && (password ^ salt) !== NO_PASSWORD);
}

/** The other members of a SAS library have the same header. Each text completes "The data file is a SAS ...". */
const OTHER_MEMBERS: ReadonlyMap<string, string> = new Map([
  ["CATALOG", "catalogue, which holds formats and no rows. Give the .sas7bdat file that goes with it"],
  ["INDEX", "index, which holds no rows. Give the .sas7bdat file of the same name"],
  ["VIEW", "view, which holds a query and no rows. Save its result from SAS as a data set or as CSV"],
]);

function refuseOtherMembers(type: string): void {
  if (type === "DATA") return;
  const refusal = OTHER_MEMBERS.get(type) ?? `file of type ${quote(type)}, not a data set. Give a .sas7bdat file`;
  throw new DataError(`The data file is a SAS ${refusal}.`);
}

/** A reader of some part of the file, in the file's byte order. It throws rather than leave that part. */
export function fieldsOf(bytes: Buffer, { isLittleEndian }: Pick<Header, "isLittleEndian">): FieldReader {
  const fields = new FieldReader(bytes);
  fields.isLittleEndian = isLittleEndian;
  return fields;
}

export function readHeader(bytes: Buffer): Header {
  const isLittleEndian = bytes[AT.byteOrder] === 1;
  const file = fieldsOf(bytes, { isLittleEndian });
  refuseOtherMembers(file.seek(AT.memberType).text(8).trim());
  const word = bytes[AT.wordSize] === WIDE ? 8 : 4;
  file.seek(AT.sizes + (bytes[AT.padding] === WIDE ? 4 : 0));
  const size = file.unsigned(4);
  const pageSize = file.unsigned(4);
  const pageCount = file.unsigned(word);
  file.skip(8);
  const mayBeStatTransfer = /^[89]\.0000M0$/.test(file.text(8));
  file.skip(HOST_SIZE);
  const mayHavePassword = readPasswords(file);
  if (Math.min(size, pageSize) < LEAST_SIZE || pageCount === 0) throw new Error("its header describes no pages");
  if (size + pageCount * pageSize > bytes.length)
    throw new Error(`it ends before the last of its ${count(pageCount, "page")}`);
  const encodingCode = bytes[AT.encoding];
  return { isLittleEndian, word, encodingCode, size, pageSize, pageCount, mayBeStatTransfer, mayHavePassword };
}
