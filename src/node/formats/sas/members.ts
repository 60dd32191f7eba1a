// The layout of a SAS transport file, versions 5 and 8. It is a run of 80-byte records. After the library's header come
// its members, which are data sets. Each has a header, a description of each variable (a "namestr"), and then its rows.
import { FieldReader } from "../fields.ts";
import type { Variable } from "./table.ts";

export interface Member {
  /** Not yet decoded. */
  readonly name: Buffer;
  readonly variables: readonly Variable[];
  readonly rowWidth: number;
  /** The rows, and the blanks that fill out their last record. */
  readonly data: Buffer;
  /** Only version 8 has room for the number of rows, and some of its writers leave that 0. */
  readonly declaredRows?: number;
}

export const RECORD = 80;

/** The name of each kind of header record, in version 5 and in version 8. */
const HEADERS = {
  library: ["LIBRARY", "LIBV8"],
  member: ["MEMBER", "MEMBV8"],
  descriptor: ["DSCRPTR", "DSCPTV8"],
  namestrs: ["NAMESTR", "NAMSTV8"],
  longLabels: ["LABELV8"],
  longFormats: ["LABELV9"],
  rows: ["OBS", "OBSV8"],
};
type Kind = keyof typeof HEADERS;

const HEADER_START = "HEADER RECORD*******";
const HEADER = /^HEADER RECORD\*{7}(.{8})HEADER RECORD!{7}/;
/** A header record's numbers follow that text. */
const NUMBERS_START = 48;

/** The bytes of a name in versions 5 and 8. */
const SHORT_NAME = 8;
const LONG_NAME = 32;
/** Where each field stands in a namestr. */
const NAMESTR = { type: 0, width: 4, name: 8, format: 56, longName: 88 };
/** The bytes of a namestr: the first on most machines, and the second on VAX. */
const NAMESTR_SIZES: readonly number[] = [140, 136];

/** The name that the record at a byte has, if it is a header. */
function headerName(bytes: Buffer, at: number): string {
  return HEADER.exec(bytes.toString("latin1", at, at + RECORD))?.[1].trim() ?? "";
}

function isAt(file: FieldReader, kind: Kind): boolean {
  return HEADERS[kind].includes(headerName(file.bytes, file.at));
}

/** Moves past a header record that must be next, and gives the text of its numbers. */
function readHeader(file: FieldReader, kind: Kind): string {
  const isExpected = isAt(file, kind);
  const start = file.skip(RECORD);
  if (!isExpected) throw new Error(`its ${HEADERS[kind].join(" or ")} record is missing`);
  return file.bytes.toString("latin1", start + NUMBERS_START, file.at);
}

function readBytes(file: FieldReader, size: number): Buffer {
  const start = file.skip(size);
  return file.bytes.subarray(start, file.at);
}

/** Reads up to the next header record of one of these kinds, or to the end of the file. */
function readUntil(file: FieldReader, kinds: readonly Kind[]): Buffer {
  const { bytes } = file;
  const names = kinds.flatMap((kind) => HEADERS[kind]);
  let end = bytes.indexOf(HEADER_START, file.at);
  while (end >= 0 && !(end % RECORD === 0 && names.includes(headerName(bytes, end))))
    end = bytes.indexOf(HEADER_START, end + 1);
  return readBytes(file, (end < 0 ? bytes.length : end) - file.at);
}

function readVariables(file: FieldReader, namestrSize: number, isVersion8: boolean): Variable[] {
  const digits = readHeader(file, "namestrs").slice(0, 10);
  if (!/^\d+$/.test(digits)) throw new Error("its number of variables is not a number");
  const count = Number(digits);
  const namestrs = readBytes(file, RECORD * Math.ceil((count * namestrSize) / RECORD));
  const variables: Variable[] = [];
  let offset = 0;
  for (let k = 0; k < count; k++) {
    const namestr = namestrs.subarray(k * namestrSize);
    const field = (at: number, size: number): Buffer => namestr.subarray(at, at + size);
    const longName = field(NAMESTR.longName, LONG_NAME);
    const hasLongName = isVersion8 && /[^\0 ]/.test(longName.toString("latin1"));
    const name = hasLongName ? longName : field(NAMESTR.name, SHORT_NAME);
    const format = field(NAMESTR.format, SHORT_NAME).toString("latin1").replaceAll("\0", "");
    const width = namestr.readUInt16BE(NAMESTR.width);
    variables.push({ name, type: namestr.readUInt16BE(NAMESTR.type), offset, width, format });
    offset += width;
  }
  return variables;
}

/**
 * Puts in the formats whose names are too long for a namestr. Each entry has a variable's number, the lengths of its
 * name, label, format and informat, and then those four texts.
 */
function applyLongFormats(section: Buffer, variables: Variable[]): void {
  const entries = new FieldReader(section);
  entries.isLittleEndian = false;
  const isPadding = (): boolean =>
    section.length - entries.at < RECORD && section.toString("latin1", entries.at).trim() === "";
  while (!isPadding()) {
    const position = entries.unsigned(2) - 1;
    if (!variables[position]) throw new Error("a long format belongs to no variable");
    // ReadStat leaves out the last two where only the label is long. A letter of the name then stands where the high
    // byte of the format's length would, which is 0.
    const hasFormats = section[entries.at + 4] === 0;
    const sizes = entries.many(hasFormats ? 4 : 2, () => entries.unsigned(2));
    const [, , format] = sizes.map((size) => entries.text(size));
    if (format) variables[position] = { ...variables[position], format };
  }
}

function readMember(file: FieldReader): Member {
  const isVersion8 = headerName(file.bytes, file.at) === HEADERS.member[1];
  const namestrSize = Number(readHeader(file, "member").slice(26, 30));
  if (!NAMESTR_SIZES.includes(namestrSize)) throw new Error("the size of its namestr records is not known");
  readHeader(file, "descriptor");
  // The descriptor is the word SAS in eight bytes, the member's name, and then its times and its label.
  const name = readBytes(file, 2 * RECORD).subarray(8, 8 + (isVersion8 ? LONG_NAME : SHORT_NAME));
  const variables = readVariables(file, namestrSize, isVersion8);
  if (isAt(file, "longLabels")) readUntil(file, ["longFormats", "rows"]);
  if (isAt(file, "longFormats")) {
    readHeader(file, "longFormats");
    applyLongFormats(readUntil(file, ["rows"]), variables);
  }
  // The number of rows has 15 places.
  const count = Number(readHeader(file, "rows").slice(0, 15));
  const declaredRows = isVersion8 && Number.isInteger(count) && count > 0 ? count : undefined;
  const rowWidth = variables.reduce((total, { width }) => total + width, 0);
  return { name, variables, rowWidth, declaredRows, data: readUntil(file, ["member", "library"]) };
}

/** The data sets of a transport file, or of several that were joined end to end. */
export function readMembers(bytes: Buffer): Member[] {
  if (bytes.length % RECORD !== 0) throw new Error(`it ends within one of its ${RECORD}-byte records`);
  const file = new FieldReader(bytes);
  const members: Member[] = [];
  while (file.at < bytes.length) {
    // A library's header is followed by two records that say where and when it was written.
    if (isAt(file, "library")) file.skip(3 * RECORD);
    else members.push(readMember(file));
  }
  return members;
}
