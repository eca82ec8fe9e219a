import { messageOf } from "../../api/errors.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { describe, timestamp } from "../../api/object.ts";
import { asOwner } from "../../apply/owner.ts";
import { awaitGone } from "../../apply/wait.ts";
import type { Pass } from "../../runtime/pass.ts";
import { type Outcome, waiting } from "../../runtime/reconciler.ts";
import type { Context } from "../context.ts";
import { dependentsFirst } from "../delivery/deletion-order.ts";
import { deleteAllBut } from "./collect.ts";
import { limitsOf } from "./terms.ts";

export async function finalize(pass: Pass<Kustomization>, ctx: Context): Promise<Outcome | undefined> {
  const { object } = pass;
  const { deletionPolicy = "MirrorPrune", prune, suspend } = object.spec;
  const owner = asOwner(object);
  await ctx.keeper.drop(owner);
  const orphans = deletionPolicy === "Orphan" || (deletionPolicy === "MirrorPrune" && !prune);
  if (orphans || suspend || !pass.status.inventory?.entries.length) return undefined;
  const blocked = await dependentsFirst(pass, ctx);
  if (blocked) return blocked;

  const { client, serviceAccount, hasIdentity } = await ctx.clusters.of(object);
  const pruned = await deleteAllBut(pass, ctx, client, { owner, maxHold: ctx.settings.maxHold }, []).catch(
    async (error: unknown) => {
      if (pass.signal.aborted || (await hasIdentity())) throw error;
      pass.event(
        "error",
        "PruneFailed",
        `its objects are left in place, since the service account ${serviceAccount} no longer exists`,
      );
    },
  );
  if (pruned?.heldUntil) {
    const message = `waiting for the hold that ends at ${timestamp(new Date(pruned.heldUntil))}: ${pruned.kept.map(describe).join(", ")}`;
    return waiting("Held", message);
  }
  if (pruned && deletionPolicy === "WaitForTermination") {
    const others = pruned.leaving.filter(({ metadata }) => metadata.uid !== object.metadata.uid);
    await awaitGone(client, others, limitsOf(pass)).catch((error: unknown) => {
      pass.signal.throwIfAborted();
      pass.event("error", "PruneFailed", messageOf(error));
    });
  }
  return undefined;
}
