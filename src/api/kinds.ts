import { groupOf, type KindRef, type ObjectRef } from "./object.ts";

const source = "source.toolkit.fluxcd.io/v1";

/** Flux's kinds. This file imports no schema, so that code which only names a kind starts quickly. */
export const fluxKinds = {
  GitRepository: { apiVersion: source, kind: "GitRepository", plural: "gitrepositories" },
  OCIRepository: { apiVersion: source, kind: "OCIRepository", plural: "ocirepositories" },
  Bucket: { apiVersion: source, kind: "Bucket", plural: "buckets" },
  HelmRepository: { apiVersion: source, kind: "HelmRepository", plural: "helmrepositories" },
  HelmChart: { apiVersion: source, kind: "HelmChart", plural: "helmcharts" },
  ExternalArtifact: { apiVersion: source, kind: "ExternalArtifact", plural: "externalartifacts" },
  Kustomization: { apiVersion: "kustomize.toolkit.fluxcd.io/v1", kind: "Kustomization", plural: "kustomizations" },
  HelmRelease: { apiVersion: "helm.toolkit.fluxcd.io/v2", kind: "HelmRelease", plural: "helmreleases" },
  Alert: { apiVersion: "notification.toolkit.fluxcd.io/v1beta3", kind: "Alert", plural: "alerts" },
  Provider: { apiVersion: "notification.toolkit.fluxcd.io/v1beta3", kind: "Provider", plural: "providers" },
  Receiver: { apiVersion: "notification.toolkit.fluxcd.io/v1", kind: "Receiver", plural: "receivers" },
} as const satisfies Record<string, KindRef & { plural: string }>;

export type FluxKind = keyof typeof fluxKinds;

export function isFluxKind(kind: string): kind is FluxKind {
  return Object.hasOwn(fluxKinds, kind);
}

/** Whether it is of any of Flux's groups, those of kinds that Kedge lacks included. */
export function isFluxApi(apiVersion: string): boolean {
  return groupOf(apiVersion).endsWith(".fluxcd.io");
}

export function fluxRef(kind: FluxKind, namespace: string | undefined, name: string): ObjectRef {
  return { apiVersion: fluxKinds[kind].apiVersion, kind, namespace, name };
}

/** Whether objects of this kind apply others. */
export function isOwnerKind(kind: string): kind is "Kustomization" | "HelmRelease" {
  return kind === "Kustomization" || kind === "HelmRelease";
}
