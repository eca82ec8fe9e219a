import { resolve } from "node:path";
import { messageOf } from "../../api/errors.ts";
import { fluxKinds } from "../../api/kinds.ts";
import { reconcileRequest } from "../../api/marks.ts";
import { describe, type KubeObject, type ObjectRef } from "../../api/object.ts";
import type { KubeClient } from "../../kube/client.ts";
import { unserved } from "../../kube/errors.ts";
import { type FolderRemote, serveFolder } from "../../sandbox/folder-remote.ts";

/** The names that `flux bootstrap` gives, which a repository's own Kustomizations refer to. */
const names = { namespace: "flux-system", name: "flux-system" };
const repository: ObjectRef = { ...fluxKinds.GitRepository, ...names };
const root: ObjectRef = { ...fluxKinds.Kustomization, ...names };
const marker = "kedge.dev/up";
const loginSecret = "kedge-up";

/** The folder or URL that `kedge up` follows, and the objects that make the cluster follow it. */
export class Origin {
  #folder?: FolderRemote;
  #client?: KubeClient;

  private constructor(
    readonly name: string,
    private readonly choice: { path: string; branch?: string },
  ) {}

  static async open(source: string, choice: Origin["choice"], say: (line: string) => void): Promise<Origin> {
    if (/^(https?|ssh):\/\//.test(source)) {
      if (/^https?:\/\/[^/]*@/.test(source))
        throw new Error("the URL holds a login; clone the repository and name its folder instead");
      return new Origin(source, choice);
    }
    if (choice.branch) throw new Error("--branch is for a URL; a folder is deployed as it is on disk");
    const origin = new Origin(resolve(source), choice);
    const fetchNow = (): void => void origin.#requestFetch()?.catch((error: unknown) => say(messageOf(error)));
    origin.#folder = await serveFolder(source, fetchNow, say);
    return origin;
  }

  /** Pointing a cluster's root Kustomization at something else would prune all that it has deployed. */
  async refuseTakeover(client: KubeClient, { disposable }: { disposable: boolean }): Promise<void> {
    if (disposable) return;
    const [source, sync] = await Promise.all([repository, root].map((ref) => client.get(ref).catch(unserved)));
    const taken = source ?? sync;
    if (taken && source?.metadata.annotations?.[marker] !== this.#identity) {
      throw new Error(
        `this cluster already syncs something else through ${describe(taken)}, and kedge up would replace it`,
      );
    }
  }

  async declare(client: KubeClient): Promise<void> {
    await client.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: names.namespace } });
    for (const object of this.#objects()) await client.apply(object);
    this.#client = client;
    await this.#requestFetch();
  }

  async close(): Promise<void> {
    await this.#folder?.close();
  }

  get #identity(): string {
    return `${this.name} ${this.choice.path}`;
  }

  #objects(): KubeObject[] {
    const { path, branch } = this.choice;
    const folder = this.#folder;
    const remote = folder
      ? { url: folder.url, ref: { branch: folder.branch }, secretRef: { name: loginSecret } }
      : { url: this.name, ref: branch ? { branch } : { name: "HEAD" } };
    // A bootstrapped repository declares this source too, with its real URL, and must not point it back there.
    const annotations = { [marker]: this.#identity, "kustomize.toolkit.fluxcd.io/reconcile": "disabled" };
    const sourceRef = { kind: repository.kind, name: names.name };
    const login = folder && { username: folder.username, password: folder.password };
    return [
      ...(login
        ? [{ apiVersion: "v1", kind: "Secret", metadata: { ...names, name: loginSecret }, stringData: login }]
        : []),
      {
        apiVersion: repository.apiVersion,
        kind: repository.kind,
        metadata: { ...names, annotations },
        spec: { interval: "30s", ...remote },
      },
      {
        apiVersion: root.apiVersion,
        kind: root.kind,
        metadata: names,
        spec: { interval: "10m", path, prune: true, wait: true, sourceRef },
      },
    ];
  }

  #requestFetch(): Promise<unknown> | undefined {
    return this.#client?.patch(repository, "merge", reconcileRequest(), { fieldManager: "kedge-up" });
  }
}
