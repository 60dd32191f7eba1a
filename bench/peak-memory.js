// Loaded with --import into a command under measurement. Prints its peak memory in KiB as the last line of stderr.

import { existsSync, readFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

const STATUS = "/proc/self/status";

/** On Linux a process's maxRSS starts at its parent's size, while VmHWM counts its own pages alone. */
function peak() {
  if (!existsSync(STATUS)) return process.resourceUsage().maxRSS;
  return /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, "utf8"))[1];
}

if (isMainThread) process.on("exit", () => console.error(String(peak())));
