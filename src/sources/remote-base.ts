import { STATUS_CODES } from "node:http";
import { fileURLToPath } from "node:url";
import { messageOf } from "../api/errors.ts";
import { withDeadline } from "../network/deadline.ts";
import { readArchive } from "../render/archive.ts";
import { type RemoteFile, type RemoteRepository, withoutCredentials } from "../render/kustomize/remote-url.ts";
import { fetchGit } from "./git/checkout.ts";
import { runGit, usersEnvironment } from "./git/process.ts";
import { withoutScpSyntax } from "./git/remote.ts";
import { isCommitId } from "./git/resolve.ts";
import { httpRequest } from "./http.ts";

interface RemoteAccess {
  /** Use this user's Git and SSH settings, and allow `file://`. For commands, never for a cluster's objects. */
  ambient?: boolean;
  signal?: AbortSignal;
}

export interface RemoteBaseFetcher {
  repository(remote: RemoteRepository): Promise<{ files: Map<string, Uint8Array> }>;
  /** Undefined where the URL gives no file, and may be a repository. */
  file(remote: RemoteFile): Promise<Uint8Array | undefined>;
}

/** Fetches what kustomizations name by URL, each repository and file once for as long as the fetcher is kept. */
export function remoteBaseFetcher(access: RemoteAccess = {}): RemoteBaseFetcher {
  const repositories = new Map<string, Promise<{ files: Map<string, Uint8Array> }>>();
  const files = new Map<string, Promise<Uint8Array | undefined>>();
  return {
    repository(remote) {
      const key = JSON.stringify([remote.url, remote.ref, remote.submodules]);
      const fetching = repositories.get(key) ?? fetchRepository(remote, access).then((files) => ({ files }));
      repositories.set(key, fetching);
      return fetching;
    },
    file({ url }) {
      const fetching = files.get(url) ?? fetchFile(url, access);
      files.set(url, fetching);
      return fetching;
    },
  };
}

async function fetchRepository(
  remote: RemoteRepository,
  { ambient, signal }: RemoteAccess,
): Promise<Map<string, Uint8Array>> {
  const { url, ref = "HEAD", submodules, timeoutMs } = remote;
  try {
    if (/^file:/i.test(url)) {
      if (!ambient) throw new Error("a cluster's objects may not read repositories on the controller's disk");
      return await withDeadline(timeoutMs, signal, (limit) => exportCommit(fileURLToPath(url), ref, limit));
    }
    const { files } = await fetchGit(
      { url: withoutScpSyntax(url), ambient },
      {
        ref: isCommitId(ref) ? { commit: ref } : { name: ref },
        recurseSubmodules: submodules,
        ignore: false,
        timeout: timeoutMs,
        signal,
      },
    );
    return files;
  } catch (error) {
    throw new Error(`cannot fetch ${withoutCredentials(url)}: ${messageOf(error)}`);
  }
}

async function exportCommit(repository: string, ref: string, signal: AbortSignal): Promise<Map<string, Uint8Array>> {
  const args = ["-C", repository, "archive", "--format=tar.gz", "--end-of-options", ref];
  return readArchive(await runGit(args, { cwd: "/", env: usersEnvironment(), signal }));
}

/** A repository's address gives a web page or an error, so only a name that ends as a file's does fails here. */
async function fetchFile(url: string, { signal }: RemoteAccess): Promise<Uint8Array | undefined> {
  try {
    const { ok, status, body } = await httpRequest(url, { signal, compressed: true });
    if (!ok) throw new Error(`${status} ${STATUS_CODES[status] ?? ""}`.trim());
    if (/^\s*<(!doctype|html)/i.test(body.toString("utf8", 0, 200))) throw new Error("it is a web page");
    return body;
  } catch (error) {
    if (!signal?.aborted && !/\.(ya?ml|json|env)$/i.test(URL.parse(url)?.pathname ?? "")) return undefined;
    throw new Error(`cannot fetch ${withoutCredentials(url)}: ${messageOf(error)}`);
  }
}
