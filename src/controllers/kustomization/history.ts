import type { Kustomization } from "../../api/kustomization.ts";
import { timestamp } from "../../api/object.ts";
import { formatDuration } from "../../gocompat/duration.ts";

type Status = NonNullable<Kustomization["status"]>;
export type HistoryEntry = NonNullable<Status["history"]>[number];

export const succeeded = "ReconciliationSucceeded";
/** Stands in the history from the first write until the pass ends, and so survives a crash. */
export const begun = "Progressing";
const longestHistory = 5;

export interface Attempt {
  digest: string;
  /** `revision` and `originRevision`. */
  metadata: Record<string, string>;
  started: number;
}

/** Puts an attempt first in the history. As in Flux, those with the same digest and result share an entry. */
export function record(status: Status, { digest, metadata, started }: Attempt, result: string): HistoryEntry {
  const earlier = (status.history ?? []).filter(
    (entry) => entry.digest !== digest || entry.lastReconciledStatus !== begun,
  );
  const same = earlier.find((entry) => entry.digest === digest && entry.lastReconciledStatus === result);
  const entry: HistoryEntry = {
    digest,
    firstReconciled: same?.firstReconciled ?? timestamp(),
    lastReconciled: timestamp(),
    lastReconciledDuration: formatDuration(Date.now() - started),
    lastReconciledStatus: result,
    totalReconciliations: (same?.totalReconciliations ?? 0) + 1,
    metadata: { ...metadata },
  };
  const history = [entry, ...earlier.filter((other) => other !== same)];
  // The last success stays however many failures follow: it is what a rollback returns to.
  const good = history.find(({ lastReconciledStatus }) => lastReconciledStatus === succeeded);
  status.history = history.slice(0, longestHistory);
  if (good && !status.history.includes(good)) status.history[longestHistory - 1] = good;
  return entry;
}

/** When the present rollout began, counting those that it cut short. Undefined where none is under way. */
export function rolloutStart({ history = [] }: Status): string | undefined {
  const ended = history.findIndex(({ lastReconciledStatus }) => lastReconciledStatus !== begun);
  return (ended < 0 ? history : history.slice(0, ended)).at(-1)?.firstReconciled;
}

export function lastSuccess({ history }: Status): HistoryEntry | undefined {
  return history?.find(({ lastReconciledStatus }) => lastReconciledStatus === succeeded);
}

/** The digest of what was last put on the cluster. A revision that was refused by its dry run never got there. */
export function runningDigest({ history }: Status): string | undefined {
  const entry = history?.find(({ lastReconciledStatus }) => lastReconciledStatus !== "ReconciliationFailed");
  return entry?.metadata?.rolledBackTo ?? entry?.digest;
}
