// Columns whose numbers may not be what a model takes them for.
import { expect, test } from "vitest";
import { numberColumn } from "../../src/data/columns.ts";
import { Table } from "../../src/data/table.ts";
import { fitText, refusal, rowsOf } from "../support/index.js";

const MEAN = "param mu\nequation y - mu";

function warningsOf(values, labels) {
  const y = Float64Array.from(rowsOf(60, (i) => values[i % values.length]));
  const valueLabels = new Map(Object.entries(labels).map(([code, label]) => [Number(code), label]));
  return fitText(MEAN, new Table({ rows: 60, names: ["y"], column: () => numberColumn(y, valueLabels), place: String }))
    .warnings;
}

test.each([
  [[120, 135, 98, 999], { 999: "Too ill" }, /code 999, labelled "Too ill"/],
  [[18, 40, 90, 99], { 99: "Don't know" }, /code 99/],
  [[1, 2, 3], { 1: "70", 2: "30", 3: "10" }, /"70" is 1/],
])("the values %j with the labels %j are a warning as numbers", (values, labels, message) => {
  expect(warningsOf(values, labels)).toEqual([expect.stringMatching(message)]);
});

test.each([
  [[1, 2, 3], { 1: "low", 3: "high" }],
  [[0, 1], { 0: "Not treated", 1: "Treated", 9: "Refused" }],
  [[10, 30], { 10: "10", 30: "30" }],
  [[18, 50, 84, 85], { 85: "85 or over" }],
])("the values %j with the labels %j are none", (values, labels) => {
  expect(warningsOf(values, labels)).toEqual([]);
});

test("long ids are a warning as numbers, and exact in quotes", () => {
  const rows = rowsOf(60, (i) => ({ y: i, id: 2n ** 60n + BigInt(i % 2) }));
  const id = String(2n ** 60n + 1n);
  expect(refusal(() => fitText(MEAN, rows, { subset: `id != ${id}` })).warnings).toEqual([
    expect.stringContaining("past 2^53"),
  ]);
  const quoted = fitText(MEAN, rows, { subset: `id == "${id}"` });
  expect([quoted.rows.used, quoted.warnings]).toEqual([30, []]);
});
