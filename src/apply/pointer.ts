import { isRecord } from "../api/object.ts";

export function childOf(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return /^\d+$/.test(key) ? value[Number(key)] : undefined;
  return isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

export function valueAt(root: unknown, path: readonly string[]): unknown {
  return path.reduce(childOf, root);
}

/** A copy with the value at the path replaced, or removed where it is undefined. Parts off the path are shared. */
export function withValueAt(root: unknown, path: readonly string[], value: unknown): unknown {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  const child = childOf(root, key);
  if (child === undefined && value === undefined) return root;
  const replacement = withValueAt(child, rest, value);
  if (Array.isArray(root)) {
    if (child === undefined && (rest.length > 0 || Number(key) !== root.length)) return root;
    return replacement === undefined ? root.toSpliced(Number(key), 1) : root.toSpliced(Number(key), 1, replacement);
  }
  const others = Object.entries(isRecord(root) ? root : {}).filter(([name]) => name !== key);
  return Object.fromEntries(replacement === undefined ? others : [...others, [key, replacement]]);
}
