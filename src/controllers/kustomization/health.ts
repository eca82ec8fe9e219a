import { Failure, messageOf } from "../../api/errors.ts";
import { healthCheckRefs } from "../../api/health-checks.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { identityOf, type ObjectRef } from "../../api/object.ts";
import type { Change } from "../../apply/change.ts";
import { isStillHealthy } from "../../apply/custody.ts";
import type { Judge } from "../../apply/health/verdict.ts";
import { awaitHealthy } from "../../apply/wait.ts";
import { formatDuration } from "../../gocompat/duration.ts";
import { redact } from "../../render/flux/redact.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Ward } from "../delivery/ward.ts";
import { limitsOf } from "./terms.ts";

/** Waits for what `wait` or `healthChecks` name. An object that has not changed since it was healthy costs no request. */
export async function checkHealth(
  pass: Pass<Kustomization>,
  ward: Ward,
  changes: Change[],
  judge: Judge,
  isNew: boolean,
): Promise<void> {
  const refs = targetsOf(pass.object, ward);
  if (refs.length === 0) return pass.unmark("Healthy");
  const known = new Map(changes.map(({ desired, result }) => [identityOf(desired), result]));
  const open = refs.filter((ref) => {
    const charge = ward.custody.get(ref);
    return known.has(identityOf(ref)) || !charge || !isStillHealthy(charge);
  });

  const started = Date.now();
  const wasHealthy = pass.condition("Healthy")?.status === "True";
  const limits = limitsOf(pass);
  if (isNew) {
    const message = `Running health checks for revision ${pass.status.lastAttemptedRevision} with a timeout of ${formatDuration(limits.timeout)}`;
    pass.progress(message);
    pass.mark("Healthy", "Unknown", "Progressing", message);
  }
  try {
    const targets = open.map((ref) => known.get(identityOf(ref)) ?? ref);
    for (const live of await awaitHealthy(ward.terms.cluster.client, targets, limits, judge)) {
      const charge = live && ward.custody.get(live);
      if (charge) charge.healthyAt = live.metadata.resourceVersion;
    }
  } catch (error) {
    pass.signal.throwIfAborted();
    // No duration goes into the message, so that a repeat of this failure is known for one.
    const message = `health check failed: ${redact(messageOf(error), ward.terms.policy.secrets ?? [])}`;
    pass.mark("Healthy", "False", "HealthCheckFailed", message);
    throw new Failure("HealthCheckFailed", message);
  }
  const message = isNew || !wasHealthy ? `Health check passed in ${formatDuration(Date.now() - started)}` : undefined;
  pass.mark("Healthy", "True", "Succeeded", message ?? pass.condition("Healthy")?.message ?? "");
  if (message) pass.event("info", "Progressing", message);
}

function targetsOf(object: Kustomization, ward: Ward): ObjectRef[] {
  const refs = object.spec.wait
    ? ward.custody.charges().flatMap(({ ref, skipped }) => (skipped ? [] : [ref]))
    : healthCheckRefs(object);
  return refs.filter((ref) => identityOf(ref) !== identityOf(object));
}
