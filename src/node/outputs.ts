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

function cannotWrite(path: string, error: unknown): unknown {
  const { code = "", syscall, message } = error as NodeJS.ErrnoException;
  return error instanceof MestimateError || !syscall
    ? error
    : new OptionError(`Cannot write ${path}: ${REASONS[code] ?? message}.`);
}

function factsOf(path: string | number): Stats | undefined {
  try {
    return typeof path === "number" ? fstatSync(path) : statSync(path);
  } catch {
    return undefined;
  }
}

/** Where the bytes would go, with links followed. */
function targetOf(path: string): string {
  return factsOf(path) ? realpathSync(path) : join(realpathSync(dirname(resolve(path))), basename(path));
}

/** Refuses, before any work, outputs that cannot be written or that are an input or each other under any name. `"-"` is standard input. */
export function checkOutputs(outputs: readonly string[], inputs: readonly string[]): void {
  const targets = new Set<string>();
  for (const path of outputs) {
    if (path === "" || path === "-")
      throw new OptionError("An output file needs a name. Standard output has the result itself.");
    const facts = factsOf(path);
    const isSame = (other: Stats | undefined): boolean =>
      !!facts?.isFile() && facts.dev === other?.dev && facts.ino === other.ino;
    if (inputs.some((input) => isSame(factsOf(input === "-" ? 0 : input))))
      throw new OptionError(`${path} is an input, and is not overwritten. Choose another name.`);
    if (isSame(factsOf(1))) throw new OptionError(`Standard output goes to ${path} already. Choose another name.`);
    if (facts?.isDirectory() || /[\\/]$/.test(path)) throw new OptionError(`Cannot write ${path}: it is a folder.`);
    if (facts && !facts.isFile()) continue;
    try {
      const target = targetOf(path);
      for (const place of [dirname(target), ...(facts ? [target] : [])]) accessSync(place, constants.W_OK);
      if (targets.has(target))
        throw new OptionError(`Two outputs would both go to ${path}. Choose another name for one.`);
      targets.add(target);
    } catch (error) {
      throw cannotWrite(path, error);
    }
  }
}

const BUFFER = 2 ** 16;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

type Producer = (write: (line: string) => void) => void;

const draftBeside = (target: string): string => join(dirname(target), `.mestimate-${randomUUID()}.part`);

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

/** Copies `source` to a draft, which then replaces `target`. A fault or a signal on the way removes the draft. */
async function moveIn(source: number, target: string): Promise<void> {
  const draft = draftBeside(target);
  const cleanUp = (): void => {
    rmSync(draft, { force: true });
    for (const signal of SIGNALS) process.off(signal, end);
  };
  const end = (signal: NodeJS.Signals): void => {
    cleanUp();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, end);
  try {
    const file = openSync(draft, "wx", factsOf(target)?.mode);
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

/**
 * Writes the lines that `produce` gives, so that `path` is whole or as it was. A pipe is written as it is.
 * No signal handler can run during `produce`, so the lines first go to a file that has no name.
 */
export async function writeWhole(path: string, produce: Producer): Promise<void> {
  try {
    const target = factsOf(path)?.isFile() === false ? undefined : targetOf(path);
    const unnamed = target && draftBeside(target);
    const file = unnamed ? openSync(unnamed, "wx+", 0o600) : openSync(path, "w");
    try {
      if (unnamed) unlinkSync(unnamed);
      writeLines(file, produce);
      if (target) await moveIn(file, target);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    throw cannotWrite(path, error);
  }
}
