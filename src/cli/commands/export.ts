import type { Command } from "commander";
import { dig, identityOf, type KubeObject, type ObjectRef } from "../../api/object.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { findObjects, getExisting, objectCommand, secretRef } from "../objects/find.ts";
import { printManifests, say } from "../terminal.ts";

interface Options extends ClusterFlags {
  all?: boolean;
  withCredentials?: boolean;
}

const secretFields = [
  ["secretRef"],
  ["certSecretRef"],
  ["proxySecretRef"],
  ["verify", "secretRef"],
  ["sts", "secretRef"],
  ["sts", "certSecretRef"],
];

/**
 * Annotations that record an act on this cluster. Committed, they would be put back over the next approval, hold or
 * suspension.
 */
const transientAnnotation =
  /^(kubectl\.kubernetes\.io\/last-applied-configuration|reconcile\.fluxcd\.io\/\w+At|kedge\.dev\/(approved|hold-until|hold-reason|hold-fields|suspend-until|suspend-reason))$/;

export function define(command: Command): void {
  objectCommand(command, "Print objects, or a Secret, as manifests that can be committed or applied", [
    "export kustomization apps > apps.yaml",
    "export source git --all --with-credentials",
    "export secret podinfo-auth",
  ])
    .option("--all", "every object of that kind in the namespace")
    .option("--with-credentials", "also print the Secrets that they log in with, values included")
    .action(exportObjects);
}

async function exportObjects(words: string[], options: Options): Promise<void> {
  const client = connect(options);
  const secret = secretRef(words, options.namespace);
  const objects = secret ? [await getExisting(client, secret)] : await findObjects(client, words, options);
  if (objects.length === 0) return say(`Nothing to export in the namespace ${options.namespace}.`);
  const refs = new Map(
    (options.withCredentials ? objects.flatMap(secretsOf) : []).map((ref) => [identityOf(ref), ref]),
  );
  const secrets = await Promise.all([...refs.values()].map((ref) => getExisting(client, ref)));
  printManifests([...objects, ...secrets].map(manifestOf));
}

function secretsOf({ spec, metadata: { namespace } }: KubeObject): ObjectRef[] {
  const names = secretFields.map((path) => dig(spec, ...path, "name")).filter((name) => typeof name === "string");
  return names.map((name) => ({ apiVersion: "v1", kind: "Secret", namespace, name }));
}

function manifestOf({ metadata, status: _, ...content }: KubeObject): KubeObject {
  const { name, namespace, labels } = metadata;
  const kept = Object.entries(metadata.annotations ?? {}).filter(([key]) => !transientAnnotation.test(key));
  return {
    ...content,
    metadata: { name, namespace, labels, annotations: kept.length > 0 ? Object.fromEntries(kept) : undefined },
  };
}
