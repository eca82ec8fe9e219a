import { withDeadline } from "../../network/deadline.ts";
import { checkLimits, linkEscapes } from "../../render/archive.ts";
import { isWithin, resolvePath } from "../../render/file-tree.ts";
import { ignoreFilter, isIgnoreFile } from "../artifacts/ignore.ts";
import { download } from "./download.ts";
import { listTree, readEntries, subjectOf, type TreeEntry } from "./objects.ts";
import type { GitRemote } from "./remote.ts";
import { type GitRef, type GitTarget, resolveRef, revisionOf } from "./resolve.ts";
import { withSubmodules } from "./submodules.ts";
import { type Verification, verifySignatures } from "./verify.ts";
import { Workspace } from "./workspace.ts";

interface CheckoutOptions {
  recurseSubmodules?: boolean;
  /** The only folders to take. */
  sparseCheckout?: string[];
  /** Rules on top of the `.sourceignore` files; or false to take every file, as a clone would. */
  ignore?: string | false;
  /** Files from elsewhere, laid over the commit's before the ignore rules apply. */
  included?: ReadonlyMap<string, Uint8Array>;
  verify?: Verification;
}

export interface Checkout {
  revision: string;
  commit: string;
  /** The first line of the commit's message. */
  subject: string;
  /** The regular files. Symbolic links are left out, as in Flux. */
  files: Map<string, Uint8Array>;
  executable: Set<string>;
  escapingLinks: string[];
  /** Which signatures were checked, and by which keys they were made. */
  verified?: string;
}

interface GitFetch extends CheckoutOptions {
  ref?: GitRef;
  /** Milliseconds for everything. The default is a minute. */
  timeout?: number;
  signal?: AbortSignal;
}

/** Resolves a reference and gives its files. It needs no cluster, and leaves nothing on disk. */
export function fetchGit(
  remote: GitRemote,
  { ref = {}, timeout = 60_000, signal, ...options }: GitFetch = {},
): Promise<Checkout> {
  return withDeadline(timeout, signal, async (limit) => checkout(await resolveRef(remote, ref, limit), options, limit));
}

export async function checkout(target: GitTarget, options: CheckoutOptions, signal: AbortSignal): Promise<Checkout> {
  const sparse = sparseFolders(options.sparseCheckout);
  const workspaces: Workspace[] = [];
  const open = async (remote: GitRemote, idLength: number): Promise<Workspace> => {
    const workspace = await Workspace.open(remote, signal, idLength);
    workspaces.push(workspace);
    return workspace;
  };
  try {
    const workspace = await open(target.remote, target.id.length);
    const { commit, tag } = await download(workspace, target);
    const verified = options.verify && (await verifySignatures({ commit, tag }, target, options.verify));
    let tree = await listTree(workspace, commit.id);
    if (options.recurseSubmodules) {
      const wanted = (path: string): boolean =>
        sparse?.some((folder) => isWithin(path, folder) || isWithin(folder, path)) ?? true;
      tree = await withSubmodules(tree, { open, wanted, signal });
    }
    const contents = await readContents(sparse ? onlyIn(sparse, tree) : tree, options);
    const revision = revisionOf({ label: target.label, commit: commit.id });
    return { revision, commit: commit.id, subject: subjectOf(commit), verified, ...contents };
  } finally {
    await Promise.all(workspaces.map((workspace) => workspace.close()));
  }
}

function sparseFolders(folders: string[] = []): string[] | undefined {
  if (folders.length === 0) return undefined;
  return folders.map((folder) => {
    const path = resolvePath("", folder);
    if (path === undefined) throw new Error(`the sparse checkout folder '${folder}' leaves the repository`);
    return path;
  });
}

function onlyIn(folders: string[], tree: TreeEntry[]): TreeEntry[] {
  const missing = folders.find((folder) => folder && !tree.some((entry) => isWithin(entry.path, folder)));
  if (missing) throw new Error(`the sparse checkout folder '${missing}' does not exist in the repository`);
  return tree.filter((entry) => folders.some((folder) => isWithin(entry.path, folder)));
}

async function readContents(
  tree: TreeEntry[],
  { ignore, included = new Map() }: CheckoutOptions,
): Promise<Pick<Checkout, "files" | "executable" | "escapingLinks">> {
  const own = tree.filter((entry) => entry.kind !== "submodule" && !included.has(entry.path));
  const ignoreFiles = [
    ...(await readEntries(own.filter((entry) => entry.kind !== "link" && isIgnoreFile(entry.path)))),
    ...[...included].filter(([path]) => isIgnoreFile(path)),
  ];
  const ignored = ignore === false ? () => false : ignoreFilter(ignoreFiles, ignore);
  const kept = own.filter((entry) => !ignored(entry.path));
  const size = kept.reduce((sum, entry) => sum + entry.size, 0);
  checkLimits("the commit", kept.length, size, "narrow it with spec.ignore or spec.sparseCheckout");

  const files = new Map<string, Uint8Array>(await readEntries(kept));
  const escapingLinks: string[] = [];
  for (const { path } of kept.filter((entry) => entry.kind === "link")) {
    if (linkEscapes(path, String(files.get(path)))) escapingLinks.push(path);
    files.delete(path);
  }
  for (const [path, content] of included) if (!ignored(path)) files.set(path, content);
  const executable = new Set(kept.filter((entry) => entry.kind === "executable").map((entry) => entry.path));
  return { files, executable, escapingLinks };
}
