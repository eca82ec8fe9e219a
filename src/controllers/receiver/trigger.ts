import { messageOf } from "../../api/errors.ts";
import { fluxKinds, isFluxKind } from "../../api/kinds.ts";
import { reconcileRequest } from "../../api/marks.ts";
import { describe, groupOf, identityOf, type KindRef, type Resource, refOf } from "../../api/object.ts";
import type { Receiver } from "../../api/receiver.ts";
import { formatSelector, matchesSelector } from "../../render/label-selector.ts";
import type { Runtime } from "../../runtime/runtime.ts";

type Entry = Receiver["spec"]["resources"][number];

/** Asks for a reconcile of what a Receiver names. One bad entry does not stop the others; it is returned as a problem. */
export async function trigger(
  receiver: Receiver,
  passes: (index: number, object: Resource) => boolean,
  ctx: Runtime,
): Promise<string[]> {
  const problems = new Set<string>();
  const chosen = new Map<string, Resource>();
  for (const [index, entry] of receiver.spec.resources.entries()) {
    const objects = await select(entry, receiver.metadata.namespace, ctx).catch((error: unknown) => {
      problems.add(`spec.resources[${index}]: ${messageOf(error)}`);
      return [];
    });
    for (const object of objects) {
      try {
        if (passes(index, object)) chosen.set(identityOf(object), object);
      } catch (error) {
        problems.add(messageOf(error));
      }
    }
  }
  const patch = reconcileRequest();
  const annotate = (object: Resource): Promise<unknown> =>
    ctx.client
      .patch(refOf(object), "merge", patch, { fieldManager: "notification-controller" })
      .catch((error: unknown) => problems.add(`cannot annotate ${describe(object)}: ${messageOf(error)}`));
  await Promise.all([...chosen.values()].map(annotate));
  return [...problems];
}

async function select(entry: Entry, home: string | undefined, { client, settings }: Runtime): Promise<Resource[]> {
  const { name, namespace = home, matchLabels } = entry;
  const ref = { ...kindOf(entry), namespace, name };
  if (settings.noCrossNamespaceRefs && namespace !== home) {
    throw new Error(`can't access '${describe(ref)}', cross-namespace references are blocked`);
  }
  if (name === "*") {
    if (!matchLabels) throw new Error("the name '*' needs matchLabels");
    return client.list(ref, { namespace, labelSelector: formatSelector({ matchLabels }), metadataOnly: true });
  }
  const object = await client.get(ref, { metadataOnly: true });
  if (!object) throw new Error(`${describe(ref)} not found`);
  return matchesSelector({ matchLabels }, object.metadata.labels) ? [object] : [];
}

function kindOf({ apiVersion, kind }: Entry): KindRef {
  const other = kind === "ArtifactGenerator" ? "source.extensions.fluxcd.io/v1beta1" : "image.toolkit.fluxcd.io/v1";
  const served = isFluxKind(kind) ? fluxKinds[kind].apiVersion : other;
  // Other projects have a Bucket too, which a Receiver has no business touching.
  if (apiVersion && groupOf(apiVersion) !== groupOf(served)) throw new Error(`${kind} is not of ${apiVersion}`);
  return { apiVersion: isFluxKind(kind) ? served : apiVersion || served, kind };
}
