import type { Resource } from "../api/object.ts";
import type { Store } from "../kube/store.ts";
import { deadline } from "../network/deadline.ts";
import type { Pass } from "./pass.ts";
import type { Reconcilable } from "./reconciler.ts";

interface Goal<O extends Resource> {
  store: Store<O>;
  key: string;
  isThere(object: O | undefined): boolean;
}

/**
 * Gives an object a moment to get somewhere, without holding a worker's slot. To end the pass and be woken instead would
 * cost a status write and an event. Throws only where the pass has been called off.
 */
export async function linger<T extends Reconcilable, O extends Resource>(
  pass: Pass<T>,
  patience: number,
  { store, key, isThere }: Goal<O>,
): Promise<void> {
  if (isThere(store.getByKey(key))) return;
  pass.signal.throwIfAborted();
  const { signal, clear } = deadline(patience, pass.signal);
  let unsubscribe = (): void => {};
  const over = new Promise<void>((resolve) => {
    unsubscribe = store.subscribe(key, (object) => isThere(object) && resolve());
    signal.addEventListener("abort", () => resolve());
  });
  await pass.idle(() => over);
  unsubscribe();
  clear();
  pass.signal.throwIfAborted();
}
