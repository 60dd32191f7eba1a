// A worker thread of the pool: it takes chunks of each pass that it is sent. Its `workerData` is the pool's flag, which
// it sets if it ends.
import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { chunkRunner } from "../runtime/work.ts";
import { open, type SharedJob, takeChunk } from "./shared-job.ts";

process.on("exit", () => Atomics.store(workerData as Int32Array, 0, 1));

/**
 * Waking a thread can take as long as a pass, so after a job it keeps looking for the next for this many milliseconds.
 */
const LINGER = 10;

function work(job: SharedJob): void {
  // If every chunk is taken already, the job is not worth setting up.
  if (Atomics.load(job.state, job.count) >= job.count) return;
  const sumsOf = chunkRunner({ ...job, columns: job.columns.map(open) });
  while (takeChunk(job, sumsOf));
}

parentPort?.on("message", (first: SharedJob) => {
  work(first);
  let idleSince = performance.now();
  while (parentPort && performance.now() - idleSince < LINGER) {
    const next = receiveMessageOnPort(parentPort);
    if (!next) continue;
    work(next.message);
    idleSince = performance.now();
  }
});
