import { type KubeObject, refOf } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { isConflict } from "../kube/errors.ts";
import { formatPointer } from "../render/patch/pointer.ts";
import { type Change, writes } from "./change.ts";
import { changedFields, contentOf } from "./diff.ts";
import { type Hold, holdAnnotationPaths, holdAnnotations, isInForce } from "./holds.ts";
import { entriesHolding, handedOver, isByHand } from "./managed-fields.ts";
import { fieldManagers } from "./owner.ts";
import { planChange } from "./plan.ts";
import { valueAt } from "./pointer.ts";
import type { ApplyPolicy } from "./policy.ts";
import { refusalOf } from "./refusal.ts";
import { awaitGone, type WaitLimits } from "./wait.ts";

/** Writes a planned change, and gives it back as it turned out. It is planned again if the object changed meanwhile. */
export async function carryOut(
  client: KubeClient,
  planned: Change,
  policy: ApplyPolicy,
  limits: WaitLimits,
): Promise<Change> {
  let change = planned;
  for (let attempt = 1; writes(change); attempt++) {
    try {
      return outcomeOf(change, await write(client, change, policy, limits));
    } catch (error) {
      if (!isConflict(error) || attempt === 5) throw refusalOf(change.desired, "apply failed", error, policy.secrets);
      change = await planChange(client, change.desired, policy);
    }
  }
  return change;
}

async function write(client: KubeClient, change: Change, policy: ApplyPolicy, limits: WaitLimits): Promise<KubeObject> {
  const { live, desired, overridden, hold } = change;
  const fieldManager = fieldManagers[policy.owner.kind];
  const ref = refOf(desired);
  let { payload } = change;
  let resourceVersion = live?.metadata.resourceVersion;

  if (live && change.action === "replaced") {
    await makeWay(client, live, limits);
  } else if (live) {
    if (overridden.length > 0) {
      const patch = { metadata: { resourceVersion, managedFields: handedOver(live, overridden, fieldManager) } };
      resourceVersion = (await client.patch(ref, "merge", patch, { fieldManager })).metadata.resourceVersion;
    }
    // Values that were copied from the live object must not overwrite newer ones.
    if (payload !== desired) payload = { ...payload, metadata: { ...payload.metadata, resourceVersion } };
  }
  const { object } = await client.apply(payload, { fieldManager });
  if (!hold || isInForce(hold) || desired.metadata.annotations?.[holdAnnotations.until]) return object;

  // The annotations go last: until then, they tell a restarted controller that the declared state is still due.
  const until = object.metadata.annotations?.[holdAnnotations.until];
  if (until !== undefined && until !== live?.metadata.annotations?.[holdAnnotations.until]) return object;
  const paths = [...undeclaredLeftovers(hold, desired, object, policy), ...holdAnnotationPaths];
  const removals = paths
    .filter((path) => valueAt(object, path) !== undefined)
    .map((path) => ({ op: "remove", path: formatPointer(path) }));
  const guard = { op: "replace", path: "/metadata/resourceVersion", value: object.metadata.resourceVersion };
  return removals.length > 0 ? client.patch(ref, "json", [guard, ...removals]) : object;
}

/** Once the old object has gone its replacement is made, even in a pass that has been called off: none may follow. */
async function makeWay(client: KubeClient, live: KubeObject, limits: WaitLimits): Promise<void> {
  limits.signal.throwIfAborted();
  await client.delete(refOf(live), { preconditions: { uid: live.metadata.uid } });
  await awaitGone(client, [live], limits).catch(async (error: unknown) => {
    if (await client.get(refOf(live), { metadataOnly: true })) throw error;
  });
}

/** What was set by hand under a hold and is not declared, so that no apply undoes it: above all, a replica count of 0. */
function undeclaredLeftovers(hold: Hold, desired: KubeObject, live: KubeObject, policy: ApplyPolicy): string[][] {
  const replicas = ["spec", "replicas"];
  const paths = hold.fields.length > 0 ? hold.fields : valueAt(live, replicas) === 0 ? [replicas] : [];
  const ignored = (policy.ignored?.(desired) ?? []).map(formatPointer);
  return paths.filter(
    (path) =>
      valueAt(desired, path) === undefined &&
      !ignored.includes(formatPointer(path)) &&
      entriesHolding(live, path).every(isByHand),
  );
}

function outcomeOf(change: Change, result: KubeObject): Change {
  if (change.action !== "configured") return { ...change, result };
  const { live } = change;
  const fields = live ? changedFields(contentOf(live), contentOf(result)) : [];
  const same = live ? fields.length === 0 : result.metadata.resourceVersion === change.version;
  return { ...change, action: same ? "unchanged" : "configured", result, fields };
}
