import { healthCheckRefs } from "../api/health-checks.ts";
import type { HelmRelease } from "../api/helm-release.ts";
import type { Kustomization } from "../api/kustomization.ts";
import { describe, dig, identityOf, type KubeObject, type ObjectRef } from "../api/object.ts";
import { concurrently } from "../apply/concurrently.ts";
import { healthOf } from "../apply/health/health.ts";
import { refsIn } from "../apply/inventory.ts";
import { ownerLabel } from "../apply/owner.ts";
import type { Deployer } from "../controllers/delivery/deployer.ts";
import { targetOf } from "../controllers/helm-release/target.ts";
import type { KubeClient } from "../kube/client.ts";
import { diagnosePod } from "./pod.ts";

const alwaysHealthy = new Set([
  "ConfigMap",
  "Secret",
  "ServiceAccount",
  "Role",
  "RoleBinding",
  "ClusterRole",
  "ClusterRoleBinding",
]);

/** The unhealthy object, among those that a deployer applied or waits for, which most likely holds it up. */
export async function culpritOf(
  client: KubeClient,
  deployer: Deployer,
  message: string,
): Promise<KubeObject | undefined> {
  if (deployer.spec?.kubeConfig) return undefined;
  const checks = healthCheckRefs(deployer as Kustomization);
  const isNamed = (subject: ObjectRef | KubeObject): boolean =>
    new RegExp(`${describe(subject).replace(/[^\w/-]/g, "\\$&")}(?![\\w.-])`).test(message);
  const refs = [...refsIn(deployer.status?.inventory), ...checks].filter(
    (ref) =>
      identityOf(ref) !== identityOf(deployer) &&
      (deployer.metadata.deletionTimestamp || isNamed(ref) || !alwaysHealthy.has(ref.kind)),
  );
  const live = await concurrently(refs, (ref) =>
    client.get(ref, { metadataOnly: ref.kind === "Secret" }).catch(() => undefined),
  );
  const candidates = [...(await hooksOf(client, deployer)), ...live].filter((object) => object !== undefined);
  const unhealthy = candidates.filter((object) =>
    object.kind === "Pod" ? diagnosePod(object) : healthOf(object).state !== "current",
  );
  return unhealthy.find(isNamed) ?? unhealthy[0];
}

/** Hooks are in no inventory. */
async function hooksOf(client: KubeClient, deployer: Deployer): Promise<KubeObject[]> {
  if (deployer.kind !== "HelmRelease") return [];
  const { namespace } = targetOf(deployer as HelmRelease);
  const labelSelector = `${ownerLabel("HelmRelease", "name")}=${deployer.metadata.name}`;
  const kinds = [
    { apiVersion: "batch/v1", kind: "Job" },
    { apiVersion: "v1", kind: "Pod" },
  ];
  const found = await Promise.all(kinds.map((kind) => client.list(kind, { namespace, labelSelector })));
  return found.flat().filter((object) => dig(object, "metadata", "annotations", "helm.sh/hook"));
}
