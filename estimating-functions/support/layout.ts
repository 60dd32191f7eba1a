// Sets the lines of a model file for reading: paragraphs, indents, and breaks in lines that are too long.

const WIDTH = 120;
const INDENT = "  ";
/** A statement may be broken after a comma or a plus, but not within quotes or backticks. */
const UNBROKEN = /(?:"[^"]*"|'[^']*'|`[^`]*`|(?![,+] ).)*(?:[,+] |$)/g;
const ENCLOSED = /"[^"]*"|'[^']*'|`[^`]*`/g;

/** Joins the pieces into as few lines as fit. Each line but the first starts with `lead`. */
function filled(pieces: readonly string[], lead: string): string[] {
  const lines = [""];
  for (const piece of pieces) {
    const last = lines.length - 1;
    if (lines[last] !== "" && (lines[last] + piece).trimEnd().length > WIDTH) lines.push(lead + piece);
    else lines[last] += piece;
  }
  return lines.map((line) => line.trimEnd());
}

function isComment(line: string): boolean {
  return line.startsWith("#");
}

function bracketsOpenedIn(line: string): number {
  const code = line.replace(ENCLOSED, "");
  return code.split("(").length - code.split(")").length;
}

/** A comment that follows a statement starts a paragraph. A claim that is commented out keeps to one line. */
export function laidOut(lines: readonly string[]): string[] {
  let openBrackets = 0;
  return lines.flatMap((line, k) => {
    if (isComment(line)) {
      const startsParagraph = k === 0 || !isComment(lines[k - 1]) || lines[k - 1].startsWith("# claim ");
      if (line.startsWith("# claim ")) return [line];
      return [...(startsParagraph ? [""] : []), ...filled(line.split(/(?<= )/), "# ")];
    }
    const indent = openBrackets > 0 || line.startsWith("return ") ? INDENT : "";
    openBrackets += bracketsOpenedIn(line);
    return filled((indent + line).match(UNBROKEN) ?? [], indent + INDENT);
  });
}
