import { BlockReader } from "./block-reader.ts";
import { Composer, type YamlLines } from "./composer.ts";
import { Cursor } from "./cursor.ts";
import type { KnownBlocks } from "./known-blocks.ts";
import type { YamlMode } from "./resolve.ts";

export interface YamlOptions {
  mode: YamlMode;
  /** Names the text in errors. */
  file?: string;
  /** Filled with the line of every key and list item. */
  lines?: YamlLines;
  /** Gives a `Written` in place of each scalar whose spelling or quotes would be lost. */
  written?: boolean;
  /** Shares large repeated values between texts. It goes with neither `lines` nor `written`. */
  blocks?: KnownBlocks;
}

export interface YamlDocument {
  /** Made of null, booleans, numbers, bigints, strings, arrays and objects without a prototype. Only `blocks` are shared. */
  value: unknown;
  /** Where the value starts, from 1. */
  line: number;
}

/** A document as Helm reads it. */
export interface HelmReading {
  value: unknown;
  /** Where false, Kustomize either reads the same value or fails. */
  differsForKustomize: boolean;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what YAML forbids
const controlCharacter = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]/;
/** Matching a run of what is allowed is several times faster than searching for what is not. */
const ascii = /[\t\n -~]*/y;
const directive = /%(?:YAML|TAG)[ \t].*/y;

/** Moves past directives and `---`. False where no document is left. */
function startDocument(cursor: Cursor): boolean {
  for (cursor.skip(); cursor.at() !== 0; cursor.skip()) {
    if (cursor.column === 0 && cursor.take(directive)) continue;
    if (!cursor.atDocumentEnd()) return true;
    cursor.pos += 3;
    if (cursor.text[cursor.pos - 1] === "-") return true;
  }
  return false;
}

function read(
  text: string,
  { mode, file, lines, written, blocks }: YamlOptions,
  firstOnly: boolean,
): { documents: YamlDocument[]; differsForKustomize: boolean } {
  const unmarked = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  const cursor = new Cursor(unmarked.includes("\r") ? unmarked.replace(/\r\n?/g, "\n") : unmarked, file);
  const control = cursor.endOf(ascii) === cursor.text.length ? -1 : cursor.text.search(controlCharacter);
  if (control >= 0) cursor.fail("control characters are not allowed", control);
  const composer = new Composer(cursor, mode, lines, written);
  const reader = new BlockReader(cursor, composer, blocks);
  const documents: YamlDocument[] = [];
  while (startDocument(cursor)) {
    cursor.skip();
    const line = cursor.lineOf();
    documents.push({ value: reader.node(-1, true), line });
    // Helm never looks past the first node, unless what follows cannot even be split into tokens.
    if (firstOnly && mode === "helm" && !cursor.atIndicator(58)) break;
    reader.continuesAt(-1, "did not find expected key or <document start>");
    if (firstOnly) break;
  }
  return { documents, differsForKustomize: composer.differsForKustomize };
}

/** The first document of a text, as in Go; null where there is none. */
export function parseYaml(text: string, options: YamlOptions): unknown {
  return read(text, options, true).documents[0]?.value ?? null;
}

/** The first document of a text, for a caller that would otherwise parse it in both modes. */
export function parseAsHelm(text: string, blocks?: KnownBlocks): HelmReading {
  const { documents, differsForKustomize } = read(text, { mode: "helm", blocks }, true);
  return { value: documents[0]?.value ?? null, differsForKustomize };
}

/** Every document of a text. An empty one has the value null. */
export function parseYamlDocuments(text: string, options: YamlOptions): YamlDocument[] {
  return read(text, options, false).documents;
}
