import { fluxFinalizer } from "../../api/marks.ts";
import { keyOf } from "../../kube/store.ts";
import { Controller } from "../../runtime/controller.ts";
import type { Service } from "../../runtime/runtime.ts";
import type { Context } from "../context.ts";
import { ArtifactReplaced, RebuildWaiters } from "./rebuilds.ts";
import { finalizeSource, reconcileSource } from "./reconcile.ts";
import type { Source, SourceKind } from "./source.ts";

/** The controller of one kind of source: storage, conditions, events and clean-up around the kind's own `fetch`. */
export function sourceController<T extends Source>(ctx: Context, kind: SourceKind<T>): Service {
  const waiters = new RebuildWaiters();
  const controller = new Controller<T>(ctx, {
    kind: kind.kind,
    finalizer: fluxFinalizer,
    failureReason: kind.failureReason,
    async reconcile(pass) {
      const release = waiters.releaserOf(pass.key);
      const digest = pass.status.artifact?.digest;
      try {
        return await reconcileSource(pass, kind, ctx.artifacts);
      } finally {
        // A consumer must see that the artifact it waited for has been replaced, as after a move from Flux.
        if (release && pass.status.artifact?.digest !== digest) await pass.saveStatus().catch(() => {});
        release?.();
      }
    },
    async finalize(pass) {
      waiters.releaserOf(pass.key)?.();
      return finalizeSource(pass, ctx.artifacts);
    },
    forget(key) {
      waiters.releaserOf(key)?.();
      kind.forget?.(key);
    },
  });

  async function rebuild(owner: Source): Promise<void> {
    if (!ctx.owns(owner)) return;
    const key = keyOf(owner.metadata);
    const done = waiters.wait(key);
    controller.wake(key);
    await done;
    const artifact = ctx.stores.of<T>(kind.kind).getByKey(key)?.status?.artifact;
    if (artifact?.digest === owner.status?.artifact?.digest) return;
    throw new ArtifactReplaced(
      artifact ? "it has been replaced by a newer one" : "it is gone, and could not be made again",
    );
  }

  return {
    start() {
      ctx.artifacts.rebuildWith(kind.kind, rebuild);
      controller.start();
    },
    stop() {
      waiters.close();
      return controller.stop();
    },
  };
}
