import { messageOf } from "../../api/errors.ts";
import { boundedCopy, cloneNode, isLeaf, isMap, type Node, type NodeMap, plainCopy } from "./node.ts";
import { formatPointer, pointerKeys } from "./pointer.ts";

export interface PatchOperation {
  op: string;
  path: string;
  from?: string;
  value?: unknown;
}

/** A JSON Patch's operations, checked for their form. */
export function patchOperations(value: unknown): PatchOperation[] {
  if (!Array.isArray(value)) throw new Error("a JSON patch must be a list of operations");
  return value.map((entry: unknown, index) => {
    if (!isMap(entry) || typeof entry.op !== "string" || typeof entry.path !== "string") {
      throw new Error(`operation ${index + 1} of the JSON patch needs an op and a path`);
    }
    const from = typeof entry.from === "string" ? entry.from : undefined;
    return { op: entry.op, path: entry.path, from, value: entry.value };
  });
}

/**
 * RFC 6902 on a copy of the document, with Kustomize's allowances: `replace` may name a key that is missing, and
 * a negative index counts from the end.
 */
export function applyJsonPatch<T>(document: T, operations: readonly PatchOperation[]): T {
  let root = plainCopy(document as Node);
  for (const operation of operations) {
    try {
      root = apply(root, operation);
    } catch (error) {
      throw new Error(`${operation.op} ${operation.path}: ${messageOf(error)}`);
    }
  }
  return root as T;
}

function apply(root: Node, { op, path, from, value: given }: PatchOperation): Node {
  const value = cloneNode((given ?? null) as Node);
  if (path === "" && op === "replace") return value;
  switch (op) {
    case "add":
      insert(locate(root, path), value);
      break;
    case "remove":
      remove(locate(root, path));
      break;
    case "replace":
      replace(locate(root, path), value);
      break;
    case "move": {
      const moved = remove(locate(root, sourcePath(from)));
      insert(locate(root, path), moved);
      break;
    }
    case "copy":
      insert(locate(root, path), boundedCopy(existing(locate(root, sourcePath(from)))));
      break;
    case "test":
      if (!equal(path === "" ? root : (read(locate(root, path)) ?? null), value)) throw new Error("the test failed");
      break;
    default:
      throw new Error("the op must be add, remove, replace, move, copy or test");
  }
  return root;
}

function sourcePath(from: string | undefined): string {
  if (from === undefined) throw new Error("from is missing");
  return from;
}

interface Place {
  holder: NodeMap | Node[];
  key: string;
}

function locate(root: Node, pointer: string): Place {
  const keys = pointerKeys(pointer);
  if (keys.length === 0) throw new Error("the path must start with /");
  let holder: Node | undefined = root;
  for (const [depth, key] of keys.entries()) {
    if (holder === undefined || isLeaf(holder))
      throw new Error(`there is no map or list at ${formatPointer(keys.slice(0, depth)) || "/"}`);
    if (depth === keys.length - 1) return { holder, key };
    holder = read({ holder, key });
  }
  throw new Error("the path is empty");
}

function indexIn(length: number, key: string): number {
  const index = /^[-+]?\d+$/.test(key) ? Number(key) : Number.NaN;
  if (!(index >= -length && index < length)) throw new Error(`the list has no position ${key}`);
  return index < 0 ? index + length : index;
}

function read({ holder, key }: Place): Node | undefined {
  return Array.isArray(holder) ? holder[indexIn(holder.length, key)] : holder[key];
}

function existing(place: Place): Node {
  const value = read(place);
  if (value === undefined) throw new Error(`there is no key "${place.key}"`);
  return value;
}

function insert({ holder, key }: Place, value: Node): void {
  if (Array.isArray(holder)) holder.splice(key === "-" ? holder.length : indexIn(holder.length + 1, key), 0, value);
  else holder[key] = value;
}

function replace({ holder, key }: Place, value: Node): void {
  if (Array.isArray(holder)) holder[indexIn(holder.length, key)] = value;
  else holder[key] = value;
}

function remove(place: Place): Node {
  const value = existing(place);
  if (Array.isArray(place.holder)) place.holder.splice(indexIn(place.holder.length, place.key), 1);
  else delete place.holder[place.key];
  return value;
}

function equal(a: Node | undefined, b: Node | undefined): boolean {
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, at) => equal(item, b[at]));
  if (!isMap(a) || !isMap(b)) return a === b;
  return Object.keys(a).length === Object.keys(b).length && Object.keys(a).every((key) => equal(a[key], b[key]));
}
