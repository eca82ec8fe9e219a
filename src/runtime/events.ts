import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import type { Logger } from "pino";
import { messageOf } from "../api/errors.ts";
import type { FluxEvent } from "../api/event.ts";
import type { FluxKind } from "../api/kinds.ts";
import { groupOf, type KubeObject, type Resource, refOf, timestamp } from "../api/object.ts";
import type { KubeClient } from "../kube/client.ts";
import { absent } from "../kube/errors.ts";
import { controllerNameOf } from "./controller-names.ts";
import { Slots } from "./slots.ts";

export interface Occurrence {
  /** A `trace` event is written to the cluster alone, and alerts no one. */
  severity: FluxEvent["severity"];
  reason: string;
  message: string;
  /** Bare keys, like `revision`; the object's API group is put before them. */
  metadata?: Record<string, string>;
}

export type EventListener = (event: FluxEvent, object: Resource) => void;

const longestMessage = 10_000;
const mostUnwritten = 5000;
const mostRemembered = 500;
const instance = hostname();

/** Reports what happens to an object: to the log, to listeners, and as a Kubernetes Event. None of it delays the caller. */
export class EventRecorder {
  readonly #listeners = new Set<EventListener>();
  /** One at a time keeps them in order, and in a rush leaves the API server to the applies. Alerts do not wait for it. */
  readonly #slots = new Slots(1);
  #latest: Promise<void> = Promise.resolve();
  /** Recent failures, so that a repeat counts up on its Event instead of making another. */
  readonly #repeats = new Map<string, { name: string; count: number }>();

  constructor(
    private readonly client: KubeClient,
    private readonly log: Logger,
  ) {}

  /** Returns the function that ends the subscription. */
  subscribe(listener: EventListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(object: Resource, occurrence: Occurrence): void {
    const event = eventOf(object, occurrence);
    const { kind, namespace, name } = event.involvedObject;
    const level = event.severity === "trace" ? "debug" : event.severity;
    this.log[level]({ kind, namespace, name, reason: event.reason, ...occurrence.metadata }, "%s", event.message);
    for (const listener of this.#listeners) listener(event, object);
    if (this.#slots.waiting < mostUnwritten) this.#latest = this.#write(event);
  }

  /** Resolves once the Events emitted so far are written. */
  flush(): Promise<void> {
    return this.#latest;
  }

  async #write(event: FluxEvent): Promise<void> {
    await this.#slots.take();
    try {
      const body = kubernetesEventOf(event);
      if (event.severity === "error" && (await this.#countRepeat(event, body))) return;
      await this.client.create(body, { fieldValidation: "Ignore" });
    } catch (error) {
      this.log.debug(`cannot write an Event: ${messageOf(error)}`);
    } finally {
      this.#slots.release();
    }
  }

  async #countRepeat(event: FluxEvent, body: KubeObject): Promise<boolean> {
    const key = JSON.stringify([event.involvedObject.uid, event.reason, event.message, event.metadata]);
    const earlier = this.#repeats.get(key);
    if (earlier) {
      const patch = { count: ++earlier.count, lastTimestamp: event.timestamp };
      if (await this.client.patch({ ...refOf(body), name: earlier.name }, "merge", patch).catch(absent)) return true;
    }
    this.#repeats.set(key, { name: body.metadata.name, count: 1 });
    const [oldest = ""] = this.#repeats.keys();
    if (this.#repeats.size > mostRemembered) this.#repeats.delete(oldest);
    return false;
  }
}

export function eventOf(object: Resource, { severity, reason, message, metadata = {} }: Occurrence): FluxEvent {
  const { uid, resourceVersion, annotations = {} } = object.metadata;
  const group = groupOf(object.apiVersion);
  return {
    involvedObject: { ...refOf(object), uid, resourceVersion },
    severity,
    timestamp: timestamp(),
    reason,
    message: message.length > longestMessage ? `${message.slice(0, longestMessage)}…` : message,
    metadata: Object.fromEntries([
      ...Object.entries(annotations).filter(([name]) => name.startsWith("event.toolkit.fluxcd.io/")),
      ...Object.entries(metadata).map(([name, value]) => [name.includes("/") ? name : `${group}/${name}`, value]),
    ]),
    reportingController: controllerNameOf(object.kind as FluxKind),
    reportingInstance: instance,
  };
}

function kubernetesEventOf(event: FluxEvent): KubeObject {
  const { name, namespace } = event.involvedObject;
  // Times are to the second, so the name keeps the order within one.
  const suffix = Math.round((performance.timeOrigin + performance.now()) * 1000).toString(16);
  return {
    apiVersion: "v1",
    kind: "Event",
    metadata: {
      name: `${name.slice(0, 200).replace(/[.-]+$/, "")}.${suffix}${randomBytes(2).toString("hex")}`,
      namespace,
      annotations: event.metadata,
    },
    involvedObject: event.involvedObject,
    type: event.severity === "error" ? "Warning" : "Normal",
    reason: event.reason,
    message: event.message,
    source: { component: event.reportingController },
    reportingComponent: event.reportingController,
    firstTimestamp: event.timestamp,
    lastTimestamp: event.timestamp,
    count: 1,
  };
}
