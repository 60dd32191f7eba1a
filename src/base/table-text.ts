// Aligned text for terminals.

/** Text with control characters written out, so that data cannot move the cursor or recolour a terminal. */
export function visible(text: string, keepLines = false): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (c) =>
    keepLines && c === "\n" ? c : `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Columns on a terminal: accents take none, and East Asian characters two. */
function widthOf(text: string): number {
  const wide =
    text.match(/[\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}\p{sc=Katakana}\p{Emoji_Presentation}]/gu)?.length ?? 0;
  return [...text.replace(/\p{M}/gu, "")].length + wide;
}

/** Lines of a table whose first column is set left and the others right. */
export function alignColumns(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => visible(cell)));
  const widths = cells[0].map((_, k) => cells.reduce((most, row) => Math.max(most, widthOf(row[k])), 0));
  return cells.map((row) =>
    row
      .map((cell, k) => {
        const gap = " ".repeat(widths[k] - widthOf(cell));
        return k === 0 ? cell + gap : gap + cell;
      })
      .join("  ")
      .trimEnd(),
  );
}
