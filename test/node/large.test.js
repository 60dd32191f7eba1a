import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { effects } from "../../dist/estimating-functions.js";
import { fit, fitFromSums, model } from "../../dist/index.js";
import { parseModel } from "../../dist/language.js";
import { fitAsync, readTable } from "../../dist/node.js";
import { Progress } from "../../src/cli/progress.ts";
import { Slabs } from "../../src/data/store.ts";
import { Pool } from "../../src/node/pool.ts";
import { Sums } from "../../src/runtime/sums.ts";
import { columnNode } from "../../src/tensor/node.ts";
import {
  expectClose,
  expectSameFit,
  logistic,
  mestimate,
  ols,
  random,
  root,
  rowsOf,
  scratch,
  study,
} from "../support/index.js";

const draw = random(7);
const rows = rowsOf(50_000, (i) => {
  const [x, z] = [draw.normal(), draw.uniform()];
  const arm = ["a", "b", "c"][draw.softmax([0, x, z - x])];
  const y = i % 97 === 0 ? null : x + (arm === "b") + draw.normal();
  return { x, z, arm, y, event: draw.logistic(x - z), rare: +(i % 5000 < 2), w: i % 5, site: i % 300 };
});
const csv = `${Object.keys(rows[0])}\n${rows.map((row) => Object.values(row)).join("\n")}\n`;
const batches = (size) => rowsOf(Math.ceil(rows.length / size), (k) => rows.slice(k * size, (k + 1) * size));
const stackText = `X = design(x + z)\nD = onehot(arm)\nparam delta[X, rest(D)], beta[X], mu
e = softmax(pad(dot(X, delta)))
equation outer(X, rest(D - e))\nequation D[b] / e[b] * X * (y - dot(X, beta))\nequation dot(X, beta) - mu`;
const stack = parseModel(stackText);
const options = { weights: "w", cluster: "site" };
const inMemory = fit(stack, rows, options).toJSON();

describe("a start from a sample changes no answer", () => {
  test.each(["x + z", "x + z + rare"])(
    "for %s, the fit equals that of the same rows given as frequencies",
    (formula) => {
      const coarse = rows.map((row) => ({
        event: row.event,
        x: Math.round(row.x),
        z: Math.round(4 * row.z),
        rare: row.rare,
      }));
      const cells = new Map();
      for (const row of coarse)
        cells.set(JSON.stringify(row), { ...row, f: 1 + (cells.get(JSON.stringify(row))?.f ?? 0) });
      const declared = parseModel(logistic(formula, "event"));
      expectSameFit(fit(declared, coarse), fit(declared, [...cells.values()], { frequency: "f" }));
    },
  );

  test("separation is still refused", () => {
    expect(() => fit(parseModel(logistic("x + I(rare * event)", "event")), rows)).toThrow(/rare \* event.*infinity/);
  });
});

test.each([1, 2, 3])(
  "%i threads give the same bits, in memory or streamed, from a file or from batches",
  async (threads) => {
    const [path] = scratch({ "rows.csv": csv });
    for (const [source, stream] of [
      [rows, false],
      [path, false],
      [path, true],
      [() => batches(7001), true],
    ]) {
      expect((await fitAsync(stack, source, { ...options, threads, stream })).toJSON()).toEqual(inMemory);
    }
  },
);

test("a streamed table serves any procedure until it is closed", async () => {
  const table = await readTable(() => batches(20_000), { stream: true, threads: 2 });
  const design = { outcome: "y", treatment: "arm", covariates: "ns(x, 2) + poly(z, 2)" };
  const result = effects(table, design);
  expect(result.toJSON()).toEqual(effects(rows, design).toJSON());
  expect(result.influence()["mean[a]"]).toHaveLength(result.rows.used);
  table.close();
  expect(() => effects(table, design)).toThrow(/closed/);
});

test("batches are read again if a column turns out to be text, or first appears late", async () => {
  const parts = [
    [
      { y: 1, g: "01" },
      { y: 2, g: "01" },
    ],
    [
      { y: 4, g: "k", late: 1 },
      { y: 7, g: "k", late: 3 },
    ],
  ];
  const result = await fitAsync(
    parseModel("D = onehot(g)\nparam mu[D], m\nequation D * (y - mu)\nequation where(missing(late), 0, late - m)"),
    () => parts,
  );
  expect(result.estimates.map(({ name, estimate }) => [name, estimate])).toEqual([
    ["mu[01]", 1.5],
    ["mu[k]", 5.5],
    ["m", 2],
  ]);
});

test("--stream gives the same output from a pipe, and leaves no file even when it is interrupted", async () => {
  const [modelPath] = scratch({ "m.mest": stackText });
  const env = { ...process.env, TMPDIR: dirname(modelPath) };
  const args = ["fit", modelPath, "-", "--json", "--weights=w", "--cluster=site", "--stream"];
  expect(JSON.parse(mestimate(args, { input: csv, env }).stdout).estimates).toEqual(inMemory.estimates);
  const child = spawn(process.execPath, [join(root, "dist/cli.js"), ...args], { env });
  await new Promise((resolve) => child.stdin.write(csv, resolve));
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([null, "SIGINT"]);
  expect(readdirSync(env.TMPDIR)).toEqual(["m.mest"]);
});

