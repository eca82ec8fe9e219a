import { hash } from "node:crypto";
import type { FileTree } from "../file-tree.ts";

/** All that a build asked of its tree, and a digest of the answers. */
export interface Reads {
  /** Whose content was read. */
  files: string[];
  /** Whose kind or absence was asked. */
  probes: string[];
  /** Whose names were listed. */
  folders: string[];
  digest: string;
  /** Whether a remote base was used, which can change while the tree does not. */
  isRemote: boolean;
}

const hashes = new WeakMap<Uint8Array, string>();

function hashOf(bytes: Uint8Array | undefined): string {
  if (!bytes) return "";
  const digest = hashes.get(bytes) ?? hash("sha256", bytes, "base64");
  hashes.set(bytes, digest);
  return digest;
}

function digestOf(contents: string[], kinds: unknown[], listings: string[][]): string {
  return hash("sha256", JSON.stringify([contents, kinds, listings]), "base64");
}

/** A tree that notes what is asked of it. */
export class RecordingTree implements FileTree {
  bytesRead = 0;
  private readonly files = new Map<string, string>();
  private readonly probes = new Map<string, unknown>();
  private readonly folders = new Map<string, string[]>();

  constructor(private readonly tree: FileTree) {}

  kind(path: string): "file" | "folder" | undefined {
    const kind = this.tree.kind(path);
    this.probes.set(path, kind);
    return kind;
  }

  read(path: string): Uint8Array | undefined {
    const bytes = this.tree.read(path);
    this.files.set(path, hashOf(bytes));
    this.bytesRead += bytes?.length ?? 0;
    return bytes;
  }

  list(path: string): string[] {
    const names = this.tree.list(path);
    this.folders.set(path, [...names]);
    return names;
  }

  reads(isRemote: boolean): Reads {
    const { files, probes, folders } = this;
    return {
      files: [...files.keys()],
      probes: [...probes.keys()],
      folders: [...folders.keys()],
      digest: digestOf([...files.values()], [...probes.values()], [...folders.values()]),
      isRemote,
    };
  }
}

/** Whether the same build would get the same answers from this tree. */
export function unchanged(tree: FileTree, { files, probes, folders, digest, isRemote }: Reads): boolean {
  if (isRemote) return false;
  try {
    const contents = files.map((path) => hashOf(tree.read(path)));
    return (
      digest ===
      digestOf(
        contents,
        probes.map((path) => tree.kind(path)),
        folders.map((path) => tree.list(path)),
      )
    );
  } catch {
    // A path has become unreadable, which the build will report.
    return false;
  }
}
