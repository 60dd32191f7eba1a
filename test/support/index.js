import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { fit, MestimateError } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";

export { random } from "./random.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const read = (path) => readFileSync(join(root, path), "utf8");

/** Values from R; test/reference/make.R says how each was computed. */
export const reference = (name) => JSON.parse(read(`test/reference/${name}.json`));

const cell = (text) => (text === "" ? null : Number.isNaN(Number(text)) ? text : Number(text));

/** A plain CSV file as row objects. */
export function rowsIn(path) {
  const [header, ...lines] = read(path)
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return lines.map((cells) => Object.fromEntries(cells.map((text, k) => [header[k], cell(text)])));
}

/** The simulated three-arm study. */
export const study = rowsIn("examples/study.csv");

export const rowsOf = (n, make) => Array.from({ length: n }, (_, i) => make(i));
export const fitText = (text, data = study, options = {}) => fit(parseModel(text, { blocks }), data, options);
export const ols = (formula, y = "y") => `X = design(${formula})\nparam beta[X]\nequation (${y} - dot(X, beta)) * X`;
export const logistic = (formula, y = "y") =>
  `X = design(${formula})\nparam beta[X]\nequation (${y} - sigmoid(dot(X, beta))) * X`;

/** The typed error that the work throws. */
export function refusal(work) {
  try {
    work();
  } catch (error) {
    if (error instanceof MestimateError) return error;
    throw error;
  }
  throw new Error("Expected a refusal, but got a result.");
}

/** Each number is within `tolerance` of the wanted one, relative to that one's size or else to `scale`. */
export function expectClose(got, want, tolerance = 1e-9, scale = 0) {
  const flat = (x) => (typeof x === "number" ? [x] : [...x].flatMap(flat));
  const [a, b] = [flat(got), flat(want)];
  expect(a.length).toBe(b.length);
  const k = b.findIndex((value, i) => !(Math.abs(a[i] - value) <= tolerance * Math.max(Math.abs(value), scale)));
  expect(k, `entry ${k} is ${a[k]}, not ${b[k]}`).toBe(-1);
}

/** Estimates and standard errors agree, to within `tolerance` standard errors. */
export function expectSameFit(got, want, tolerance = 1e-8) {
  const [a, b] = [got, want].map((result) => result.estimates ?? result);
  expect(a.length).toBe(b.length);
  for (const [k, { estimate, stdError }] of b.entries()) {
    expectClose([a[k].estimate - estimate, a[k].stdError - stdError], [0, 0], tolerance, stdError);
  }
}

/** Writes files into a folder that is removed when the test ends, and returns their paths. */
export function scratch(files) {
  const folder = mkdtempSync(join(tmpdir(), "mestimate-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return Object.entries(files).map(([name, content]) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  });
}

/** Runs the built command. */
export function mestimate(args, options = {}) {
  return spawnSync(process.execPath, [join(root, "dist/cli.js"), ...args], { cwd: root, encoding: "utf8", ...options });
}
