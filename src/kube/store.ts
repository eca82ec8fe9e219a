import type { KindRef, KubeObject, Resource } from "../api/object.ts";
import type { KubeClient } from "./client.ts";
import { isLater, runWatch, type WatchOptions } from "./watcher.ts";

export interface StoreOptions<T> extends WatchOptions {
  /** Cuts an object down to what is kept. By default `managedFields` is dropped. */
  keep?(object: KubeObject): T;
  onError?(error: unknown): void;
}

/** `current` is undefined for a deletion, and `previous` for a new object. */
export type StoreListener<T> = (current: T | undefined, previous: T | undefined) => void;

type Subscriber<T> = (object: T | undefined) => void;

export function keyOf({ namespace, name }: { namespace?: string; name: string }): string {
  return namespace ? `${namespace}/${name}` : name;
}

function withoutManagedFields<T>(object: KubeObject): T {
  object.metadata.managedFields = undefined;
  return object as T;
}

/** The objects of one kind, kept current by a watch. They are shared: copy one before changing it. */
export class Store<T extends Resource = KubeObject> {
  /** Resolves after the first full list. */
  readonly synced: Promise<void>;
  /** True while a watch is open, so that no change can pass unseen. */
  healthy = false;
  /** The last failure, until a watch opens again. */
  error: unknown;
  /** Every change up to this version is in the store. */
  version?: string;

  readonly #objects = new Map<string, T>();
  readonly #listeners = new Set<StoreListener<T>>();
  readonly #subscribers = new Map<string, Set<Subscriber<T>>>();
  readonly #keep: (object: KubeObject) => T;
  readonly #onListed: (() => void)[] = [];
  #stop = new AbortController();

  constructor(
    private readonly client: KubeClient,
    readonly kind: KindRef,
    private readonly options: StoreOptions<T> = {},
  ) {
    this.#keep = options.keep ?? withoutManagedFields;
    this.synced = this.relist();
  }

  get(namespace: string | undefined, name: string): T | undefined {
    return this.#objects.get(keyOf({ namespace, name }));
  }

  getByKey(key: string): T | undefined {
    return this.#objects.get(key);
  }

  values(): IterableIterator<T> {
    return this.#objects.values();
  }

  /** Returns the function that ends the subscription. */
  onChange(listener: StoreListener<T>): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /**
   * Like `onChange`, for one object. The listener is also called after each list, changed or not: `version` has moved
   * then, and an object that came and went while the watch was down raises no event of its own.
   */
  subscribe(key: string, listener: Subscriber<T>): () => void {
    const listeners = this.#subscribers.get(key) ?? new Set();
    this.#subscribers.set(key, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#subscribers.delete(key);
    };
  }

  get hasSubscribers(): boolean {
    return this.#subscribers.size > 0;
  }

  /** Takes the reply to a write, so that the next read is not stale. The watch may already know better. */
  offer(written: Resource): void {
    if (isLater(written.metadata.resourceVersion, this.version)) this.#put(written as KubeObject);
  }

  /** Starts over from a list, and resolves when the store holds every change made before the call. */
  relist(): Promise<void> {
    if (this.#stop.signal.aborted) return Promise.resolve();
    this.#stop.abort();
    this.#stop = new AbortController();
    void this.#watch();
    return new Promise((resolve) => this.#onListed.push(resolve));
  }

  stop(): void {
    this.healthy = false;
    this.#stop.abort();
  }

  #put(object: KubeObject, listed = false): void {
    const key = keyOf(object.metadata);
    const previous = this.#objects.get(key);
    const [version, known] = [object.metadata.resourceVersion, previous?.metadata.resourceVersion];
    // After etcd is restored from a backup, a list holds versions that are older than those already seen.
    const restored = listed && !isLater(known, this.version);
    if (previous && (version === known || !(restored || isLater(version, known)))) return;
    const current = this.#keep(object);
    this.#objects.set(key, current);
    for (const listener of this.#listeners) listener(current, previous);
    this.#tellSubscribers(key);
  }

  #remove(key: string): void {
    const previous = this.#objects.get(key);
    if (!this.#objects.delete(key)) return;
    for (const listener of this.#listeners) listener(undefined, previous);
    this.#tellSubscribers(key);
  }

  #tellSubscribers(key: string): void {
    for (const listener of this.#subscribers.get(key) ?? []) listener(this.#objects.get(key));
  }

  #watch(): Promise<void> {
    const { client, options } = this;
    let unlisted: Set<string> | undefined;
    return runWatch(
      client,
      this.kind,
      options,
      {
        listing: () => {
          this.healthy = false;
          unlisted = new Set(this.#objects.keys());
        },
        seen: (object) => {
          unlisted?.delete(keyOf(object.metadata));
          this.#put(object, unlisted !== undefined);
        },
        listed: (version) => {
          this.version = version;
          for (const key of unlisted ?? []) this.#remove(key);
          unlisted = undefined;
          for (const key of this.#subscribers.keys()) this.#tellSubscribers(key);
          for (const resolve of this.#onListed.splice(0)) resolve();
        },
        deleted: ({ metadata }) => {
          const known = this.#objects.get(keyOf(metadata))?.metadata;
          const recreated = known?.uid !== metadata.uid && isLater(known?.resourceVersion, metadata.resourceVersion);
          if (!recreated) this.#remove(keyOf(metadata));
        },
        reached: (version) => (this.version = version),
        opened: () => {
          this.healthy = true;
          this.error = undefined;
        },
        failed: (error) => {
          this.healthy = false;
          this.error = error;
          options.onError?.(error);
        },
      },
      this.#stop.signal,
    );
  }
}
