// The names that controllers, commands and the dashboard must spell alike. docs/annotations.md says what they mean.

export const fluxFinalizer = "finalizers.fluxcd.io";

export const requestedAt = "reconcile.fluxcd.io/requestedAt";

/** The annotations by which a user sets how a Kustomization or HelmRelease is delivered. */
export const settingAnnotations = {
  approval: "kedge.dev/approval",
  drift: "kedge.dev/drift",
  onFailure: "kedge.dev/on-failure",
  pruneLimit: "kedge.dev/prune-limit",
  sopsMac: "kedge.dev/sops-mac",
  windows: "kedge.dev/windows",
} as const;

/** Set by `kedge approve`, to the token that the AwaitingApproval condition shows. */
export const approvedAnnotation = "kedge.dev/approved";

/** The conditions of a revision that a gate holds back. */
export const awaitingApproval = "AwaitingApproval";
export const awaitingWindow = "AwaitingWindow";

/** A merge patch that asks for a pass. Its token is to the millisecond, as an object heeds only one that is new. */
export function reconcileRequest(also: string[] = []): { metadata: { annotations: Record<string, string> } } {
  const token = new Date().toISOString();
  return { metadata: { annotations: Object.fromEntries([requestedAt, ...also].map((name) => [name, token])) } };
}
