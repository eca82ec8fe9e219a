import { type KubeObject, type ManagedFieldsEntry, refOf } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { ApiError, isConflict } from "../kube/errors.ts";
import type { Change } from "./change.ts";
import { changedFields, contentOf } from "./diff.ts";
import { holdOn, isInForce } from "./holds.ts";
import { fieldManagers, isMarked, labelledOwner, sameOwner, withOwnerLabels } from "./owner.ts";
import { overriddenEntries, payloadFor } from "./payload.ts";
import type { ApplyPolicy } from "./policy.ts";
import { isImmutableChange, refusalOf } from "./refusal.ts";

/** Marks an object that something else made, and of which a manifest declares only part. It is never pruned. */
export const partialAnnotation = "kedge.dev/partial";

/** What the caller believes of the live object. The dry run proves or disproves it, and being right saves a read. */
export type Expectation = { is: "absent" } | { is: "as applied"; version: string } | { is: "unknown" };

/** Finds what applying an object would do. It writes nothing. */
export async function planChange(
  client: KubeClient,
  desired: KubeObject,
  policy: ApplyPolicy,
  expected: Expectation = { is: "unknown" },
): Promise<Change> {
  const change: Change = { action: "skipped", desired, payload: desired, fields: [], overridden: [] };
  if (isExcluded(desired, policy)) return change;
  const dryRun = (metadataOnly = false) =>
    client.apply(desired, { fieldManager: fieldManagers[policy.owner.kind], dryRun: true, metadataOnly });
  try {
    if (expected.is !== "unknown") {
      // Only the verdict and the version are read, so the server need not write the object out.
      const guess = await dryRun(true).catch(() => undefined);
      if (guess?.created) return { ...change, action: "created" };
      const asExpected = expected.is === "as applied" && guess?.object.metadata.resourceVersion === expected.version;
      if (asExpected && !isOnlyCreated(desired, policy) && !policy.ignored?.(desired).length) {
        return { ...change, action: "configured", version: expected.version };
      }
    }
    const live = await client.get(refOf(desired));
    if (live) return await planUpdate(client, { ...change, live, result: live }, live, policy);
    return { ...change, action: "created", result: (await dryRun()).object };
  } catch (error) {
    throw refusalOf(desired, "dry-run failed", error, policy.secrets);
  }
}

async function planUpdate(client: KubeClient, skipped: Change, live: KubeObject, policy: ApplyPolicy): Promise<Change> {
  const { desired } = skipped;
  if (isExcluded(live, policy) || isOnlyCreated(desired, policy)) return skipped;
  const hold = holdOn(live, policy.maxHold ?? 0);
  let payload = payloadFor(desired, live, policy);
  if (!payload) return { ...skipped, hold };

  const holder = labelledOwner(live, policy.owner.kind);
  const ours = sameOwner(holder, policy.owner);
  const rival = holder && !ours && (await policy.stillDeclares?.(holder, desired)) ? holder : undefined;
  if (rival) payload = withOwnerLabels(payload, rival);
  const partial =
    (!ours || live.metadata.annotations?.[partialAnnotation]) && (await isPartial(client, desired, policy));
  if (partial) {
    const annotations = { ...payload.metadata.annotations, [partialAnnotation]: "true" };
    payload = { ...payload, metadata: { ...payload.metadata, annotations } };
  }

  const change: Change = { ...skipped, payload, hold, rival };
  try {
    const fieldManager = fieldManagers[policy.owner.kind];
    change.result = (await client.apply(payload, { fieldManager, dryRun: true })).object;
  } catch (error) {
    if (rival) return { ...change, action: "contested", fields: changedFields(live.spec, desired.spec, ["spec"]) };
    const inTheWay = partial ? [] : entriesInTheWay(error, change, live, policy);
    if (inTheWay.length > 0) {
      await checkCreatable(client, desired, policy);
      return { ...change, action: "configured", overridden: inTheWay };
    }
    const forced = policy.force || isMarked(desired, "force", "enabled") || isMarked(live, "force", "enabled");
    if (!forced || partial || isInForce(hold) || !isImmutableChange(error)) throw error;
    await checkCreatable(client, desired, policy);
    return { ...change, action: "replaced", payload: desired, result: desired };
  }
  change.fields = changedFields(contentOf(live), contentOf(change.result));
  if (rival) return { ...change, action: "contested", result: live };
  if (!partial) change.overridden = overriddenEntries(desired, live, policy);
  const needed = change.fields.length > 0 || change.overridden.length > 0 || (hold && !isInForce(hold));
  return needed ? { ...change, action: "configured" } : { ...change, action: "unchanged", result: live };
}

/**
 * An edit can make the declared state invalid beside it: changing a Service's port leaves an item that the editor owns,
 * with the name of the declared one. No dry run passes until the editor's fields have been taken over.
 */
function entriesInTheWay(
  error: unknown,
  { desired, hold }: Change,
  live: KubeObject,
  policy: ApplyPolicy,
): ManagedFieldsEntry[] {
  if (!(error instanceof ApiError) || error.code !== 422 || isImmutableChange(error) || isInForce(hold)) return [];
  return overriddenEntries(desired, live, {
    ...policy,
    overrideManagers: [...(policy.overrideManagers ?? []), "kubectl"],
  });
}

function isExcluded(object: KubeObject, { owner }: ApplyPolicy): boolean {
  return (
    owner.kind === "Kustomization" && (isMarked(object, "reconcile", "disabled") || isMarked(object, "ssa", "ignore"))
  );
}

function isOnlyCreated(desired: KubeObject, { owner }: ApplyPolicy): boolean {
  return owner.kind === "Kustomization" && isMarked(desired, "ssa", "ifnotpresent");
}

/** The server validates a create before it finds that the name is taken, so this asks whether a manifest stands alone. */
function refusalToCreate(
  client: KubeClient,
  desired: KubeObject,
  { owner }: ApplyPolicy,
): Promise<ApiError | undefined> {
  return client.create(desired, { dryRun: true, fieldManager: fieldManagers[owner.kind] }).then(
    () => undefined,
    (error: unknown) => {
      if (isConflict(error)) return undefined;
      if (error instanceof ApiError && error.code < 429) return error;
      throw error;
    },
  );
}

async function isPartial(client: KubeClient, desired: KubeObject, policy: ApplyPolicy): Promise<boolean> {
  if (policy.owner.kind !== "Kustomization") return false;
  const causes = (await refusalToCreate(client, desired, policy))?.status.details?.causes;
  return causes?.some(({ reason }) => reason === "FieldValueRequired") ?? false;
}

/** An object is not deleted for a replacement that the server would refuse. Its own address and ports are still taken. */
async function checkCreatable(client: KubeClient, desired: KubeObject, policy: ApplyPolicy): Promise<void> {
  const refusal = await refusalToCreate(client, desired, policy);
  if (refusal && !/already allocated|exceeded quota/.test(refusal.message)) throw refusal;
}
