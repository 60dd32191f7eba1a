// Files that a command writes. None replaces an input, and none is seen until it is whole.

import { randomUUID } from "node:crypto";
import {
  accessSync,
  closeSync,
  constants,
  createReadStream,
  fstatSync,
  fsync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { MestimateError, OptionError } from "../base/errors.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
};

const STANDARD_INPUT = 0;
const STANDARD_OUTPUT = 1;

/** A system's error in the user's words. Any other error is returned as it is. */
function cannotWrite(path: string, error: unknown): unknown {
  const { code = "", syscall, message } = error as NodeJS.ErrnoException;
  if (error instanceof MestimateError || !syscall) return error;
  return new OptionError(`Cannot write ${path}: ${REASONS[code] ?? message}.`);
}

/** What the system knows of a path or an open file. Undefined if there is no such thing. */
function statsOf(path: string | number): Stats | undefined {
  try {
    return typeof path === "number" ? fstatSync(path) : statSync(path);
  } catch {
    return undefined;
  }
}

/** Whether both are one ordinary file, under whatever names. */
function isSameFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return !!a?.isFile() && a.dev === b?.dev && a.ino === b.ino;
}

/** Where the bytes would go, with links followed. */
function targetOf(path: string): string {
  return statsOf(path) ? realpathSync(path) : join(realpathSync(dirname(resolve(path))), basename(path));
}

/**
 * Call this before any work. It refuses an output that cannot be written, or that is an input or another output under
 * any name. Among the inputs, `"-"` is standard input.
 */
export function checkOutputs(outputs: readonly string[], inputs: readonly string[]): void {
  const targets = new Set<string>();
  for (const path of outputs) {
    if (path === "" || path === "-")
      throw new OptionError("An output file needs a name. Standard output has the result itself.");
    const stats = statsOf(path);
    if (inputs.some((input) => isSameFile(stats, statsOf(input === "-" ? STANDARD_INPUT : input))))
      throw new OptionError(`${path} is an input, and is not overwritten. Choose another name.`);
    if (isSameFile(stats, statsOf(STANDARD_OUTPUT)))
      throw new OptionError(`Standard output goes to ${path} already. Choose another name.`);
    if (stats?.isDirectory() || /[\\/]$/.test(path)) throw new OptionError(`Cannot write ${path}: it is a folder.`);
    // A pipe or a device is written in place, and replaces nothing.
    if (stats && !stats.isFile()) continue;
    try {
      const target = targetOf(path);
      accessSync(dirname(target), constants.W_OK);
      if (stats) accessSync(target, constants.W_OK);
      if (targets.has(target))
        throw new OptionError(`Two outputs would both go to ${path}. Choose another name for one.`);
      targets.add(target);
    } catch (error) {
      throw cannotWrite(path, error);
    }
  }
}

/** Lines are gathered until they come to this many characters, and then written in one call. */
const BUFFER = 2 ** 16;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const OWNER_ONLY = 0o600;

/** Calls `write` with each line of a file in turn. */
type Producer = (write: (line: string) => void) => void;

/** A new name in the target's folder. A rename is atomic only within one file system. */
function draftBeside(target: string): string {
  return join(dirname(target), `.mestimate-${randomUUID()}.part`);
}

function writeLines(file: number, produce: Producer): void {
  let pending = "";
  produce((line) => {
    pending += `${line}\n`;
    if (pending.length < BUFFER) return;
    writeFileSync(file, pending);
    pending = "";
  });
  writeFileSync(file, pending);
}

/** Copies the open file `source` to a draft, which then replaces `target`. A fault or a signal removes the draft. */
async function replaceWith(source: number, target: string): Promise<void> {
  const draft = draftBeside(target);
  const cleanUp = (): void => {
    rmSync(draft, { force: true });
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    cleanUp();
    // With the handler gone, the same signal ends the process as it would have.
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    const file = openSync(draft, "wx", statsOf(target)?.mode);
    try {
      for await (const bytes of createReadStream("", { fd: source, start: 0, autoClose: false }))
        writeFileSync(file, bytes);
      await promisify(fsync)(file);
    } finally {
      closeSync(file);
    }
    renameSync(draft, target);
  } finally {
    cleanUp();
  }
}

function writeInPlace(path: string, produce: Producer): void {
  const file = openSync(path, "w");
  try {
    writeLines(file, produce);
  } finally {
    closeSync(file);
  }
}

/**
 * No signal handler can run during `produce`, so the lines first go to a file with no name, which needs no cleaning up.
 */
async function writeAtomically(target: string, produce: Producer): Promise<void> {
  const path = draftBeside(target);
  const file = openSync(path, "wx+", OWNER_ONLY);
  try {
    unlinkSync(path);
    writeLines(file, produce);
    await replaceWith(file, target);
  } finally {
    closeSync(file);
  }
}

/**
 * Writes the lines that `produce` gives, so that a file at `path` is whole or as it was. A pipe is written in place.
 */
export async function writeWhole(path: string, produce: Producer): Promise<void> {
  try {
    const stats = statsOf(path);
    if (stats && !stats.isFile()) writeInPlace(path, produce);
    else await writeAtomically(targetOf(path), produce);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}
