import { setMaxListeners } from "node:events";
import { messageOf } from "../api/errors.ts";
import { describe, dig, type KubeObject, type ObjectRef, refOf } from "../api/object.ts";
import { formatDuration } from "../gocompat/duration.ts";
import type { KubeClient } from "../kube/client.ts";
import { waitFor } from "../kube/follow.ts";
import { longestTimer } from "../network/deadline.ts";
import { healthOf } from "./health/health.ts";
import { current, type Health, type Judge, progressing } from "./health/verdict.ts";

export interface WaitLimits {
  timeout: number;
  signal: AbortSignal;
  /** Wraps each real wait, so that it holds no worker's slot. */
  idle?<R>(wait: () => Promise<R>): Promise<R>;
}

/** An object as last read or written, which is judged without a request and followed from there; or only its name. */
export type WaitTarget = KubeObject | ObjectRef;

/** Waits until all are healthy, and gives their last states. Fails as soon as one has failed for good. */
export function awaitHealthy(
  client: KubeClient,
  targets: WaitTarget[],
  limits: WaitLimits,
  judge: Judge = healthOf,
): Promise<(KubeObject | undefined)[]> {
  return awaitAll(client, targets, limits, (object, target) => {
    if (object) return judge(object);
    const expired = target.kind === "Job" && dig(target, "spec", "ttlSecondsAfterFinished") !== undefined;
    return expired ? current : progressing("NotFound");
  });
}

/** Waits until all are gone. An object that has taken the name since does not count. */
export async function awaitGone(client: KubeClient, targets: WaitTarget[], limits: WaitLimits): Promise<void> {
  await awaitAll(client, targets, limits, (object, target) => {
    if (!object || ("metadata" in target && (target.metadata.uid ?? object.metadata.uid) !== object.metadata.uid))
      return current;
    const { finalizers = [] } = object.metadata;
    return progressing(
      finalizers.length > 0 ? `waiting for the finalizers ${finalizers.join(", ")}` : "not yet deleted",
    );
  });
}

/** `verdict` also gets the target, or else the last state in which it existed. */
async function awaitAll(
  client: KubeClient,
  targets: WaitTarget[],
  { timeout, signal, idle = (wait) => wait() }: WaitLimits,
  verdict: (object: KubeObject | undefined, target: WaitTarget) => Health,
): Promise<(KubeObject | undefined)[]> {
  const states = targets.map((target) =>
    "metadata" in target && target.metadata.resourceVersion ? target : undefined,
  );
  const unmet = new Map<number, string>();
  const settles = (index: number, object: KubeObject | undefined): boolean => {
    const target = targets[index] as WaitTarget;
    const { state, message } = verdict(object, "metadata" in target ? target : (states[index] ?? target));
    states[index] = object;
    if (state === "failed") throw new Error(`failed early due to stalled resources: [${describe(target)}: ${message}]`);
    if (state === "current") unmet.delete(index);
    else unmet.set(index, message);
    return state === "current";
  };
  const open = [...targets.entries()].filter(([index]) => !states[index] || !settles(index, states[index]));
  if (open.length === 0) return states;

  signal.throwIfAborted();
  const over = new AbortController();
  setMaxListeners(0, over.signal);
  const timer = setTimeout(
    () => {
      const lines = [...unmet].map(([index, why]) => `${describe(targets[index] as WaitTarget)}: ${why}`);
      over.abort(new Error(`timeout after ${formatDuration(timeout)} waiting for: [${lines.join(", ")}]`));
    },
    Math.min(timeout, longestTimer),
  );
  const cancel = (): void => over.abort(signal.reason);
  signal.addEventListener("abort", cancel);

  const wait = ([index, target]: [number, WaitTarget]): Promise<boolean> => {
    if (!unmet.has(index)) unmet.set(index, "not read yet");
    return waitFor(client, "metadata" in target ? refOf(target) : target, (object) => settles(index, object), {
      signal: over.signal,
      since: states[index]?.metadata.resourceVersion,
      onError: (error) => unmet.set(index, messageOf(error)),
    });
  };
  try {
    await idle(() => Promise.all(open.map(wait)));
    return states;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", cancel);
    over.abort("over");
  }
}
