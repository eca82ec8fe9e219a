import { Unsupported } from "./errors.ts";
import { isFluxApi } from "./kinds.ts";
import { groupOf } from "./object.ts";

/**
 * Other projects have a Bucket too, and Flux's of the same name must not be taken for it.
 * Old and mistyped versions of Flux's own groups pass, as they do in Flux.
 */
export function refuseForeignSource(field: string, ref: { apiVersion?: string } | undefined): void {
  const { apiVersion = "" } = ref ?? {};
  const group = groupOf(apiVersion);
  if (group && !isFluxApi(apiVersion)) {
    throw new Unsupported(`${field}.apiVersion`, `a source of the group '${group}'`);
  }
}
