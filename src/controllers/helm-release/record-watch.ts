import type { KubeObject, Resource } from "../../api/object.ts";
import { Store } from "../../kube/store.ts";
import { isLater } from "../../kube/watcher.ts";
import { isPending } from "../../releases/storage/record.ts";
import { secretName } from "../../releases/storage/secret.ts";
import { secretKind } from "../../releases/storage/storage.ts";
import type { Runtime } from "../../runtime/runtime.ts";

/** A release's latest record, as it was when it was read or written. */
export interface RecordMark {
  storageNamespace: string;
  name: string;
  version: number;
  resourceVersion?: string;
}

interface Glimpse extends Resource {
  /** Whether an action is under way. */
  isBusy: boolean;
}

/** One metadata-only watch on Helm's storage in Kedge's own cluster. It tells that nothing has changed, and no more. */
export class RecordWatch {
  #opened?: Store<Glimpse>;

  constructor(private readonly runtime: Pick<Runtime, "client" | "settings">) {}

  isLatest(mark: RecordMark): boolean {
    const [own, next] = this.#around(mark);
    return this.open().healthy && own?.metadata.resourceVersion === mark.resourceVersion && !next;
  }

  /** Calls the listener when someone else changes the release. Returns the function that ends this. */
  onChange(mark: RecordMark, listener: (isBusy: boolean) => void): () => void {
    const check = (): void => {
      const [own, next] = this.#around(mark);
      const isBehind = isLater(mark.resourceVersion, this.open().version);
      if (isBehind || (own?.metadata.resourceVersion === mark.resourceVersion && !next)) return;
      listener(Boolean(own?.isBusy || next?.isBusy));
    };
    const ends = keysAround(mark).map((key) => this.open().subscribe(key, check));
    return () => {
      for (const end of ends) end();
    };
  }

  /** Opens the watch ahead of need, so that it can already answer at the first interval. */
  open(): Store<Glimpse> {
    const { client, settings } = this.runtime;
    this.#opened ??= new Store(client, secretKind, {
      namespace: settings.watchAllNamespaces ? undefined : settings.runtimeNamespace,
      labelSelector: "owner=helm,status!=superseded",
      metadataOnly: true,
      keep: glimpseOf,
    });
    return this.#opened;
  }

  stop(): void {
    this.#opened?.stop();
  }

  #around(mark: RecordMark): (Glimpse | undefined)[] {
    return keysAround(mark).map((key) => this.open().getByKey(key));
  }
}

function keysAround({ storageNamespace, name, version }: RecordMark): string[] {
  return [version, version + 1].map((each) => `${storageNamespace}/${secretName(name, each)}`);
}

function glimpseOf({ metadata: { name, namespace, uid, resourceVersion, labels } }: KubeObject): Glimpse {
  const status = labels?.status ?? "";
  return {
    ...secretKind,
    metadata: { name, namespace, uid, resourceVersion },
    isBusy: isPending(status) || status === "uninstalling",
  };
}
