import { isFluxKind } from "../../api/kinds.ts";
import type { ObjectRef, Resource } from "../../api/object.ts";
import type { Runtime } from "../../runtime/runtime.ts";

/** The object that an event is about. Undefined where it is gone, or of a kind that only another controller watches. */
export function storedObject({ stores }: Runtime, { kind, namespace, name }: ObjectRef): Resource | undefined {
  return isFluxKind(kind) ? stores.of(kind).get(namespace, name) : undefined;
}
