import { dict } from "../value.ts";
import type { Composer, Key, Mapping, Properties } from "./composer.ts";
import { COLON, type Cursor, isBlank } from "./cursor.ts";
import { readPlain, readQuoted } from "./read-scalar.ts";

const anchorName = /[^\s,:[\]{}]+/y;
const tagName = /!<[^\s>]*>|![^\s,[\]{}]*/y;
const cannotStartPlain = new Set([..."#,[]{}&!|>%@`"].map((character) => character.charCodeAt(0)));
const COMMA = 44;
const QUESTION = 63;

export function isQuote(code: number): boolean {
  return code === 34 || code === 39;
}

/** Reads the nodes that do not depend on indentation: `[…]`, `{…}`, aliases, and quoted and plain scalars. */
export class FlowReader {
  constructor(
    private readonly cursor: Cursor,
    private readonly composer: Composer,
  ) {}

  /** The anchor and tag that stand here, added to those from an earlier line. */
  properties(earlier?: Properties): Properties | undefined {
    const { cursor } = this;
    let properties = earlier;
    for (let code = cursor.at(); code === 38 || code === 33; code = cursor.skipSpaces()) {
      if (code === 38 ? properties?.anchor : properties?.tag) cursor.fail("a value has two anchors or two tags");
      properties = code === 38 ? { ...properties, anchor: this.name() } : { ...properties, tag: cursor.take(tagName) };
    }
    return properties;
  }

  name(): string {
    this.cursor.pos++;
    return this.cursor.take(anchorName) ?? this.cursor.fail("an anchor or alias has no name");
  }

  node(indent: number, inFlow: boolean, properties: Properties | undefined): unknown {
    const { cursor, composer } = this;
    const code = cursor.at();
    if (code === 91) return composer.anchored(this.sequence(), properties);
    if (code === 123) return composer.anchored(this.mapping(), properties);
    if (code === 42) return composer.alias(this.name());
    const text = this.text(indent, inFlow);
    if (inFlow && text === "" && !isQuote(code) && !properties) return composer.emptyInFlow();
    return composer.scalar(text, !isQuote(code), properties);
  }

  key(inFlow: boolean): Key {
    const properties = this.properties();
    const code = this.cursor.at();
    if (code === 91 || code === 123 || code === 42) return this.composer.keyOf(this.node(0, inFlow, properties));
    return this.composer.key(this.text(Infinity, inFlow), !isQuote(code), properties);
  }

  private text(indent: number, inFlow: boolean): string {
    const { cursor } = this;
    const code = cursor.at();
    if (isQuote(code)) return readQuoted(cursor);
    if (inFlow && (code === COMMA || code === 93 || code === 125)) return "";
    if (cannotStartPlain.has(code) || (code === 45 && isBlank(cursor.at(cursor.pos + 1)))) {
      cursor.fail("found character that cannot start any token (quote the value)");
    }
    return readPlain(cursor, indent, inFlow);
  }

  private value(): unknown {
    this.cursor.skip(true);
    const properties = this.properties();
    this.cursor.skip(true);
    const value = this.node(0, true, properties);
    this.cursor.skip(true);
    return value;
  }

  /** Calls `entry` at the start of each entry, up to the closing bracket. */
  private entries(close: string, entry: () => void): void {
    const { cursor } = this;
    const opening = cursor.pos++;
    const closing = close.charCodeAt(0);
    this.composer.enter();
    for (cursor.skip(true); cursor.at() !== closing; cursor.skip(true)) {
      if (cursor.at() === COMMA) cursor.fail("did not find expected node content");
      if (cursor.atIndicator(QUESTION)) {
        cursor.pos++;
        cursor.skip(true);
      }
      if (!cursor.atDocumentEnd()) entry();
      if (cursor.at() === COMMA) cursor.pos++;
      else if (cursor.at() !== closing) {
        cursor.fail(`did not find expected ',' or '${close}'`, cursor.atDocumentEnd() ? opening : cursor.pos);
      }
    }
    cursor.pos++;
  }

  private pair(mapping: Mapping, key: Key, start: number): Mapping {
    const { cursor, composer } = this;
    composer.note(mapping, key, start);
    cursor.skip(true);
    const hasValue = cursor.at() === COLON;
    if (hasValue) cursor.pos++;
    composer.set(mapping, key, hasValue ? this.value() : composer.emptyInFlow(), start);
    return mapping;
  }

  private mapping(): Mapping {
    const mapping = dict();
    this.entries("}", () => {
      const start = this.cursor.pos;
      this.pair(mapping, this.key(true), start);
    });
    return this.composer.leave(mapping);
  }

  private sequence(): unknown[] {
    const items: unknown[] = [];
    this.entries("]", () => {
      const start = this.cursor.pos;
      this.composer.note(items, items.length, start);
      const item = this.value();
      items.push(this.cursor.at() === COLON ? this.pair(dict(), this.composer.keyOf(item), start) : item);
    });
    return this.composer.leave(items);
  }
}
