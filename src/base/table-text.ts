// Aligned text for terminals.

/**
 * Text with control characters and direction overrides written out as `\uXXXX`, so that data cannot move the cursor,
 * recolour a terminal or reverse a line.
 */
export function visible(text: string, keepLines = false): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (c) =>
    keepLines && c === "\n" ? c : `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

const DOUBLE_WIDTH = /[\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}\p{sc=Katakana}\p{Emoji_Presentation}]/gu;

/** How many columns the text takes on a terminal. Accents take none, and East Asian characters and emoji take two. */
function widthOf(text: string): number {
  const characters = [...text.replace(/\p{M}/gu, "")].length;
  return characters + (text.match(DOUBLE_WIDTH)?.length ?? 0);
}

/** Lines of a table whose first columns, of text, are set left and the others right. */
export function alignColumns(rows: readonly (readonly string[])[], textColumns = 1): string[] {
  const cells = rows.map((row) => row.map((cell) => visible(cell)));
  const widths = cells[0].map((_, k) => cells.reduce((most, row) => Math.max(most, widthOf(row[k])), 0));
  return cells.map((row) =>
    row
      .map((cell, k) => {
        const gap = " ".repeat(widths[k] - widthOf(cell));
        return k < textColumns ? cell + gap : gap + cell;
      })
      .join("  ")
      .trimEnd(),
  );
}
