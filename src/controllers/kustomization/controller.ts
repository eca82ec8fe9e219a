import type { Kustomization } from "../../api/kustomization.ts";
import { fluxFinalizer } from "../../api/marks.ts";
import { asOwner } from "../../apply/owner.ts";
import { Controller } from "../../runtime/controller.ts";
import type { Service } from "../../runtime/runtime.ts";
import type { Context } from "../context.ts";
import { forgetOwner } from "../delivery/forget.ts";
import { DesiredStates } from "./desired.ts";
import { finalize } from "./finalize.ts";
import { previewer } from "./previewer.ts";
import { reconcile } from "./reconcile.ts";

export function kustomizationController(ctx: Context): Service {
  const states = new DesiredStates(ctx);
  ctx.claims.register("Kustomization", previewer(ctx));
  return new Controller<Kustomization>(ctx, {
    kind: "Kustomization",
    finalizer: fluxFinalizer,
    reconcile: (pass) => reconcile(pass, ctx, states).finally(() => ctx.keeper.report(pass, asOwner(pass.object))),
    finalize: (pass) => finalize(pass, ctx),
    forget(key) {
      states.forget(key);
      forgetOwner(ctx, "Kustomization", key);
    },
  });
}
