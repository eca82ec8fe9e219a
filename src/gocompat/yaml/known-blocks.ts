import type { Composer } from "./composer.ts";
import type { Cursor } from "./cursor.ts";

interface Block {
  /** From the key's colon up to the next token. */
  length: number;
  /** That text, and as much of what follows as shows that the block ends there. */
  text: string;
  /** The column of the next token. */
  column: number;
  value: unknown;
  differsForKustomize: boolean;
}

/** Gives what stands for a block's value from then on. */
export interface BlockStore {
  keep(value: unknown): unknown;
  /** Takes the block after a key at `column` without parsing it, where it can, and moves to the next token. */
  take(cursor: Cursor, column: number): unknown;
}

/** A document marker and the blank after it. */
const lookAhead = 4;
const openingLength = 200;

/**
 * Reads each distinct text below one key once, however many documents repeat it. The documents then share the value,
 * so nothing may change it.
 */
export class KnownBlocks {
  readonly #byOpening = new Map<string, Block[]>();

  constructor(
    readonly key: string,
    private readonly store?: BlockStore,
  ) {}

  /** The value after a key at `column`, which `read` parses if it is new. */
  valueAt(cursor: Cursor, composer: Composer, column: number, read: () => unknown): unknown {
    const { text, pos: start } = cursor;
    const opening = `${composer.mode} ${composer.depth} ${column}${text.slice(start, start + openingLength)}`;
    const candidates = this.#byOpening.get(opening) ?? [];
    const known = candidates.find((block) => block.text === text.slice(start, start + block.length + lookAhead));
    if (known) {
      composer.differsForKustomize ||= known.differsForKustomize;
      cursor.moveToToken(start + known.length, known.column);
      return known.value;
    }

    const { anchorUses, differsForKustomize: differedBefore } = composer;
    composer.differsForKustomize = false;
    const taken = this.store?.take(cursor, column);
    const parsed = taken ?? read();
    const { differsForKustomize } = composer;
    composer.differsForKustomize ||= differedBefore;
    if (composer.anchorUses !== anchorUses || !cursor.startsLine) return parsed;
    const value = taken || !this.store ? parsed : this.store.keep(parsed);
    const block = {
      length: cursor.pos - start,
      text: text.slice(start, cursor.pos + lookAhead),
      column: cursor.column,
    };
    this.#byOpening.set(opening, [...candidates, { ...block, value, differsForKustomize }]);
    return value;
  }
}
