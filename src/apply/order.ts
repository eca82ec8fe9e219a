import { isOwnerKind } from "../api/kinds.ts";
import { groupOf, type KindRef } from "../api/object.ts";

const definitions = new Set(["CustomResourceDefinition", "Namespace", "ClusterRole"]);
const identities = new Set(["ServiceAccount", "Role"]);
const settings = new Set([
  "ResourceQuota",
  "LimitRange",
  "ClusterRoleBinding",
  "RoleBinding",
  "ConfigMap",
  "Secret",
  "Service",
  "PersistentVolume",
  "PersistentVolumeClaim",
]);

export function isCrd({ kind, apiVersion }: KindRef): boolean {
  return kind === "CustomResourceDefinition" && groupOf(apiVersion) === "apiextensions.k8s.io";
}

/** Objects come after what they refer to. Webhooks are last, since they could refuse their own server's objects. */
export function applyStageOf({ kind, apiVersion }: KindRef, earlyKinds: string[] = []): number {
  if (definitions.has(kind)) return 0;
  if (kind.endsWith("Class") || identities.has(kind) || earlyKinds.includes(`${groupOf(apiVersion)}/${kind}`)) return 1;
  if (settings.has(kind)) return 2;
  return kind.endsWith("WebhookConfiguration") ? 4 : 3;
}

const builtInGroups = new Set(
  "networking rbac.authorization storage scheduling node coordination discovery certificates resource events apiextensions apiregistration admissionregistration flowcontrol.apiserver"
    .split(" ")
    .map((name) => `${name}.k8s.io`),
);

export const deleteStages = { customResources: 0, fluxOwners: 1, others: 2, containers: 3 } as const;

/** Whatever has a finalizer to run goes before the operator, service account or namespace that it needs for that. */
export function deleteStageOf({ kind, apiVersion }: KindRef): number {
  const group = groupOf(apiVersion);
  if (kind === "Namespace" || kind === "CustomResourceDefinition") return deleteStages.containers;
  if (group.endsWith(".toolkit.fluxcd.io")) {
    return isOwnerKind(kind) ? deleteStages.fluxOwners : deleteStages.others;
  }
  return group.includes(".") && !builtInGroups.has(group) ? deleteStages.customResources : deleteStages.others;
}

/** The items of each stage that has any, earliest first. */
export function inStages<T>(items: readonly T[], stageOf: (item: T) => number): T[][] {
  const stages: T[][] = [];
  for (const item of items) {
    const stage = stageOf(item);
    stages[stage] ??= [];
    stages[stage].push(item);
  }
  return stages.filter(Boolean);
}

/** The API group that a CRD of this name defines. */
export function groupDefinedBy(crdName: string): string {
  return crdName.slice(crdName.indexOf(".") + 1);
}
