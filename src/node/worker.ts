// A worker thread. Its data is one flag, which it sets if it ends.
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { chunkRunner } from "../runtime/work.ts";
import { open, type SharedJob, takeChunk } from "./shared-job.ts";

process.on("exit", () => Atomics.store(workerData as Int32Array, 0, 1));

/** Waking a thread can take as long as a pass, so after a job it keeps looking for the next for this many milliseconds. */
const LINGER = 10;

function work(job: SharedJob): void {
  if (Atomics.load(job.state, job.count) >= job.count) return;
  const sumsOf = chunkRunner({ ...job, columns: job.columns.map(open) });
  while (takeChunk(job, sumsOf));
}

parentPort?.on("message", (first: SharedJob) => {
  work(first);
  for (let idleSince = performance.now(); parentPort && performance.now() - idleSince < LINGER; ) {
    const next = receiveMessageOnPort(parentPort);
    if (!next) continue;
    work(next.message);
    idleSince = performance.now();
  }
});
