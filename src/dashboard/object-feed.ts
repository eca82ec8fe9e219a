import { messageOf } from "../api/errors.ts";
import type { FluxKind } from "../api/kinds.ts";
import type { KubeObject } from "../api/object.ts";
import type { Context } from "../controllers/context.ts";
import { eventKind, oldestFirst, timeOfEvent } from "../explain/events.ts";
import { type Explanation, explain } from "../explain/why.ts";
import { Store } from "../kube/store.ts";
import { detailOf } from "./detail.ts";
import type { EventItem, ObjectUpdate } from "./model.ts";
import type { Stream } from "./stream.ts";

export interface Subject {
  kind: FluxKind;
  namespace: string;
  name: string;
}

const tick = 250;
/** Pods are not watched, so the root cause is worked out again this often even where the object stays the same. */
const causeInterval = 5000;
const mostEvents = 50;

/** Keeps one object's page current until the page has gone. */
export class ObjectFeed {
  readonly #events: Store;
  #isDirty = true;
  #cause?: Explanation;
  #causeProblem?: string;
  #explained = { version: "", notBefore: 0, notAfter: 0 };

  constructor(
    private readonly ctx: Context,
    private readonly subject: Subject,
    private readonly stream: Stream<ObjectUpdate>,
  ) {
    const { kind, namespace, name } = subject;
    const touch = (): void => {
      this.#isDirty = true;
    };
    const fieldSelector = `involvedObject.kind=${kind},involvedObject.name=${name}`;
    this.#events = new Store(ctx.client, eventKind, { namespace, fieldSelector, onError: touch });
    this.#events.onChange(touch);
    const unsubscribe = ctx.stores.of(kind).onChange((current, previous) => {
      const metadata = (current ?? previous)?.metadata;
      if (metadata?.name === name && metadata.namespace === namespace) touch();
    });
    const timer = setInterval(() => this.refresh(), tick);
    stream.onClose(
      unsubscribe,
      () => clearInterval(timer),
      () => this.#events.stop(),
    );
  }

  refresh(): void {
    const { kind, namespace, name } = this.subject;
    const stored = this.ctx.stores.of<KubeObject>(kind).get(namespace, name);
    const object = stored && this.ctx.owns(stored) ? stored : undefined;
    if (object) void this.#explain(object);
    if (!this.#isDirty) return;
    this.#isDirty = false;
    this.stream.send(object ? this.#updateFor(object) : {});
  }

  #updateFor(object: KubeObject): ObjectUpdate {
    const { error } = this.#events;
    const known = detailOf(this.ctx, object);
    const problems = [
      ...known.problems,
      this.#causeProblem,
      error ? `Cannot read events: ${messageOf(error)}` : undefined,
    ];
    const events = [...this.#events.values()].sort(oldestFirst).reverse().slice(0, mostEvents).map(eventItemOf);
    return { detail: { ...known, cause: this.#cause, events, problems: problems.flatMap((text) => text ?? []) } };
  }

  async #explain(object: KubeObject): Promise<void> {
    const started = Date.now();
    const { version, notBefore, notAfter } = this.#explained;
    const { resourceVersion = "" } = object.metadata;
    if (started < notBefore || (resourceVersion === version && started < notAfter)) return;
    this.#explained.notBefore = Number.POSITIVE_INFINITY;
    try {
      [this.#cause, this.#causeProblem] = [await explain(this.ctx.client, object), undefined];
    } catch (error) {
      [this.#cause, this.#causeProblem] = [undefined, `Cannot find the root cause: ${messageOf(error)}`];
    }
    // Explaining may read a whole inventory, so the longer it takes, the longer the API server is left alone.
    const rest = Math.min(4 * (Date.now() - started), 30_000);
    this.#explained = { version: resourceVersion, notBefore: Date.now() + rest, notAfter: Date.now() + causeInterval };
    this.#isDirty = true;
  }
}

function eventItemOf(event: KubeObject): EventItem {
  const { type, reason = "", message = "", count = 1 } = event;
  return {
    time: timeOfEvent(event),
    warning: type === "Warning",
    reason: String(reason),
    message: String(message),
    count: Number(count),
  };
}
