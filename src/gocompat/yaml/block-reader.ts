import { dict } from "../value.ts";
import type { Composer, Key, Mapping, Properties } from "./composer.ts";
import { COLON, type Cursor, END, HASH, NEWLINE } from "./cursor.ts";
import { FlowReader, isQuote } from "./flow-reader.ts";
import type { KnownBlocks } from "./known-blocks.ts";
import { readBlockScalar, readQuoted, scanPlainLine } from "./read-scalar.ts";

const DASH = 45;
const QUESTION = 63;
/** Nearly every key is one word, which needs none of the general reading. */
const wordKey = /[A-Za-z][\w./-]*(?=:[ \n])/y;

/** Reads the nodes that indentation shapes. As in Go, only maps, lists and unquoted text must keep to it. */
export class BlockReader {
  private readonly flow: FlowReader;

  constructor(
    private readonly cursor: Cursor,
    private readonly composer: Composer,
    private readonly blocks?: KnownBlocks,
  ) {
    this.flow = new FlowReader(cursor, composer);
  }

  /**
   * The node inside a collection at column `indent`. A block scalar may stand at that same column, and so may a list
   * after a key. No collection may start on a key's line.
   */
  node(indent: number, afterKey: boolean): unknown {
    const { cursor, composer } = this;
    let properties: Properties | undefined;
    for (;;) {
      cursor.skip();
      const { column, startsLine } = cursor;
      const isList = cursor.atIndicator(DASH);
      const mayAlign = (afterKey && isList) || cursor.at() === 124 || cursor.at() === 62;
      if (cursor.atDocumentEnd() || (startsLine && column <= (mayAlign ? indent - 1 : indent))) {
        return composer.scalar("", true, properties);
      }
      if (startsLine || !afterKey) {
        if (isList) return composer.anchored(this.sequence(column), properties);
        if (this.atKey()) return composer.anchored(this.mapping(column), properties);
      } else if (isList) cursor.fail("block sequence entries are not allowed in this context");
      properties = this.flow.properties(properties);
      const code = cursor.at();
      if (code === 124) return composer.scalar(readBlockScalar(cursor, indent), false, properties);
      if (code === 62) return composer.folded(readBlockScalar(cursor, indent), properties);
      if (code !== NEWLINE && code !== HASH && code !== END) return this.flow.node(indent, false, properties);
    }
  }

  private atKey(): boolean {
    const { cursor } = this;
    if (cursor.endOf(wordKey) >= 0 || cursor.atIndicator(QUESTION)) return true;
    const { pos, lineStart } = cursor;
    this.flow.properties();
    const code = cursor.at();
    if (isQuote(code)) readQuoted(cursor);
    else if (code !== 91 && code !== 123 && code !== HASH) scanPlainLine(cursor, false);
    cursor.skipSpaces();
    const found = cursor.lineStart === lineStart && cursor.atIndicator(COLON);
    cursor.pos = pos;
    cursor.lineStart = lineStart;
    return found;
  }

  /** Moves past the end of an entry, and tells whether the next token stands at the collection's column. */
  continuesAt(column: number, expected: string): boolean {
    const { cursor } = this;
    cursor.skip();
    if (cursor.atDocumentEnd()) return false;
    if (!cursor.startsLine || cursor.column > column) {
      cursor.fail(cursor.at() === COLON ? "mapping values are not allowed in this context" : expected);
    }
    return cursor.column === column;
  }

  private sequence(column: number): unknown[] {
    const { cursor, composer } = this;
    const items: unknown[] = [];
    composer.enter();
    do {
      composer.note(items, items.length, cursor.pos++);
      items.push(this.node(column, false));
    } while (this.continuesAt(column, "did not find expected '-' indicator") && cursor.atIndicator(DASH));
    return composer.leave(items);
  }

  private mapping(column: number): Mapping {
    const mapping = dict();
    this.composer.enter();
    do {
      if (this.cursor.atIndicator(QUESTION)) this.explicitPair(mapping, column);
      else this.pair(mapping, column);
    } while (this.continuesAt(column, "did not find expected key"));
    return this.composer.leave(mapping);
  }

  private pair(mapping: Mapping, column: number): void {
    const { cursor, composer, blocks } = this;
    const { pos } = cursor;
    const word = cursor.take(wordKey);
    const key = word === undefined ? this.anyKey() : composer.key(word, true, undefined);
    cursor.pos++;
    composer.note(mapping, key, pos);
    const value = key === blocks?.key ? this.knownBlock(blocks, column) : this.node(column, true);
    composer.set(mapping, key, value, pos);
  }

  private knownBlock(blocks: KnownBlocks, column: number): unknown {
    return blocks.valueAt(this.cursor, this.composer, column, () => this.node(column, true));
  }

  /** Stops at the colon. */
  private anyKey(): Key {
    const { cursor } = this;
    const { pos, lineStart } = cursor;
    if (cursor.atIndicator(DASH)) cursor.fail("did not find expected key");
    const key = this.flow.key(false);
    cursor.skipSpaces();
    if (cursor.lineStart !== lineStart || !cursor.atIndicator(COLON)) cursor.fail("could not find expected ':'", pos);
    return key;
  }

  private explicitPair(mapping: Mapping, column: number): void {
    const { cursor, composer } = this;
    const start = cursor.pos++;
    const key = composer.keyOf(this.node(column, false));
    composer.note(mapping, key, start);
    const hasValue = this.continuesAt(column, "did not find expected key") && cursor.atIndicator(COLON);
    if (hasValue) cursor.pos++;
    composer.set(mapping, key, hasValue ? this.node(column, false) : null, start);
  }
}
