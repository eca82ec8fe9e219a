import { join } from "node:path";
import type { Alert } from "../../api/alert.ts";
import { messageOf } from "../../api/errors.ts";
import type { FluxEvent } from "../../api/event.ts";
import { describe, type ObjectRef, type Resource, refOf } from "../../api/object.ts";
import { keyOf, type Store } from "../../kube/store.ts";
import { withDeadline } from "../../network/deadline.ts";
import { alertMatches, type MatchOptions } from "../../notify/matching.ts";
import { isOutcome } from "../../notify/notice.ts";
import { OpenFailures } from "../../notify/open-failures.ts";
import { RepeatLimiter } from "../../notify/repeat-limiter.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { Dispatcher } from "./dispatcher.ts";
import { asRecovery, isReady, readyEventOf, wantsRecoveries } from "./recovery.ts";
import { storedObject } from "./stored-object.ts";

const labelLookupTimeout = 5000;

/** Finds the Alerts that an event is for. Events are routed one at a time, so they reach each queue in order. */
export class Router {
  readonly dispatcher: Dispatcher;
  readonly #runtime: Runtime;
  readonly #alerts: Store<Alert>;
  readonly #repeats: RepeatLimiter;
  readonly #failures: OpenFailures;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(runtime: Runtime) {
    // The artifact server serves no hidden folder.
    const folder = join(runtime.settings.storagePath, ".alerts");
    const onDiskError = (error: unknown): void => runtime.log.error(`alerts on disk: ${messageOf(error)}`);
    this.#runtime = runtime;
    this.#alerts = runtime.stores.of("Alert");
    this.#repeats = new RepeatLimiter(runtime.settings.rateLimitInterval);
    this.#failures = new OpenFailures(join(folder, "failing"), onDiskError);
    this.dispatcher = new Dispatcher(runtime, folder, onDiskError);
  }

  /** Takes up what an earlier process left: undelivered alerts, and failures that may have ended since. */
  resume(): Promise<unknown> {
    return this.#inTurn(async () => {
      await this.dispatcher.outbox.resume();
      for (const failing of await this.#failures.resume()) {
        const object = storedObject(this.#runtime, failing);
        if (object && isReady(object)) await this.#announceRecovery(readyEventOf(object));
      }
    });
  }

  async stop(): Promise<void> {
    await this.#turn;
    await Promise.all([this.dispatcher.outbox.stop(), this.#failures.flushed()]);
  }

  /** A cheap test that spares most events all other work. */
  mayConcern({ kind, namespace }: ObjectRef): boolean {
    for (const { spec, metadata } of this.#alerts.values()) {
      const sources = spec.eventSources;
      if (sources.some((each) => each.kind === kind && (each.namespace ?? metadata.namespace) === namespace))
        return true;
    }
    return false;
  }

  /** Resolves to 0 once the event's alerts are queued, or for a repeat to the milliseconds until it counts as new. */
  async route(event: FluxEvent, labels?: Record<string, string>): Promise<number> {
    if (event.severity === "trace") return 0;
    const wait = await this.#inTurn(async () => {
      // Of an object that Kedge does not watch, a success is the only sign of recovery, and it may well be a repeat.
      if (event.severity === "info" && isOutcome(event) && !storedObject(this.#runtime, event.involvedObject)) {
        await this.#announceRecovery(event);
      }
      const wait = this.#repeats.take(event);
      if (wait > 0) return wait;
      // The success that ends this failure may read like the one before it, and may be the last event for days.
      if (event.severity === "error") this.#repeats.forget(event.involvedObject, "info");
      await this.#fanOut(event, labels);
      return 0;
    });
    return wait ?? 0;
  }

  /** Readiness tells of recovery better than events do: a rollback is a success, and a release back in sync is silent. */
  objectChanged(current: Resource | undefined, previous: Resource | undefined): void {
    if (!previous) return;
    const ref = refOf(previous);
    if (!current) void this.#inTurn(async () => this.#failures.close(ref));
    else if (!isReady(previous) && isReady(current) && this.mayConcern(ref)) {
      void this.#inTurn(() => this.#announceRecovery(readyEventOf(current)));
    }
  }

  async #fanOut(event: FluxEvent, labels?: Record<string, string>): Promise<void> {
    let lookup = labels && Promise.resolve<typeof labels | undefined>(labels);
    const options: MatchOptions = {
      noCrossNamespaceRefs: this.#runtime.settings.noCrossNamespaceRefs,
      labelsOf: (object) => (lookup ??= this.#labelsOf(object)),
      misconfigured: (alert, problem) => this.dispatcher.warn(alert, "InvalidConfig", problem),
    };
    for (const alert of [...this.#alerts.values()]) {
      const queued = (await alertMatches(alert, event, options)) && (await this.dispatcher.dispatch(event, alert));
      if (queued && event.severity === "error" && wantsRecoveries(alert)) {
        await this.#failures.open(event.involvedObject, keyOf(alert.metadata));
      }
    }
  }

  async #announceRecovery(success: FluxEvent): Promise<void> {
    const object = success.involvedObject;
    for (const key of this.#failures.close(object)) {
      const alert = this.#alerts.getByKey(key);
      const blocked = this.#runtime.settings.noCrossNamespaceRefs && alert?.metadata.namespace !== object.namespace;
      if (!alert || !wantsRecoveries(alert) || blocked) continue;
      // Once an object is said to have recovered, its old failure is news again.
      this.#repeats.forget(object, "error");
      await this.dispatcher.dispatch(asRecovery(success), alert);
    }
  }

  async #labelsOf(ref: ObjectRef): Promise<Record<string, string> | undefined> {
    const { client, log } = this.#runtime;
    const ask = (signal: AbortSignal): Promise<Resource | undefined> => client.get(ref, { metadataOnly: true, signal });
    try {
      return (storedObject(this.#runtime, ref) ?? (await withDeadline(labelLookupTimeout, undefined, ask)))?.metadata
        .labels;
    } catch (error) {
      log.error(`cannot read the labels of ${describe(ref)} for an Alert: ${messageOf(error)}`);
      return undefined;
    }
  }

  #inTurn<T>(step: () => Promise<T>): Promise<T | undefined> {
    const turn = this.#turn.then(step).catch((error: unknown) => {
      this.#runtime.log.error(`cannot route an event: ${messageOf(error)}`);
      return undefined;
    });
    this.#turn = turn;
    return turn;
  }
}
