import { messageOf } from "../../api/errors.ts";
import type { FluxEvent } from "../../api/event.ts";
import type { Resource } from "../../api/object.ts";
import type { Provider } from "../../api/provider.ts";
import { senderOf } from "../../notify/provider-types.ts";
import type { Runtime, Service } from "../../runtime/runtime.ts";
import { eventServer } from "./event-server.ts";
import { Router } from "./router.ts";
import { keepUp } from "./upkeep.ts";

/** Alerts and Providers have no status and no reconciler: they are read from the stores as each event passes. */
export function alertController(ctx: Runtime): Service {
  const router = new Router(ctx);
  const providers = ctx.stores.of<Provider>("Provider");
  let subscriptions: (() => void)[] = [];

  function onEvent(event: FluxEvent, object: Resource): void {
    if (event.severity === "trace" || !router.mayConcern(event.involvedObject)) return;
    const end = router.dispatcher.metrics.timeEvent("in-process");
    void router.route(event, object.metadata.labels ?? {}).then((wait) => end(wait > 0 ? 429 : 202));
  }

  function onProvider(provider: Provider | undefined, previous?: Provider): void {
    const { namespace = "", name = "" } = (provider ?? previous)?.metadata ?? {};
    router.dispatcher.outbox.retryNow(namespace, name);
    if (!provider) router.dispatcher.metrics.forget(namespace, name);
    if (!provider || !ctx.owns(provider) || provider.metadata.generation === previous?.metadata.generation) return;
    try {
      senderOf(provider);
    } catch (error) {
      ctx.events.emit(provider, { severity: "error", reason: "UnsupportedField", message: messageOf(error) });
    }
  }

  return {
    async start() {
      const resumed = router.resume();
      const stores = ctx.stores.all();
      subscriptions = [
        ctx.events.subscribe(onEvent),
        providers.onChange(onProvider),
        keepUp(ctx, "Alert"),
        keepUp(ctx, "Provider"),
        ...stores.map((store) => store.onChange((current, previous) => router.objectChanged(current, previous))),
      ];
      for (const provider of providers.values()) onProvider(provider);
      await resumed;
      await ctx.listeners.open("events", ctx.settings.eventsAddr, eventServer(router));
    },
    async stop() {
      for (const unsubscribe of subscriptions) unsubscribe();
      await router.stop();
    },
  };
}
