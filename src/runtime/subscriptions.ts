import type { Resource } from "../api/object.ts";
import type { Store } from "../kube/store.ts";

export function subscribe<T extends Resource>(store: Store<T>, key: string, listener: () => void): () => void {
  return store.subscribe(key, listener);
}
