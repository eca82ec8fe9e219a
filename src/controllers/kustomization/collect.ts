import { Failure } from "../../api/errors.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { describe, type KubeObject, type ObjectRef, refOf } from "../../api/object.ts";
import { concurrently } from "../../apply/concurrently.ts";
import { holdAnnotations } from "../../apply/holds.ts";
import { inventoryOf, staleRefs } from "../../apply/inventory.ts";
import type { ApplyPolicy } from "../../apply/policy.ts";
import { findPrunable, type Pruned, type PruneOptions, prune } from "../../apply/prune.ts";
import type { KubeClient } from "../../kube/client.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Context } from "../context.ts";
import { wakeOnChange } from "../delivery/wake-on-change.ts";
import type { Ward } from "../delivery/ward.ts";
import { limitsOf } from "./terms.ts";

/** Prunes what the inventory lists and the ward no longer keeps. What could not go stays in the inventory. */
export async function collectGarbage(
  pass: Pass<Kustomization>,
  ctx: Context,
  ward: Ward,
  spare?: PruneOptions["spare"],
): Promise<void> {
  const charges = ward.custody.charges();
  const declared = charges.map(({ ref }) => ref);
  if (!pass.object.spec.prune) {
    pass.status.inventory = inventoryOf(declared);
    return;
  }
  const { cluster, policy } = ward.terms;
  const declaredUids = new Set(charges.map(({ seen }) => seen?.uid));
  await deleteAllBut(pass, ctx, cluster.client, policy, declared, { declaredUids, spare });
}

export async function deleteAllBut(
  pass: Pass<Kustomization>,
  { claims }: Context,
  client: KubeClient,
  policy: ApplyPolicy,
  declared: ObjectRef[],
  exceptions: Pick<PruneOptions, "declaredUids" | "spare"> = {},
): Promise<Pruned> {
  const pruned = await prune(client, staleRefs(pass.status.inventory, declared), policy, {
    ...limitsOf(pass),
    ...exceptions,
    declared,
    heir: (live) => claims.heirOf(pass.object, live),
  });
  // A finalization that is cut short has only the inventory to tell it what it was waiting for.
  const awaited = pass.object.metadata.deletionTimestamp ? pruned.leaving.map(refOf) : [];
  pass.status.inventory = inventoryOf([...awaited, ...pruned.kept, ...declared]);
  if (pruned.deleted.length > 0)
    pass.event("info", "Progressing", pruned.deleted.map((live) => `${describe(live)} deleted`).join("\n"));
  for (const live of pruned.awaited) wakeOnChange(pass, client, refOf(live), live, marksOf);
  if (pruned.heldUntil) pass.wakeAt(pruned.heldUntil);
  pass.signal.throwIfAborted();
  if (pruned.errors.length > 0) throw new Failure("PruneFailed", pruned.errors.join("\n"));
  return pruned;
}

function marksOf(live: KubeObject | undefined): string {
  return JSON.stringify([live?.metadata.labels, live?.metadata.annotations?.[holdAnnotations.until]]);
}

/** Those of the stale objects that a prune would really delete. */
export async function doomedAmong(
  stale: ObjectRef[],
  object: Kustomization,
  { claims }: Context,
  { terms }: Ward,
): Promise<ObjectRef[]> {
  const doomed = await concurrently(stale, async (ref) => {
    const live = await findPrunable(terms.cluster.client, ref, terms.policy);
    return live && !live.metadata.deletionTimestamp && !(await claims.heirOf(object, live)) ? [ref] : [];
  });
  return doomed.flat();
}
