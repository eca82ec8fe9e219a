import { reconcileRequest, requestedAt } from "../../api/marks.ts";
import { type Condition, conditionOf, describe, dig, type KubeObject, refOf } from "../../api/object.ts";
import { sourceOf } from "../../explain/sources.ts";
import { isStatic, isSuspended, readinessOf } from "../../explain/summary.ts";
import type { KubeClient } from "../../kube/client.ts";
import { waitFor } from "../../kube/follow.ts";
import { longestTimer } from "../../network/deadline.ts";
import { oneLine, say } from "../terminal.ts";
import { getExisting } from "./find.ts";

/** Ready is false for these while another object is on its way. */
const waitingForSource = ["SourceNotReady", "NoSourceArtifact"];
const waitingForOthers = ["DependencyNotReady", ...waitingForSource];

export function deadline(timeout: number): AbortSignal {
  return AbortSignal.timeout(Math.min(Math.ceil(timeout), longestTimer));
}

/** Ready, once a pass over the object's present generation has ended. */
function settledReadiness(object: KubeObject): Condition | undefined {
  const ready = conditionOf(object, "Ready");
  if (!ready || ready.status === "Unknown") return undefined;
  if ((ready.observedGeneration ?? dig(object, "status", "observedGeneration")) !== object.metadata.generation)
    return undefined;
  return ready.status === "True" && conditionOf(object, "Reconciling")?.status === "True" ? undefined : ready;
}

/** Waits for the next state of an object that has a settled Ready condition which `accepts` takes. */
async function nextSettled(
  client: KubeClient,
  object: KubeObject,
  signal: AbortSignal,
  accepts: (object: KubeObject, ready: Condition) => boolean,
): Promise<{ object: KubeObject; ready: Condition }> {
  let last = object;
  const verdict = (current: KubeObject | undefined) => {
    if (!current) throw new Error(`${describe(object)} was deleted`);
    last = current;
    const ready = settledReadiness(current);
    if (ready && accepts(current, ready)) return { object: current, ready };
    if (isSuspended(current)) throw new Error(`${describe(object)} is suspended`);
    return undefined;
  };
  return waitFor(client, refOf(object), verdict, { signal }).catch((error: unknown) => {
    if (!signal.aborted) throw error;
    const unseen = JSON.stringify(last.status) === JSON.stringify(object.status) ? " (is Kedge running?)" : "";
    throw new Error(`timed out waiting for ${describe(object)}${unseen}: ${oneLine(readinessOf(last).message)}`);
  });
}

/** Waits until an object is ready, and throws its message if it fails. `isFresh` rules out the states of earlier passes. */
export async function awaitOutcome(
  client: KubeClient,
  subject: KubeObject,
  signal: AbortSignal,
  isFresh: (object: KubeObject) => boolean = () => true,
): Promise<void> {
  if (isStatic(subject) || subject.kind === "ExternalArtifact") return;
  say(`◎ waiting for ${describe(subject)}`);
  let shown: string | undefined;
  for (;;) {
    const isNews = (object: KubeObject, ready: Condition): boolean => isFresh(object) && ready.message !== shown;
    const { object, ready } = await nextSettled(client, subject, signal, isNews);
    const line = `${describe(object)}: ${oneLine(ready.message)}`;
    if (ready.status === "True") return say(`✔ ${line}`);
    if (!waitingForOthers.includes(ready.reason) || conditionOf(object, "Stalled")) throw new Error(line);
    say(`◎ ${line}`);
    shown = ready.message;
    const source = waitingForSource.includes(ready.reason) && sourceOf(object);
    if (source) await awaitOutcome(client, await getExisting(client, source), signal);
  }
}

/** Asks for a pass, and gives the test of whether it has been made. `also` names annotations that take the same token. */
export async function requestReconcile(
  client: KubeClient,
  object: KubeObject,
  also: string[] = [],
): Promise<(object: KubeObject) => boolean> {
  const request = reconcileRequest(also);
  const token = request.metadata.annotations[requestedAt];
  await client.patch(refOf(object), "merge", request);
  // A later request, from a webhook or another user, may replace this one before it is handled. It serves as well.
  return (current) => {
    const handled = dig(current, "status", "lastHandledReconcileAt");
    return handled === token || handled === current.metadata.annotations?.[requestedAt];
  };
}
