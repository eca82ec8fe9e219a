// Generated YAML, as in CRDs, was mostly written by the library that our emitter follows. Seeing that it was takes a
// fraction of the time that reading it and writing it again would.
import { Cursor, YamlError } from "./cursor.ts";
import { emitYamlAt } from "./emit.ts";
import { compareKeys } from "./key-order.ts";
import { parseAsHelm } from "./parse.ts";
import { survivesRoundTrip } from "./round-trip.ts";

/** A string that needs no quotes: no word of another type is longer than five letters, or starts as the short ones do. */
const word = String.raw`(?:[A-Za-z][\w./-]{5,100}|[a-eg-mp-su-xz][\w./-]{0,4}|name|type)`;
const plainWord = '[!"$-9;-~]+';
/** A line is folded at its first space past column 80. */
const unfolded = String.raw`(?=.{0,81}[^ \n]*\n)`;
const values = [
  String.raw` (?:true|false|0|[1-9]\d{0,8}|${word})`,
  String.raw` \|-\n\1  (?! )[ -~]*[!-~](?:\n+\1  [ -~]*[!-~])+`,
  String.raw`(?:\n\1- ${word})+`,
];
const leafEnd = String.raw`\n(?!\n|\1[ -])`;

/** Each starts at an entry's line. */
const commonLeaf = new RegExp(`( *)${word}:(?:${values.join("|")})${leafEnd}`, "y");
const foldedLeaf = new RegExp(
  String.raw`${unfolded}( *)${word}: (?=[A-Za-z][ -~]{5})${plainWord}(?:(?: |(?<=.{81})\n${unfolded}\1  )${plainWord})*${leafEnd}`,
  "y",
);
const anyEntry = /( *).*\n(?:\n*\1[ -].*\n)*/y;
/** This one starts at the key. */
const mapKey = new RegExp(`${word}:\n`, "y");

const maxDepth = 200;

/** The key of an entry, if the emitter would write just that text for it. */
function keyIfPrinted(entry: string, column: number): string | undefined {
  try {
    const { value, differsForKustomize } = parseAsHelm(entry);
    if (differsForKustomize || typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
    const [key, second] = Object.keys(value);
    const isPrinted = second === undefined && survivesRoundTrip(value) && emitYamlAt(value, column) === `\n${entry}`;
    return isPrinted ? key : undefined;
  } catch (error) {
    if (error instanceof YamlError) return undefined;
    throw error;
  }
}

/**
 * Where the lines that start at `start` and are indented by at least `indent` end, if they are a map as the emitter
 * writes it, which all modes read alike. Otherwise -1.
 */
export function endOfPrinted(text: string, start: number, indent: number): number {
  const cursor = new Cursor(text);
  /** The latest key of each open map. */
  const keys: (string | undefined)[] = [];
  for (let line = start, open = 1; ; ) {
    const first = cursor.pastSpaces(line);
    const column = first - line;
    if (column < indent) return line > start ? line : -1;
    const depth = (column - indent) / 2;
    if (!Number.isInteger(depth) || depth >= open || depth > maxDepth) return -1;

    let next = cursor.endOf(mapKey, first);
    const opensMap = next >= 0 && cursor.pastSpaces(next) - next === column + 2;
    if (!opensMap) next = cursor.endOf(commonLeaf, line);
    if (next < 0) next = cursor.endOf(foldedLeaf, line);
    const isCommon = next >= 0;
    if (!isCommon) next = cursor.endOf(anyEntry, line);
    if (next < 0) return -1;
    const key = isCommon ? text.slice(first, text.indexOf(":", first)) : keyIfPrinted(text.slice(line, next), column);

    const previous = keys[depth];
    if (key === undefined || (previous !== undefined && compareKeys(previous, key) >= 0)) return -1;
    keys[depth] = key;
    if (opensMap) keys[depth + 1] = undefined;
    open = depth + (opensMap ? 2 : 1);
    line = next;
  }
}
