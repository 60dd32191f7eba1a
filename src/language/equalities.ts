// A textbook writes an equation as left = right. Here it is one expression that sums to zero, and what stands before = is
// its name. So the textbook's form is refused, with the right spelling.
import type { ModelError } from "../base/errors.ts";
import { isName, isSymbol, type SourceText, splitOutside, type Token, tokenize, writtenText } from "./tokens.ts";

const KEYWORDS = ["equation", "maximize", "minimize"];

/** As much of a statement as is read here. */
interface Named {
  readonly kind: string;
  readonly token: Token;
  readonly name?: Token;
}

/** An equation or an objective, split at each =. Undefined for any other line. */
function sidesOf(line: readonly Token[]): { keyword: Token; sides: Token[][] } | undefined {
  const [keyword, ...rest] = line[0].kind === "name" && line[0].text === "pilot" ? line.slice(1) : line;
  if (keyword?.kind !== "name" || !KEYWORDS.includes(keyword.text) || isSymbol(rest[0], "=")) return undefined;
  // Settings follow a comma.
  const [main] = splitOutside(rest, (token) => isSymbol(token, ","));
  return { keyword, sides: splitOutside(main, (token) => isSymbol(token, "=")) };
}

/** left - right, as it would be typed. */
function differenceOf(left: readonly Token[], right: readonly Token[], source: SourceText): string {
  const isZero = ([only, more]: readonly Token[]): boolean =>
    !more && only.kind === "number" && Number(only.text) === 0;
  const operand = (side: readonly Token[], looser: readonly string[]): string => {
    const needsBrackets = splitOutside(side, (token) => isSymbol(token, ...looser)).length > 1;
    return needsBrackets ? `(${writtenText(side, source)})` : writtenText(side, source);
  };
  if (isZero(right)) return writtenText(left, source);
  if (isZero(left)) return writtenText(right, source);
  const logic = ["==", "!=", "<", "<=", ">", ">=", "and", "or", "not"];
  return `${operand(left, logic)} - ${operand(right, [...logic, "+", "-"])}`;
}

/** The right spelling of left = right. `lead` is what stands before them. */
function adviceFor(keyword: string, lead: string, left: Token[], right: Token[], source: SourceText): string {
  const difference = differenceOf(left, right, source);
  if (keyword === "equation") return `An equation is one expression that sums to zero. Write: ${lead} ${difference}`;
  const squares = isName(left[0]) && left.length === 1 ? `, or for least squares: minimize (${difference})^2` : "";
  return `An objective is one expression. Write: ${lead} ${writtenText(right, source)}${squares}`;
}

/**
 * Refuses `equation y - mu = 0` and its like. Returns the line, in which a name that is written as a text,
 * `equation "score" = ...`, has become a name.
 */
export function withoutEquality(line: readonly Token[], source: SourceText): readonly Token[] {
  const found = sidesOf(line);
  if (!found || found.sides.length < 2 || found.sides.some((side) => side.length === 0)) return line;
  const { keyword, sides } = found;
  const [[first, second]] = sides;
  const hasName = !second && (isName(first) || first.kind === "text");
  if (hasName && sides.length === 2)
    return line.map((token) => (token === first && token.kind === "text" ? { ...token, kind: "quoted" } : token));
  const [left, right] = hasName ? sides.slice(1) : sides;
  const lead = hasName ? `${keyword.text} ${writtenText([first], source)} =` : keyword.text;
  const sign = line[line.indexOf(right[0]) - 1];
  if (keyword.text === "equation") throw source.error(sign.offset, adviceFor(keyword.text, lead, left, right, source));
  throw source.error(
    sign.offset,
    `An objective is one expression, with no = in it: ${lead} ${writtenText(left, source)}`,
  );
}

/** The name of an equation or an objective, unless it has none, or quotes say that it is meant as a name. */
export function doubtfulName({ kind, name }: Named, source: SourceText): Token | undefined {
  return name && KEYWORDS.includes(kind) && !`"'`.includes(source.text[name.offset]) ? name : undefined;
}

/** The refusal of an equation or an objective whose name is that of `what`, such as "a column". */
export function equalityError(name: Token, what: string, source: SourceText): ModelError {
  const line = tokenize(source).find((tokens) => tokens.some(({ offset }) => offset === name.offset)) as Token[];
  const { keyword, sides } = sidesOf(line) as NonNullable<ReturnType<typeof sidesOf>>;
  const advice = adviceFor(keyword.text, keyword.text, sides[0], sides[1], source);
  const naming = what === "a column" ? `put it in quotes: ${keyword.text} "${name.text}" = ...` : "choose another.";
  return source.error(
    name.offset,
    `${name.text} is ${what}, but before = it would only name the ${keyword.text === "equation" ? "equation" : "objective"}. ${advice}\nIf a name is what you meant, ${naming}`,
  );
}

/** Of two statements that give one name, refuses an equation or an objective whose left side is the other's value. */
export function refuseEqualityWith(earlier: Named, later: Named, source: SourceText): void {
  for (const [statement, other] of [
    [later, earlier],
    [earlier, later],
  ]) {
    const name = doubtfulName(statement, source);
    if (!name || KEYWORDS.includes(other.kind)) continue;
    const line = source.locationAt(other.token.offset).line;
    throw equalityError(name, other.kind === "param" ? "a parameter" : `already named on line ${line}`, source);
  }
}
