import { posix } from "node:path";
import { messageOf } from "../../api/errors.ts";
import { decodeText } from "../../gocompat/text.ts";
import { type FileTree, isWithin, resolvePath } from "../file-tree.ts";
import { BuildError, didYouMean } from "./build-error.ts";
import type { FileRead, FileRole, KustomizeOptions } from "./options.ts";
import { parseRemoteFile, parseRemoteRepository, type RemoteRepository, withoutCredentials } from "./remote-url.ts";

const kustomizationNames = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
const maxDepth = 100;

export interface TextFile {
  /** As messages show it. */
  name: string;
  text: string;
}

function inFolder(folder: string, name: string): string {
  return resolvePath(folder, name) ?? posix.join(folder, name);
}

function kustomizationsIn(tree: FileTree, folder: string): string[] {
  return kustomizationNames.filter((name) => tree.kind(inFolder(folder, name)) === "file");
}

/** The path of a folder's kustomization file, where it has one. */
export function findKustomization(tree: FileTree, folder: string): string | undefined {
  const [name] = kustomizationsIn(tree, folder);
  return name && inFolder(folder, name);
}

/** The fault lies in the file itself, not in the entry that names it. */
function decoded(bytes: Uint8Array, file: string): string {
  try {
    return decodeText(bytes, file);
  } catch (error) {
    const [, line = 1, problem = messageOf(error)] = /^:(\d+): (.*)$/.exec(messageOf(error).slice(file.length)) ?? [];
    throw new BuildError({ file, line: Number(line) }, problem);
  }
}

/** The folder of one kustomization, and the rules for what may be read from there. */
export class Folder {
  private readonly depth: number;

  constructor(
    readonly tree: FileTree,
    readonly path: string,
    readonly options: KustomizeOptions,
    private readonly parent?: Folder,
    readonly remote?: RemoteRepository,
  ) {
    this.depth = (parent?.depth ?? 0) + 1;
    if (this.depth > maxDepth) throw new Error(`kustomizations are nested deeper than the limit of ${maxDepth}`);
  }

  warn(message: string): void {
    this.options.onWarning?.(message);
  }

  kustomizationName(): string {
    const [name, ...others] = kustomizationsIn(this.tree, this.path);
    const folder = this.shown(this.path);
    if (!name) throw new Error(`${folder} has no kustomization.yaml, kustomization.yml or Kustomization`);
    if (others.length > 0)
      throw new Error(`${folder} has several kustomization files: ${[name, ...others].join(", ")}`);
    return name;
  }

  /** What an entry of `resources` or its like names: a file's text, or another kustomization's folder. */
  resolve(entry: string, role: FileRole): TextFile | Folder {
    const download = this.download(entry, role);
    if (download) return { name: download.name, text: decoded(download.bytes, download.name) };
    const isFile = !parseRemoteRepository(entry) && this.tree.kind(this.locate(entry)) === "file";
    return isFile ? this.readText(entry, role) : this.open(entry);
  }

  open(entry: string): Folder {
    const remote = parseRemoteRepository(entry);
    if (remote) return this.openRemote(entry, remote);
    if (parseRemoteFile(entry)) throw new Error(`${withoutCredentials(entry)} is neither a file nor a Git repository`);
    if (entry === "" || posix.isAbsolute(entry)) throw new Error(`"${entry}" must be a relative path`);
    const path = this.locate(entry);
    const kind = this.tree.kind(path);
    if (kind !== "folder") throw new Error(kind ? `${entry} is a file, not a folder` : this.missing(entry, path));
    for (const visited of this.lineage()) {
      if (visited.tree === this.tree && isWithin(visited.path, path)) {
        throw new Error(`cycle: ${entry} is, or holds, ${visited.shown(visited.path)}, which led here`);
      }
    }
    return new Folder(this.tree, path, this.options, this, this.remote);
  }

  readText(entry: string, role: FileRole, generator?: FileRead["generator"]): TextFile {
    const { name, bytes } = this.read(entry, role, generator);
    return { name, text: decoded(bytes, name) };
  }

  read(entry: string, role: FileRole, generator?: FileRead["generator"]): { name: string; bytes: Uint8Array } {
    if (parseRemoteFile(entry)) {
      const download = this.download(entry, role, generator);
      if (!download) throw new Error(`${withoutCredentials(entry)} gives no file`);
      return download;
    }
    const path = this.locate(entry);
    const bytes = this.tree.read(path);
    if (!bytes) throw new Error(this.tree.kind(path) ? `${entry} is a folder, not a file` : this.missing(entry, path));
    if ((this.remote || this.options.loadRestrictor !== "none") && !isWithin(path, this.path)) {
      const remedy = this.remote ? "" : " (--load-restrictor LoadRestrictionsNone allows that)";
      throw new Error(`${entry} is not in or below the kustomization's folder${remedy}`);
    }
    const name = this.shown(path);
    return { name, bytes: this.options.onRead?.({ path: this.remote ? name : path, role, bytes, generator }) ?? bytes };
  }

  /** The path in the tree that an entry names, whether or not anything is there. */
  locate(entry: string): string {
    const isAbsolute = posix.isAbsolute(entry);
    const disk = this.remote ? undefined : this.options.disk;
    const path = isAbsolute && !disk ? undefined : resolvePath(isAbsolute ? "" : this.path, entry);
    if (path === undefined) throw new Error(`${entry} is outside the ${this.remote ? "remote repository" : "source"}`);
    return disk?.realPath(path) ?? path;
  }

  private missing(entry: string, path: string): string {
    const siblings = this.tree.list(posix.dirname(path).replace(/^\.$/, ""));
    return `${entry}: no such file or folder${didYouMean(posix.basename(path), siblings)}`;
  }

  private shown(path: string): string {
    if (!this.remote) return this.options.disk?.displayPath(path) || path || ".";
    return `${withoutCredentials(this.remote.url)}//${path}${this.remote.ref ? `?ref=${this.remote.ref}` : ""}`;
  }

  private *lineage(): Generator<Folder> {
    for (let folder: Folder | undefined = this; folder; folder = folder.parent) yield folder;
  }

  private fetcher(entry: string): NonNullable<KustomizeOptions["remote"]> {
    if (this.options.remote) return this.options.remote;
    throw new Error(`${withoutCredentials(entry)} is remote, and remote bases are turned off`);
  }

  private download(entry: string, role: FileRole, generator?: FileRead["generator"]) {
    const remote = parseRemoteFile(entry);
    const bytes = remote && this.fetcher(entry).file(remote);
    if (!bytes) return undefined;
    const name = withoutCredentials(entry);
    return { name, bytes: this.options.onRead?.({ path: name, role, bytes, generator }) ?? bytes };
  }

  private openRemote(entry: string, remote: RemoteRepository): Folder {
    const shown = withoutCredentials(entry);
    const path = resolvePath("", remote.path);
    if (path === undefined) throw new Error(`${shown}: the path leaves the repository`);
    if (this.remote && /^file:/i.test(remote.url) && !/^file:/i.test(this.remote.url)) {
      throw new Error(`${shown}: a remote base may not name a repository on this machine`);
    }
    for (const visited of this.lineage()) {
      if (visited.remote?.url === remote.url && visited.remote.ref === remote.ref && visited.path === path) {
        throw new Error(`cycle: ${shown} led here`);
      }
    }
    const tree = this.fetcher(entry).repository(remote);
    if (tree.kind(path) !== "folder") throw new Error(`${shown}: the repository has no folder ${path}`);
    return new Folder(tree, path, this.options, this, remote);
  }
}
