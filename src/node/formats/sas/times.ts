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
const TIME_FORMATS = anyOf(`TIME TIMEAMPM TOD HHMM HOUR MMSS ${ISO}(TM|TX|TZ|LZ) NLTIME NLTIMAP`);

function daysOfDatetime(seconds: number): number {
  return daysOfSeconds(seconds + EPOCH * SECONDS_A_DAY);
}

const SCALES: readonly (readonly [formats: RegExp, scale: TimeScale])[] = [
  [DATE_FORMATS, { type: "date", daysOf: (days) => days + EPOCH }],
  [DATETIME_FORMATS, { type: "date", daysOf: daysOfDatetime }],
  [UTC_DATETIME_FORMATS, { type: "date", daysOf: daysOfDatetime, isZoned: true }],
  [TIME_FORMATS, { type: "time", daysOf: daysOfSeconds }],
];

/** The width and the decimals that may follow a format's name, as in DATETIME22.3. No name ends in a digit. */
const WIDTH = /\d{0,5}(\.\d{0,5})?$/;

/** The scale that a format implies, or undefined if it is not a format of time. */
export function timeScaleOf(format: string): TimeScale | undefined {
  const name = format.trim().toUpperCase().replace(WIDTH, "");
  return SCALES.find(([formats]) => formats.test(name))?.[1];
}
