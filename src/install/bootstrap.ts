import { posix } from "node:path";
import { fluxRef, isFluxApi } from "../api/kinds.ts";
import { describe, dig, type KubeObject, type ObjectRef } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { absent, unserved } from "../kube/errors.ts";
import { resolvePath } from "../render/file-tree.ts";
import type { GitRemote } from "../sources/git/remote.ts";
import { Workspace } from "../sources/git/workspace.ts";
import { bootstrapFiles, type SyncOptions } from "./bootstrap-files.ts";
import { Branch, type CommitDetails } from "./branch.ts";
import { applyInOrder, type Report, refuseToRivalFlux } from "./install.ts";
import { refuseToLoosen } from "./lockdown.ts";
import { createOrReplace } from "./secret.ts";

export interface Bootstrap extends SyncOptions, CommitDetails {
  /** How this command pushes, which need not be how the cluster pulls. */
  remote: GitRemote;
  /** The cluster's login, unless it already has one or needs none. */
  secret?: KubeObject;
  /** Throws if what the commit builds to, with the user's patches, must not be pushed. */
  check(objects: KubeObject[]): void;
  signal: AbortSignal;
}

export function syncPath(path: string): string {
  const resolved = resolvePath("", posix.normalize(`./${path}`));
  if (resolved === undefined) throw new Error(`--path: "${path}" leaves the repository`);
  return resolved;
}

function syncRef(kind: "GitRepository" | "Kustomization", namespace: string): ObjectRef {
  return fluxRef(kind, namespace, namespace);
}

function find(client: KubeClient, ref: ObjectRef): Promise<KubeObject | undefined> {
  return client.get(ref).catch(unserved);
}

/** Checks, before anything is written, that the bootstrap would do this cluster no harm. */
export async function checkBootstrap(client: KubeClient, options: Omit<SyncOptions, "secretName">): Promise<void> {
  if (options.force) return;
  await refuseToRivalFlux(client);
  const source = await find(client, syncRef("GitRepository", options.namespace));
  const sync = await find(client, syncRef("Kustomization", options.namespace));
  if (!source || !sync) return;
  const current = {
    url: dig(source, "spec", "url"),
    branch: dig(source, "spec", "ref", "branch"),
    path: syncPath(String(dig(sync, "spec", "path") ?? "")),
  };
  const changed = (["url", "branch", "path"] as const).find((field) => current[field] !== options[field]);
  if (!changed) return;
  throw new Error(
    `${describe(sync)} follows the ${changed} "${current[changed] ?? ""}", not "${options[changed]}". ` +
      "Changing that prunes whatever the new place lacks; pass --force if that is meant",
  );
}

/** Commits the installation and the objects that sync it, and applies both. Gives the commit and what was applied. */
export async function bootstrap(
  client: KubeClient,
  options: Bootstrap,
  report: Report,
): Promise<{ commit: string; applied: KubeObject[] }> {
  const { commit, isNew, objects } = await Workspace.use(options.remote, options.signal, async (workspace) => {
    const branch = await Branch.open(workspace, options.branch);
    const { files, objects } = await bootstrapFiles(await branch.files(), options);
    if (!options.force) {
      options.check(objects);
      await refuseToLoosen(client, options.namespace, objects);
    }
    return { objects, ...(await branch.push(files, options)) };
  });
  report(isNew ? `✔ pushed ${commit} to ${options.branch}` : `✔ ${options.branch} is up to date`);

  // The artifact from before this commit would undo it, and bring back the controllers that it replaces.
  const source = syncRef("GitRepository", options.namespace);
  if (isNew && (await find(client, source))) {
    await client.patch(source, "merge", { status: { artifact: null } }, { subresource: "status" }).catch(absent);
  }

  const installed = await applyInOrder(client, inInstallOrder(objects.filter((object) => !isSync(object))), report);
  if (options.secret) {
    await createOrReplace(client, options.secret);
    report(`✔ ${describe(options.secret)} written`);
  }
  return { commit, applied: [...installed, ...(await applyInOrder(client, objects.filter(isSync), report))] };
}

function isSync({ apiVersion }: KubeObject): boolean {
  return isFluxApi(apiVersion);
}

function inInstallOrder(objects: KubeObject[]): KubeObject[] {
  // An encrypted file is for the first sync, which can decrypt it.
  const plain = objects.filter((object) => !object.sops);
  return plain.toSorted((a, b) => Number(b.kind === "Namespace") - Number(a.kind === "Namespace"));
}
