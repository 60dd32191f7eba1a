// npm run bench [-- --baseline "COMMAND"] [--peer "COMMAND"] [--only NAME] [--stream-rows N]
// A command is run with a CSV file's path added, and must print {"seconds", "estimate", "stdError"} for the same job.

import { execSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { fit, Random } from "mestimate";
import { blocks } from "mestimate/estimating-functions";
import { parseModel } from "mestimate/language";
import { readTable, simulateAsync } from "mestimate/node";
import { leeDoses } from "../examples/papers/designs.js";
import { random } from "../test/support/random.js";
import { doublyRobust, writeCsv, writeStudy } from "./data.js";
import { kernelFigures } from "./kernels.js";

const text = { type: "string" };
const { values: flags } = parseArgs({
  options: { baseline: text, peer: text, only: text, "stream-rows": { ...text, default: "20000000" } },
});
const folder = mkdtempSync(join(tmpdir(), "mestimate-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));

const CLI = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const REPORT_PEAK = new URL("peak-memory.js", import.meta.url).href;
const ROUNDS = 3;
const least = (values) => Math.min(...values);
const repeat = (n, work) => Array.from({ length: n }, work);
const show = (label, figure) => console.log(`${label.padEnd(58)}${figure}`);
const duration = (seconds) => (seconds < 0.01 ? `${(1000 * seconds).toFixed(2)} ms` : `${seconds.toFixed(3)} s`);

function timed(work) {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

/** Writes a model and its data, and returns their paths. */
function study(rows, columns, levels) {
  const paths = ["mest", "csv"].map((type) => join(folder, `${rows}-${columns}.${type}`));
  if (statSync(paths[1], { throwIfNoEntry: false })) return paths;
  writeFileSync(paths[0], doublyRobust(columns));
  writeStudy(paths[1], rows, columns, levels);
  return paths;
}

/** One run of the whole command, in a new process. */
function mestimate(...args) {
  const line = ["--import", REPORT_PEAK, CLI, ...args, "--json", "--timing"];
  let run;
  const wall = timed(() => {
    run = spawnSync(process.execPath, line, { encoding: "utf8", maxBuffer: 2 ** 30 });
  });
  if (run.status !== 0) throw new Error(run.stderr);
  const [output, megabytes] = [
    JSON.parse(run.stdout),
    Math.round((Number(run.stderr.trim().split("\n").at(-1)) * 1024) / 1e6),
  ];
  return { ...output.seconds, wall, megabytes, first: output.estimates[0] };
}

const command = (...args) => mestimate("fit", ...args);

/** Shows the least time that a command takes from start to exit. */
function showWall(label, ...args) {
  const runs = repeat(ROUNDS, () => mestimate(...args));
  show(label, `${duration(least(runs.map((run) => run.wall)))} from start to exit, ${runs[0].megabytes} MB`);
}

const covariates = (count) => `--covariates=${repeat(count, (_, k) => `x${k + 1}`).join(" + ")}`;

function outside(name, path, { estimate, stdError }, tolerance) {
  if (!flags[name]) return undefined;
  const found = JSON.parse(
    execSync(`${flags[name]} "${path}"`, { env: { ...process.env, OPENBLAS_NUM_THREADS: "1" } }),
  );
  const gap = Math.max(Math.abs(found.estimate / estimate - 1), Math.abs(found.stdError / stdError - 1));
  if (!(gap < tolerance))
    throw new Error(`The ${name} gives ${JSON.stringify(found)}, against ${estimate} and ${stdError}.`);
  return found.seconds;
}

/** Rounds alternate between the contenders, so that a machine whose speed drifts treats them alike. */
async function compare(rows, columns, levels, { threads = [1], fits = 2, cold = true, withPeer = false }) {
  const [modelPath, path] = study(rows, columns, levels);
  const model = parseModel(doublyRobust(columns));
  const tables = await Promise.all(threads.map((count) => readTable(path, { threads: count })));
  const { estimates } = fit(model, tables[0]);
  const rounds = repeat(ROUNDS, () => ({
    baseline: outside("baseline", path, estimates[0], 1e-8),
    warm: tables.map(
      (table) => repeat(fits, () => timed(() => fit(model, table))).sort((a, b) => a - b)[fits > 9 ? fits >> 1 : 0],
    ),
    cold: cold && threads.map((count) => command(modelPath, path, `--threads=${count}`).fit),
  }));
  const size = `${rows.toLocaleString("en")} x ${columns} x ${levels}`;
  const baseline = least(rounds.map((round) => round.baseline));
  if (baseline) show(`${size}, baseline`, duration(baseline));
  const best = (kind, k) => least(rounds.map((round) => round[kind][k]));
  for (const kind of cold ? ["warm", "cold"] : ["warm"]) {
    for (const [k, count] of threads.entries()) {
      const [against, seconds] = k > 0 ? ["one thread", best(kind, 0)] : ["the baseline", baseline];
      const ratio = seconds ? `, ${(seconds / best(kind, k)).toFixed(2)} times as fast as ${against}` : "";
      show(`${size}, ${count} thread${count > 1 ? "s" : ""}, ${kind}`, duration(best(kind, k)) + ratio);
    }
  }
  const peer = withPeer && outside("peer", path, estimates[0], 1e-4);
  if (peer)
    show(`${size}, peer`, `${duration(peer)}, ${Math.round(peer / best("warm", 0))} times as long as one warm thread`);
  return best("warm", 0);
}

const parts = {
  async fits() {
    const large = await compare(1_000_000, 7, 3, { threads: [1, 2] });
    const tenth = await compare(100_000, 7, 3, { cold: false, withPeer: true, fits: 3 });
    show("10 times the rows", `${(large / tenth).toFixed(1)} times as long`);
    await compare(100_000, 30, 5, {});
    await compare(1000, 7, 3, { fits: 500, cold: false, withPeer: true });
  },
  command() {
    const paths = study(1_000_000, 7, 3);
    const runs = repeat(ROUNDS, () => command(...paths));
    show("Peak memory at 1,000,000 x 7", `${Math.max(...runs.map((run) => run.megabytes))} MB`);
    show("Reading CSV", `${Math.round(statSync(paths[1]).size / 1e6 / least(runs.map((run) => run.read)))} MB/s`);
    show("A small fit, from start to exit", duration(least(repeat(5, () => command(...study(1000, 7, 3)).wall))));
  },
  factor() {
    const [modelPath, path] = [join(folder, "factor.mest"), join(folder, "factor.csv")];
    const draw = random(2);
    writeCsv(path, ["y", "z", "x", "g"], 200_000, () => {
      const [x, g] = [draw.normal(), Math.floor(500 * draw.uniform())];
      return [x + Math.sin(g) + draw.normal(), draw.logistic(x + Math.sin(g)), x, g];
    });
    for (const [name, residual] of [
      ["Linear", "y - dot(X, b)"],
      ["Logistic", "z - sigmoid(dot(X, b))"],
    ]) {
      writeFileSync(modelPath, `X = design(x + factor(g))\nparam b[X]\nequation (${residual}) * X`);
      show(`${name}, 500 levels, 200,000 rows, from start to exit`, duration(command(modelPath, path).wall));
    }
  },
  effects() {
    const args = ["effects", study(100_000, 21, 6)[1], "--outcome=y", "--treatment=t", covariates(20)];
    showWall("effects, 100,000 x 20 x 6, ato", ...args, "--estimand=ato");
    showWall("effects, 100,000 x 20 x 6, every att", ...args, "--estimand=att");
  },
  contamination() {
    const [path, draw] = [join(folder, "schools.csv"), random(3)];
    // Each of the first three schools lacks an arm, so there is an overlap sample too.
    writeCsv(path, ["y", "t", "x1", "school"], 6000, () => {
      const [x, school] = [draw.normal(), Math.floor(80 * draw.uniform())];
      const t = draw.softmax([0, Math.sin(school), Math.cos(school)].map((eta, k) => (k === school ? -99 : eta)));
      return [x + t * Math.sin(school) + draw.normal(), t, x, school];
    });
    showWall(
      "contamination, 80 strata",
      "contamination",
      path,
      "--outcome=y",
      "--treatment=t",
      "--covariates=x1 + factor(school)",
    );
  },
  balancing() {
    const args = [
      "effects",
      study(100_000, 5, 4)[1],
      "--outcome=y",
      "--treatment=t",
      covariates(4),
      "--method=balancing",
    ];
    showWall("balancing, 100,000 x 5 x 4, between", ...args);
    showWall("balancing, 100,000 x 5 x 4, sample, cue", ...args, "--conditions=sample", "--gmm=cue");
  },
  curve() {
    for (const rows of [2000, 50_000]) {
      const [path, data] = [join(folder, `doses-${rows}.csv`), leeDoses(new Random(4), rows)];
      writeCsv(path, Object.keys(data[0]), rows, () => Object.values(data.pop()));
      const args = [
        "dose-response",
        path,
        "--outcome=y",
        "--treatment=a",
        "--covariates=x2 + x3 + x4 + x5",
        "--gps=beta",
        "--range=0,20",
      ];
      for (const method of ["balancing", "aipw"])
        showWall(`dose-response, ${rows} rows, ${method}`, ...args, `--method=${method}`);
    }
  },
  async replicates() {
    const script = new URL("../examples/papers/zetterqvist-waernbaum.js", import.meta.url);
    const settings = { number: 1, n: 1000, rows: ["OLS - right", "IPW right -", "WOLS right right"] };
    const start = performance.now();
    await simulateAsync(script, { settings, threads: 2 });
    show("1,000 replications of three estimators, two threads", duration((performance.now() - start) / 1000));
    showWall("1,000 bootstrap refits, 1,000 x 7 x 3", "fit", ...study(1000, 7, 3), "--bootstrap=1000");
  },
  stream() {
    const rows = Number(flags["stream-rows"]);
    const paths = study(rows, 7, 3);
    const [streamed, held] = [command(...paths, "--stream"), command(...paths)];
    const same = JSON.stringify(streamed.first) === JSON.stringify(held.first) ? "the same as" : "NOT the same as";
    const figures = `${streamed.megabytes} MB, read ${streamed.read.toFixed(1)} s, fit ${streamed.fit.toFixed(1)} s`;
    show(`Streaming ${rows.toLocaleString("en")} x 7 x 3`, `${figures}; ${same} in memory`);
  },
  blocks() {
    const [draw, n] = [random(5), 1_000_000];
    const names = Array.from({ length: 9 }, (_, j) => `x${j + 1}`);
    const data = Object.fromEntries(names.map((name) => [name, Float64Array.from({ length: n }, draw.normal)]));
    data.id = Float64Array.from({ length: n }, () => Math.floor(50_000 * draw.uniform()));
    data.z = data.x1.map((x) => draw.logistic(x));
    data.y = data.x1.map((x, i) => x + Math.sin(data.id[i]) + draw.normal());
    const X = `design(${names.join(" + ")})`;
    const seconds = (text) => {
      const start = performance.now();
      fit(parseModel(text, { blocks }), data);
      return (performance.now() - start) / 1000;
    };
    for (const [name, text] of [
      ["logistic, 1,000,000 x 10", `p = logistic(z, ${X})`],
      ["the same written out", `X = ${X}\nparam b[X]\nequation (z - sigmoid(dot(X, b))) * X`],
      ["fixedEffects, 1,000,000 x 9, 50,000 groups", `f = fixedEffects(y, ${X}, id)`],
    ])
      show(`Block: ${name}`, duration(least(repeat(3, () => seconds(text)))));
  },
  async kernels() {
    const { limit, rows } = await kernelFigures();
    show("The limit of two-lane arithmetic", `${limit.toFixed(1)} GFLOP/s`);
    for (const [name, time, speed, share] of rows)
      show(`Kernel: ${name}`, `${time} ns a row, ${speed} GFLOP/s, ${share} of the limit`);
  },
};

console.log(`${cpus()[0].model}, ${cpus().length} cores, Node.js ${process.versions.node}`);
for (const [name, run] of Object.entries(parts)) if (!flags.only || flags.only.split(",").includes(name)) await run();
