import * as fc from "fast-check";
import { expect, test } from "vitest";
import { plainKernels } from "../../src/runtime/plain-kernels.ts";
import { simdKernels } from "../../src/runtime/simd/kernels.ts";
import { otherRowRules } from "../../src/tensor/other-row-rules.ts";
import { PRIMITIVES } from "../../src/tensor/primitives.ts";
import { expectClose, expectSameFit, mestimate, random, rowsOf } from "../support/index.js";

const STRIDE = 136;
const sets = [plainKernels, simdKernels()];
const SPECIAL = [
  0,
  -0,
  1,
  -1,
  0.5,
  Number.NaN,
  Infinity,
  -Infinity,
  5e-324,
  1e-310,
  1e-17,
  1.7e308,
  709.78,
  709.79,
  -708.5,
  -745.1,
  -745.2,
];

/** Runs `work` on each kernel set with the given registers filled and NaN all around, and returns what it reads. */
function onBoth(registers, work) {
  return sets.map((kernels) => {
    const { doubles, integers } = kernels.reserve(kernels.origin + 100 * STRIDE);
    const at = (k) => kernels.origin + k * STRIDE;
    doubles.fill(Number.NaN, at(0), at(100));
    for (const [k, values] of registers.entries()) doubles.set(values, at(k));
    integers.set(
      registers.map((_, k) => at(k)),
      2 * at(30),
    );
    return [...work({ kernels, doubles, at, list: 2 * at(30), sums: doubles.fill(0, at(31), at(35)) && at(31) })];
  });
}

const WITHOUT_OWN_KERNEL = [
  "softmax",
  "logsumexp",
  "polygamma",
  "logRising",
  ...Object.keys(otherRowRules()),
  "expTail",
  "logTail",
  "inverse",
  "logdet",
  "pgammaSlope",
];

test.each(Object.keys(PRIMITIVES).filter((op) => !WITHOUT_OWN_KERNEL.includes(op)))(
  "both kernel sets give %s to within two units in the last place, special values included",
  (op) => {
    const draw = random(5);
    const any = () =>
      draw.pick([
        () => draw.pick(SPECIAL),
        draw.normal,
        () => 300 * draw.normal(),
        () => Math.exp(100 * draw.normal()),
        () => 1 + 1e-9 * draw.normal(),
      ])();
    for (let round = 0; round < 40; round++) {
      const n = 127;
      const args = rowsOf(3, () => rowsOf(n, any));
      const want = rowsOf(n, (i) =>
        PRIMITIVES[op].value(...args.slice(0, PRIMITIVES[op].value.length === 3 ? 3 : 2).map((arg) => arg[i])),
      );
      const results = onBoth(args, ({ kernels, doubles, at }) => {
        kernels.map(op, doubles)(at(3), at(0), at(1), at(2), n);
        return doubles.subarray(at(3), at(3) + n);
      });
      const agrees = (got, i) =>
        Object.is(got, want[i]) ||
        got === want[i] ||
        Math.abs(got - want[i]) <= 2 * Number.EPSILON * Math.abs(want[i]) + 5e-324;
      for (const got of results)
        expect(got.flatMap((value, i) => (agrees(value, i) ? [] : [[args[0][i], value, want[i]]]))).toEqual([]);
    }
  },
);

test("both kernel sets give the defined sums for any sizes, and skip rows of zero weight even if they hold NaN", async () => {
  const size = (max) => fc.integer({ min: 1, max });
  const property = fc.property(
    size(128),
    size(11),
    size(11),
    fc.constantFrom(0, 0.02, 0.6, 1),
    fc.nat(),
    (n, p, q, zeros, seed) => {
      const draw = random(seed);
      const weight = rowsOf(n, () => (draw.uniform() < zeros ? 0 : draw.normal()));
      const columns = rowsOf(p + q, () => weight.map((w) => (w === 0 ? Number.NaN : draw.normal())));
      const total = (term) => weight.reduce((sum, w, i) => (w === 0 ? sum : sum + term(w, i)), 0);
      const product = (j, k) => total((w, i) => w * columns[j][i] * columns[k][i]);
      const results = onBoth([...columns, weight], ({ kernels, doubles, at, list, sums }) => {
        kernels.gram(sums, at(p + q), list, p, list + p, q, at(40), STRIDE, n);
        kernels.gram(sums + 150, at(p + q), list, p, list, p, at(40), STRIDE, n);
        kernels.moments(sums + 300, at(p + q), list, p, n);
        doubles.set(
          rowsOf(p, (k) => k + 1),
          at(36),
        );
        kernels.linear(at(37), list, p, at(36), n);
        return [
          ...doubles.subarray(sums, sums + p * q),
          ...rowsOf(p, (j) => [...doubles.subarray(sums + 150 + j * p + j, sums + 150 + j * p + p)]).flat(),
          ...doubles.subarray(sums + 300, sums + 300 + 2 * p),
          total((w, i) => w * doubles[at(37) + i]),
        ];
      });
      const want = [
        rowsOf(p, (j) => rowsOf(q, (k) => product(j, p + k))),
        rowsOf(p, (j) => rowsOf(p - j, (k) => product(j, j + k))),
        rowsOf(p, (j) => total((w, i) => w * columns[j][i])),
        rowsOf(p, (j) => total((w, i) => (w * columns[j][i]) ** 2)),
        total((w, i) => w * rowsOf(p, (k) => (k + 1) * columns[k][i]).reduce((a, b) => a + b)),
      ];
      for (const got of results) expectClose(got, want, 1e-13, 100);
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 300 });
});

test("the plain kernels take over when asked, and where there is no WebAssembly", () => {
  const run = (env) =>
    JSON.parse(
      mestimate(["fit", "examples/negative-binomial.mest", "examples/study.csv", "--json"], {
        env: { ...process.env, ...env },
      }).stdout,
    );
  const [simd, plain] = [run({ MESTIMATE_KERNELS: "" }), run({ MESTIMATE_KERNELS: "plain" })];
  expectSameFit(plain, simd);
  expect(plain).not.toEqual(simd);
  expect(run({ NODE_OPTIONS: "--import=data:text/javascript,globalThis.WebAssembly=undefined" })).toEqual(plain);
});
