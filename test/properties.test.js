import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import * as fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, test } from "vitest";
import { effects } from "../estimating-functions/index.ts";
import { fuzz, fuzzFiles, mutated } from "./support/fuzz.js";
import { expectClose, expectSameFit, fitText, ols, random, read, root, rowsOf, study } from "./support/index.js";

describe("effects in a random study", () => {
  const setting = fc.record({
    seed: fc.nat(),
    method: fc.constantFrom("wols", "regression", "ipw", "ipw-unnormalized"),
    estimand: fc.constantFrom("ate", "att"),
    cluster: fc.constantFrom(undefined, "site"),
  });
  const holds = (check) => () =>
    fc.assert(
      fc.property(setting, ({ seed, ...choices }) => {
        const draw = random(seed);
        const rows = rowsOf(150, (i) => {
          const [x, z] = [draw.normal(), draw.uniform()];
          const arm = draw.softmax([0, 0.5 * x, z]);
          return { x, z, arm, y: arm * x + draw.normal(), w: 0.5 + draw.uniform(), site: i % 31 };
        });
        const options = { outcome: "y", treatment: "arm", covariates: "x + I(x^2) + z", weights: "w", ...choices };
        const run = (data, more) => effects(data, { ...options, ...more });
        check({ rows, draw, run, want: run(rows), options });
      }),
      { seed: 9, numRuns: 25 },
    );

  test(
    "do not depend on the units or origins of covariates, and scale with the outcome",
    holds(({ rows, draw, run, want }) => {
      const [a, b, c] = rowsOf(3, () => 10 ** (18 * draw.uniform() - 9));
      const offset = draw.pick([0, 2000]);
      const { estimates } = run(
        rows.map((row) => ({ ...row, x: a * (row.x + offset), z: b * (row.z - 1e4), y: c * row.y })),
      );
      expectSameFit(
        estimates.map(({ estimate, stdError }) => ({ estimate: estimate / c, stdError: stdError / c })),
        want,
        1e-7,
      );
    }),
  );

  test(
    "do not depend on the order of rows, or on the scale of the weights",
    holds(({ rows, draw, run, want }) => {
      const scale = 10 ** (40 * draw.normal());
      expectSameFit(
        run(rows.map((row) => ({ ...row, w: scale * row.w, key: draw.uniform() })).sort((a, b) => a.key - b.key)),
        want,
      );
    }),
  );

  test(
    "do not depend on the labels of levels, or on which is the reference",
    holds(({ rows, run, want }) => {
      const labels = ["z", "é", "10"];
      const renamed = run(rows.map((row) => ({ ...row, arm: labels[row.arm] })));
      const means = want.select("mean").estimates;
      expectSameFit(
        means.map(({ name }) => renamed.get(name.replace(/\d/g, (k) => labels[k]))),
        means,
      );
    }),
  );

  test(
    "are the same for repeated rows as for frequencies, and for absent rows as for missing or weightless ones",
    holds(({ rows, draw, run }) => {
      const counted = rows.map((row) => ({ ...row, f: draw.pick([0, 1, 1, 1, 2, 5]) }));
      const spoilt = counted.map((row) =>
        row.f > 0
          ? row
          : { ...row, f: 1, ...draw.pick([{ f: 0, arm: 7 }, { w: 0, x: null }, { y: null, site: 99 }, { w: null }]) },
      );
      expectSameFit(run(spoilt, { frequency: "f" }), run(counted.flatMap((row) => new Array(row.f).fill(row))));
    }),
  );

  test(
    "move by a row's influence value when its weight is nudged",
    holds(({ rows, run, want }) => {
      const [up, down] = [1e-4, -1e-4].map(
        (by) => run(rows.with(11, { ...rows[11], w: rows[11].w * (1 + by) })).estimates,
      );
      expectClose(
        Object.values(want.influence()).map((values) => values[11]),
        up.map(({ estimate }, k) => (150 * (estimate - down[k].estimate)) / 2e-4),
        1e-5,
        1,
      );
    }),
  );
});

describe("any input gives a result or a typed error", () => {
  const few = study.slice(0, 30);
  const words = (text) => text.replace(/#.*/g, "").match(/"\w+"|\w+|\n|\S/g);
  const odd = fc.oneof(
    { weight: 20, arbitrary: fc.constantFrom(..."()[],:=+-*/^<|&!~`'\"\n.0123") },
    fc.string({ unit: "binary", maxLength: 2 }),
  );

  test("model files", () => {
    const originals = ["ipw", "negative-binomial", "appendix-b"].map((name) => words(read(`examples/${name}.mest`)));
    const vocabulary = [
      ...new Set(originals.flat()),
      ..."where missing concat sum mean inv diag transpose count variance min abs sqrt polygamma not and over 1e308 0 __proto__".split(
        " ",
      ),
    ];
    return fuzz(
      mutated(originals, fc.oneof(fc.constantFrom(...vocabulary), fc.constantFrom(...vocabulary), odd)),
      1200,
      (parts) => fitText(parts.join(" "), few),
    );
  });

  test("formulas", () => {
    const originals = [
      '(age + arm)^2 - 1 + I(age > 50 & sex == "male")',
      "ns(age, df = 3) + bs(w, knots = c(1, 2), degree = 2)",
      "poly(w, 2):sex + factor(treated, ref = 1) * log(income)",
    ].map(words);
    return fuzz(mutated(originals, fc.oneof(fc.constantFrom(...originals.flat()), odd)), 1200, (parts) =>
      fitText(ols(parts.join(" ")), few),
    );
  });

  const columns = { y: few.map(({ y }) => y), age: few.map(({ age }) => age), sex: few.map(({ sex }) => sex) };
  const csv = `y,age,sex\n${few.map(({ y, age, sex }) => `${y},${age},"${sex}"`).join("\r\n")}`;
  const fixture = (name) => readFileSync(join(root, "test/fixtures", name));
  test.each(
    Object.entries({
      text: [csv, csv.replaceAll(",", ";").replaceAll(".", ","), Buffer.from(`\ufeff${csv}`, "utf16le"), gzipSync(csv)],
      JSON: [JSON.stringify(few), JSON.stringify(columns), few.map((row) => JSON.stringify(row)).join("\n")],
      Stata: [fixture("stata7.dta"), fixture("stata12.dta"), fixture("stata14.dta")],
      Arrow: [
        tableToIPC(tableFromArrays(columns), { format: "file" }),
        tableToIPC(tableFromArrays(columns), { format: "stream" }),
      ],
      Parquet: [
        new Uint8Array(
          parquetWriteBuffer({ columnData: Object.entries(columns).map(([name, data]) => ({ name, data })) }),
        ),
      ],
    }),
  )("%s files", (format, originals) => {
    const model = ols("age + sex", format === "Stata" ? "outcome" : "y");
    return fuzzFiles(originals, model, /Arrow|Parquet/.test(format) ? 20 : 300);
  });
});
