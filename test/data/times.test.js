import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fromFloat32 } from "../../src/data/columns.ts";
import { timeText } from "../../src/data/time/format.ts";
import { parseTime } from "../../src/data/time/parse.ts";
import { stataTimeColumn } from "../../src/node/formats/stata-times.ts";
import { readTable } from "../../src/node/index.ts";
import { expectClose, expectSameFit, fitText, ols, random, rowsOf, scratch } from "../support/index.js";

const DAY = 864e5;
const daysOf = (iso) => Date.parse(iso) / DAY;

test.each([
  ["2020-01-31", "2020-01-31"],
  ["2020/1/31", "2020-01-31"],
  ["31jan2020", "2020-01-31"],
  ["31-JAN-2020", "2020-01-31"],
  ["31 January 2020", "2020-01-31"],
  ["Jan 31, 2020", "2020-01-31"],
  ["Sept 2020", "2020-09-01"],
  ["2020-02", "2020-02-01"],
  ["2020m2", "2020-02-01"],
  ["2020Q3", "2020-07-01"],
  ["2020-01-31 08:30", "2020-01-31T08:30Z"],
  ["2020-01-31T08:30:15.25Z", "2020-01-31T08:30:15.250Z"],
  ["2020-01-31 08:30:00+05:30", "2020-01-31T03:00Z"],
  ["2020-01-31 22:30:00-03", "2020-02-01T01:30Z"],
  ["2020-01-31 08:30:00 UTC", "2020-01-31T08:30Z"],
  ["31JAN2020:08:30:00", "2020-01-31T08:30Z"],
  ["2020-01-31 12:05 AM", "2020-01-31T00:05Z"],
  ["Jan 31, 2020, 12:05\u202fPM", "2020-01-31T12:05Z"],
  ["1890-03-01", "1890-03-01"],
])("%s is the date %s", (text, iso) => {
  expect(parseTime(text).type).toBe("date");
  expectClose(parseTime(text).days, daysOf(iso), 1e-15);
});

test.each([
  ["08:30", "time", 8.5],
  ["1:30:00 pm", "time", 13.5],
  ["36:00:00", "duration", 36],
  ["-1:30:00", "duration", -1.5],
  ["3 days 04:00:00", "duration", 76],
  ["-1 days +23:00:00", "duration", -1],
  ["-1 day, 23:00:00", "duration", -1],
  ["-1 day -04:00:00", "duration", -28],
  ["2.5 days", "duration", 60],
  ["P3DT4H30M0S", "duration", 76.5],
  ["-PT90M", "duration", -1.5],
])("%s is a %s of %d hours", (text, type, hours) => {
  expect(parseTime(text).type).toBe(type);
  expectClose(parseTime(text).days, hours / 24);
});

test.each([
  "unknown",
  "2021-02-29",
  "2020-13",
  "01/02/2020",
  "45:30",
  "13:00 pm",
  "2020-01-31 25:00",
  "2020-01-31 08:30 EST",
  "P1M",
  "3 may",
  "1-2",
])("%s is no time without more help", (text) => expect(parseTime(text)).toBeUndefined());

