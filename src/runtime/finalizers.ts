import type { FluxKind } from "../api/kinds.ts";
import { type Resource, refOf } from "../api/object.ts";
import { isConflict } from "../kube/errors.ts";
import { ownWrite } from "./controller-names.ts";
import type { Runtime } from "./runtime.ts";

/** Adds or removes a finalizer, and gives the object as it then stands, or undefined where it has gone. */
export async function setFinalizer<T extends Resource>(
  { client, stores }: Runtime,
  object: T,
  finalizer: string,
  present: boolean,
): Promise<T | undefined> {
  const kind = object.kind as FluxKind;
  let current: T | undefined = object;
  for (let attempt = 1; current && current.metadata.uid === object.metadata.uid; attempt++) {
    const { finalizers = [], resourceVersion } = current.metadata;
    if (finalizers.includes(finalizer) === present) return current;
    const wanted = present ? [...finalizers, finalizer] : finalizers.filter((name) => name !== finalizer);
    try {
      const patch = { metadata: { finalizers: wanted, resourceVersion } };
      const written = await client.patch<T>(refOf(object), "merge", patch, ownWrite(kind));
      stores.of(kind).offer(written);
      return written;
    } catch (error) {
      if (!isConflict(error) || attempt === 5) throw error;
      current = await client.get<T>(refOf(object));
    }
  }
  return undefined;
}
