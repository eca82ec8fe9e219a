import { messageOf } from "../api/errors.ts";
import { describe, dig, groupOf, type KubeObject, type ObjectRef, refOf } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { isConflict, isNotFound, UnknownKindError } from "../kube/errors.ts";
import { concurrently } from "./concurrently.ts";
import { holdOn, isInForce } from "./holds.ts";
import { deleteStageOf, deleteStages, inStages, isCrd } from "./order.ts";
import { asOwner, isMarked, labelledOwner, sameOwner } from "./owner.ts";
import { partialAnnotation } from "./plan.ts";
import type { ApplyPolicy } from "./policy.ts";
import { awaitGone, type WaitLimits } from "./wait.ts";

export interface PruneOptions extends WaitLimits {
  /** Asked before each delete: whether another owner is about to take the object, or has it already. */
  heir?(live: KubeObject): Promise<"expected" | "in possession" | undefined>;
  /** The UIDs of the objects that are still declared. One object can answer to two names. */
  declaredUids?: Set<string | undefined>;
  /** The objects that are still declared. A Namespace or CRD stays for as long as deleting it would delete one of them. */
  declared?: ObjectRef[];
  /** Whether an object is to stay for now, and be tracked. */
  spare?(live: KubeObject): boolean;
}

/** What became of each stale object. Those in no list are gone, opted out or another's, and may be forgotten. */
export interface Pruned {
  deleted: KubeObject[];
  /** Those that may still exist on their way out: the deleted, and those whose deletion had begun before. */
  leaving: KubeObject[];
  /** To stay in the inventory: refused, spared, held, being handed over, or not reached. */
  kept: ObjectRef[];
  /** Those of `kept` that wait for a hold to end or for an heir, as they stood. */
  awaited: KubeObject[];
  errors: string[];
  /** When the earliest hold that kept an object ends. */
  heldUntil?: number;
}

/** Deletes what an owner no longer declares, dependents first. Failures are in the result, never thrown. */
export async function prune(
  client: KubeClient,
  stale: ObjectRef[],
  policy: ApplyPolicy,
  options: PruneOptions,
): Promise<Pruned> {
  const pruned: Pruned = { deleted: [], leaving: [], kept: [], awaited: [], errors: [] };
  const stages = inStages(stale, deleteStageOf);
  for (const [index, stage] of stages.entries()) {
    const errorsBefore = pruned.errors.length;
    const going = (await concurrently(stage, (ref) => pruneOne(client, ref, policy, options, pruned))).flat();
    pruned.leaving.push(...going);
    const rank = deleteStageOf(stage[0] as ObjectRef);
    if (index === stages.length - 1 || rank > deleteStages.fluxOwners) continue;

    const finalizing = going.filter(
      (live) => live.metadata.finalizers?.length && !sameOwner(asOwner(live), policy.owner),
    );
    await awaitGone(client, finalizing, options).catch((error: unknown) => {
      // Kustomizations can manage each other, so a wait for one may never end. A custom resource needs its operator.
      if (rank === deleteStages.fluxOwners && !options.signal.aborted) return;
      pruned.errors.push(messageOf(error));
      pruned.kept.push(...finalizing.map(refOf));
    });
    if (pruned.errors.length > errorsBefore) {
      pruned.kept.push(...stages.slice(index + 1).flat());
      break;
    }
  }
  if (pruned.deleted.some(isCrd)) client.discovery.invalidate();
  return pruned;
}

/** Gives the object where it is on its way out. */
async function pruneOne(
  client: KubeClient,
  ref: ObjectRef,
  policy: ApplyPolicy,
  options: PruneOptions,
  pruned: Pruned,
): Promise<KubeObject[]> {
  for (let attempt = 1; ; attempt++) {
    try {
      options.signal.throwIfAborted();
      const live = await findPrunable(client, ref, policy);
      if (!live || options.declaredUids?.has(live.metadata.uid)) return [];
      if (live.metadata.deletionTimestamp) return [live];
      if (options.spare?.(live) || [...pruned.kept, ...(options.declared ?? [])].some((each) => contains(live, each))) {
        pruned.kept.push(ref);
        return [];
      }
      const hold = holdOn(live, policy.maxHold ?? 0);
      if (isInForce(hold)) pruned.heldUntil = Math.min(hold.until, pruned.heldUntil ?? hold.until);
      const heir = await options.heir?.(live);
      if (isInForce(hold) || heir === "expected") {
        pruned.kept.push(ref);
        pruned.awaited.push(live);
      }
      if (isInForce(hold) || heir) return [];
      // Looking for an heir takes time, in which a newer revision may have declared the object again.
      options.signal.throwIfAborted();
      // The preconditions tie the delete to what was checked: another owner may take the object at any moment.
      const { uid, resourceVersion } = live.metadata;
      if (await client.delete(refOf(live), { preconditions: { uid, resourceVersion } })) pruned.deleted.push(live);
      return [live];
    } catch (error) {
      if (isConflict(error) && attempt < 8) continue;
      pruned.errors.push(`${describe(ref)} delete failed: ${messageOf(error)}`);
      pruned.kept.push(ref);
      return [];
    }
  }
}

function contains(container: KubeObject, { apiVersion, kind, namespace }: ObjectRef): boolean {
  if (!isCrd(container)) return container.kind === "Namespace" && container.metadata.name === namespace;
  return dig(container.spec, "group") === groupOf(apiVersion) && dig(container.spec, "names", "kind") === kind;
}

/** The live object, where it exists, is still this owner's and has not opted out. */
export async function findPrunable(
  client: KubeClient,
  ref: ObjectRef,
  { owner }: ApplyPolicy,
): Promise<KubeObject | undefined> {
  const live = await readInAnyVersion(client, ref);
  if (!live || !sameOwner(labelledOwner(live, owner.kind), owner)) return undefined;
  const optedOut =
    isMarked(live, "prune", "disabled") ||
    isMarked(live, "reconcile", "disabled") ||
    isMarked(live, "ssa", "ignore") ||
    live.metadata.annotations?.[partialAnnotation] !== undefined;
  return optedOut ? undefined : live;
}

/** An inventory may name a version that is no longer served, and that does not mean that the object is gone. */
async function readInAnyVersion(client: KubeClient, ref: ObjectRef): Promise<KubeObject | undefined> {
  try {
    return (await client.request<KubeObject>({ method: "GET", path: await client.pathOf(ref) })).body;
  } catch (error) {
    if (isNotFound(error) && error.status.details?.name) return undefined;
    if (!isNotFound(error) && !(error instanceof UnknownKindError)) throw error;
  }
  const served = await client.discovery.servedVersion(ref);
  return served && client.get({ ...ref, apiVersion: served.apiVersion });
}
