import { createHash } from "node:crypto";
import type { KindRef, KubeObject, ManagedFieldsEntry, ObjectRef, Resource } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { keyOf, Store } from "../kube/store.ts";
import { hasHoldAnnotation, holdAnnotations } from "./holds.ts";
import { describeOwner, labelledOwner, type OwnerKind, ownerLabel } from "./owner.ts";

/** The little that is kept of each managed object. */
export interface Sighting extends Resource {
  fingerprint: string;
  held: boolean;
  /** The HelmRelease that its labels name. Only for a release can drift detection be off, and this be needed. */
  release?: string;
}

const statusless = new Set(["ConfigMap", "Secret"]);

/**
 * Changes with every write to an object, apart from those to its status or finalizers. A write shows in `generation`
 * or, as each field has its writer recorded, in `managedFields`.
 */
export function fingerprintOf({ kind, metadata }: Resource): string {
  const {
    uid,
    generation,
    resourceVersion,
    deletionTimestamp,
    labels,
    annotations = {},
    managedFields = [],
  } = metadata;
  const writers = managedFields.filter((entry) => entry.subresource !== "status" && !holdsOnlyFinalizers(entry));
  const hold = Object.values(holdAnnotations).map((name) => annotations[name]);
  // Times in managedFields are to the second, so where it costs nothing the version itself is taken.
  const version = generation ?? (statusless.has(kind) || managedFields.length === 0 ? resourceVersion : undefined);
  const summary = [
    uid,
    version,
    deletionTimestamp,
    labels,
    hold,
    writers.map(({ manager, time, fieldsV1 }) => [manager, time, fieldsV1]),
  ];
  return createHash("sha1").update(JSON.stringify(summary, sortingKeys)).digest("base64");
}

function holdsOnlyFinalizers({ fieldsV1 = {} }: ManagedFieldsEntry): boolean {
  const metadata = Object.keys(fieldsV1["f:metadata"] ?? {});
  return Object.keys(fieldsV1).length === 1 && metadata.length === 1 && metadata[0] === "f:finalizers";
}

/** A reply and a watch event may write the same map in different orders. */
function sortingKeys(_: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const keys = Object.keys(value);
  const sorted = keys.every((key, index) => index === 0 || (keys[index - 1] as string) < key);
  return sorted ? value : Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function sightingOf(object: KubeObject, ownerKind: OwnerKind): Sighting {
  const release = ownerKind === "HelmRelease" ? labelledOwner(object, ownerKind) : undefined;
  const { name, namespace, uid, resourceVersion } = object.metadata;
  return {
    apiVersion: object.apiVersion,
    kind: object.kind,
    metadata: { name, namespace, uid, resourceVersion },
    fingerprint: fingerprintOf(object),
    held: hasHoldAnnotation(object),
    release: release && describeOwner(release),
  };
}

/** Metadata-only watches on one cluster's managed objects: one for each kind, shared by all owners, open while needed. */
export class LiveIndex {
  readonly #stores = new Map<string, Store<Sighting>>();

  constructor(
    private readonly client: KubeClient,
    /** The only namespace that may be watched, where there is such a limit. */
    readonly namespace?: string,
  ) {}

  /** The watch, where one is open. */
  peek(kind: KindRef, ownerKind: OwnerKind): Store<Sighting> | undefined {
    return this.#stores.get(watchKey(kind, ownerKind));
  }

  /** Calls the listener whenever the object may have changed. Returns the function that ends that; call it once. */
  listen(ref: ObjectRef, ownerKind: OwnerKind, listener: () => void): () => void {
    const store = this.peek(ref, ownerKind) ?? this.#open(ref, ownerKind);
    const unsubscribe = store.subscribe(keyOf(ref), listener);
    return () => {
      unsubscribe();
      if (store.hasSubscribers) return;
      store.stop();
      this.#stores.delete(watchKey(ref, ownerKind));
    };
  }

  #open({ apiVersion, kind }: KindRef, ownerKind: OwnerKind): Store<Sighting> {
    const store = new Store<Sighting>(
      this.client,
      { apiVersion, kind },
      {
        namespace: this.namespace,
        labelSelector: ownerLabel(ownerKind, "name"),
        metadataOnly: true,
        keep: (object) => sightingOf(object, ownerKind),
      },
    );
    this.#stores.set(watchKey({ apiVersion, kind }, ownerKind), store);
    return store;
  }
}

function watchKey({ apiVersion, kind }: KindRef, ownerKind: OwnerKind): string {
  return `${ownerKind} ${apiVersion} ${kind}`;
}
