import type { KubeObject } from "../api/object.ts";

export const eventKind = { apiVersion: "v1", kind: "Event" };

/** When a Kubernetes Event last happened, in RFC 3339. */
export function timeOfEvent(event: KubeObject): string {
  return String(event.lastTimestamp ?? event.eventTime ?? event.metadata.creationTimestamp);
}

/** Times have whole seconds; within one, the order of writing tells. */
export function oldestFirst(a: KubeObject, b: KubeObject): number {
  return (
    Date.parse(timeOfEvent(a)) - Date.parse(timeOfEvent(b)) ||
    Number(a.metadata.resourceVersion) - Number(b.metadata.resourceVersion)
  );
}
