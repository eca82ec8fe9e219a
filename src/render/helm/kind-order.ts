import { compareStrings } from "../../gocompat/bytes.ts";

const PREREQUISITES = [
  "PriorityClass",
  "Namespace",
  "NetworkPolicy",
  "ResourceQuota",
  "LimitRange",
  "PodSecurityPolicy",
  "PodDisruptionBudget",
  "ServiceAccount",
  "Secret",
  "SecretList",
  "ConfigMap",
  "StorageClass",
  "PersistentVolume",
  "PersistentVolumeClaim",
  "CustomResourceDefinition",
  "ClusterRole",
  "ClusterRoleList",
  "ClusterRoleBinding",
  "ClusterRoleBindingList",
  "Role",
  "RoleList",
  "RoleBinding",
  "RoleBindingList",
];
const WORKLOADS = [
  "DaemonSet",
  "Pod",
  "ReplicationController",
  "ReplicaSet",
  "Deployment",
  "HorizontalPodAutoscaler",
  "StatefulSet",
  "Job",
  "CronJob",
];
const ENTRANCES = [
  "IngressClass",
  "Ingress",
  "APIService",
  "MutatingWebhookConfiguration",
  "ValidatingWebhookConfiguration",
];

const INSTALL_ORDER = [...PREREQUISITES, "Service", ...WORKLOADS, ...ENTRANCES];
const UNINSTALL_ORDER = [...PREREQUISITES, ...WORKLOADS, "Service", ...ENTRANCES].reverse();

/** Other kinds come last, by name. Items of one kind keep their order. */
function inOrder<T extends { kind: string }>(order: string[], items: readonly T[]): T[] {
  const ranked = items.map((item) => ({
    item,
    rank: order.includes(item.kind) ? order.indexOf(item.kind) : order.length,
  }));
  const byName = (left: T, right: T) => (left.kind === right.kind ? 0 : compareStrings(left.kind, right.kind));
  return ranked.sort((left, right) => left.rank - right.rank || byName(left.item, right.item)).map(({ item }) => item);
}

export function inInstallOrder<T extends { kind: string }>(items: readonly T[]): T[] {
  return inOrder(INSTALL_ORDER, items);
}

export function inUninstallOrder<T extends { kind: string }>(items: readonly T[]): T[] {
  return inOrder(UNINSTALL_ORDER, items);
}
