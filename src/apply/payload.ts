import { approvedAnnotation, requestedAt } from "../api/marks.ts";
import type { KubeObject, ManagedFieldsEntry } from "../api/object.ts";
import { hasHoldAnnotation, holdAnnotationPaths, holdOn, isInForce } from "./holds.ts";
import { entriesHolding, isByHand } from "./managed-fields.ts";
import { fieldManagers, isMarked } from "./owner.ts";
import { valueAt, withValueAt } from "./pointer.ts";
import type { ApplyPolicy } from "./policy.ts";

/** Requests, not drift. Undoing `kubectl rollout restart` within the second would cancel the restart. */
const requestPaths = [
  ["spec", "template", "metadata", "annotations", "kubectl.kubernetes.io/restartedAt"],
  ["metadata", "annotations", requestedAt],
  ["metadata", "annotations", approvedAnnotation],
];

const pruneOptOuts = ["annotations", "labels"].map((map) => ["metadata", map, "kustomize.toolkit.fluxcd.io/prune"]);

/**
 * What to send so that ignored and held fields keep their live values; undefined where the whole object is left alone.
 * Such a field is left out where another applier holds it, and otherwise sent as it is, since leaving it out would
 * delete it.
 */
export function payloadFor(desired: KubeObject, live: KubeObject, policy: ApplyPolicy): KubeObject | undefined {
  const hold = holdOn(live, policy.maxHold ?? 0);
  const held = !isInForce(hold) ? [] : hold.fields.length > 0 ? hold.fields : [[]];
  const paths = [...held, ...(policy.ignored?.(desired) ?? [])];
  if (paths.some((path) => path.length === 0)) return undefined;

  const manager = fieldManagers[policy.owner.kind];
  const overridden = overriddenEntries(desired, live, policy);
  let payload: unknown = withTemplateMetadata(desired, live, manager);
  for (const path of paths) {
    const holders = entriesHolding(live, path);
    const elsewhere = holders.some(
      (entry) => entry.operation === "Apply" && entry.manager !== manager && !overridden.includes(entry),
    );
    const atRisk = holders.some((entry) => entry.manager === manager || overridden.includes(entry));
    const declared = valueAt(desired, path) !== undefined;
    if (declared || atRisk)
      payload = withValueAt(payload, path, elsewhere && !isInForce(hold) ? undefined : valueAt(live, path));
  }
  return payload as KubeObject;
}

/**
 * Flux sends a Job's template with metadata, even an empty one. Leaving that out afterwards would remove the labels
 * that the server generated in it, and the template is immutable.
 */
function withTemplateMetadata(desired: KubeObject, live: KubeObject, manager: string): unknown {
  const path = ["spec", "template", "metadata"];
  if (desired.kind !== "Job" || desired.apiVersion !== "batch/v1" || valueAt(desired, path)) return desired;
  return entriesHolding(live, path).some((entry) => entry.manager === manager)
    ? withValueAt(desired, path, {})
    : desired;
}

/** The field managers whose additions to a live object are to be undone. */
export function overriddenEntries(desired: KubeObject, live: KubeObject, policy: ApplyPolicy): ManagedFieldsEntry[] {
  const entries = live.metadata.managedFields ?? [];
  if (isMarked(desired, "ssa", "merge")) return [];
  const holdEnded = hasHoldAnnotation(live) && !isInForce(holdOn(live, policy.maxHold ?? 0));
  // An opt-out set by hand guards the object against the next commit, so it must last until then.
  const optOuts = isMarked(live, "prune", "disabled") && !isMarked(desired, "prune", "disabled") ? pruneOptOuts : [];
  // The entry that placed a hold stays: its time is what --max-hold counts from.
  const spared = [...requestPaths, ...optOuts, ...(holdEnded ? [] : holdAnnotationPaths)].flatMap((path) =>
    entriesHolding(live, path),
  );

  return entries.filter((entry) => {
    if (spared.includes(entry) || (entry.operation === "Apply" && entry.manager === fieldManagers[policy.owner.kind])) {
      return false;
    }
    if (entry.subresource) return false;
    if (policy.overrideManagers?.some((name) => entry.manager?.startsWith(name))) return true;
    if (policy.owner.kind === "HelmRelease") return false;
    return isByHand(entry) || entry.manager === "before-first-apply" || entry.manager === fieldManagers.Kustomization;
  });
}
