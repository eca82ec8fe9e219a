import { settingAnnotations } from "../api/marks.ts";
import { dig, type KubeObject } from "../api/object.ts";
import { suspendReason, suspendUntil } from "../runtime/suspension.ts";
import type { Detail } from "./model.ts";

/** The fields that may be shown. Values, variables, patches and a Provider's address are not among them. */
const fields: [label: string, path: string][] = [
  ["Type", "spec.type"],
  ["URL", "spec.url"],
  ["Endpoint", "spec.endpoint"],
  ["Bucket", "spec.bucketName"],
  ["Branch", "spec.ref.branch"],
  ["Tag", "spec.ref.tag"],
  ["Version range", "spec.ref.semver"],
  ["Reference", "spec.ref.name"],
  ["Commit", "spec.ref.commit"],
  ["Digest", "spec.ref.digest"],
  ["Path", "spec.path"],
  ["Chart", "spec.chart"],
  ["Chart", "spec.chart.spec.chart"],
  ["Version range", "spec.version"],
  ["Version range", "spec.chart.spec.version"],
  ["Release name", "spec.releaseName"],
  ["Target namespace", "spec.targetNamespace"],
  ["Service account", "spec.serviceAccountName"],
  ["Interval", "spec.interval"],
  ["Timeout", "spec.timeout"],
  ["Prune", "spec.prune"],
  ["Wait for health", "spec.wait"],
  ["Drift detection", "spec.driftDetection.mode"],
  ["Provider", "spec.providerRef.name"],
  ["Severity", "spec.eventSeverity"],
  ["Revision", "status.artifact.revision"],
  ["Applied", "status.lastAppliedRevision"],
  ["Last attempted", "status.lastAttemptedRevision"],
];

const annotations: [label: string, name: string][] = [
  ["Suspended until", suspendUntil],
  ["Suspended for", suspendReason],
  ["On drift", settingAnnotations.drift],
  ["On failure", settingAnnotations.onFailure],
  ["Approval", settingAnnotations.approval],
  ["Windows", settingAnnotations.windows],
  ["Prune limit", settingAnnotations.pruneLimit],
];

export function factsOf(object: KubeObject): Detail["facts"] {
  const found = [
    ...fields.map(([label, path]) => ({ label, value: dig(object, ...path.split(".")) })),
    ...annotations.map(([label, name]) => ({ label, value: object.metadata.annotations?.[name] })),
  ];
  return found.flatMap(({ label, value }): Detail["facts"] => {
    if (typeof value === "boolean") return [[label, value ? "yes" : "no"]];
    return typeof value === "string" && value ? [[label, value]] : [];
  });
}
