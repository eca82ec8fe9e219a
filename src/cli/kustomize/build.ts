import { realpathSync } from "node:fs";
import { relative } from "node:path";
import type { KubeObject } from "../../api/object.ts";
import { type FileTree, memoryTree } from "../../render/file-tree.ts";
import { kustomize } from "../../render/kustomize/kustomize.ts";
import type { KustomizeOptions } from "../../render/kustomize/options.ts";
import { parseRemoteRepository } from "../../render/kustomize/remote-url.ts";
import type { RemoteBaseFetcher } from "../../sources/remote-base.ts";
import { localTree } from "../local-tree.ts";
import type { HelmFlags } from "./helm.ts";

export interface BuildFlags extends HelmFlags {
  loadRestrictor?: string;
  reorder?: string;
  enableHelm?: boolean;
  remoteBases?: boolean;
}

const wholeDisk: FileTree = {
  kind: (path) => localTree.kind(`/${path}`),
  read: (path) => localTree.read(`/${path}`),
  list: (path) => localTree.list(`/${path}`),
};

/** A build is synchronous. One that needs something slow stops, and starts again once that is at hand. */
class Answers {
  private readonly known = new Map<string, () => unknown>();
  pending?: Promise<unknown>;

  get<T>(question: unknown[], find: () => Promise<T>): T {
    const key = JSON.stringify(question);
    const answer = this.known.get(key);
    if (answer) return answer() as T;
    this.pending = find().then(
      (value) => this.known.set(key, () => value),
      (error: unknown) =>
        this.known.set(key, () => {
          throw error;
        }),
    );
    throw new Error("the build has to wait");
  }
}

/** Builds a folder on disk, or a remote one, as `kustomize build` does. */
export async function buildKustomization(
  target: string,
  flags: BuildFlags = {},
): Promise<{ objects: KubeObject[]; warnings: string[] }> {
  const path = parseRemoteRepository(target) ? target : realPath(target);
  if (path === undefined) throw new Error(`${target}: no such folder`);
  const answers = new Answers();
  const warnings = new Set<string>();
  const options: KustomizeOptions = {
    loadRestrictor: flags.loadRestrictor === "LoadRestrictionsNone" ? "none" : "root-only",
    order: flags.reorder === "none" ? "fifo" : "legacy",
    remote: flags.remoteBases === false ? undefined : remoteBases(answers),
    helm: flags.enableHelm ? charts(answers, flags) : undefined,
    onWarning: (message) => warnings.add(message),
    disk: { realPath: (inTree) => realPath(`/${inTree}`), displayPath },
  };
  for (;;) {
    answers.pending = undefined;
    try {
      return { objects: kustomize(wholeDisk, path, options), warnings: [...warnings] };
    } catch (error) {
      if (!answers.pending) throw error;
      await answers.pending;
    }
  }
}

function realPath(path: string): string | undefined {
  try {
    return realpathSync.native(path).slice(1);
  } catch {
    return undefined;
  }
}

function displayPath(inTree: string): string {
  const near = relative(".", `/${inTree}`);
  return near.length <= inTree.length ? near || "." : `/${inTree}`;
}

function remoteBases(answers: Answers): KustomizeOptions["remote"] {
  let loading: Promise<RemoteBaseFetcher> | undefined;
  const fetcher = () => {
    loading ??= import("../../sources/remote-base.ts").then(({ remoteBaseFetcher }) =>
      remoteBaseFetcher({ ambient: true }),
    );
    return loading;
  };
  return {
    repository: (remote) =>
      answers.get(["repository", remote.url, remote.ref, remote.submodules], async () =>
        memoryTree((await (await fetcher()).repository(remote)).files),
      ),
    file: (remote) => answers.get(["file", remote.url], async () => (await fetcher()).file(remote)),
  };
}

function charts(answers: Answers, flags: HelmFlags): KustomizeOptions["helm"] {
  return (request) => {
    const { pullChart, inflate } = answers.get(["helm"], () => import("./helm.ts"));
    const { local, repo, name, version, devel } = request;
    return inflate(
      local ?? answers.get(["chart", repo, name, version, devel], () => pullChart(request)),
      request,
      flags,
    );
  };
}
