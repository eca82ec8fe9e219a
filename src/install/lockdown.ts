import { describe, type KubeObject } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { argumentsOf } from "./deployment.ts";
import { installedKinds } from "./manifests.ts";

const restriction =
  /^--(no-cross-namespace-refs$|no-remote-bases$|default-service-account=.|watch-all-namespaces=false$)/;

function restrictionsOf(deployment: KubeObject): string[] {
  // `--flag value`, `--flag=value` and, for a switch, `--flag=true` are brought to one spelling.
  const flags = argumentsOf(deployment)
    .join(" ")
    .split(/ (?=--)/)
    .map((flag) => flag.replace(" ", "=").replace(/=true$/, ""));
  return flags.filter((flag) => restriction.test(flag));
}

/**
 * Throws if the installation in a namespace, be it Flux or Kedge, confines tenants in a way that its successor would not.
 * Patches that name Flux's Deployments match nothing once those are gone, and say nothing about it.
 */
export async function refuseToLoosen(client: KubeClient, namespace: string, successor: KubeObject[]): Promise<void> {
  const kept = successor.filter(({ kind }) => kind === "Deployment").flatMap(restrictionsOf);
  const labelSelector = "app.kubernetes.io/part-of in (flux,kedge)";
  for (const deployment of await client.list(installedKinds.Deployment, { namespace, labelSelector })) {
    const lost = restrictionsOf(deployment).filter((flag) => !kept.includes(flag));
    if (lost.length === 0) continue;
    throw new Error(
      `${describe(deployment)} runs with ${lost.join(" ")}, and this installation would not. ` +
        `Pass ${lost.map((flag) => `--run-arg=${flag}`).join(" ")}, or --force`,
    );
  }
}
