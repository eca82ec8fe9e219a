import { describeOwner, type OwnerKind } from "../../apply/owner.ts";
import type { Context } from "../context.ts";

/** Lets go of the objects and the cluster of the owner named `namespace/name`. */
export function forgetOwner({ keeper, clusters }: Context, kind: OwnerKind, key: string): void {
  const [namespace = "", name = ""] = key.split("/");
  const owner = { kind, namespace, name };
  void keeper.drop(owner);
  clusters.release(describeOwner(owner));
}
