import { bufferOf } from "../../gocompat/bytes.ts";
import type { FileTree } from "../../render/file-tree.ts";
import { ignoreFilter, isIgnoreFile } from "../../sources/artifacts/ignore.ts";

let count = 0;

/** A file that is read on first use. Both sides of a plan share the entry of a file that did not change. */
export class Entry {
  readonly id = count++;
  /** Text that the file is known not to hold. */
  lacks?: string;
  #bytes?: Uint8Array;

  constructor(private readonly load: (isKept: boolean) => Uint8Array) {}

  get bytes(): Uint8Array {
    this.#bytes ??= this.load(true);
    return this.#bytes;
  }

  /** Searches the file without keeping it. */
  includes(text: string): boolean {
    return text !== this.lacks && bufferOf(this.#bytes ?? this.load(false)).includes(text);
  }
}

/** A short name for each list of entries. */
const stamps = new Map<string, number>();

interface Folder {
  files: [path: string, entry: Entry][];
  folders: string[];
}

function outlineOf(entries: ReadonlyMap<string, Entry>): Map<string, Folder> {
  const outline = new Map<string, Folder>([["", { files: [], folders: [] }]]);
  const parentOf = (path: string): Folder => {
    const name = path.slice(0, Math.max(path.lastIndexOf("/"), 0));
    const known = outline.get(name);
    if (known) return known;
    const folder = { files: [], folders: [] };
    outline.set(name, folder);
    parentOf(name).folders.push(name);
    return folder;
  };
  entries.forEach((entry, path) => {
    parentOf(path).files.push([path, entry]);
  });
  return outline;
}

/** The regular files of a source. A render can reach nothing else. */
export class Files implements FileTree {
  readonly id = count++;
  readonly #derived = new Map<string, Files>();
  readonly #stamps = new Map<string, number>();
  #outline?: Map<string, Folder>;
  #paths?: Map<Entry, string>;

  constructor(readonly entries: ReadonlyMap<string, Entry>) {}

  static of(contents: ReadonlyMap<string, Uint8Array>): Files {
    return new Files(new Map([...contents].map(([path, bytes]) => [path, new Entry(() => bytes)])));
  }

  get #folders(): Map<string, Folder> {
    this.#outline ??= outlineOf(this.entries);
    return this.#outline;
  }

  kind(path: string): "file" | "folder" | undefined {
    return this.entries.has(path) ? "file" : this.#folders.has(path) ? "folder" : undefined;
  }

  read(path: string): Uint8Array | undefined {
    return this.entries.get(path)?.bytes;
  }

  list(path: string): string[] {
    const { files = [], folders = [] } = this.#folders.get(path) ?? {};
    const names = [...files.map((file) => file[0]), ...folders].map((each) => each.slice(path ? path.length + 1 : 0));
    return [...new Set(names)].sort();
  }

  /** The file at a path, or those in the folder there. */
  below(path: string): [string, Entry][] {
    const entry = this.entries.get(path);
    const found: [string, Entry][] = entry ? [[path, entry]] : [];
    const visit = (name: string): void => {
      const folder = this.#folders.get(name);
      for (const file of folder?.files ?? []) found.push(file);
      folder?.folders.forEach(visit);
    };
    if (!entry) visit(path);
    return found;
  }

  /** Where a file of another source lies among these, if it was taken from them. */
  pathOf(other: Files, path: string): string | undefined {
    const entry = other.entries.get(path);
    if (!entry || this.entries.get(path) === entry) return entry && path;
    this.#paths ??= new Map([...this.entries].map(([own, each]) => [each, own]));
    return this.#paths.get(entry);
  }

  /** Equal stamps mean equal files. Nothing is read. */
  stamp(path: string): number {
    const known = this.#stamps.get(path);
    if (known !== undefined) return known;
    const ids = Uint32Array.from(this.below(path).map((file) => file[1].id))
      .sort()
      .join();
    const stamp = stamps.get(ids) ?? stamps.size;
    stamps.set(ids, stamp);
    this.#stamps.set(path, stamp);
    return stamp;
  }

  derived(key: string, make: () => Map<string, Entry>): Files {
    const files = this.#derived.get(key) ?? new Files(make());
    this.#derived.set(key, files);
    return files;
  }

  /** What an artifact of these files would hold. */
  asArtifact(ignore = ""): Files {
    return this.derived(`ignore ${ignore}`, () => {
      const paths = [...this.entries.keys()];
      const rules = paths.filter(isIgnoreFile).map((path) => [path, this.read(path) ?? ""] as const);
      const kept = new Map(this.entries);
      for (const path of paths.filter(ignoreFilter(rules, ignore))) kept.delete(path);
      return kept;
    });
  }
}
