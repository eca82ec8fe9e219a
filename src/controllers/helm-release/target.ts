import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { HelmRelease } from "../../api/helm-release.ts";

/** Where a release is. */
export interface Target {
  name: string;
  namespace: string;
  storageNamespace: string;
}

const longestName = 53;

export function targetOf({ metadata: { name, namespace = "" }, spec }: HelmRelease): Target {
  const fullName = spec.releaseName || (spec.targetNamespace ? `${spec.targetNamespace}-${name}` : name);
  const hash = (): string => createHash("sha256").update(fullName).digest("hex").slice(0, 12);
  return {
    name: fullName.length > longestName ? `${fullName.slice(0, 40)}-${hash()}` : fullName,
    namespace: spec.targetNamespace || namespace,
    storageNamespace: spec.storageNamespace || namespace,
  };
}

/** Where the status says that the last release was made, which is not where the spec wants it after a rename. */
export function releasedTarget({ status }: HelmRelease): Target | undefined {
  const [head] = status?.history ?? [];
  const storageNamespace = status?.storageNamespace;
  return head && storageNamespace ? { name: head.name, namespace: head.namespace, storageNamespace } : undefined;
}

/** Whether the spec asks for a change that no upgrade can make: another name, namespace or chart. */
export function needsReinstall(object: HelmRelease, chartName: string): boolean {
  const released = releasedTarget(object);
  if (!released) return false;
  if (!isDeepStrictEqual(released, targetOf(object))) return true;
  const isInPlace = object.spec.upgrade?.chartNameChangeStrategy === "InPlaceUpdate";
  return !isInPlace && object.status?.history?.[0]?.chartName !== chartName;
}
