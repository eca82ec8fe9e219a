import { endOfPrinted } from "./as-printed.ts";
import { type Cursor, NEWLINE } from "./cursor.ts";
import { emitYamlAt } from "./emit.ts";
import type { BlockStore } from "./known-blocks.ts";
import { Printed } from "./printed.ts";
import { survivesRoundTrip } from "./round-trip.ts";

/** Trades each map for its text at `indent`, where that loses nothing. Any other value stays as it is. */
export function printingStore(indent: number, encode: (text: string) => Buffer): BlockStore {
  function keep(value: unknown): unknown {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    if (Object.keys(value).length === 0 || !survivesRoundTrip(value)) return value;
    return new Printed(encode(emitYamlAt(value, indent)), indent);
  }

  function take(cursor: Cursor, column: number): Printed | undefined {
    const { text, pos: start } = cursor;
    const end = cursor.at() === NEWLINE && column < indent ? endOfPrinted(text, start + 1, indent) : -1;
    if (end < 0) return undefined;
    // A comment or a blank line may come before more of the block.
    const next = cursor.pastSpaces(end);
    if (next - end > column || !/^[A-Za-z-]?$/.test(text.charAt(next))) return undefined;
    cursor.moveToToken(next, next - end);
    return new Printed(encode(text.slice(start, end)), indent);
  }

  return { keep, take };
}
