import { dict, isDict } from "../value.ts";
import type { Cursor } from "./cursor.ts";
import { resolveKey, resolvePlain, resolveTagged, type YamlMode } from "./resolve.ts";
import { asWritten, Folded, Written } from "./written.ts";

export type Mapping = Record<string, unknown>;

/** For each map and list that was read, the line of each key or item, in the order of the text. */
export type YamlLines = Map<object, Map<string | number, number>>;

export interface Properties {
  anchor?: string;
  tag?: string;
}

/** The key `<<`, unquoted. */
const MERGE = Symbol("merge");
export type Key = string | typeof MERGE;

const maxDepth = 500;
/** How many values the aliases of one text may expand to. Every 64 characters of a string count as one. */
const aliasBudget = 1_000_000;

function resolvesAlike(text: string, value: unknown): boolean {
  // Of the text that is a string in another mode, Kustomize changes only a date.
  return (typeof value === "string" && text.charCodeAt(0) > 57) || value === resolvePlain(text, "kustomize");
}

/** Gives values to what the parser finds: scalars, anchors, aliases and merges. */
export class Composer {
  /** Whether the text so far might mean something else in Kustomize's mode. */
  differsForKustomize = false;
  /** How many anchors and aliases there have been. */
  anchorUses = 0;
  depth = 0;
  private readonly anchors = new Map<string, unknown>();
  /** The keys that a map has only through `<<`, which its own may override. */
  private readonly merged = new Map<Mapping, Set<string>>();
  private budget = aliasBudget;

  constructor(
    private readonly cursor: Cursor,
    readonly mode: YamlMode,
    private readonly lines?: YamlLines,
    private readonly written = false,
  ) {}

  enter(): void {
    if (++this.depth > maxDepth) this.cursor.fail(`nesting is deeper than the limit of ${maxDepth} levels`);
  }

  leave<T>(collection: T): T {
    this.depth--;
    return collection;
  }

  anchored<T>(value: T, properties: Properties | undefined): T {
    if (!properties?.anchor) return value;
    this.anchorUses++;
    this.anchors.set(properties.anchor, value);
    return value;
  }

  scalar(text: string, plain: boolean, properties: Properties | undefined): unknown {
    const tag = properties?.tag;
    const value = tag ? resolveTagged(text, tag, this.mode) : plain ? resolvePlain(text, this.mode) : text;
    if (value === undefined) this.cursor.fail("a value does not fit its tag");
    if (typeof value === "number" && !Number.isFinite(value)) this.cursor.fail("JSON has no infinity or NaN");
    if (tag || (plain && !resolvesAlike(text, value))) this.differsForKustomize = true;
    return this.anchored(this.written ? asWritten(text, value, !plain) : value, properties);
  }

  folded(text: string, properties: Properties | undefined): unknown {
    if (!this.written || properties?.tag) return this.scalar(text, false, properties);
    return this.anchored(new Folded(text), properties);
  }

  /** The null of `{a: }`, which Kustomize writes out in quotes. */
  emptyInFlow(): unknown {
    return this.written ? new Written("", null, true) : null;
  }

  key(text: string, plain: boolean, properties: Properties | undefined): Key {
    if (properties) this.scalar(text, plain, properties);
    if (text === "<<" && plain) return MERGE;
    if (!plain || properties?.tag) return text;
    const key = resolveKey(text, this.mode) ?? this.cursor.fail("a key is null");
    if (key !== text) this.differsForKustomize = true;
    return key;
  }

  keyOf(value: unknown): Key {
    if (value instanceof Written) return this.keyOf(value.value);
    if (typeof value !== "object") return String(value);
    return this.cursor.fail(value === null ? "a key is null" : "invalid map key: it is a map or a list");
  }

  /** A copy, so that changing one use of an anchor leaves the others alone. */
  alias(name: string): unknown {
    if (!this.anchors.has(name))
      this.cursor.fail("an alias names an unknown anchor (quote a value that starts with *)");
    this.anchorUses++;
    return this.copy(this.anchors.get(name));
  }

  private copy(value: unknown): unknown {
    this.spend(typeof value === "string" ? value : value instanceof Written ? value.text : "");
    if (!isDict(value) && !Array.isArray(value)) return value;
    this.enter();
    const copy = isDict(value) ? this.copyMapping(value) : value.map((item) => this.copy(item));
    const lines = this.lines?.get(value);
    if (lines) this.lines?.set(copy, lines);
    return this.leave(copy);
  }

  private copyMapping(mapping: Mapping): Mapping {
    const copy = dict();
    for (const key in mapping) {
      this.spend(key);
      copy[key] = this.copy(mapping[key]);
    }
    return copy;
  }

  private spend(text: string): void {
    this.budget -= 1 + (text.length >> 6);
    if (this.budget < 0) this.cursor.fail(`document contains excessive aliasing: over ${aliasBudget} values`);
  }

  /** Called before the entry's value is read, so that lines are counted in one pass. */
  note(collection: object, key: Key | number, pos: number): void {
    if (!this.lines || key === MERGE) return;
    this.lines.set(collection, (this.lines.get(collection) ?? new Map()).set(key, this.cursor.lineOf(pos)));
  }

  set(mapping: Mapping, key: Key, value: unknown, pos: number): void {
    if (key === MERGE) {
      this.merge(mapping, value, pos);
      return;
    }
    if (this.mode === "kustomize" && mapping[key] !== undefined && !this.merged.get(mapping)?.delete(key)) {
      this.cursor.fail("this key is already defined in the same map", pos);
    }
    mapping[key] = value;
  }

  /** Of several maps the first wins. For Helm a merge overrides the keys before it; for Kustomize it never does. */
  private merge(mapping: Mapping, value: unknown, pos: number): void {
    this.differsForKustomize = true;
    const added = this.merged.get(mapping) ?? new Set<string>();
    this.merged.set(mapping, added);
    for (const source of Array.isArray(value) ? value.toReversed() : [value]) {
      if (!isDict(source)) this.cursor.fail("map merge requires map or sequence of maps as the value", pos);
      for (const key in source) {
        if (this.mode === "kustomize" && key in mapping && !added.has(key)) continue;
        mapping[key] = source[key];
        added.add(key);
      }
    }
  }
}
