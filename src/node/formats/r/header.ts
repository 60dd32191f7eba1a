// The first lines of an R file: whether it is a workspace, its layout, its version and its encoding.
import { DataError } from "../../../base/errors.ts";
import { BinaryStream, damaged, type Stream, TextStream } from "./stream.ts";

export interface Header {
  /** It was written by save(), and holds objects by name. saveRDS() writes one object. */
  readonly isWorkspace: boolean;
  /** It stands at the first item. */
  readonly stream: Stream;
  /** The encoding of strings that have no mark of their own. Version 2 does not record it. */
  readonly nativeEncoding?: string;
}

/** A workspace's own line, which has its version, and then the letter of the layout: XDR, ASCII or native binary. */
const START = /^(?:RD[XAB](\d)\r?\n)?(?:([XAB])\r?\n)?/;
const LONGEST_START = "RDA3\r\nA\r\n".length;
const VERSIONS = [2, 3];
/** R's own limit on the name of an encoding. */
const LONGEST_ENCODING = 63;

function checkVersion(version: number): void {
  if (!VERSIONS.includes(version))
    throw new DataError(
      `The R file has format version ${version}, and only 2 and 3 are read. Load it in R, and save it with saveRDS(x, file, version = 3).`,
    );
}

export function readHeader(bytes: Buffer): Header {
  const [start = "", workspaceVersion, layout] = START.exec(bytes.toString("latin1", 0, LONGEST_START)) ?? [];
  const isWorkspace = workspaceVersion !== undefined;
  if (isWorkspace) checkVersion(Number(workspaceVersion));
  if (layout === undefined) throw damaged("it does not name its layout");
  // The version comes next, and is small, so its first byte shows the byte order of a native file.
  const isLittleEndian = layout === "B" && bytes[start.length] !== 0;
  const stream =
    layout === "A" ? new TextStream(bytes, start.length) : new BinaryStream(bytes, start.length, isLittleEndian);
  const version = stream.integer();
  checkVersion(version);
  stream.skip("integer", 2); // the version of R that wrote it, and the oldest that can read it
  if (version === 2) return { isWorkspace, stream };
  const size = stream.integer();
  if (size > LONGEST_ENCODING) throw damaged("the name of its encoding is too long");
  const nativeEncoding = stream.string(size, (name, from, to) => name.toString("latin1", from, to));
  return { isWorkspace, stream, nativeEncoding };
}
