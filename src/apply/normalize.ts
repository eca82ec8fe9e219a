import { describe, dig, groupOf, identityOf, isRecord, type KubeObject } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { isPathSegment } from "../kube/discovery.ts";
import { unserved } from "../kube/errors.ts";
import { isCrd } from "./order.ts";

/** Gives each object the identity that it will have in the cluster, and the form in which it can be compared. */
export async function normalize(
  client: KubeClient,
  objects: KubeObject[],
  defaultNamespace?: string,
): Promise<KubeObject[]> {
  const scopes = new Map<string, boolean | undefined>();
  for (const { spec } of objects.filter(isCrd)) {
    scopes.set(`${dig(spec, "group")}/${dig(spec, "names", "kind")}`, dig(spec, "scope") !== "Cluster");
  }
  const normalized = new Map<string, KubeObject>();
  for (const object of objects) {
    const key = `${groupOf(object.apiVersion)}/${object.kind}`;
    if (!scopes.has(key)) scopes.set(key, await isNamespaced(client, object));
    const located = locate(object, scopes.get(key), defaultNamespace);
    if (normalized.has(identityOf(located))) throw new Error(`${describe(located)} is declared twice`);
    normalized.set(identityOf(located), withoutStringData(located));
  }
  return [...normalized.values()];
}

async function isNamespaced(client: KubeClient, object: KubeObject): Promise<boolean | undefined> {
  return (await client.discovery.resource(object).catch(unserved))?.namespaced;
}

function locate(object: KubeObject, namespaced: boolean | undefined, defaultNamespace?: string): KubeObject {
  // A manifest saved from a cluster holds that cluster's bookkeeping, with which no apply would succeed.
  const { namespace: written, uid, resourceVersion, managedFields, creationTimestamp, ...metadata } = object.metadata;
  if (typeof metadata.name !== "string" || !metadata.name) throw new Error(`a ${object.kind} has no metadata.name`);
  // No request can name such an object, so once in the inventory it could never be pruned.
  const invalid = [metadata.name, written].find((name) => name && !isPathSegment(name));
  if (invalid) throw new Error(`${describe(object)}: invalid name "${invalid}"`);
  const namespace = namespaced === false ? undefined : written || defaultNamespace;
  if (namespaced && !namespace) {
    throw new Error(`${describe(object)} namespace not specified: set metadata.namespace or spec.targetNamespace`);
  }
  return { ...object, metadata: namespace ? { ...metadata, namespace } : metadata };
}

/** The server turns `stringData` into `data` after it has noted who owns what, so a removed key would stay for ever. */
function withoutStringData(object: KubeObject): KubeObject {
  const { stringData, ...secret } = object;
  if (object.kind !== "Secret" || object.apiVersion !== "v1") return object;
  for (const field of ["data", "stringData"]) {
    const values = object[field] ?? {};
    if (!isRecord(values)) throw new Error(`${describe(object)}: ${field} must be a map`);
    const key = Object.keys(values).find((name) => typeof (values[name] ?? "") !== "string");
    if (key !== undefined) throw new Error(`${describe(object)}: ${field}.${key} must be a string; put it in quotes`);
  }
  if (!isRecord(stringData)) return object;
  const encoded = Object.entries(stringData).map(([key, text]) => [
    key,
    Buffer.from(String(text ?? "")).toString("base64"),
  ]);
  return { ...secret, data: { ...(object.data as object), ...Object.fromEntries(encoded) } } as KubeObject;
}
