import { posix } from "node:path";

/**
 * The files that a render may read. Paths are relative to the tree's root, with `/` and without `.` or `..`
 * (see `resolvePath`); the root itself is "".
 */
export interface FileTree {
  kind(path: string): "file" | "folder" | undefined;
  read(path: string): Uint8Array | undefined;
  /** The names in a folder, sorted. Empty where there is no such folder. */
  list(path: string): string[];
}

/** Most paths need no tidying. */
const plainPath = /^(?:\.\/)?[^./][^/]*(?:\/[^./][^/]*)*$/;

/** Joins a user's path to a folder of the tree. Undefined where it would leave the tree. */
export function resolvePath(folder: string, path: string): string | undefined {
  if (plainPath.test(path) && (folder === "" || (folder[0] !== "." && plainPath.test(folder))))
    return (folder && `${folder}/`) + (path.startsWith("./") ? path.slice(2) : path);
  const joined = posix.join(folder || ".", path).replace(/\/+$/, "");
  if (joined === ".." || joined.startsWith("../")) return undefined;
  return joined === "." ? "" : joined;
}

export function isWithin(path: string, folder: string): boolean {
  return folder === "" || path === folder || path.startsWith(`${folder}/`);
}

/** The names in each folder that these files lie in. */
function foldersOf(paths: Iterable<string>): Map<string, Set<string>> {
  const folders = new Map<string, Set<string>>([["", new Set()]]);
  const add = (path: string): void => {
    const slash = path.lastIndexOf("/");
    const folder = path.slice(0, Math.max(slash, 0));
    if (!folders.has(folder)) {
      folders.set(folder, new Set());
      add(folder);
    }
    folders.get(folder)?.add(path.slice(slash + 1));
  };
  for (const path of paths) add(path);
  return folders;
}

export function memoryTree(entries: Iterable<readonly [string, Uint8Array | string]>): FileTree {
  const files = new Map<string, Uint8Array>();
  for (const [path, content] of entries) files.set(path, typeof content === "string" ? Buffer.from(content) : content);
  const folders = foldersOf(files.keys());
  return {
    kind: (path) => (files.has(path) ? "file" : folders.has(path) ? "folder" : undefined),
    read: (path) => files.get(path),
    list: (path) => [...(folders.get(path) ?? [])].sort(),
  };
}
