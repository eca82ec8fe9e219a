import { fluxKinds, isFluxKind } from "../api/kinds.ts";
import { describe, dig, groupOf, identityOf, type KindRef, type KubeObject, refOf } from "../api/object.ts";
import { awaitGone } from "../apply/wait.ts";
import type { KubeClient } from "../kube/client.ts";
import { absent, isConflict } from "../kube/errors.ts";
import { refuseWhileFluxRuns } from "./flux.ts";
import type { Report } from "./install.ts";
import { installSelector, instanceLabel, isInstalled } from "./labels.ts";
import { installedKinds } from "./manifests.ts";

export interface UninstallOptions {
  namespace: string;
  keepCrds?: boolean;
  keepNamespace?: boolean;
}

/** What an uninstall deletes, in this order. */
export interface Removal {
  deployments: KubeObject[];
  /** Those of the CRDs below. They go without their finalizers, so that what they applied stays. */
  customResources: KubeObject[];
  crds: KubeObject[];
  others: KubeObject[];
  namespace?: KubeObject;
  /** Why the namespace stays although Kedge made it. */
  namespaceKeptFor?: string;
}

const crdKind = { apiVersion: "apiextensions.k8s.io/v1", kind: "CustomResourceDefinition" };

/** What Kubernetes, or a controller, makes in a namespace unasked. */
const incidental =
  /^((Event|Lease|Endpoints|PodMetrics)\/|ServiceAccount\/[^/]+\/default$|ConfigMap\/[^/]+\/kube-root-ca\.crt$)/;

export async function planRemoval(client: KubeClient, options: UninstallOptions): Promise<Removal> {
  const labelSelector = `${installSelector},${instanceLabel}=${options.namespace}`;
  const listOwn = (kind: KindRef): Promise<KubeObject[]> =>
    client.list(kind, { labelSelector, namespace: options.namespace });
  const own = (await Promise.all(Object.values(installedKinds).map(listOwn))).flat();
  const crds = options.keepCrds ? [] : await client.list(crdKind, { labelSelector: installSelector });
  if (crds.length > 0) await refuseIfCrdsAreShared(client, own);
  const customResources = await instancesOf(client, crds);
  const removal: Removal = {
    deployments: own.filter(({ kind }) => kind === "Deployment"),
    customResources,
    crds,
    others: own.filter(({ kind }) => kind !== "Deployment"),
  };

  const namespace = await client.get({ apiVersion: "v1", kind: "Namespace", name: options.namespace });
  if (options.keepNamespace || !namespace || !isInstalled(namespace)) return removal;
  const namespaceKeptFor = await otherContentOf(client, options.namespace, [...own, ...customResources]);
  return namespaceKeptFor ? { ...removal, namespaceKeptFor } : { ...removal, namespace };
}

async function instancesOf(client: KubeClient, crds: KubeObject[]): Promise<KubeObject[]> {
  const kinds = crds.map((crd) => String(dig(crd, "spec", "names", "kind"))).filter(isFluxKind);
  return (await Promise.all(kinds.map((kind) => client.list(fluxKinds[kind])))).flat();
}

async function refuseIfCrdsAreShared(client: KubeClient, own: KubeObject[]): Promise<void> {
  const advice = "it needs the CRDs, so pass --keep-crds";
  await refuseWhileFluxRuns(client, advice);
  const all = await client.list(installedKinds.Deployment, { labelSelector: installSelector });
  const other = all.find((deployment) => !own.some(({ metadata }) => metadata.uid === deployment.metadata.uid));
  if (other) throw new Error(`another Kedge is installed (${describe(other)}): ${advice}`);
}

/** Names something that would be lost with the namespace, such as a workload, a key or Helm's records. */
async function otherContentOf(
  client: KubeClient,
  namespace: string,
  removed: KubeObject[],
): Promise<string | undefined> {
  const identities = new Set(removed.map(identityOf));
  const { resources } = await client.discovery.catalogue();
  // An owner in the namespace is judged by itself, and answers for its dependents. One outside it is not.
  const isLocal = (owner: KindRef): boolean =>
    resources.some(
      ({ apiVersion, kind, namespaced }) =>
        namespaced && kind === owner.kind && groupOf(apiVersion) === groupOf(owner.apiVersion),
    );
  const isOther = (object: KubeObject): boolean =>
    !identities.has(identityOf(object)) &&
    !incidental.test(describe(object)) &&
    !object.metadata.ownerReferences?.some(isLocal);
  for (const resource of resources.filter(({ namespaced, verbs }) => namespaced && verbs.includes("list"))) {
    const objects = await client.list(resource, { namespace, metadataOnly: true }).catch(() => undefined);
    if (!objects) return `${resource.plural}, which could not be listed`;
    const other = objects.find(isOther);
    if (other) return describe(other);
  }
  return undefined;
}

export async function carryOutRemoval(
  client: KubeClient,
  removal: Removal,
  timeout: number,
  report: Report,
): Promise<void> {
  const remove = async (objects: KubeObject[], propagationPolicy?: "Foreground"): Promise<void> => {
    for (const object of objects) await client.delete(refOf(object), { propagationPolicy });
    await awaitGone(client, objects, { timeout, signal: new AbortController().signal });
    for (const object of objects) report(`✔ ${describe(object)} deleted`);
  };
  // First, or a Kedge that manages itself would put back what is deleted next.
  for (const object of removal.customResources) await suspend(client, object);
  // In the foreground, a Deployment goes only after its pods.
  await remove(removal.deployments, "Foreground");
  // Listed afresh, since the controllers may have made more before they stopped.
  for (const object of await instancesOf(client, removal.crds)) await disarm(client, object);
  await remove(removal.crds);
  await remove(removal.others);
  if (!removal.namespace) return;
  await client.delete(refOf(removal.namespace));
  report(`✔ ${describe(removal.namespace)} deleted`);
}

async function suspend(client: KubeClient, object: KubeObject): Promise<void> {
  await client.patch(refOf(object), "merge", { spec: { suspend: true } }).catch(absent);
}

/** Drops its finalizers. Suspending it as well keeps its workloads safe from a `kedge run` that still runs outside the cluster. */
async function disarm(client: KubeClient, object: KubeObject): Promise<void> {
  const { finalizers = [], resourceVersion } = object.metadata;
  const metadata = { resourceVersion, finalizers: finalizers.filter((name) => !name.endsWith("fluxcd.io")) };
  try {
    await client.patch(refOf(object), "merge", { metadata, spec: { suspend: true } }).catch(absent);
  } catch (error) {
    if (!isConflict(error)) throw error;
    const current = await client.get(refOf(object));
    if (current) await disarm(client, current);
  }
}
