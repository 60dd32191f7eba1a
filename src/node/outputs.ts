// Files that a command writes. None replaces an input, and none is seen until it is whole.
import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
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

/** Writes the lines that `produce` gives to a file beside the target, which takes its place at the end. A pipe is written as it is. */
export function writeWhole(path: string, produce: (write: (line: string) => void) => void): void {
  const facts = factsOf(path);
  let draft: string | undefined;
  try {
    const target = facts && !facts.isFile() ? undefined : targetOf(path);
    const name = target && join(dirname(target), `.mestimate-${process.pid}-${Date.now()}.part`);
    const file = openSync(name ?? path, name ? "wx" : "w", facts?.mode);
    draft = name;
    try {
      let pending = "";
      produce((line) => {
        pending += `${line}\n`;
        if (pending.length < BUFFER) return;
        writeFileSync(file, pending);
        pending = "";
      });
      writeFileSync(file, pending);
      if (draft) fsyncSync(file);
    } finally {
      closeSync(file);
    }
    if (draft && target) renameSync(draft, target);
  } catch (error) {
    if (draft) rmSync(draft, { force: true });
    throw cannotWrite(path, error);
  }
}
