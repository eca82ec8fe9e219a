import { isSnapshotOf } from "../storage/snapshot.ts";
import { isTakenOver, rollbackTarget } from "./history.ts";
import { activePolicy, failureCount } from "./ledger.ts";
import { hasRetriesLeft, type ReleaseAction } from "./policy.ts";
import type { ReleaseState, Situation } from "./state.ts";

export type StallReason = "RetriesExceeded" | "MissingRollbackTarget";

/** An action that changes the cluster. */
export type Step = { do: "install" | "upgrade" | "test" | "uninstall" | "unlock" } | { do: "rollback"; to: number };

export type Action =
  | Step
  | { do: "report"; step: Step }
  | { do: "nothing" }
  | { do: "wait"; until: number }
  | { do: "stall"; reason: StallReason };

export interface Occasion {
  now: number;
  /** The user asked for a release, needed or not. */
  isForced: boolean;
  /** The user asked for a reconcile, which cuts a retry interval short. */
  isRequested: boolean;
}

const outOfRetries: Action = { do: "stall", reason: "RetriesExceeded" };
const noTarget: Action = { do: "stall", reason: "MissingRollbackTarget" };

export function nextAction(state: ReleaseState, situation: Situation, occasion: Occasion): Action {
  const { ledger, policy } = situation;
  const attempt = (action: ReleaseAction): Action =>
    occasion.isForced || hasRetriesLeft(policy[action], ledger.failures[action]) ? { do: action } : outOfRetries;

  switch (state.is) {
    case "locked":
      return { do: "unlock" };
    case "unreported":
      return { do: "report", step: state.step };
    case "half-uninstalled":
      return { do: "uninstall" };
    case "absent":
      return attempt("install");
    case "outdated":
      return attempt("upgrade");
    case "foreign":
      return { do: "upgrade" };
    case "untested":
      return { do: occasion.isForced ? "upgrade" : "test" };
    case "current":
      return { do: occasion.isForced ? "upgrade" : "nothing" };
    case "failed":
      return afterFailure(state, situation, occasion);
  }
}

function afterFailure(state: ReleaseState & { is: "failed" }, situation: Situation, occasion: Occasion): Action {
  const { ledger, revisions } = situation;
  const policy = activePolicy(ledger, situation.policy);
  const failures = failureCount(ledger);
  // With no failure counted, what failed was not an attempt at the present desired state.
  if (occasion.isForced || failures === 0) return { do: "upgrade" };

  if (policy.is === "retry") {
    const until = state.at + policy.interval;
    return occasion.isRequested || occasion.now >= until ? { do: "upgrade" } : { do: "wait", until };
  }

  const mayRetry = hasRetriesLeft(policy, failures);
  const retryOr = (stall: Action): Action => (mayRetry ? { do: "upgrade" } : stall);
  if (!mayRetry && !policy.remediateLastFailure) return outOfRetries;
  // One rollback for each failed upgrade, so that the retries bound the revisions.
  if (state.during === "rollback") return retryOr(outOfRetries);

  if (policy.by === "uninstall") {
    const isInherited = ledger.lastAction !== "install" && isTakenOver(ledger.history);
    return isInherited ? retryOr(outOfRetries) : { do: "uninstall" };
  }

  const target = rollbackTarget(ledger.history, policy.ignoreTestFailures);
  if (!target) return noTarget;
  const record = revisions.get(target.version);
  return record && isSnapshotOf(target, record) ? { do: "rollback", to: target.version } : retryOr(noTarget);
}
