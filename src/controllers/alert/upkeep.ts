import { messageOf } from "../../api/errors.ts";
import { fluxFinalizer } from "../../api/marks.ts";
import { keyOf } from "../../kube/store.ts";
import { setFinalizer } from "../../runtime/finalizers.ts";
import { WorkQueue } from "../../runtime/queue.ts";
import type { Reconcilable } from "../../runtime/reconciler.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { resumeIfDue } from "../../runtime/suspension.ts";

const retryDelay = 5000;

/** The little that a kind without a reconciler still needs. Returns the function that ends it. */
export function keepUp(ctx: Runtime, kind: "Alert" | "Provider"): () => void {
  const store = ctx.stores.of<Reconcilable>(kind);
  const queue = new WorkQueue(1, async (key) => {
    const after = await visit(ctx, store.getByKey(key)).catch((error: unknown) => {
      ctx.log.error({ kind, key }, `cannot write the object: ${messageOf(error)}`);
      return retryDelay;
    });
    if (after !== undefined) queue.addAfter(key, after);
  });
  for (const { metadata } of store.values()) queue.add(keyOf(metadata));
  const unsubscribe = store.onChange((object) => object && queue.add(keyOf(object.metadata)));
  return () => {
    unsubscribe();
    void queue.stop();
  };
}

/** Gives the time until the next visit, where one is due. */
async function visit(ctx: Runtime, object: Reconcilable | undefined): Promise<number | undefined> {
  if (!object || !ctx.owns(object)) return undefined;
  if (!object.metadata.deletionTimestamp) return object.spec?.suspend ? resumeIfDue(ctx, object) : undefined;
  // Flux leaves this on Providers, and once did on Alerts. Kedge has nothing to clean up.
  await setFinalizer(ctx, object, fluxFinalizer, false);
  return undefined;
}