test("a date's text reads back as that date, and dates at one time of day are whole days apart", async () => {
  const instant = fc.integer({ min: Date.parse("1880-01-01"), max: Date.parse("2100-01-01") });
  await fc.assert(
    fc.property(instant, fc.nat(9000), (milliseconds, gap) => {
      const [first, second] = [0, gap * DAY].map(
        (shift) => parseTime(new Date(milliseconds + shift).toISOString()).days,
      );
      expect(second - first).toBe(gap);
      expect(parseTime(timeText(first, "date")).days).toBe(first);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("a 32-bit float gives back the short decimal that it was made from, and no two floats become one", async () => {
  await fc.assert(
    fc.property(
      fc.integer({ min: -999_999, max: 999_999 }),
      fc.integer({ min: -30, max: 0 }),
      fc.float({ noNaN: true }),
      (digits, power, any) => {
        const typed = Number(`${digits}e${power}`);
        expect(fromFloat32(Math.fround(typed))).toBe(typed);
        expect(Math.fround(fromFloat32(any))).toBe(any);
      },
    ),
    { seed: 1, numRuns: 5000 },
  );
});

test("Stata's clock with leap seconds gives the same instants as its plain one", () => {
  const plain = Date.parse("2020-01-31T08:30Z") - Date.parse("1960-01-01");
  const read = (value, format) => stataTimeColumn(Float64Array.of(value), format)?.chunks.get(0)[0];
  expect(timeText(read(plain + 27_000, "%tC"), "date")).toBe("2020-01-31T08:30:00");
  expect([read(plain, "%tc"), read(3, "%tm"), read(DAY / 2, "%tcHH:MM")]).toEqual([
    read(plain + 27_000, "%tC"),
    undefined,
    0.5,
  ]);
});

describe("dates in a model", () => {
  const draw = random(3);
  const rows = rowsOf(60, () => {
    const start = daysOf("2019-06-01") + Math.floor(400 * draw.uniform());
    return { y: draw.normal(), start, end: start + 1 + Math.floor(300 * draw.uniform()) };
  });
  const written = (write) =>
    rows.map(({ y, start, end }) => ({ y, entry: write(new Date(start * DAY)), exit: write(new Date(end * DAY)) }));
  const iso = (date) => date.toISOString().slice(0, 10);
  const dayFirst = (date) => iso(date).split("-").reverse().join("/");
  const monthFirst = (date) => `${date.getUTCMonth() + 1}/${date.getUTCDate()}/${date.getUTCFullYear()}`;
  const cutoff = daysOf("2020-06-30");

  test.each(Object.entries({ iso, dayFirst, monthFirst, Date: (date) => date }))(
    "as %s they subtract and compare",
    (_, write) => {
      const data = written(write);
      const want = fitText(`t = min(end, ${cutoff}) - start\n${ols(`t + I(start < ${daysOf("2020-01-01")})`)}`, rows);
      const got = fitText(
        `last = "2020-06-30"\nt = min(exit, last) - entry\n${ols('t + I(entry < "2020-01-01")')}`,
        data,
      );
      expectSameFit(got, want);
      expect(got.warnings).toEqual([]);
      expectSameFit(
        fitText(ols("1"), data, { subset: 'exit > "2020-06-30"' }),
        fitText(ols("1"), rows, { subset: `end > ${cutoff}` }),
      );
      const day = iso(new Date(rows[0].start * DAY));
      expectClose(
        fitText(`param p\nequation (entry == "${day}") - p`, data).get("p").estimate,
        rows.filter(({ start }) => start === rows[0].start).length / 60,
      );
      const trend = (date, value) => `${ols(`I(${date})`)}\nderive at = mean(given(dot(X, beta), ${date} = ${value}))`;
      expectSameFit(fitText(trend("entry", '"2020-06-30"'), data), fitText(trend("start", cutoff), rows));
    },
  );

  test.each([
    ["I(entry > 2020-01-31)", /plain number 1988/],
    ["I(pmin(entry, 2020))", /plain number 2020/],
    ["I(2020 - entry)", /taken from the plain number/],
    ["I(entry - 2020-01-31)", /looks like a year/],
    ['I(y > "2020-01-31")', /y does not hold dates/],
    ['I(entry > "08:30")', /time of day alone/],
    ['I(entry == "1999-01-01")', /is never/],
  ])("%s is refused, in a formula and outside one", (term, message) => {
    expect(() => fitText(ols(term), written(iso))).toThrow(message);
    expect(() => fitText(`param mu\nequation ${term.slice(1).replace("pmin", "min")} - mu`, written(iso))).toThrow(
      message,
    );
  });

  test("a date that does not exist, or a number for one in given, is refused", () => {
    expect(() => fitText('param p\nequation (entry > "2021-02-29") - p', written(iso))).toThrow(/is no date/);
    expect(() => fitText("param p\nequation given(exit - entry, entry = 2020-01-31) - p", written(iso))).toThrow(
      /plain number 1988/,
    );
  });

  test("where day and month are ambiguous, the option decides", async () => {
    const data = { entry: ["01/02/2020", "03/04/2020"], exit: ["2020-06-01", "2020-06-01"] };
    const model = "param mu\nequation exit - entry - mu";
    expect(() => fitText(model, data)).toThrow(/could be 2020-02-01 or 2020-01-02.*`dates: "dmy"` or `dates: "mdy"`/);
    const meanWith = async (dates) => fitText(model, await readTable(data, { dates, threads: 1 })).get("mu").estimate;
    expect([await meanWith("dmy"), await meanWith("mdy")]).toEqual([(121 + 59) / 2, (151 + 89) / 2]);
  });

  test.each([
    [{ entry: ["31-Jan-55", "01-Feb-99"] }, /years of two digits/],
    [{ entry: ["2020-01-31T08:00Z", "2020-01-30T08:00Z"] }, /entry has a time zone and exit has none/],
    [{ entry: ["2020-01-31T08:00Z", "2020-01-30T08:00"] }, /with a zone, and others without/],
  ])("what had to be assumed of %j is a warning", (columns, message) => {
    const { warnings } = fitText("param mu\nequation exit - entry - mu", {
      exit: ["2020-06-01", "2020-06-01"],
      ...columns,
    });
    expect(warnings).toContainEqual(expect.stringMatching(message));
  });

  test("a bare date in a formula is a factor, with a warning, whether it is text or a Date", () => {
    for (const write of [iso, (date) => date]) {
      const data = rowsOf(12, (i) => ({ y: Math.sin(i), day: write(new Date((i % 2) * DAY)) }));
      const { estimates, warnings } = fitText(ols("day"), data);
      expect([estimates[1].name, warnings]).toEqual([
        "beta[day=1970-01-02]",
        [expect.stringContaining("I(day) for a slope")],
      ]);
    }
  });
});

describe("the step of a series", () => {
  const draw = random(5);
  // The periods have gaps, and are not in order.
  const periods = rowsOf(50, (i) => (i * 17) % 50).filter((k) => k % 7 !== 3);
  const rows = periods.map((k) => ({ k, y: Math.sin(k / 3) + draw.normal() }));
  const fitBy = (time, options = {}) =>
    fitText(
      ols("1"),
      rows.map((row) => ({ ...row, t: time(row.k) })),
      { hac: 3, time: "t", ...options },
    );
  const want = fitBy((k) => k);
  const at = (...parts) => new Date(Date.UTC(...parts));
  const summer = (date) => (date.getUTCMonth() >= 3 && date.getUTCMonth() < 10 ? "-04:00" : "-05:00");
  const local = (date) => `${date.toISOString().slice(0, 10)} 20:00:00${summer(date)}`;
  const firstFriday = (k) => at(2020, k, 1 + ((12 - at(2020, k, 1).getUTCDay()) % 7));

  test.each([
    ["1 in days", (k) => at(2020, 0, 1 + k)],
    [
      "42 in days",
      (k) =>
        at(2020, 0, 1 + 42 * k)
          .toISOString()
          .slice(0, 10),
    ],
    ["91 in days", (k) => at(2020, 0, 1 + 91 * k)],
    ["1 in months", (k) => at(2020, k, 15)],
    ["1 in months", (k) => at(2020, k + 1, 0)],
    ["1 in months", firstFriday],
    ["1 in months", (k) => local(at(2020, k, 1))],
    ["3 in months", (k) => `${2000 + Math.floor(k / 4)}Q${(k % 4) + 1}`],
    ["12 in months", (k) => at(1970 + k, 0, 1)],
    ["1 in days", (k) => local(at(2020, 2, 10 + k))],
    ["1 in hours", (k) => at(2020, 0, 1, k)],
    [
      "15 in minutes",
      (k) =>
        at(2020, 0, 1, 0, 15 * k)
          .toISOString()
          .slice(11, 16),
    ],
  ])("is %s (%#)", (step, time) => {
    const got = fitBy(time);
    expectSameFit(got, want);
    expect(String(got)).toContain(`steps of ${step}`);
  });

  test("a time that is no date is refused by its text", () => {
    expect(() => fitBy((k) => (k === 5 ? "unknown" : at(2020, 0, 1 + k).toISOString()))).toThrow(
      /text among its dates: "unknown"/,
    );
  });

  test("lags that reach no neighbour are a warning", () => {
    expect(fitBy((k) => at(2020, 0, 42 * k + ((k * k) % 11))).warnings).toEqual([
      expect.stringContaining("no two times are within 3 steps"),
    ]);
  });
});

describe("thresholds on the time between two moments", () => {
  const draw = random(7);
  const rows = rowsOf(400, (i) => {
    const start = Date.parse("2013-01-01") + 1000 * Math.floor(2e8 * draw.uniform());
    const minutes = [7, 30, 49, 240, 241][i % 5];
    return { y: draw.normal(), minutes, start: new Date(start), stop: new Date(start + 6e4 * minutes).toISOString() };
  });
  test.each([
    ["24 * (stop - start) <= 4", "minutes <= 240"],
    ["(stop - start) * 24 * 60 == 49", "minutes == 49"],
    ["1440 * (stop - start) > 7", "minutes > 7"],
    ['stop - start < "00:30"', "minutes < 30"],
    ['start + "4:00:00" >= stop', "minutes <= 240"],
    ["floor((stop - start) / (1 / 24))", "floor(minutes / 60)"],
  ])("%s is exact, in a formula and outside one", (timed, plain) => {
    const want = fitText(ols(`I(${plain})`), rows);
    expectSameFit(fitText(ols(`I(${timed})`), rows), want);
    expectSameFit(fitText(`z = ${timed}\n${ols("z")}`, rows), want);
  });

  test("levels and intervals of it are exact", () => {
    const prefix = "h = 1440 * (stop - start)\n";
    expectSameFit(fitText(prefix + ols("factor(h)"), rows), fitText(ols("factor(minutes)"), rows));
    expectSameFit(
      fitText(prefix + ols("cut(h, c(0, 30, 240, 999))"), rows),
      fitText(ols("cut(minutes, c(0, 30, 240, 999))"), rows),
    );
    const shares = fitText(`${prefix}D = onehot(h)\nparam p[D]\nequation D - p`, rows);
    expect(shares.estimates.map(({ name }) => name)).toEqual([7, 30, 49, 240, 241].map((minutes) => `p[${minutes}]`));
  });
});

describe("dates in a text file", () => {
  const load = (file, options) => readTable(scratch({ file })[0], { threads: 1, ...options });
  const gap = "param mu\nequation exit - entry - mu";

  test.each(["1900-01-01 00:00:00.000", "1/1/1900", "01jan1900"])("the date in na matches %s", async (spelling) => {
    const table = await load(`entry,exit\n2020-01-01,1/31/2020\n2020-01-01,${spelling}\n2020-01-01,1/21/2020\n`, {
      na: ["1900-01-01"],
    });
    expect(fitText(gap, table).get("mu").estimate).toBe(25);
  });

  test("with no dashes they are dates on request, and otherwise a warning", async () => {
    const file = "entry,exit\n20191231,20200101\n20200228,20200302\n";
    expect(fitText(gap, await load(file, { dates: "ymd" })).get("mu").estimate).toBe(2);
    expect(fitText(gap, await load(file)).warnings).toContainEqual(
      expect.stringMatching(/exit looks like dates.*`dates: "ymd"`/),
    );
  });
});

describe("what a date may hide", () => {
  const rows = rowsOf(40, (i) => ({
    y: Math.sin(i),
    entry: `2020-01-${10 + (i % 20)}`,
    exit: i === 3 ? "9999-12-31" : `2020-02-${10 + (i % 7)}`,
    seen: `2020-03-01T${10 + (i % 9)}:00+10:00`,
    left: `2020-03-02T${10 + (i % 5)}:00+10:00`,
    serial: 43_900 + i,
    milliseconds: DAY * i,
    week: 100 * (2016 + Math.floor((30 + i) / 52)) + ((30 + i) % 52) + 1,
    cost: `$1,${100 + (i % 13)}.50`,
  }));
  const meanOf = (value, options) => fitText(`param mu\nequation ${value} - mu`, rows, options);

  test.each([
    ["exit - entry", /the date 9999-12-31 on row 4/],
    ["seen - floor(seen)", /floor gives its day in UTC/],
    ["milliseconds", /in milliseconds/],
    ["sum(design(cost))", /amounts with a sign/],
  ])("%s is a warning", (value, message) => {
    expect(meanOf(`y + (${value})`).warnings).toContainEqual(expect.stringMatching(message));
  });

  test("zones that never meet, or that are shifted, are no warning", () => {
    expect(meanOf('(left - seen) + (entry - "2020-01-01") + y * floor(seen + 10 / 24)').warnings).toEqual([]);
  });

  test("years and weeks are a warning as the time of a series", () => {
    expect(meanOf("y", { hac: 2, time: "week" }).warnings).toEqual([expect.stringContaining("years and weeks")]);
  });

  test("day numbers are refused beside a date until their origin is added", () => {
    for (const value of ["serial - entry", "entry - serial", "serial > entry"])
      expect(() => meanOf(`(${value})`)).toThrow(/1899-12-30/);
    expectClose(
      meanOf('(serial + "1899-12-30" - entry)').get("mu").estimate,
      43_919.5 - 25_569 - (daysOf("2020-01-10") + 9.5),
    );
  });
});
