import { isDeepStrictEqual } from "node:util";
import { describe, type KubeObject, refOf } from "../../api/object.ts";
import { concurrently } from "../../apply/concurrently.ts";
import { inventoryId, refsIn } from "../../apply/inventory.ts";
import { asOwner, fieldManagers, labelledOwner, type Owner, type OwnerKind, sameOwner } from "../../apply/owner.ts";
import { isForbidden, isNotFound, isTransient } from "../../kube/errors.ts";
import { toJson } from "../../kube/request.ts";
import { isLater } from "../../kube/watcher.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Clusters } from "./clusters.ts";
import { isFluxRef } from "./dependency-graph.ts";
import { allDeployers, type Deployer, destinationOf } from "./deployer.ts";

/** How to learn what an object of one kind would apply if it ran now. */
export interface Previewer<T extends Deployer = Deployer> {
  /** Text that changes with the source artifact; undefined where there is none to render. */
  inputsOf(object: T): string | undefined;
  /** Whether it has applied those inputs, so that its inventory already tells. */
  isSettled(object: T): boolean;
  /** Its objects, with the namespaces that they would have in the cluster. */
  render(object: T): Promise<KubeObject[]>;
}

interface Declaration {
  ids: Set<string>;
  /** The Kustomizations and HelmReleases among its objects that are new, or about to change. */
  offspring: Deployer[];
}

/** One commit wakes many owners at once, and they all ask the same questions. */
const previewLifetime = 10_000;
const deepestOffspring = 5;

/**
 * Who declares what, at the sources' present revisions. An object that moves between owners in one commit is neither
 * deleted by the old one nor fought over, whichever runs first, since each can ask what the other is about to do.
 */
export class Claims {
  readonly #previewers = new Map<string, Previewer>();
  readonly #previews = new Map<string, Promise<Declaration | undefined>>();

  constructor(
    private readonly runtime: Pick<Runtime, "stores" | "owns">,
    private readonly clusters: Clusters,
  ) {}

  register<T extends Deployer>(kind: OwnerKind, previewer: Previewer<T>): void {
    this.#previewers.set(kind, previewer);
  }

