// npm run bench:peers [-- --rscript PATH] [JOB]...
// Times the command's only fit, on one thread and with reading excluded. With --rscript it also times each job's specialist in R,
// whose estimate and standard error must agree with ours.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { writeGroups } from "./data.js";

const CLI = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const IN_R = fileURLToPath(new URL("peers.R", import.meta.url));
const ROUNDS = 3;

/** In standard errors. The peers' searches stop sooner than ours. */
const AGREEMENT = 0.01;

/** In each model, X is the design of all the covariates. A job with no peer is only timed. */
const JOBS = {
  cox: { peer: "survival", rows: 200_000, covariates: 10, model: 'cox(time, cured, X, ties = "breslow")' },
  "cox-efron": { peer: "survival", rows: 200_000, covariates: 10, model: "cox(time, cured, X)" },
  "cox-large": { rows: 2_000_000, covariates: 10, model: 'cox(time, cured, X, ties = "breslow")' },
  mixed: { peer: "lme4", rows: 20_000, covariates: 3, model: 'mixed(cured, X, id, family = "binomial")' },
};

const { values: flags, positionals } = parseArgs({ options: { rscript: { type: "string" } }, allowPositionals: true });
const folder = mkdtempSync(join(tmpdir(), "mestimate-peers-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));

function jsonOf(program, ...args) {
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };
  return JSON.parse(execFileSync(program, args, { encoding: "utf8", env, maxBuffer: 2 ** 30 }));
}

function compare(job) {
  const { peer, rows, covariates, model } = JOBS[job];
  const data = join(folder, `${rows}-${covariates}.csv`);
  if (!existsSync(data)) writeGroups(data, rows, covariates);
  const terms = Array.from({ length: covariates }, (_, k) => `x${k + 1}`).join(" + ");
  const file = join(folder, `${job}.mest`);
  writeFileSync(file, `X = design(${terms})\nb = ${model}`);

  const runs = Array.from({ length: ROUNDS }, () =>
    jsonOf(process.execPath, CLI, "fit", file, data, "--json", "--timing", "--threads=1"),
  );
  const seconds = Math.min(...runs.map((run) => run.seconds.fit));
  if (!peer || !flags.rscript) return `${seconds.toFixed(2)} s`;

  const ours = runs[0].estimates.find(({ name }) => name === "b.beta[x1]");
  const theirs = jsonOf(flags.rscript, IN_R, job, data);
  for (const field of ["estimate", "stdError"])
    if (Math.abs(ours[field] - theirs[field]) > AGREEMENT * ours.stdError)
      throw new Error(`${job}: the ${field} is ${ours[field]}, and ${peer} has ${theirs[field]}.`);
  return `${seconds.toFixed(2)} s; ${peer} ${theirs.seconds.toFixed(2)} s, ${(theirs.seconds / seconds).toFixed(1)} times ours`;
}

for (const job of positionals.length > 0 ? positionals : Object.keys(JOBS))
  console.log(`${job.padEnd(12)}${compare(job)}`);
