import { messageOf } from "../../api/errors.ts";
import { describe, groupOf, type KubeObject, type ObjectRef, refOf } from "../../api/object.ts";
import { concurrently } from "../../apply/concurrently.ts";
import { holdOn, isInForce } from "../../apply/holds.ts";
import { deleteStageOf, deleteStages, groupDefinedBy, inStages, isCrd } from "../../apply/order.ts";
import { awaitGone } from "../../apply/wait.ts";
import type { DeleteOptions } from "../../kube/client.ts";
import { isConflict, isForbidden } from "../../kube/errors.ts";
import { inUninstallOrder } from "../../render/helm/kind-order.ts";
import type { Site, Spared } from "../site.ts";
import { belongsTo, isKept } from "./manifest.ts";
import { runsOfOneKind } from "./write.ts";

export type Propagation = NonNullable<DeleteOptions["propagationPolicy"]>;

interface RemoveOptions {
  timeout: number;
  /** Whether custom resources are given time to finalize before their operator goes. */
  wait: boolean;
  propagation?: Propagation;
}

export type RemovalSite = Pick<
  Site,
  "name" | "namespace" | "client" | "policy" | "hasHeir" | "outdated" | "idle" | "warn"
>;

interface Removal {
  /** Deleted, and perhaps not gone yet. */
  lingering: KubeObject[];
  spared: Spared[];
}

/** These stay a while after a delete even with no finalizer. */
const slowKinds = new Set(["Pod", "Namespace", "CustomResourceDefinition"]);

/** Deletes those of the objects that still are the release's and are neither kept nor held. */
export async function removeObjects(
  site: RemovalSite,
  objects: KubeObject[],
  options: RemoveOptions,
): Promise<Removal> {
  const { timeout, wait, propagation = "Background" } = options;
  const lingers = ({ kind, metadata }: KubeObject): boolean =>
    propagation !== "Background" || slowKinds.has(kind) || Boolean(metadata.finalizers?.length);
  const stages = inStages(inUninstallOrder(objects), deleteStageOf);
  const lingering: KubeObject[] = [];
  const spared: Spared[] = [];
  for (const stage of stages) {
    const deleted: KubeObject[] = [];
    for (const batch of runsOfOneKind(stage)) {
      deleted.push(...(await concurrently(batch, (object) => removeObject(site, object, propagation, spared))).flat());
    }
    const comesFirst =
      stage !== stages.at(-1) && stage.some((object) => deleteStageOf(object) === deleteStages.customResources);
    if (wait && comesFirst)
      await awaitGone(site.client, deleted.filter(lingers), { timeout, signal: site.outdated, idle: site.idle });
    else lingering.push(...deleted.filter(lingers));
  }
  if (objects.some(isCrd)) site.client.discovery.invalidate();
  return { lingering, spared };
}

async function removeObject(
  site: RemovalSite,
  object: KubeObject,
  propagationPolicy: Propagation,
  spared: Spared[],
): Promise<KubeObject[]> {
  const ref = refOf(object);
  for (let attempt = 1; ; attempt++) {
    try {
      const live = await readIfAllowed(site, ref);
      if (!live || !belongsTo(live, site) || isKept(live)) return [];
      if (live.metadata.deletionTimestamp) return [live];
      if (await site.hasHeir(live)) return [];
      const hold = holdOn(live, site.policy.maxHold ?? 0);
      if (isInForce(hold) || spared.some((other) => contains(ref, other.live))) {
        spared.push({ live, hold: isInForce(hold) ? hold : undefined });
        return [];
      }
      // Another release may take the object between the check and the delete.
      const { uid, resourceVersion } = live.metadata;
      return (await site.client.delete(ref, { propagationPolicy, preconditions: { uid, resourceVersion } }))
        ? [live]
        : [];
    } catch (error) {
      if (!isConflict(error) || attempt === 8) throw new Error(`${describe(ref)} delete failed: ${messageOf(error)}`);
    }
  }
}

function contains(ref: ObjectRef, { apiVersion, metadata }: KubeObject): boolean {
  if (isCrd(ref)) return groupDefinedBy(ref.name) === groupOf(apiVersion);
  return ref.kind === "Namespace" && ref.name === metadata.namespace;
}

/** A failed revision may name an object that the release was never allowed to touch. That must not block all others. */
function readIfAllowed({ client, warn }: RemovalSite, ref: ObjectRef): Promise<KubeObject | undefined> {
  return client.get(ref, { metadataOnly: true }).catch((error: unknown) => {
    if (!isForbidden(error)) throw error;
    warn("DeleteSkipped", `${describe(ref)} is left, if it exists: ${error.message}`);
    return undefined;
  });
}
