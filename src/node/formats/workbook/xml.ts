// Walks through XML from tag to tag. It builds no tree, since a sheet has millions of elements, and it expands no
// entity that a document defines.

const ENTITIES: Readonly<Record<string, string>> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };
const ENTITY = /&(?:#x([\da-fA-F]+)|#(\d+)|(lt|gt|amp|quot|apos));/g;
const CDATA_START = "<![CDATA[";

const SPACE = " ".charCodeAt(0);
const SLASH = "/".charCodeAt(0);
const COLON = ":".charCodeAt(0);
const EQUALS = "=".charCodeAt(0);
const TAG_END = ">".charCodeAt(0);
const EXCLAMATION = "!".charCodeAt(0);
const QUESTION = "?".charCodeAt(0);

/** An attribute takes this many offsets: the start and end of its name, and those of its value. */
const OFFSETS_EACH = 4;

function unescaped(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(ENTITY, (_, hex?: string, decimal?: string, name?: string) =>
    name ? ENTITIES[name] : String.fromCodePoint(hex ? Number.parseInt(hex, 16) : Number(decimal)),
  );
}

export class XmlCursor {
  /** The name of the element that was opened last, without its prefix. */
  name = "";
  /** Where its tag starts. A new cursor can begin there. */
  start = 0;
  readonly #xml: string;
  #at: number;
  /** The full names of the elements that are open. */
  readonly #open: string[] = [];
  /** The last tag was of the form <a/>, and its element has yet to be closed. */
  #closesItself = false;
  readonly #offsets: number[] = [];
  #offsetCount = 0;
  /** The text that has been passed, while it is being gathered. */
  #gathered: string | undefined;

  constructor(xml: string, start = 0) {
    this.#xml = xml;
    this.#at = start;
  }

  /** How many elements are open, the current one included. */
  get depth(): number {
    return this.#open.length;
  }

  /** Opens the next element at any level inside the one at this depth. False once that one has closed. */
  next(depth = 0): boolean {
    const xml = this.#xml;
    if (this.#closesItself) this.#open.pop();
    this.#closesItself = false;
    while (this.#open.length >= depth) {
      const start = xml.indexOf("<", this.#at);
      if (start < 0 && this.#open.length === 0) return false;
      if (start < 0) throw new Error("its XML is cut short");
      if (this.#gathered !== undefined) this.#gathered += unescaped(xml.slice(this.#at, start));
      const first = xml.charCodeAt(start + 1);
      if (first === SLASH) this.#close(start);
      else if (first === EXCLAMATION || first === QUESTION) this.#passDeclaration(start);
      else {
        this.#openAt(start);
        return true;
      }
    }
    return false;
  }

  /** Passes all that is inside the current element. */
  skip(): void {
    const { depth } = this;
    while (this.next(depth));
  }

  /** The text inside the current element. An element within it for which `replace` gives a text stands for that text. */
  text(replace?: () => string | undefined): string {
    const { depth } = this;
    this.#gathered = "";
    while (this.next(depth)) {
      const replacement = replace?.();
      if (replacement === undefined) continue;
      const before: string = this.#gathered;
      this.skip();
      this.#gathered = before + replacement;
    }
    const text = this.#gathered;
    this.#gathered = undefined;
    return text;
  }

  /** An attribute of the element that was opened last. A name that has no prefix matches any prefix. */
  attribute(name: string): string | undefined {
    const xml = this.#xml;
    const offsets = this.#offsets;
    for (let k = 0; k < this.#offsetCount; k += OFFSETS_EACH) {
      const from = offsets[k + 1] - name.length;
      const isWhole = from === offsets[k] || (from > offsets[k] && xml.charCodeAt(from - 1) === COLON);
      if (isWhole && xml.startsWith(name, from)) return unescaped(xml.slice(offsets[k + 2], offsets[k + 3]));
    }
    return undefined;
  }

  #find(mark: string, from: number): number {
    const at = this.#xml.indexOf(mark, from);
    if (at < 0) throw new Error("its XML is cut short");
    return at;
  }

  #afterSpaces(from: number): number {
    let at = from;
    while (this.#xml.charCodeAt(at) <= SPACE) at++;
    return at;
  }

  #endOfName(from: number): number {
    for (let at = from; ; at++) {
      const code = this.#xml.charCodeAt(at);
      if (!(code > SPACE) || code === TAG_END || code === SLASH || code === EQUALS) return at;
    }
  }

  #openAt(start: number): void {
    const xml = this.#xml;
    const nameEnd = this.#endOfName(start + 1);
    const fullName = xml.slice(start + 1, nameEnd);
    this.#open.push(fullName);
    this.name = fullName.slice(fullName.indexOf(":") + 1);
    this.start = start;
    this.#offsetCount = 0;
    let at = this.#afterSpaces(nameEnd);
    while (xml.charCodeAt(at) !== TAG_END && xml.charCodeAt(at) !== SLASH)
      at = this.#afterSpaces(this.#attributeAt(at));
    this.#closesItself = xml.charCodeAt(at) === SLASH;
    this.#at = this.#find(">", at) + 1;
  }

  /** Notes where an attribute's name and value lie, and returns its end. */
  #attributeAt(start: number): number {
    const nameEnd = this.#endOfName(start);
    const opening = this.#afterSpaces(this.#afterSpaces(nameEnd) + "=".length);
    const quote = this.#xml[opening];
    if (quote !== '"' && quote !== "'") throw new Error("a tag of its XML is malformed");
    const closing = this.#find(quote, opening + 1);
    this.#offsets[this.#offsetCount++] = start;
    this.#offsets[this.#offsetCount++] = nameEnd;
    this.#offsets[this.#offsetCount++] = opening + 1;
    this.#offsets[this.#offsetCount++] = closing;
    return closing + 1;
  }

  #close(start: number): void {
    const name = this.#open.pop();
    const from = start + "</".length;
    if (name === undefined || !this.#xml.startsWith(name, from)) throw new Error("the tags of its XML do not pair");
    this.#at = this.#find(">", from + name.length) + 1;
  }

  /** Passes a comment, an instruction or a section of literal text. */
  #passDeclaration(start: number): void {
    const isLiteral = this.#xml.startsWith(CDATA_START, start);
    const otherMark = this.#xml.startsWith("<!--", start) ? "-->" : ">";
    const mark = isLiteral ? "]]>" : otherMark;
    const end = this.#find(mark, start);
    if (isLiteral && this.#gathered !== undefined) this.#gathered += this.#xml.slice(start + CDATA_START.length, end);
    this.#at = end + mark.length;
  }
}
