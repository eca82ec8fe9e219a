import { requestedAt } from "../api/marks.ts";
import type { Resource } from "../api/object.ts";

/** The present annotation first, then those of Flux's earliest releases. */
const requestAnnotations = [
  requestedAt,
  "fluxcd.io/reconcileAt",
  "kustomize.fluxcd.io/syncAt",
  "source.fluxcd.io/syncAt",
];

/** The token that `status.lastHandledReconcileAt` answers. */
export function reconcileRequestOf({ metadata }: Resource): string | undefined {
  return requestAnnotations.map((name) => metadata.annotations?.[name]).find((value) => value !== undefined);
}

/** Changes when the user has changed the object or asked for a pass; a status write leaves it alone. */
export function triggerOf({ metadata }: Resource): string {
  const annotations = Object.entries(metadata.annotations ?? {}).filter(
    ([name]) => name.startsWith("kedge.dev/") || name.startsWith("reconcile.fluxcd.io/"),
  );
  return JSON.stringify([intentOf(metadata), requestsOf(metadata), metadata.labels, annotations]);
}

/** Changes when what a running pass is working towards no longer holds. */
export function intentOf({ uid, generation, deletionTimestamp }: Resource["metadata"]): string {
  return `${uid} ${generation} ${deletionTimestamp}`;
}

export function requestsOf({ annotations }: Resource["metadata"]): string {
  return requestAnnotations.map((name) => annotations?.[name]).join("\n");
}
