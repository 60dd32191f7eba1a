// A worker thread. Its data is one flag, which it sets if it ends.
import { parentPort, workerData } from "node:worker_threads";
import { chunkRunner } from "../runtime/work.ts";
import { open, type SharedJob, takeChunk } from "./shared-job.ts";

process.on("exit", () => Atomics.store(workerData as Int32Array, 0, 1));

parentPort?.on("message", (job: SharedJob) => {
  if (Atomics.load(job.state, job.count) >= job.count) return;
  const sumsOf = chunkRunner({ ...job, columns: job.columns.map(open) });
  while (takeChunk(job, sumsOf));
});
