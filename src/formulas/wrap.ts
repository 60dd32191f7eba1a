// Breaks a long statement into lines. The language goes on with a line that ends in an operator, a comma or =.

/** The longest line, where a statement has a place to break. */
export const WIDTH = 120;
const INDENT = "  ";
/** A break must leave at least this share of the line filled. */
const LEAST_FILL = 0.4;

/** Quoted text, which has no place to break; a bracket; or a mark and its space, after which a line may end. */
const MARK = /`[^`]*`|"[^"]*"|'[^']*'|[()[\]]|, | [=+*/-] /g;

/** The places to break, each with its cost: least outside all brackets, and less between terms than between factors. */
function breaksIn(text: string): { readonly at: number; readonly cost: number }[] {
  let depth = 0;
  return [...text.matchAll(MARK)].flatMap(({ 0: mark, index }) => {
    if (mark === "(" || mark === "[") depth++;
    if (mark === ")" || mark === "]") depth--;
    if (!mark.endsWith(" ")) return [];
    const withinDepth = mark === ", " ? 0 : /[*/]/.test(mark) ? 2 : 1;
    return { at: index + mark.length, cost: 3 * depth + withinDepth };
  });
}

export function wrap(text: string, width = WIDTH): string[] {
  const breaks = breaksIn(text);
  const lines: string[] = [];
  let start = 0;
  let indent = "";
  while (indent.length + text.length - start > width) {
    const ahead = breaks.filter(({ at }) => at > start);
    const fitting = ahead.filter(({ at }) => indent.length + at - 1 - start <= width);
    const filling = fitting.filter(({ at }) => at - start >= LEAST_FILL * width);
    const least = Math.min(...filling.map(({ cost }) => cost));
    const chosen = filling.findLast(({ cost }) => cost === least) ?? fitting.at(-1) ?? ahead[0];
    if (!chosen) break;
    lines.push(indent + text.slice(start, chosen.at - 1));
    start = chosen.at;
    indent = INDENT;
  }
  return [...lines, indent + text.slice(start)];
}
