import { resolvePlain, resolveTimestamp } from "./resolve.ts";

/** go-yaml folds a line at the first space past this column. */
const width = 80;

const simpleWord = /^[A-Za-z/_][\w./-]*$/;
const unprintable = /[^\n\x20-\x7e\xa0-\ud7ff\ue000-\ufefe\uff00-\ufffd]/;
export const lineBreak = /[\n\r\x85\u2028\u2029]/;
const spaceThenBreak = / [\n\u2028\u2029]/;
const breakThenSpace = /[\u2028\u2029] /;
const syntax = /^(?:[ #,[\]{}&*!|>'"%@`]|[-?](?: |$)|---|\.\.\.)|:(?: |$)| #| $|[\u2028\u2029]/;
const sexagesimal = /^[-+]?\d[\d_]*(?::[0-5]?\d)+(?:\.[\d_]*)?$/;

/** Most longer text is one of these, and needs none of the other tests. */
const plainLine = /^[A-Za-z][ -"$-9;-~]*[!"$-9;-~]$/;
const plainLines = /^[!-~][ -~]*(?:(?<! )\n[ -~]+)+(?<! )$/;

const margins = Array.from({ length: 64 }, (_, width) => " ".repeat(width));

export function marginOf(indent: number): string {
  return margins[indent] ?? " ".repeat(indent);
}

function readsAsAnotherType(text: string): boolean {
  if (typeof resolvePlain(text, "helm") !== "string") return true;
  return text.charCodeAt(0) <= 57 && (sexagesimal.test(text) || resolveTimestamp(text) !== undefined);
}

/** Folds at single spaces between words. A column of minus infinity never folds. */
function fold(text: string, column: number, indent: number, margin: number): string {
  if (column + text.length <= width) return text;
  let folded = "";
  let start = 0;
  let offset = column;
  const next = (from: number): number => text.indexOf(" ", Math.max(from, width + 1 - offset));
  for (let space = next(margin); space >= 0 && space < text.length - margin; space = next(space + 1)) {
    if (text[space - 1] === " " || text[space + 1] === " ") continue;
    folded += `${text.slice(start, space)}\n${marginOf(indent)}`;
    start = space + 1;
    offset = indent - start;
  }
  return folded + text.slice(start);
}

function singleQuoted(text: string, column: number, indent: number): string {
  const lines = `'${text.replaceAll("'", "''")}'`.split(/(?<=[\u2028\u2029])(?![\u2028\u2029]|'$)/);
  return lines.map((line, index) => fold(line, index ? indent : column, indent, 2)).join(" ".repeat(indent));
}

const shortEscapes = new Map(
  [...'\0\x07\b\t\n\v\f\r\x1b"\\\x85\xa0\u2028\u2029'].map((character, index) => [
    character,
    `\\${'0abtnvfre"\\N_LP'[index]}`,
  ]),
);
const needsEscape = /[^\x20\x21\x23-\x5b\x5d-\x7e\xa0-\u2027\u202a-\ud7ff\ue000-\ufefe\uff00-\ufffd]/gu;

function escapeCharacter(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
  const [prefix, length] = hex.length <= 2 ? ["x", 2] : hex.length <= 4 ? ["u", 4] : ["U", 8];
  return shortEscapes.get(character) ?? `\\${prefix}${hex.padStart(length, "0")}`;
}

function doubleQuoted(text: string, column: number, indent: number): string {
  // go-yaml escapes every character of a string that starts with a byte-order mark.
  const quoted = `"${text.replace(text[0] === "\ufeff" ? /./gsu : needsEscape, escapeCharacter)}"`;
  if (column + quoted.length <= width) return quoted;
  let folded = "";
  let start = 0;
  let offset = column;
  for (let space = quoted.indexOf(" ", 2); space >= 0; space = quoted.indexOf(" ", space + 1)) {
    if (offset + space <= width || space >= quoted.length - 2 || quoted[space - 1] === " ") continue;
    const lead = " ".repeat(indent) + (quoted[space + 1] === " " ? "\\" : "");
    folded += `${quoted.slice(start, space)}\n${lead}`;
    start = space + 1;
    offset = lead.length - start;
  }
  return folded + quoted.slice(start);
}

function literal(text: string, indent: number): string {
  const indentHint = /^[ \n\u2028\u2029]/.test(text) ? "2" : "";
  const ending = text.slice(-2);
  const chomping = /^[\n\u2028\u2029]+$/.test(ending) ? "+" : lineBreak.test(ending.slice(-1)) ? "" : "-";
  const body = text.replace(/^(?=.)/gm, " ".repeat(indent));
  return `|${indentHint}${chomping}\n${body}`;
}

/** A string as go-yaml writes it from `column` on, with further lines at `indent`. */
export function emitString(text: string, column: number, indent: number): string {
  if (simpleWord.test(text)) return text.length <= 5 && readsAsAnotherType(text) ? `"${text}"` : text;
  if (text.length > 5 && plainLine.test(text)) return fold(text, column, indent, 1);
  if (text.length < 10_000 && plainLines.test(text))
    return `|-${`\n${text}`.replaceAll("\n", `\n${marginOf(indent)}`)}`;
  if (unprintable.test(text) || spaceThenBreak.test(text)) return doubleQuoted(text, column, indent);
  if (text.includes("\n")) return text.endsWith(" ") ? doubleQuoted(text, column, indent) : literal(text, indent);
  if (readsAsAnotherType(text) || breakThenSpace.test(text)) return doubleQuoted(text, column, indent);
  return syntax.test(text) ? singleQuoted(text, column, indent) : fold(text, column, indent, 1);
}
