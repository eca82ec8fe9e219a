/** Says where and what, but never quotes the text, which may hold a secret. */
export class YamlError extends Error {
  constructor(
    readonly problem: string,
    readonly line: number,
    readonly file?: string,
  ) {
    super(`${file ? `${file}:${line}` : `yaml: line ${line}`}: ${problem}`);
  }
}

export const TAB = 9;
export const NEWLINE = 10;
export const SPACE = 32;
export const HASH = 35;
export const COLON = 58;
/** What `at` gives past the end of the text. */
export const END = 0;

const spaces = / */y;

export function isBlank(code: number): boolean {
  return code === SPACE || code === NEWLINE || code === TAB || code === END;
}

/** A position in YAML text whose line breaks are all `\n`. */
export class Cursor {
  pos = 0;
  lineStart = 0;
  /** Where the current line's indentation ends. */
  private indentEnd = -1;
  /** A plain scalar looks at the next line's indentation, which the next entry then passes again. */
  private spacesStart = -1;
  private spacesEnd = -1;
  private counted = { pos: 0, line: 1 };

  constructor(
    readonly text: string,
    private readonly file?: string,
  ) {}

  at(pos: number = this.pos): number {
    return pos < this.text.length ? this.text.charCodeAt(pos) : END;
  }

  get column(): number {
    return this.pos - this.lineStart;
  }

  get startsLine(): boolean {
    return this.pos === this.indentEnd;
  }

  /** Whether `-`, `?` or `:` stands here as an indicator, not as the start of a word. */
  atIndicator(code: number): boolean {
    return this.at() === code && isBlank(this.at(this.pos + 1));
  }

  isDocumentMarker(pos: number): boolean {
    return (this.text.startsWith("---", pos) || this.text.startsWith("...", pos)) && isBlank(this.at(pos + 3));
  }

  atDocumentEnd(): boolean {
    return this.pos >= this.text.length || (this.pos === this.lineStart && this.isDocumentMarker(this.pos));
  }

  skipSpaces(): number {
    let code = this.at();
    while (code === SPACE || code === TAB) code = this.at(++this.pos);
    return code;
  }

  /** Where the run of spaces that starts at `pos` ends. */
  pastSpaces(pos: number): number {
    if (pos === this.spacesStart) return this.spacesEnd;
    if (this.at(pos) !== SPACE) return pos;
    if (this.at(pos + 1) !== SPACE) return pos + 1;
    this.spacesStart = pos;
    this.spacesEnd = this.endOf(spaces, pos);
    return this.spacesEnd;
  }

  /** Where the match of a sticky pattern at `pos` ends, or -1. Over long runs this beats a loop. */
  endOf(pattern: RegExp, pos: number = this.pos): number {
    pattern.lastIndex = pos;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }

  lineEnd(pos: number = this.pos): number {
    const end = this.text.indexOf("\n", pos);
    return end < 0 ? this.text.length : end;
  }

  /** Moves to the next token, past spaces, comments and line breaks. */
  skip(inFlow = false): void {
    for (;;) {
      const fresh = this.pos === this.lineStart;
      this.pos = this.pastSpaces(this.pos);
      const tabbed = this.at() === TAB;
      const code = this.skipSpaces();
      if (code === HASH) this.pos = this.lineEnd();
      else if (code === NEWLINE) this.lineStart = ++this.pos;
      else {
        if (fresh && tabbed && !inFlow && code !== END) this.fail("found a tab in the indentation; use spaces");
        if (fresh) this.indentEnd = this.pos;
        return;
      }
    }
  }

  /** Jumps to the first token of a line. */
  moveToToken(pos: number, column: number): void {
    this.pos = pos;
    this.indentEnd = pos;
    this.lineStart = pos - column;
  }

  /** Consumes what a sticky pattern matches here. */
  take(pattern: RegExp): string | undefined {
    const start = this.pos;
    const end = this.endOf(pattern);
    if (end < 0) return undefined;
    this.pos = end;
    return this.text.slice(start, end);
  }

  lineOf(pos: number = this.pos): number {
    let { pos: from, line } = pos < this.counted.pos ? { pos: 0, line: 1 } : this.counted;
    for (let end = this.text.indexOf("\n", from); end >= 0 && end < pos; end = this.text.indexOf("\n", from)) {
      from = end + 1;
      line++;
    }
    this.counted = { pos: from, line };
    return line;
  }

  fail(problem: string, pos: number = this.pos): never {
    const line = this.lineOf(Math.min(pos, this.text.length - 1));
    throw new YamlError(problem + this.invisibleCause(line), line, this.file);
  }

  /** Text pasted from a web page looks right, and often fails only on the line after the fault. */
  private invisibleCause(line: number): string {
    const lines = this.text.split("\n", line);
    const suspect = [line - 1, line].find((number) => /^[ -]*\u00a0|^[^:#]*:\u00a0/.test(lines[number - 1] ?? ""));
    return suspect ? ` (line ${suspect} has a no-break space where YAML needs a plain one)` : "";
  }
}
