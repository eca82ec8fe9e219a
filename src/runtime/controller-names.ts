import { type FluxKind, fluxKinds } from "../api/kinds.ts";
import type { WriteOptions } from "../kube/client.ts";

/** The name of the Flux controller that serves a kind, which field managers and events carry. */
export function controllerNameOf(kind: FluxKind): string {
  return `${fluxKinds[kind].apiVersion.split(".")[0]}-controller`;
}

/** How a controller writes to its own objects. Validation would only parse the patch again, for warnings that no one reads. */
export function ownWrite(kind: FluxKind): WriteOptions {
  return { fieldManager: `gotk-${controllerNameOf(kind)}`, fieldValidation: "Ignore" };
}
