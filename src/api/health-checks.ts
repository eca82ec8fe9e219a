import { fluxKinds, isFluxKind } from "./kinds.ts";
import type { Kustomization } from "./kustomization.ts";
import type { ObjectRef } from "./object.ts";

/** The objects that `spec.healthChecks` names, with the defaults filled in. */
export function healthCheckRefs({ metadata, spec }: Kustomization): ObjectRef[] {
  return (spec.healthChecks ?? []).map(({ apiVersion, kind, name, namespace }) => ({
    // Flux's oldest manifests name a Deployment without its version.
    apiVersion: apiVersion ?? (isFluxKind(kind) ? fluxKinds[kind].apiVersion : "apps/v1"),
    kind,
    name,
    namespace: namespace || spec.targetNamespace || metadata.namespace,
  }));
}
