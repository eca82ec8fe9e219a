import { fluxFinalizer } from "../../api/marks.ts";
import type { Receiver } from "../../api/receiver.ts";
import { namesEvents } from "../../notify/receivers/check.ts";
import { Controller } from "../../runtime/controller.ts";
import type { Pass } from "../../runtime/pass.ts";
import { type Outcome, ready } from "../../runtime/reconciler.ts";
import type { Service } from "../../runtime/runtime.ts";
import type { Context } from "../context.ts";
import { Hooks } from "./hooks.ts";
import { webhookServer } from "./webhook-server.ts";

export function receiverController(ctx: Context): Service {
  const hooks = new Hooks(ctx.client);
  const controller = new Controller<Receiver>(ctx, {
    kind: "Receiver",
    // There is nothing to clean up, but a Receiver that Flux has handled holds this finalizer.
    finalizer: fluxFinalizer,
    reconcile: (pass) => reconcile(pass, hooks, ctx),
    forget: (key) => hooks.forget(key),
  });
  return {
    async start() {
      controller.start();
      const server = webhookServer(ctx, hooks, (key) => controller.wake(key));
      await ctx.listeners.open("receiver", ctx.settings.receiverAddr, server);
    },
    stop: () => controller.stop(),
  };
}

async function reconcile(pass: Pass<Receiver>, hooks: Hooks, ctx: Context): Promise<Outcome> {
  const { spec, metadata } = pass.object;
  if (spec.secretRef) ctx.configs.follow(pass, [{ kind: "Secret", name: spec.secretRef.name }]);
  const { path } = await hooks.of(pass.object);
  pass.status.webhookPath = path;
  if (spec.events?.length && !namesEvents(spec.type) && pass.status.observedGeneration !== metadata.generation) {
    pass.event("error", "InvalidConfig", `spec.events filters nothing: a ${spec.type} webhook names no event`);
  }
  return ready("Succeeded", `Receiver initialized for path: ${path}`);
}
