import type { KubeObject, Resource } from "../../api/object.ts";
import { keyOf, Store } from "../../kube/store.ts";
import { matchesSelector } from "../../render/label-selector.ts";
import type { Runtime } from "../../runtime/runtime.ts";

export interface ConfigRef {
  kind: "ConfigMap" | "Secret";
  name: string;
}

interface Config extends Resource {
  /** Whether `--watch-configs-label-selector` picks it, so that a change to it wakes its consumers. */
  wakes: boolean;
}

interface Follower {
  namespace: string;
  wakeOn(listen: (wake: () => void) => () => void): void;
}

/** Metadata-only watches on ConfigMaps and Secrets, opened when first needed. They never carry a value. */
export class Configs {
  readonly #stores = new Map<string, Store<Config>>();

  constructor(private readonly runtime: Pick<Runtime, "client" | "settings">) {}

  /** Wakes the pass's object when one of these changes, if it is labelled to be watched. Gives their `stamp`. */
  follow(pass: Follower, refs: ConfigRef[]): string | undefined {
    for (const { kind, name } of refs)
      pass.wakeOn(waker(this.#storeOf(kind), keyOf({ namespace: pass.namespace, name })));
    return this.stamp(pass.namespace, refs);
  }

  /** Text that stays the same while none of them changes; undefined where the watch cannot vouch for that. */
  stamp(namespace: string, refs: ConfigRef[]): string | undefined {
    const stores = refs.map(({ kind }) => this.#storeOf(kind));
    if (!stores.every((store) => store.healthy)) return undefined;
    return refs.map(({ name }, index) => stores[index]?.get(namespace, name)?.metadata.resourceVersion).join();
  }

  stop(): void {
    for (const store of this.#stores.values()) store.stop();
  }

  #storeOf(kind: string): Store<Config> {
    const { client, settings } = this.runtime;
    const keep = ({ apiVersion, metadata: { name, namespace, uid, resourceVersion, labels } }: KubeObject): Config => ({
      apiVersion,
      kind,
      metadata: { name, namespace, uid, resourceVersion },
      wakes: matchesSelector(settings.watchConfigsLabelSelector, labels ?? {}),
    });
    const namespace = settings.watchAllNamespaces ? undefined : settings.runtimeNamespace;
    const options = { namespace, labelSelector: "owner!=helm", metadataOnly: true, keep };
    const store = this.#stores.get(kind) ?? new Store(client, { apiVersion: "v1", kind }, options);
    this.#stores.set(kind, store);
    return store;
  }
}

function waker(store: Store<Config>, key: string): (wake: () => void) => () => void {
  return (wake) => {
    const known = store.getByKey(key);
    return store.subscribe(key, (config) => {
      if (config !== known && (known?.wakes || config?.wakes)) wake();
    });
  };
}
