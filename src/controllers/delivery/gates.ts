import { Stall } from "../../api/errors.ts";
import { approvedAnnotation, awaitingApproval, awaitingWindow, settingAnnotations } from "../../api/marks.ts";
import { describe, type ObjectRef, type Resource, timestamp } from "../../api/object.ts";
import type { Pass } from "../../runtime/pass.ts";
import { kept, type Outcome, waiting } from "../../runtime/reconciler.ts";
import type { Settings } from "../../runtime/settings.ts";
import { approvalRequest, approvalToken } from "./approval.ts";
import { choiceOf, type Deployer } from "./deployer.ts";
import { nextOpening } from "./windows.ts";

/** A desired state that is about to go out. */
export interface Candidate {
  revision: string;
  /** Of all that decides what is applied. */
  digest: string;
  /** False where it is already running, or has begun to go out: then only the prune guard applies. */
  isNew: boolean;
  /** What the inventory lists and the candidate lacks, where that would be deleted. */
  stale: ObjectRef[];
  /** Narrows `stale` to what would really go. Called only when `stale` is over the limit. */
  doomed?(): Promise<ObjectRef[]>;
}

export function isGated({ metadata: { annotations = {} } }: Resource): boolean {
  return [settingAnnotations.approval, settingAnnotations.windows, settingAnnotations.pruneLimit].some(
    (name) => name in annotations,
  );
}

/**
 * The prune guard, approval and windows, in that order. Gives the outcome to return while the candidate must wait,
 * and throws where it would delete too much. Call it on every pass: it also clears its own conditions.
 */
export async function holdBack<T extends Deployer>(
  pass: Pass<T>,
  settings: Settings,
  candidate: Candidate,
): Promise<Outcome | undefined> {
  const { object } = pass;
  const { revision, isNew } = candidate;
  const token = approvalToken(revision, candidate.digest);
  const approved = object.metadata.annotations?.[approvedAnnotation] === token;
  const request = approvalRequest(object, revision, token);
  const needsApproval = choiceOf(object, settingAnnotations.approval, ["required", "none"]) === "required";
  const windows = object.metadata.annotations?.[settingAnnotations.windows];
  const now = Date.now();
  const opening = windows === undefined ? now : await nextOpening(windows, now);

  const excess = approved ? undefined : await excessOf(object, settings, candidate);
  if (excess) {
    pass.unmark(awaitingWindow);
    pass.mark(awaitingApproval, "True", "PruneLimitExceeded", request);
    throw new Stall("PruneLimitExceeded", `${request}: ${excess}`);
  }
  if (isNew && needsApproval && !approved) return wait(pass, awaitingApproval, "ApprovalRequired", request);
  if (isNew && opening !== now) {
    const when =
      opening === undefined
        ? "a window, and none is in sight"
        : `the window that opens at ${timestamp(new Date(opening))}`;
    const outcome = wait(pass, awaitingWindow, "WindowClosed", `revision ${revision} waits for ${when}`);
    if (opening !== undefined) pass.wakeAt(opening);
    return outcome;
  }
  pass.unmark(awaitingApproval, awaitingWindow);
  return undefined;
}

/** What is running stays Ready, so that those who depend on it are not held up by a revision that they never saw. */
function wait<T extends Deployer>(pass: Pass<T>, type: string, reason: string, message: string): Outcome {
  const running =
    pass.condition("Ready")?.status === "True" && pass.status.observedGeneration === pass.object.metadata.generation;
  if (running && pass.condition(type)?.message !== message) pass.event("info", reason, message);
  pass.unmark(type === awaitingWindow ? awaitingApproval : awaitingWindow);
  pass.mark(type, "True", reason, message);
  return running ? kept() : waiting(reason, message);
}

/** The most objects that may be deleted out of `total`, for a limit such as `5` or `20%`. */
export function parsePruneLimit(text: string, total: number): number | undefined {
  if (text === "" || text === "none") return Number.POSITIVE_INFINITY;
  const [, amount, percent] = /^(\d+)(%?)$/.exec(text) ?? [];
  if (amount === undefined) return undefined;
  return percent ? Math.floor((total * Number(amount)) / 100) : Number(amount);
}

async function excessOf(
  object: Deployer,
  settings: Settings,
  { stale, doomed }: Candidate,
): Promise<string | undefined> {
  const text = object.metadata.annotations?.[settingAnnotations.pruneLimit] ?? settings.pruneLimit;
  const total = object.status?.inventory?.entries.length ?? 0;
  const limit = parsePruneLimit(text, total);
  if (limit === undefined) {
    throw new Stall(
      "InvalidAnnotation",
      `${settingAnnotations.pruneLimit}: "${text}" is not a count, a percentage or "none"`,
    );
  }
  const going = stale.length > limit && doomed ? await doomed() : stale;
  if (going.length <= limit) return undefined;
  return `it would delete ${going.length} of ${total} objects, and the limit is ${text}:\n${going.map(describe).join("\n")}`;
}
