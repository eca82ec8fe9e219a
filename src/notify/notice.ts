import type { FluxEvent } from "../api/event.ts";

/** One event on its way to one Provider. It holds no credential, so it may be written to disk. */
export interface Notice {
  /** The same on every attempt, for the services that can tell a repeated request by it. */
  id: string;
  /** Its metadata is merged with the Alert's, and its keys have lost their prefixes. */
  event: FluxEvent;
  alert: { name: string; namespace: string; uid: string };
  /** The Provider's name, in the Alert's namespace. */
  provider: string;
  /** What a commit status is filed under. */
  statusId?: string;
}

/** `kustomization/apps.flux-system`, as Flux's alerts name an object. */
export function titleOf({ involvedObject: { kind, name, namespace } }: FluxEvent): string {
  return `${kind.toLowerCase()}/${name}.${namespace ?? ""}`;
}

const interimReasons = new Set(["Progressing", "DependencyNotReady", "Resumed"]);

/** These kinds give every wait and hold a reason of its own, so it is their successes that are listed. */
const successReasons = new Map([
  ["Kustomization", ["ReconciliationSucceeded", "DriftCorrected", "Recovered"]],
  ["HelmRelease", ["InstallSucceeded", "UpgradeSucceeded", "TestSucceeded", "DriftCorrected", "Recovered"]],
]);

/** False for the informational events that do not show that the desired state was reached. */
export function isOutcome({ severity, reason, involvedObject }: FluxEvent): boolean {
  if (severity === "error") return true;
  return successReasons.get(involvedObject.kind)?.includes(reason) ?? !interimReasons.has(reason);
}
