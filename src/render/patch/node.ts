import { dict } from "../../gocompat/value.ts";
import { resolvePlain, type Scalar } from "../../gocompat/yaml/resolve.ts";
import { asWritten, Folded, Written } from "../../gocompat/yaml/written.ts";

/**
 * JSON, in which a scalar may still know how it was written. Kustomize's output depends on that: an annotation
 * `1.10` stays "1.10", and a number patched over a quoted string comes out as a string.
 */
export type Node = Leaf | Node[] | NodeMap;
export type Leaf = Scalar | Written;
export interface NodeMap {
  [key: string]: Node | undefined;
}

export function isMap(node: unknown): node is NodeMap {
  return typeof node === "object" && node !== null && !Array.isArray(node) && !(node instanceof Written);
}

export function isLeaf(node: Node | undefined): node is Leaf {
  return node !== undefined && (typeof node !== "object" || node === null || node instanceof Written);
}

export function isNull(node: Node | undefined): boolean {
  return node === undefined || leafValue(node) === null;
}

export function leafValue(node: Node): Exclude<Node, Written> {
  return node instanceof Written ? node.value : node;
}

/** A scalar as it was written. Anything else is "". */
export function textOf(node: Node | undefined): string {
  if (typeof node === "string") return node;
  if (node instanceof Written) return node.text;
  return isLeaf(node) ? String(node) : "";
}

/** Whether a scalar stands in quotes, or has to. */
export function isQuoted(node: Node | undefined): boolean {
  if (node instanceof Written) return node.quoted && node.value !== null;
  return (
    typeof node === "string" && (resolvePlain(node, "kustomize") !== node || resolvePlain(node, "kubernetes") !== node)
  );
}

/** A text in the quotes, or the block, of the value that it replaces. */
export function quotedLike(old: Node | undefined, text: string): Leaf {
  return old instanceof Folded ? new Folded(text) : new Written(text, text, true);
}

/** What a text means when it is written without quotes. */
export function unquoted(text: string): Leaf {
  const value = resolvePlain(text, "kustomize");
  return typeof value === "number" && !Number.isFinite(value) ? text : asWritten(text, value, false);
}

export function newMap(entries?: Iterable<readonly [string, Node | undefined]>): NodeMap {
  const map = dict() as NodeMap;
  if (entries) for (const [key, value] of entries) if (value !== undefined) map[key] = value;
  return map;
}

/** The map under a key, made where there is none. */
export function mapAt(parent: NodeMap, key: string): NodeMap {
  const present = parent[key];
  if (isMap(present)) return present;
  if (!isNull(present)) throw new Error(`${key} is ${shapeOf(present)}, not a map`);
  const made = newMap();
  parent[key] = made;
  return made;
}

export function shapeOf(node: Node | undefined): string {
  return isMap(node) ? "a map" : Array.isArray(node) ? "a list" : "a scalar";
}

export function cloneNode<T extends Node>(node: T): T {
  if (isLeaf(node)) return node;
  if (Array.isArray(node)) return node.map(cloneNode) as T;
  const copy = newMap();
  for (const key in node as NodeMap) {
    const value = (node as NodeMap)[key];
    if (value !== undefined) copy[key] = cloneNode(value);
  }
  return copy as T;
}

/** Turns a node into plain JSON, apart from bigints, in place. */
export function makePlain<T extends Node>(node: T): T {
  if (typeof node !== "object" || node === null) return node;
  if (node instanceof Written) return (node.quoted && node.value === null ? node.text : node.value) as T;
  const holder = node as NodeMap;
  for (const key of Array.isArray(node) ? node.keys() : Object.keys(node)) {
    const value = holder[key];
    if (typeof value === "object") holder[key] = makePlain(value);
  }
  return node;
}

export function plainCopy<T extends Node>(node: T): T {
  return makePlain(cloneNode(node));
}

const maxCopiedValues = 100_000;

/** For copies within a build's own objects, where a few steps that each double a value would fill the memory. */
export function boundedCopy(node: Node): Node {
  let left = maxCopiedValues;
  const count = (part: Node | undefined): void => {
    if (--left < 0) throw new Error(`the value to copy has more parts than the limit of ${maxCopiedValues}`);
    if (part !== undefined && !isLeaf(part)) for (const child of Object.values(part)) count(child);
  };
  count(node);
  return cloneNode(node);
}
