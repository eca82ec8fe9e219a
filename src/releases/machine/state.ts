import { isRecord } from "../../api/object.ts";
import type { Values } from "../../render/helm/chart.ts";
import { isPending, type ReleaseRecord } from "../storage/record.ts";
import { isSameRevision, isSnapshotOf } from "../storage/snapshot.ts";
import { sameValues } from "../storage/values.ts";
import { hasFailedTests, rollbackTarget } from "./history.ts";
import { activePolicy, type Desired, failureCount, type Ledger } from "./ledger.ts";
import type { Step } from "./next-action.ts";
import type { Policy } from "./policy.ts";

/** Which HelmRelease a revision was made for, and how. */
export interface Author {
  action: string;
  uid: string;
  generation?: number;
}

/** Helm's storage, as last read or written. */
export interface Revisions {
  readonly latest: ReleaseRecord | undefined;
  get(version: number): ReleaseRecord | undefined;
  /** Undefined for a record that Helm or Flux wrote last. */
  authorOf(version: number): Author | undefined;
}

export interface Situation {
  revisions: Revisions;
  ledger: Ledger;
  desired: Desired;
  policy: Policy;
}

export type ReleaseState =
  | { is: "absent" }
  /** An action was cut short, and its status keeps Helm from starting another. */
  | { is: "locked" }
  /** An action of the controller's finished, but the controller stopped before it could say so. */
  | { is: "unreported"; step: Step }
  /** The latest revision was not made by the controller. */
  | { is: "foreign" }
  | { is: "half-uninstalled" }
  | { is: "failed"; during: "release" | "test" | "rollback"; at: number }
  | { is: "outdated" }
  | { is: "untested" }
  | { is: "current" };

export function releaseState(situation: Situation): ReleaseState {
  const { revisions, ledger, policy } = situation;
  const { latest } = revisions;
  if (!latest || latest.info.status === "uninstalled") return { is: "absent" };

  const { status, last_deployed: deployedAt = "" } = latest.info;
  const [head] = ledger.history;
  const isObserved = head !== undefined && isSnapshotOf(head, latest);
  if (status === "uninstalling") return { is: isObserved && failureCount(ledger) > 0 ? "half-uninstalled" : "locked" };
  if (isPending(status) || status === "unknown") return { is: "locked" };
  if (!isObserved) {
    const step = unreportedStep(latest, situation);
    return step ? { is: "unreported", step } : { is: "foreign" };
  }

  if (status !== "deployed") {
    const at = (Date.parse(deployedAt) || 0) + (ledger.lastDuration ?? 0);
    return { is: "failed", during: head.action === "rollback" ? "rollback" : "release", at };
  }
  if (!isAsDesired(latest, situation) || standsInForDesired(ledger)) return { is: "outdated" };
  if (!policy.test) return { is: "current" };
  if (!head.testHooks) return { is: "untested" };
  if (hasFailedTests(head) && !activePolicy(ledger, policy).ignoreTestFailures) {
    const ends = Object.values(head.testHooks).map((hook) => Date.parse(hook.lastCompleted ?? "") || 0);
    return { is: "failed", during: "test", at: Math.max(...ends) };
  }
  return { is: "current" };
}

/** The step of the controller's own that made a revision which the ledger lacks, if one did. */
function unreportedStep(latest: ReleaseRecord, situation: Situation): Step | undefined {
  const { ledger, revisions, desired, policy } = situation;
  const { action, uid, generation } = revisions.authorOf(latest.version) ?? {};
  const isNew = !ledger.history.some((snapshot) => isSameRevision(snapshot, latest));
  if (!isNew || uid !== desired.uid || generation !== desired.generation) return undefined;
  if (action === "install" || action === "upgrade") {
    return hasDesiredChartAndValues(latest, situation) ? { do: action } : undefined;
  }
  // The failure is written to the status before it is remediated, so the ledger still gives the same target.
  const target = rollbackTarget(ledger.history, activePolicy(ledger, policy).ignoreTestFailures);
  const followsLedger = ledger.history[0]?.version === latest.version - 1;
  return action === "rollback" && target && followsLedger ? { do: action, to: target.version } : undefined;
}

function isAsDesired(latest: ReleaseRecord, situation: Situation): boolean {
  const { ledger, desired } = situation;
  return (
    hasDesiredChartAndValues(latest, situation) &&
    ledger.postRenderersDigest === desired.postRenderersDigest &&
    ledger.commonMetadataDigest === desired.commonMetadataDigest
  );
}

function hasDesiredChartAndValues({ chart, config = {} }: ReleaseRecord, { desired, policy }: Situation): boolean {
  if (chart.metadata.name !== desired.chartName || chart.metadata.version !== desired.chartVersion) return false;
  return policy.preserveValues ? includesValues(config, desired.values) : sameValues(config, desired.values);
}

function includesValues(stored: Values, wanted: Values): boolean {
  return Object.entries(wanted).every(([key, value]) => {
    const present = Object.hasOwn(stored, key) ? stored[key] : null;
    return isRecord(value) && isRecord(present) ? includesValues(present, value) : sameValues(present, value);
  });
}

/** A rollback can restore the desired chart and values, when what failed was a forced upgrade or a post-renderer. */
function standsInForDesired({ history, remediated, failures }: Ledger): boolean {
  const [head, ...undone] = history;
  return (
    head?.action === "rollback" && remediated !== undefined && (failures.upgrade > 0 || undone.some(hasFailedTests))
  );
}
