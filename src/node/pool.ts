// Worker threads that help this one with its passes.
import { Worker } from "node:worker_threads";
import { MestimateError } from "../base/errors.ts";
import { CHUNK, chunkCount } from "../data/store.ts";
import { chunkRunner, type Job } from "../runtime/work.ts";
import { allocateShared, handleOf, type SharedJob, takeChunk } from "./shared-job.ts";

/** A pass with fewer multiplications than this is over before a worker would wake. */
const LEAST_WORK = 2e6;
/** The most sums of chunks that are held at once. */
const MOST_HELD = 2 ** 21;
/** After this many milliseconds this thread does a worker's chunk itself, since a killed worker cannot say so. */
const PATIENCE = 2000;

export class Pool {
  readonly workers: Worker[] = [];
  readonly #script: URL;
  readonly #ended = new Int32Array(new SharedArrayBuffer(4));
  #cause: unknown;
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

  check(): void {
    if (!this.broken) return;
    for (const worker of this.workers) void worker.terminate();
    throw new MestimateError("A worker thread died, so there is no result. Try again, or use one thread.", {
      cause: this.#cause,
    });
  }

  /** As `Runner.share`, with that many workers. */
  share(job: Job, add: (sums: Float64Array) => void, helpers: number): boolean {
    const { program, rows } = job;
    const chunks = chunkCount(rows);
    if (helpers === 0 || rows < 2 * CHUNK || rows * program.cost < LEAST_WORK) return false;
    this.grow(helpers);
    const sumsOf = chunkRunner(job);
    const columns = job.columns.map(handleOf);
    const wave = Math.min(chunks, Math.max(2 * (helpers + 1), Math.floor(MOST_HELD / program.sums)));
    for (let first = 0; first < chunks; first += wave) {
      this.check();
      const count = Math.min(wave, chunks - first);
      if (this.#sums.length < count * program.sums) this.#sums = allocateShared(count * program.sums);
      const state = new Int32Array(new SharedArrayBuffer(4 * (count + 1)));
      const shared: SharedJob = { ...job, columns, first, count, state, sums: this.#sums };
      for (const worker of this.workers.slice(0, helpers)) worker.postMessage(shared);
      for (let next = 0; next < count; ) {
        if (Atomics.load(state, next) === 0 && takeChunk(shared, sumsOf)) continue;
        if (this.#await(state, next)) add(shared.sums.subarray(next * program.sums, (next + 1) * program.sums));
        else {
          // A worker that is only slow may still write to these sums, so later waves get new ones.
          this.#sums = allocateShared(0);
          add(sumsOf(first + next));
        }
        next++;
      }
    }
    return true;
  }

  #await(state: Int32Array, k: number): boolean {
    for (let waited = 0; waited < PATIENCE; waited += 20) {
      if (Atomics.wait(state, k, 0, 20) !== "timed-out") return true;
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
