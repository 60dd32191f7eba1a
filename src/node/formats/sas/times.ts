// SAS has no type for time. Only a variable's display format says that its numbers count days or seconds.
import { dayOf, daysOfSeconds, SECONDS_A_DAY, type TimeType } from "../../../data/time/units.ts";

/** What a family of formats says of a variable's numbers. */
export interface TimeScale {
  readonly type: TimeType;
  readonly isZoned?: boolean;
  daysOf(value: number): number;
}

/** SAS counts from 1 January 1960. */
const EPOCH = dayOf(1960, 1, 1);

/** Matches a whole name against any of the patterns, which stand between spaces. */
function anyOf(patterns: string): RegExp {
  return new RegExp(`^(${patterns.trim().split(/\s+/).join("|")})$`);
}

/** The start of a European format's name, which gives its language, or EUR for that of the session. */
const LANGUAGE = "(EUR|AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE)";
/** Basic and extended ISO 8601, and the older name of the extended formats. */
const ISO = "(B|E|IS)8601";

/** A last letter of B, C, D, N, P or S chooses the separator. */
const DATE_FORMATS = anyOf(`
  DATE (DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]? MONYY YYMON WEEKDAT[EX] WORDDAT[EX] JULIAN JULDAY PDJUL[GI]
  DAY DOWNAME WEEKDAY (YY)?WEEK[UVW] MONTH MONNAME QTRR? YEAR YYQZ NENGO MINGUO HDATE HEBDATE
  ${ISO}DA NLDATE[A-Z]* ${LANGUAGE}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)
`);
/** Some of these, such as DTDATE, show only the date. Their numbers are seconds all the same. */
const DATETIME_FORMATS = anyOf(`
  DATETIME DATEAMPM MDYAMPM DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV) ${ISO}(DN|DT|LX) NLDATM[A-Z]* ${LANGUAGE}DFDT
`);
const UTC_DATETIME_FORMATS = anyOf(`${ISO}D[XZ]`);
const TIME_FORMATS = anyOf(`TIME HHMM HOUR MMSS ${ISO}(TM|TX|TZ|LZ)`);
/** These show the clock of a time or of a datetime, so only the numbers can tell which a variable holds. */
const CLOCK_FORMATS = anyOf("TOD TIMEAMPM NLTIME NLTIMAP");
/** A year, in seconds. No reading of a clock is so large, and every datetime is, but for those of 1959 and 1960. */
const BEYOND_ANY_CLOCK = 365 * SECONDS_A_DAY;

function daysOfDatetime(seconds: number): number {
  return daysOfSeconds(seconds + EPOCH * SECONDS_A_DAY);
}

const DATETIME: TimeScale = { type: "date", daysOf: daysOfDatetime };
const TIME: TimeScale = { type: "time", daysOf: daysOfSeconds };

const SCALES: readonly (readonly [formats: RegExp, scale: TimeScale])[] = [
  [DATE_FORMATS, { type: "date", daysOf: (days) => days + EPOCH }],
  [DATETIME_FORMATS, DATETIME],
  [UTC_DATETIME_FORMATS, { ...DATETIME, isZoned: true }],
  [TIME_FORMATS, TIME],
];

/** The width and the decimals that may follow a format's name, as in DATETIME22.3. No name ends in a digit. */
const WIDTH = /\d{0,5}(\.\d{0,5})?$/;

/** The scale that a format implies for these values, or undefined if it is not a format of time. */
export function timeScaleOf(format: string, values: Float64Array): TimeScale | undefined {
  const name = format.trim().toUpperCase().replace(WIDTH, "");
  if (CLOCK_FORMATS.test(name)) return values.some((value) => Math.abs(value) > BEYOND_ANY_CLOCK) ? DATETIME : TIME;
  return SCALES.find(([formats]) => formats.test(name))?.[1];
}
