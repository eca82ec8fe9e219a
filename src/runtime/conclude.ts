import { Failure, messageOf, Stall } from "../api/errors.ts";
import type { Pass } from "./pass.ts";
import type { Outcome, Reconcilable } from "./reconciler.ts";

/** Sets the kstatus conditions for a pass that returned. */
export function concludeWith<T extends Reconcilable>(pass: Pass<T>, { is, reason, message }: Outcome): void {
  if (is === "ready") {
    pass.unmark("Reconciling", "Stalled");
    pass.mark("Ready", "True", reason, message);
    pass.status.observedGeneration = pass.object.metadata.generation;
  } else if (is === "waiting") {
    if (pass.condition("Ready")?.reason !== reason) pass.event("info", reason, message);
    pass.mark("Ready", "False", reason, message);
    markRetrying(pass, message);
  }
}

/** Sets the kstatus conditions for a pass that threw, and reports it. */
export function concludeFailed<T extends Reconcilable>(pass: Pass<T>, error: unknown, usualReason: string): void {
  const reason = error instanceof Failure ? error.reason : usualReason;
  const message = messageOf(error);
  pass.mark("Ready", "False", reason, message);
  if (error instanceof Stall) markStalled(pass, reason, message);
  else markRetrying(pass, message);
  pass.event("error", reason, message);
}

export function markStalled<T extends Reconcilable>(pass: Pass<T>, reason: string, message: string): void {
  pass.unmark("Reconciling");
  pass.mark("Stalled", "True", reason, message);
  pass.status.observedGeneration = pass.object.metadata.generation;
}

export function markRetrying<T extends Reconcilable>(pass: Pass<T>, message: string): void {
  pass.unmark("Stalled");
  pass.mark("Reconciling", "True", "ProgressingWithRetry", message);
}
