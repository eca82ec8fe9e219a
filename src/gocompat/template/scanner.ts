import { formatFloat } from "../fmt/float.ts";
import { fitsInt64, parseFloat64, parseInteger } from "../fmt/parse-number.ts";
import { unescapeLiteral } from "../fmt/quote.ts";
import { dict, type GoType, int, Struct } from "../value.ts";
import { positionIn, TemplateSyntaxError } from "./errors.ts";
import type { Literal } from "./syntax.ts";

// A name must be followed by one of these. Each pattern has a slower twin for names that are not all ASCII.
const BOUNDARY = String.raw`(?=[ \t\r\n.,|:()]|\}\}|$)`;
const WORD = new RegExp(String.raw`\w*${BOUNDARY}`, "y");
const PATH = new RegExp(String.raw`(?:\.[A-Za-z_]\w*)+(?!\.[^\d\s])${BOUNDARY}`, "y");
const ANY_WORD = String.raw`[\p{L}\p{Nd}_]*`;
const ANY_PATH = String.raw`(?:\.(?!\d)[\p{L}\p{Nd}_]+)*`;
const SMALL_INTEGER = /(?:0|[1-9]\d{0,8})(?=[ )}|])/y;
const QUOTED = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`[^`]*`/y;
const NUMBER =
  /[+-]?(?:0[xX][\da-fA-F_]*\.?[\da-fA-F_]*(?:[pP][+-]?[\d_]*)?|[\d_]*\.?[\d_]*(?:[eE][+-]?[\d_]*)?)\w*(?:[+-][\d.]+i)?/y;

const COMPLEX: GoType = {
  name: "complex128",
  kind: "complex128",
  text: ({ state: [real, imaginary] }: Struct<[number, number]>) =>
    `(${formatFloat(real)}${imaginary < 0 ? "" : "+"}${formatFloat(imaginary)}i)`,
};

export function isSpace(code: number): boolean {
  return code === 32 || code === 10 || code === 9 || code === 13;
}

/** Reads the words and constants of a template's actions. */
export class Scanner {
  at = 0;

  constructor(readonly text: string) {}

  fail(reason: string, at: number = this.at): never {
    throw new TemplateSyntaxError(positionIn(this.text, at).line, reason);
  }

  unexpected(context: string): never {
    if (this.at >= this.text.length) this.fail("unclosed action");
    return this.fail(`unexpected ${JSON.stringify(this.text[this.at])} in ${context}`);
  }

  /** Gives the code of the character that it stops at. */
  skipSpace(): number {
    const { text } = this;
    // One read past the end would make V8 give up its fast path here for good.
    for (; this.at < text.length; this.at++) {
      const code = text.charCodeAt(this.at);
      if (!isSpace(code)) return code;
    }
    return Number.NaN;
  }

  take(expected: string): boolean {
    if (!this.text.startsWith(expected, this.at)) return false;
    this.at += expected.length;
    return true;
  }

  /** Whether the action ends here, once spaces have been skipped. */
  isAtActionEnd(): boolean {
    const { text, at } = this;
    const code = text.charCodeAt(at);
    if (code === 125) return text.charCodeAt(at + 1) === 125;
    return code === 45 && text.startsWith("}}", at + 1) && isSpace(text.charCodeAt(at - 1));
  }

  closeAction(context: string): void {
    const trims = this.skipSpace() === 45;
    if (!this.isAtActionEnd()) this.unexpected(context);
    this.at += trims ? 3 : 2;
    if (trims) this.skipSpace();
  }

  /** A run of letters and digits, which may be empty. */
  word(): string {
    return this.name(WORD, ANY_WORD);
  }

  /** A chain of fields, with their dots. */
  path(): string {
    return this.name(PATH, ANY_PATH);
  }

  private name(ascii: RegExp, anyScript: string): string {
    const { text, at } = this;
    ascii.lastIndex = at;
    if (ascii.test(text)) this.at = ascii.lastIndex;
    else {
      this.at += new RegExp(`^${anyScript}`, "u").exec(text.slice(at))?.[0].length ?? 0;
      const isEnded = this.at > at && new RegExp(`^${BOUNDARY}`).test(text.slice(this.at));
      if (!isEnded) this.fail(`bad character ${JSON.stringify(text[this.at])}`);
    }
    return text.slice(at, this.at);
  }

  /** A string, raw string or character constant. */
  quoted(): Literal {
    const { text, at: start } = this;
    const mark = text[start] as string;
    QUOTED.lastIndex = start;
    if (!QUOTED.test(text)) this.fail(`unterminated ${mark === "'" ? "character constant" : "quoted string"}`);
    this.at = QUOTED.lastIndex;
    const body = text.slice(start + 1, this.at - 1);
    const value = mark === "`" ? body.replaceAll("\r", "") : unescapeLiteral(body, mark);
    if (value === undefined) this.fail("invalid escape in a quoted string");
    if (mark !== "'") return this.literal(start, value);
    if ([...value].length !== 1) this.fail("malformed character constant");
    const code = value.codePointAt(0) as number;
    return this.literal(start, int(code));
  }

  number(): Literal {
    const { text, at: start } = this;
    SMALL_INTEGER.lastIndex = start;
    const isSmall = SMALL_INTEGER.test(text);
    NUMBER.lastIndex = start;
    if (!isSmall) NUMBER.test(text);
    this.at = (isSmall ? SMALL_INTEGER : NUMBER).lastIndex;
    const written = text.slice(start, this.at);
    return this.literal(start, isSmall ? int(Number(written)) : this.numberValue(written));
  }

  literal(start: number, value: unknown): Literal {
    return { is: "literal", start, end: this.at, value };
  }

  private numberValue(written: string): unknown {
    const integer = parseInteger(written);
    if (integer !== undefined) return fitsInt64(integer) ? int(integer) : this.fail(`integer overflow: "${written}"`);
    if (written.endsWith("i")) return this.complex(written);
    const float = /[.eEpP]/.test(written) ? parseFloat64(written) : undefined;
    return float ?? this.fail(`bad number syntax: ${JSON.stringify(written)}`);
  }

  private complex(written: string): Struct {
    const [, real = "0", imaginary = ""] = /^(.*[\d.](?=[+-]))?(.*)i$/.exec(written) ?? [];
    const parts = [parseFloat64(real), parseFloat64(imaginary)];
    if (parts.includes(undefined)) this.fail(`bad number syntax: ${JSON.stringify(written)}`);
    return new Struct(COMPLEX, dict(), parts);
  }
}
