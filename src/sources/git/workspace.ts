import { mkdir, mkdtemp, readdir, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Access, environmentOf } from "./access.ts";
import { httpAccess } from "./http-access.ts";
import { isolatedEnvironment, runGit, usersEnvironment } from "./process.ts";
import { type GitRemote, parseRemoteUrl } from "./remote.ts";
import { sshAccess } from "./ssh-access.ts";

const prefix = "kedge-workspace-";
let swept = false;

/** A private, temporary, bare repository in which `git` can reach one remote. No file of the remote is checked out. */
export class Workspace {
  private constructor(
    readonly remote: GitRemote,
    private readonly folder: string,
    private readonly access: Access,
    private readonly signal: AbortSignal,
  ) {}

  /** `idLength` is the length of the remote's object ids, which tells SHA-1 from SHA-256. */
  static async open(remote: GitRemote, signal: AbortSignal, idLength = 40): Promise<Workspace> {
    const url = parseRemoteUrl(remote.url);
    if (!swept) removeAbandoned().catch(() => {});
    swept = true;
    const folder = await mkdtemp(join(tmpdir(), prefix));
    try {
      await createBareRepository(folder, idLength);
      const access = url.protocol === "ssh:" ? sshAccess(remote, url, folder, signal) : httpAccess(remote, url, folder);
      return new Workspace(remote, folder, await access, signal);
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
  }

  static async use<T>(
    remote: GitRemote,
    signal: AbortSignal,
    work: (workspace: Workspace) => Promise<T>,
    idLength?: number,
  ): Promise<T> {
    const workspace = await Workspace.open(remote, signal, idLength);
    try {
      return await work(workspace);
    } finally {
      await workspace.close();
    }
  }

  /** The remote's address, to pass to `git` after `--`. */
  get url(): string {
    return this.access.url;
  }

  async git(args: string[], input?: Uint8Array | string): Promise<Buffer> {
    const { ambient } = this.remote;
    const env = {
      ...(ambient ? usersEnvironment() : isolatedEnvironment(this.folder)),
      ...environmentOf(this.access),
      GIT_DIR: this.folder,
      GIT_ALLOW_PROTOCOL: "http:https:ssh",
      GIT_NO_REPLACE_OBJECTS: "1",
    };
    try {
      return await runGit(args, { cwd: this.folder, env, input, signal: this.signal, interactive: ambient });
    } catch (error) {
      throw this.access.failure?.() ?? error;
    }
  }

  /** Fetches the tips alone, unless `history` is set. */
  async fetch(refspecs: string[], { history = false } = {}): Promise<void> {
    const options = ["--quiet", "--no-tags", "--no-recurse-submodules", "--no-auto-gc", "--no-write-fetch-head"];
    await this.git(["fetch", ...options, ...(history ? [] : ["--depth=1"]), "--", this.url, ...refspecs]);
  }

  async close(): Promise<void> {
    this.access.close?.();
    await rm(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Saves the process that `git init` would cost. Packs stay packed and unsynced, since the folder is thrown away. */
export async function createBareRepository(folder: string, idLength = 40): Promise<void> {
  const format = idLength === 64 ? "[core]\nrepositoryformatversion=1\n[extensions]\nobjectformat=sha256\n" : "";
  await Promise.all([
    mkdir(join(folder, "objects")),
    mkdir(join(folder, "refs")),
    writeFile(join(folder, "HEAD"), "ref: refs/heads/main\n"),
    writeFile(join(folder, "config"), `[core]\nbare=true\nfsync=none\n[transfer]\nunpackLimit=1\n${format}`),
  ]);
}

/** A killed process leaves its workspaces behind. */
async function removeAbandoned(): Promise<void> {
  for (const name of (await readdir(tmpdir())).filter((name) => name.startsWith(prefix))) {
    const folder = join(tmpdir(), name);
    if (Date.now() - (await stat(folder)).mtimeMs > 3_600_000) await rm(folder, { recursive: true, force: true });
  }
}
