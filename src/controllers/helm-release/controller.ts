import { setMaxListeners } from "node:events";
import type { HelmRelease } from "../../api/helm-release.ts";
import { fluxFinalizer } from "../../api/marks.ts";
import { Controller } from "../../runtime/controller.ts";
import type { Service } from "../../runtime/runtime.ts";
import type { Context } from "../context.ts";
import { forgetOwner } from "../delivery/forget.ts";
import { finalize } from "./finalize.ts";
import { releasePreviewer } from "./preview.ts";
import { reconcile } from "./reconcile.ts";
import { RecordWatch } from "./record-watch.ts";
import type { Shared } from "./work.ts";

export function helmReleaseController(ctx: Context): Service {
  const shutdown = new AbortController();
  setMaxListeners(0, shutdown.signal);
  const shared: Shared = { ctx, shutdown: shutdown.signal, records: new RecordWatch(ctx), memos: new Map() };
  ctx.claims.register("HelmRelease", releasePreviewer(ctx));

  const controller = new Controller<HelmRelease>(ctx, {
    kind: "HelmRelease",
    finalizer: fluxFinalizer,
    reconcile: (pass) => reconcile(shared, pass),
    finalize: (pass) => finalize(shared, pass),
    forget(key) {
      shared.memos.delete(key);
      forgetOwner(ctx, "HelmRelease", key);
    },
  });
  return {
    start: () => controller.start(),
    async stop() {
      const stopped = controller.stop();
      shutdown.abort();
      await stopped;
      shared.records.stop();
    },
  };
}