  /** Whether the owner that a live object's labels name still wants it. */
  async stillDeclares(holder: Owner, object: KubeObject, asker: Owner): Promise<boolean> {
    const [other, self] = [holder, asker].map(({ kind, namespace, name }) =>
      this.runtime.stores.of<Deployer>(kind).get(namespace, name),
    );
    if (!other || other.metadata.deletionTimestamp || !other.spec?.kubeConfig !== !self?.spec?.kubeConfig) return false;
    return ((await this.#preview(other)?.catch(() => undefined)) ?? recorded(other)).ids.has(inventoryId(object));
  }

  /** Whether another owner wants an object that `owner` is about to delete. */
  async heirOf(owner: Deployer, live: KubeObject): Promise<"expected" | "in possession" | undefined> {
    const id = inventoryId(live);
    const visit = async (other: Deployer, depth: number): Promise<Deployer | undefined> => {
      const itself = describe(other) === describe(owner);
      const settled = depth === 0 && this.#isSettled(other);
      const { ids, offspring } = (settled ? undefined : await this.#previewFor(owner, other)) ?? recorded(other);
      const wants = !itself && ids.has(id) && destinationOf(other) === destinationOf(owner);
      if (wants && (await this.#mayWrite(other, live))) return other;
      for (const child of depth < deepestOffspring ? offspring : []) {
        const heir = await visit(child, depth + 1);
        if (heir) return heir;
      }
      return undefined;
    };
    for (const other of everyVersionOfDeployers(this.runtime.stores)) {
      const reachable = this.runtime.owns(other) || other.metadata.namespace === owner.metadata.namespace;
      if (other.metadata.deletionTimestamp || !(reachable || recorded(other).ids.has(id))) continue;
      const heir = await visit(other, 0);
      if (heir)
        return sameOwner(labelledOwner(live, heir.kind as OwnerKind), asOwner(heir)) ? "in possession" : "expected";
    }
    return undefined;
  }

  /** A parent's status can reach the store ahead of the watch, and so ahead of the children that it has just made. */
  #isSettled(object: Deployer): boolean {
    const isAhead = isLater(object.metadata.resourceVersion, this.runtime.stores.of(object.kind as OwnerKind).version);
    if (isAhead && refsIn(object.status?.inventory).some(({ kind }) => this.#previewers.has(kind))) return false;
    return this.#previewers.get(object.kind)?.isSettled(object) ?? true;
  }

  /**
   * A build that the API server failed says nothing, so the owner's prune fails too and is tried again. That holds
   * only for a neighbour: another tenant's trouble must not stop every prune.
   */
  async #previewFor(owner: Deployer, other: Deployer): Promise<Declaration | undefined> {
    try {
      return await this.#preview(other);
    } catch (error) {
      const [ours, theirs] = [owner, other].map((each) => this.#previewers.get(each.kind)?.inputsOf(each));
      const isNeighbour = owner.metadata.namespace === other.metadata.namespace || ours === theirs;
      if (!isNeighbour || !["", destinationOf(owner)].includes(destinationOf(other))) return undefined;
      throw new Error(`cannot tell whether ${describe(other)} declares it, since the API server failed its build`, {
        cause: error,
      });
    }
  }

  /** A tenant cannot keep another's object alive just by naming it. */
  async #mayWrite(claimant: Deployer, live: KubeObject): Promise<boolean> {
    const { client, hasIdentity } = await this.clusters.of(claimant);
    try {
      await client.patch(refOf(live), "merge", {}, { dryRun: true });
      return true;
    } catch (error) {
      if (isNotFound(error)) return false;
      if (!isForbidden(error)) throw error;
      // Its service account may arrive in the same commit; an owner that is not there yet gets the benefit of the doubt.
      return !claimant.metadata.uid && !(await hasIdentity());
    }
  }

  /** Undefined where it cannot be rendered. Rejects where the API server is to blame. */
  #preview(object: Deployer): Promise<Declaration | undefined> | undefined {
    const previewer = this.#previewers.get(object.kind);
    const inputs = previewer?.inputsOf(object);
    if (!previewer || inputs === undefined) return undefined;
    const key = `${describe(object)} ${inputs} ${object.metadata.generation ?? JSON.stringify(object.spec)}`;
    let preview = this.#previews.get(key);
    if (!preview) {
      preview = previewer
        .render(object)
        .then(async (objects) => ({
          ids: new Set(objects.map(inventoryId)),
          offspring: await this.#offspringIn(object, objects),
        }))
        .catch((error: unknown) => {
          if (isTransient(error)) throw error;
          return undefined;
        });
      const forget = (): boolean => this.#previews.delete(key);
      preview.then(() => setTimeout(forget, previewLifetime).unref(), forget);
      this.#previews.set(key, preview);
    }
    return preview;
  }

  /** A child is previewed with its own namespace's sources and Secrets, so only if its parent may really make it. */
  async #offspringIn(parent: Deployer, objects: KubeObject[]): Promise<Deployer[]> {
    const changing = objects.filter((child) => {
      if (parent.spec?.kubeConfig || !isFluxRef(refOf(child)) || !this.#previewers.has(child.kind)) return false;
      const live = this.runtime.stores.of(child.kind as OwnerKind).get(child.metadata.namespace, child.metadata.name) as
        | Deployer
        | undefined;
      return !live || !isDeepStrictEqual(JSON.parse(toJson({ ...live.spec, ...(child.spec as object) })), live.spec);
    });
    if (changing.length === 0) return [];
    const { client } = await this.clusters.of(parent);
    const admitted = await concurrently(changing, (child) =>
      client.apply(child, { dryRun: true, fieldManager: fieldManagers[parent.kind as OwnerKind] }).then(
        ({ object: { spec } }) => [{ ...child, spec } as Deployer],
        (error: unknown) => {
          if (isTransient(error)) throw error;
          return isNotFound(error) ? [child as Deployer] : [];
        },
      ),
    );
    return admitted.flat();
  }
}

/** Goes on to those that appear or change meanwhile: a parent that has made its child no longer counts it as new. */
function* everyVersionOfDeployers(stores: Runtime["stores"]): Generator<Deployer> {
  const given = new Map<string | undefined, number | undefined>();
  for (;;) {
    const fresh = allDeployers(stores).filter(({ metadata }) => given.get(metadata.uid) !== metadata.generation);
    if (fresh.length === 0) return;
    for (const { metadata } of fresh) given.set(metadata.uid, metadata.generation);
    yield* fresh;
  }
}

const inventories = new WeakMap<Deployer, Declaration>();

function recorded(object: Deployer): Declaration {
  const known = inventories.get(object) ?? {
    ids: new Set(object.status?.inventory?.entries.map(({ id }) => id)),
    offspring: [],
  };
  inventories.set(object, known);
  return known;
}
