// `sweep` is deprecated, and must go on giving released programs their sums.
import { describe, expect, test } from "vitest";
import { expression } from "../../src/index.ts";
import { expectClose, fitText, random, refusal, rowsOf } from "../support/index.js";

const draw = random(5);
const data = rowsOf(150, (i) => {
  const x = draw.normal();
  return { x, a: 0.5 * x + draw.normal(), w: 1 + (i % 3) };
});
const sum = (list, f) => list.reduce((total, item, i) => total + f(item, i), 0);
const result = fitText("param g, s\nmaximize -((a - g * x)^2 / exp(s) + s) / 2", data, { weights: "w" });
const estimate = result.estimates.map((own) => own.estimate);
const meanWeight = sum(data, ({ w }) => w) / data.length;

const WINDOW = { column: "a", halfWidth: 1 };
const inverse = (m, point) =>
  expression("exp(((point - g * x)^2 / exp(s) + s) / 2)", {
    point,
    x: m.column("x"),
    g: m.value("g"),
    s: m.value("s"),
  });
const inverseAt = (point, { a, x }, [g, s] = estimate) =>
  Math.abs(a - point) < WINDOW.halfWidth ? Math.exp(((point - g * x) ** 2 / Math.exp(s) + s) / 2) : 0;
const sumAt = (point, f) => sum(data, (row) => (row.w / meanWeight) * f(point, row));

describe.each([7, 400])("over %i points", (count) => {
  const points = rowsOf(count, (j) => -1 + (2 * j) / count);

  test("sums are weighted as the equations are", () => {
    const [plain, timesX] = result.sweep((m, a) => m.concat(1, m.column("x")).mul(inverse(m, a)), WINDOW).sums(points);
    expectClose(
      [...plain, ...timesX],
      [inverseAt, (a, row) => row.x * inverseAt(a, row)].flatMap((f) => points.map((a) => sumAt(a, f))),
    );
  });

  test("combine adds up each row's values at the points", () => {
    const [combined] = result.sweep(inverse, WINDOW).combine(points, [points.map((a) => 2 + a)]);
    expectClose(
      [...combined],
      data.map((row) => sum(points, (a) => (2 + a) * inverseAt(a, row))),
    );
  });

  test("minimize finds the parameters at which the sums meet their targets", () => {
    const wanted = [0.3, 0.2];
    const targets = [points.map((a) => sumAt(a, (point, row) => inverseAt(point, row, wanted)))];
    const found = result.sweep(inverse, WINDOW).minimize({ points, weights: points.map((a) => 2 + a), targets });
    expectClose([found.g, found.s], wanted);
  });
});

test("the point may be a coefficient of a dot product", () => {
  const sweep = result.sweep((m, a) => m.concat(m.column("x"), m.column("a")).dot(m.concat(a, m.value("g"))));
  expectClose(
    sweep.sums([3])[0][0],
    sumAt(3, (a, row) => a * row.x + estimate[0] * row.a),
  );
});

test("what has no meaning is refused", () => {
  const ofData = result.sweep((m, a) => m.concat(m.column("x"), a));
  expect(refusal(() => ofData.combine([1], [[1]])).message).toMatch("a sweep of a scalar");
  expect(refusal(() => ofData.minimize({ points: [1], weights: [1], targets: [[1], [1]] })).message).toMatch(
    "no parameter",
  );
  expect(refusal(() => result.sweep(inverse, { column: "a", halfWidth: 0 })).message).toMatch("above 0");
});
