import type { HelmRelease } from "../../api/helm-release.ts";
import { requestedAt } from "../../api/marks.ts";
import { formatDuration, parseDuration } from "../../gocompat/duration.ts";
import type { Ledger, Verdict } from "../../releases/machine/ledger.ts";
import type { Snapshot } from "../../releases/storage/snapshot.ts";
import type { Pass } from "../../runtime/pass.ts";

const verdicts = { released: "Released", tested: "TestSuccess", remediated: "Remediated" } as const;

export function readLedger(pass: Pass<HelmRelease>): Ledger {
  const { status } = pass;
  const verdictOf = (type: string): Verdict | undefined => {
    const condition = pass.condition(type);
    return condition && { ok: condition.status === "True", reason: condition.reason, message: condition.message };
  };
  const duration = status.lastAttemptedReleaseActionDuration;
  return {
    history: (status.history ?? []).toSorted((a, b) => b.version - a.version),
    attempted: {
      generation: status.lastAttemptedGeneration,
      chartVersion: status.lastAttemptedRevision,
      ociDigest: status.lastAttemptedRevisionDigest,
      configDigest: status.lastAttemptedConfigDigest,
    },
    failures: { all: status.failures ?? 0, install: status.installFailures ?? 0, upgrade: status.upgradeFailures ?? 0 },
    lastAction: status.lastAttemptedReleaseAction,
    lastDuration: duration ? parseDuration(duration) : undefined,
    postRenderersDigest: status.observedPostRenderersDigest || undefined,
    commonMetadataDigest: status.observedCommonMetadataDigest || undefined,
    released: verdictOf(verdicts.released),
    tested: verdictOf(verdicts.tested),
    remediated: verdictOf(verdicts.remediated),
  };
}

export function writeLedger(pass: Pass<HelmRelease>, ledger: Ledger): void {
  const { history, attempted, failures, lastDuration } = ledger;
  Object.assign(pass.status, {
    history: history.length > 0 ? history : undefined,
    lastAttemptedGeneration: attempted.generation,
    lastAttemptedRevision: attempted.chartVersion,
    lastAttemptedRevisionDigest: attempted.ociDigest,
    lastAttemptedConfigDigest: attempted.configDigest,
    failures: failures.all || undefined,
    installFailures: failures.install || undefined,
    upgradeFailures: failures.upgrade || undefined,
    lastAttemptedReleaseAction: ledger.lastAction,
    lastAttemptedReleaseActionDuration: lastDuration === undefined ? undefined : formatDuration(lastDuration),
    observedPostRenderersDigest: ledger.postRenderersDigest,
    observedCommonMetadataDigest: ledger.commonMetadataDigest,
    lastAttemptedValuesChecksum: undefined,
    lastReleaseRevision: undefined,
  } satisfies HelmRelease["status"]);
  for (const [name, type] of Object.entries(verdicts)) {
    const verdict = ledger[name as keyof typeof verdicts];
    if (verdict) pass.mark(type, verdict.ok ? "True" : "False", verdict.reason, verdict.message);
    else pass.unmark(type);
  }
}

const requests = { force: "lastHandledForceAt", reset: "lastHandledResetAt" } as const;

/** Whether a force or a reset is due. Each counts once, and only with a reconcile request of the same token. */
export function takeRequest({ object, status }: Pass<HelmRelease>, request: keyof typeof requests): boolean {
  const { annotations = {} } = object.metadata;
  const token = annotations[`reconcile.fluxcd.io/${request}At`];
  if (token === undefined || token === status[requests[request]]) return false;
  status[requests[request]] = token;
  return token === annotations[requestedAt];
}

export function eventMetadataOf({
  chartVersion,
  configDigest,
  appVersion,
  ociDigest,
}: Snapshot): Record<string, string> {
  const known = { ...(appVersion && { "app-version": appVersion }), ...(ociDigest && { "oci-digest": ociDigest }) };
  return { revision: chartVersion, token: configDigest, ...known };
}
