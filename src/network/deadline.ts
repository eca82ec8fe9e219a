import { setMaxListeners } from "node:events";

interface Deadline {
  signal: AbortSignal;
  clear(): void;
}

/** setTimeout takes no more than this; a longer delay fires at once. */
export const longestTimer = 2 ** 31 - 1;

/** A signal that fires with its parent or after a time. Node 20 may collect `AbortSignal.timeout` inside `any`. */
export function deadline(milliseconds: number, parent?: AbortSignal): Deadline {
  const controller = new AbortController();
  const expire = (): void => controller.abort(new Error(`timed out after ${milliseconds / 1000}s`));
  const follow = (): void => controller.abort(parent?.reason);
  const timer = setTimeout(expire, Math.min(milliseconds, longestTimer)).unref();
  if (parent?.aborted) follow();
  parent?.addEventListener("abort", follow);
  return {
    signal: controller.signal,
    clear() {
      clearTimeout(timer);
      parent?.removeEventListener("abort", follow);
    },
  };
}

export async function withDeadline<T>(
  milliseconds: number,
  parent: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { signal, clear } = deadline(milliseconds, parent);
  setMaxListeners(0, signal);
  try {
    return await work(signal);
  } finally {
    clear();
  }
}