describe("a worker that dies", () => {
  const sums = new Sums();
  sums.vector([{ scale: columnNode("x"), at: [0] }], 1, 1);
  const plan = sums.compile();
  const job = {
    program: { ...plan.program, cost: 1e6 },
    inputs: plan.inputs(new Float64Array(0)),
    rows: 30_000,
    columns: [Slabs.of(new Float64Array(30_000).fill(1))],
  };

  test("in the middle of a pass gives an error, not a hang or a partial sum", async () => {
    // The real worker, made to fail once it has taken a chunk.
    const source = `import { parentPort } from "node:worker_threads";
      await import(${JSON.stringify(pathToFileURL(join(root, "dist/worker.js")))});
      Atomics.notify = Atomics.store = ((store) => (array, k, value) => { if (array.length > 1) throw new Error("lost"); store(array, k, value); })(Atomics.store);
      parentPort.postMessage("ready");`;
    const pool = new Pool(pathToFileURL(scratch({ "worker.mjs": source })[0]));
    pool.grow(1);
    await once(pool.workers[0], "message");
    const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    expect(() => {
      for (let pass = 0; pass < 20_000; pass++) pool.share(job, pause, 1);
    }).toThrow(/worker thread died/);
  });

  test("by being killed gives an error at the next pass", async () => {
    const pool = new Pool(pathToFileURL(join(root, "dist/worker.js")));
    let total = 0;
    pool.share(job, (part) => (total += part[0]), 1);
    expect(total).toBe(30_000);
    await pool.workers[0].terminate();
    expect(() => pool.share(job, () => {}, 1)).toThrow(/worker thread died/);
  });
});

describe("a fit from sums", () => {
  const supplierOf = (parts) => async (step) =>
    parts.map(step).reduce((total, sums) => total.map((value, k) => value + sums[k]));
  const sample = rows.slice(0, 500);

  test("equals the fit in memory, with its counts, warnings and bread", async () => {
    const [result, want] = [
      await fitFromSums(stack, sample, supplierOf(batches(9000)), { weights: "w" }),
      fit(stack, rows, { weights: "w" }),
    ];
    expectSameFit(result, want);
    expect([result.rows, result.warnings]).toEqual([want.rows, want.warnings]);
    expectClose(result.bread().values, want.bread().values, 1e-8, 1e-3);
    expect(() => result.scores()).toThrow(/single rows/);
  });

  test.each([
    ["a text level", stack, sample.filter(({ arm }) => arm !== "c"), /text "c"/],
    ["a numeric level", parseModel(ols("factor(site)")), sample.slice(0, 200), /level of site/],
    ["any variation in a column", parseModel(ols("x + rare")), sample.slice(2), /may not stand for the data/],
  ])("is refused if the sample lacks %s", async (_, declared, part, message) => {
    await expect(fitFromSums(declared, part, supplierOf(batches(9000)))).rejects.toThrow(message);
  });
});

test("a factor with many levels gives what the same dummies give as plain columns", () => {
  const sites = rowsOf(39, (k) => k + 2);
  const data = study.map((row, i) => ({
    ...row,
    ward: i % 13,
    age: i % 50 ? row.age : null,
    ...Object.fromEntries(sites.map((s) => [`s${s}`, +(row.site === s)])),
  }));
  const wards = rowsOf(12, (k) => `I(0 + (ward - ${k + 1} == 0))`).join(" + ");
  const dummies = sites.map((s) => `s${s}`).join(" + ");
  const declare = (formula) =>
    parseModel(
      `X = design(${formula})\nparam b[X], mu\nr = visits - exp(dot(X, b))\nequation where(missing(age), 0, r * X)\nequation where(missing(age), 0, r^2 - mu)`,
    );
  for (const given of [{}, { cluster: "ward", weights: "w" }]) {
    expectSameFit(
      fit(declare("factor(site) + factor(ward) + age + age:factor(site)"), data, given),
      fit(declare(`${dummies} + ${wards} + age + age:(${dummies})`), data, given),
    );
  }
});

test("a refit sees new data, new levels, and a change in what the model's function reads", () => {
  let power = 1;
  const declare = (m) => {
    const D = m.onehot("arm");
    m.equation(D.mul(m.column("y").pow(power).sub(m.param("mu", D))));
  };
  const reused = model(declare);
  for (const data of [
    study,
    study.slice(100),
    study.toReversed(),
    study.filter(({ arm }) => arm !== "low"),
    study,
    study,
  ]) {
    expect(fit(reused, data).toJSON()).toEqual(fit(model(declare), data).toJSON());
    power = draw.pick([1, 1, 2]);
  }
});

test("progress shows only on a terminal, and only after two seconds", () => {
  for (const [isTTY, want] of [
    [true, "\rReading: 50%\x1b[K\r\x1b[K"],
    [false, ""],
  ]) {
    let [now, text] = [0, ""];
    const progress = new Progress({ isTTY, write: (part) => (text += part) }, () => now);
    for (now of [500, 1999, 2500]) progress.update("Reading", now / 5000);
    progress.clear();
    expect(text).toBe(want);
  }
});
