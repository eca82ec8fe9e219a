import { isDeepStrictEqual } from "node:util";
import type { FluxKind } from "../api/kinds.ts";
import { type Condition, conditionOf, type Resource, refOf, timestamp } from "../api/object.ts";
import { keyOf } from "../kube/store.ts";
import { ownWrite } from "./controller-names.ts";
import type { Leash } from "./leash.ts";
import type { Idle } from "./queue.ts";
import type { Reconcilable } from "./reconciler.ts";
import type { Runtime } from "./runtime.ts";

/** The API server's limit on a condition's message is 32,768 characters. */
const longestMessage = 20_000;
/** A quick pass writes its status once; a slow one says that it is at work. */
const announceAfter = 2000;

/** One run of a reconciler on one object. */
export class Pass<T extends Reconcilable> {
  /** Shares all but its status with the store: change nothing else. */
  readonly object: T;
  /** Change it freely; it is written when the pass ends, if it differs. */
  readonly status: NonNullable<T["status"]>;
  /** `namespace/name`. */
  readonly key: string;
  readonly namespace: string;
  /** Ends when the spec changes, a reconcile is requested, an interrupting `follow` fires or the process stops. */
  readonly signal: AbortSignal;
  /** Runs a wait without holding a worker's slot. */
  readonly idle: Idle;

  readonly #runtime: Runtime;
  readonly #leash: Leash;
  #saved: unknown;
  #saving: Promise<unknown> = Promise.resolve();
  #announcement?: NodeJS.Timeout;
  #hasEnded = false;
  #metadata: Record<string, string> = {};

  constructor(
    runtime: Runtime,
    stored: T,
    /** Whether the user asked for this pass by annotation. */
    readonly requested: boolean,
    leash: Leash,
    idle: Idle,
  ) {
    this.#runtime = runtime;
    this.#leash = leash;
    this.#saved = stored.status ?? {};
    this.status = JSON.parse(JSON.stringify(this.#saved));
    this.object = { ...stored, status: this.status };
    this.key = keyOf(stored.metadata);
    this.namespace = stored.metadata.namespace ?? "";
    this.signal = leash.signal;
    this.idle = idle;
  }

  condition(type: string): Condition | undefined {
    return conditionOf(this.object, type);
  }

  mark(type: string, status: Condition["status"], reason: string, message: string): void {
    const known = this.condition(type);
    const condition: Condition = {
      type,
      status,
      reason,
      message: message.length > longestMessage ? `${message.slice(0, longestMessage)}…` : message,
      observedGeneration: this.object.metadata.generation,
      lastTransitionTime: known?.status === status ? known.lastTransitionTime : timestamp(),
    };
    if (known) Object.assign(known, condition);
    else this.status.conditions = [...(this.status.conditions ?? []), condition].sort(byImportance);
  }

  unmark(...types: string[]): void {
    this.status.conditions &&= this.status.conditions.filter(({ type }) => !types.includes(type));
  }

  /**
   * Says that real work has begun: Reconciling, and Ready=Unknown. A retry of what has failed keeps showing the failure.
   * This is written only if the pass turns out slow, or by `saveStatus`.
   */
  progress(message: string, { retry = false } = {}): void {
    this.unmark("Stalled");
    const failing = retry && this.condition("Ready")?.status === "False";
    this.mark("Reconciling", "True", failing ? "ProgressingWithRetry" : "Progressing", message);
    if (!failing) this.mark("Ready", "Unknown", "Progressing", message);
    this.#announcement ??= setTimeout(() => void this.#announce(), announceAfter);
  }

  /** Writes the status now, if it has changed. */
  saveStatus(): Promise<void> {
    const saving = this.#saving.then(() => this.#write());
    this.#saving = saving.catch(() => {});
    return saving;
  }

  /** Metadata, such as `revision`, for all later events of this pass, the one that reports its failure included. */
  tag(metadata: Record<string, string | undefined>): void {
    for (const [name, value] of Object.entries(metadata)) if (value) this.#metadata[name] = value;
  }

  /** Metadata keys are bare, like `revision`; the object's API group is put before them. */
  event(severity: "info" | "error" | "trace", reason: string, message: string, metadata = {}): void {
    this.#runtime.events.emit(this.object, { severity, reason, message, metadata: { ...this.#metadata, ...metadata } });
  }

  /**
   * Reads another of Flux's objects from the store, and runs a new pass when `interest` of it changes (compared by
   * `===`). With `interrupts`, that change also ends this pass's signal. `interest` is kept until the next pass, so
   * make it a top-level function: a closure keeps its whole scope in memory.
   */
  follow<O extends Resource>(
    kind: FluxKind,
    name: { namespace?: string; name: string },
    interest: (object: O | undefined) => unknown,
    { interrupts = false } = {},
  ): O | undefined {
    const store = this.#runtime.stores.of<O>(kind);
    const key = keyOf({ namespace: name.namespace || this.namespace, name: name.name });
    this.#leash.follow(store, key, interest, interrupts);
    return store.getByKey(key);
  }

  /** Lets anything else wake this object: `listen` gets the alarm, and returns how to stop, which the next pass calls. */
  wakeOn(listen: (wake: () => void) => () => void): void {
    this.#leash.onRelease(listen(this.#leash.wake));
  }

  /** Asks for a pass at a time, on top of the interval. */
  wakeAt(time: number): void {
    this.#leash.wakeAfter(time - Date.now());
  }

  end(): void {
    this.#hasEnded = true;
    clearTimeout(this.#announcement);
    this.#leash.passEnded();
  }

  /** In a rush every pass is slow, and saying so would slow them further. So this takes its turn behind the Events. */
  async #announce(): Promise<void> {
    await this.#runtime.events.flush();
    this.#announcement = undefined;
    if (!this.#hasEnded) await this.saveStatus().catch(() => {});
  }

  async #write(): Promise<void> {
    const status: unknown = JSON.parse(JSON.stringify(this.status));
    if (isDeepStrictEqual(status, this.#saved)) return;
    const { client, stores } = this.#runtime;
    const kind = this.object.kind as FluxKind;
    // The test keeps this status off a new object that has taken the name.
    const patch = [
      { op: "test", path: "/metadata/uid", value: this.object.metadata.uid },
      { op: "add", path: "/status", value: status },
    ];
    const options = { ...ownWrite(kind), subresource: "status" };
    stores.of(kind).offer(await client.patch(refOf(this.object), "json", patch, options));
    this.#saved = status;
  }
}

const leading = ["Stalled", "Reconciling", "Ready"];

function byImportance(a: Condition, b: Condition): number {
  const rank = ({ type }: Condition): number => (leading.includes(type) ? leading.indexOf(type) : leading.length);
  return rank(a) - rank(b) || a.type.localeCompare(b.type);
}
