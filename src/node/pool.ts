// Worker threads that help this one with its passes.
import { Worker } from "node:worker_threads";
import { MestimateError } from "../base/errors.ts";
import { CHUNK, chunkCount } from "../data/store.ts";
import { chunkRunner, type Job } from "../runtime/work.ts";
import { allocateFlags, allocateShared, handleOf, type SharedJob, takeChunk } from "./shared-job.ts";

/** A pass with fewer multiplications than this is over before a worker would wake. */
const LEAST_WORK = 2e6;
/**
 * Each chunk's sums are held until they are added in order. A pass is done in waves that hold about this many doubles.
 */
const MOST_HELD = 2 ** 21;
/** However many sums a chunk has, a wave has this many chunks for each thread, so that none waits long for the rest. */
const LEAST_CHUNKS_PER_THREAD = 2;
/** After this many milliseconds this thread does a worker's chunk itself, since a killed worker cannot say so. */
const PATIENCE = 2000;
/** While it waits, it looks this often, in milliseconds, for word that a worker has ended. */
const CHECK_INTERVAL = 20;

export class Pool {
  readonly workers: Worker[] = [];
  readonly #script: URL;
  /** One flag, which is set when any worker ends. It is shared, so it can be seen without a turn of the event loop. */
  readonly #ended = allocateFlags(1);
  #cause: unknown;
  /** Room for one wave's sums, kept from pass to pass. */
  #sums = allocateShared(0);

  constructor(script: URL = new URL("./worker.js", import.meta.url)) {
    this.#script = script;
  }

  get broken(): boolean {
    return Atomics.load(this.#ended, 0) !== 0;
  }

  /** Starts workers until there are this many. They never keep the process alive. */
  grow(size: number): void {
    while (this.workers.length < size) {
      const worker = new Worker(this.#script, { workerData: this.#ended, execArgv: [] });
      worker.on("error", (error) => {
        this.#cause = error;
      });
      worker.on("exit", () => Atomics.store(this.#ended, 0, 1)).unref();
      this.workers.push(worker);
    }
  }

  /** Throws if a worker has ended, and stops the others. */
  check(): void {
    if (!this.broken) return;
    for (const worker of this.workers) void worker.terminate();
    throw new MestimateError("A worker thread died, so there is no result. Try again, or use one thread.", {
      cause: this.#cause,
    });
  }

  /** As `Runner.share`, with that many workers. This thread takes chunks too. */
  share(job: Job, add: (sums: Float64Array) => void, workerCount: number): boolean {
    const { program, rows } = job;
    const chunks = chunkCount(rows);
    if (workerCount === 0 || rows < 2 * CHUNK || rows * program.cost < LEAST_WORK) return false;
    this.grow(workerCount);
    const sumsOf = chunkRunner(job);
    const columns = job.columns.map(handleOf);
    const leastWave = LEAST_CHUNKS_PER_THREAD * (workerCount + 1);
    const wave = Math.min(chunks, Math.max(leastWave, Math.floor(MOST_HELD / program.sums)));
    for (let first = 0; first < chunks; first += wave) {
      this.check();
      const count = Math.min(wave, chunks - first);
      if (this.#sums.length < count * program.sums) this.#sums = allocateShared(count * program.sums);
      const state = allocateFlags(count + 1);
      const shared: SharedJob = { ...job, columns, first, count, state, sums: this.#sums };
      for (const worker of this.workers.slice(0, workerCount)) worker.postMessage(shared);
      for (let k = 0; k < count; k++) {
        // Until chunk k is done, work on any chunk that is still free.
        while (Atomics.load(state, k) === 0 && takeChunk(shared, sumsOf));
        if (this.#waitFor(state, k)) add(shared.sums.subarray(k * program.sums, (k + 1) * program.sums));
        else {
          // A worker that is only slow may still write to these sums, so later waves get new ones.
          this.#sums = allocateShared(0);
          add(sumsOf(first + k));
        }
      }
    }
    return true;
  }

  /** Waits until chunk k is done, and says whether that happened in time. */
  #waitFor(state: Int32Array, k: number): boolean {
    for (let waited = 0; waited < PATIENCE; waited += CHECK_INTERVAL) {
      if (Atomics.wait(state, k, 0, CHECK_INTERVAL) !== "timed-out") return true;
      this.check();
    }
    return false;
  }
}

let current: Pool | undefined;

/** The process's pool. One that has lost a worker is replaced. */
export function sharedPool(): Pool {
  if (!current || current.broken) current = new Pool();
  return current;
}
