import { longestTimer } from "../network/deadline.ts";
import { Slots } from "./slots.ts";

/** Runs `wait` without holding a worker's slot. */
export type Idle = <R>(wait: () => Promise<R>) => Promise<R>;

/** Runs a task for each key that is added: never two for one key at once, and again if it was added meanwhile. */
export class WorkQueue {
  readonly #slots: Slots;
  readonly #task: (key: string, idle: Idle) => Promise<void>;
  readonly #states = new Map<string, "queued" | "running" | "again">();
  readonly #timers = new Map<string, { at: number; timer: NodeJS.Timeout }>();
  readonly #active = new Set<Promise<void>>();
  #stopped = false;

  /** The task must not reject. */
  constructor(concurrency: number, task: (key: string, idle: Idle) => Promise<void>) {
    this.#slots = new Slots(concurrency);
    this.#task = task;
  }

  get depth(): number {
    return this.#slots.waiting;
  }

  /** How many keys are queued or being worked on. */
  get active(): number {
    return this.#states.size;
  }

  add(key: string): void {
    if (this.#stopped) return;
    const state = this.#states.get(key);
    if (state === "running") this.#states.set(key, "again");
    if (state) return;
    this.#states.set(key, "queued");
    const active = this.#run(key).finally(() => this.#active.delete(active));
    this.#active.add(active);
  }

  /** Of several times for one key the earliest stands. Starting its task clears it. */
  addAfter(key: string, delay: number): void {
    const at = Date.now() + delay;
    if (this.#stopped || (this.#timers.get(key)?.at ?? Number.POSITIVE_INFINITY) <= at) return;
    this.#clearTimer(key);
    const timer = setTimeout(
      () => {
        this.#timers.delete(key);
        this.add(key);
      },
      Math.min(Math.max(delay, 0), longestTimer),
    );
    this.#timers.set(key, { at, timer });
  }

  /** Starts nothing more, and resolves when the running tasks have ended. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const key of this.#timers.keys()) this.#clearTimer(key);
    await Promise.all(this.#active);
  }

  #clearTimer(key: string): void {
    clearTimeout(this.#timers.get(key)?.timer);
    this.#timers.delete(key);
  }

  async #run(key: string): Promise<void> {
    await this.#slots.take();
    this.#states.set(key, "running");
    this.#clearTimer(key);
    try {
      if (!this.#stopped) await this.#task(key, this.#idle());
    } finally {
      const again = this.#states.get(key) === "again";
      this.#states.delete(key);
      this.#slots.release();
      if (again) this.add(key);
    }
  }

  #idle(): Idle {
    let waits = 0;
    return async (wait) => {
      if (waits++ === 0) this.#slots.release();
      try {
        return await wait();
      } finally {
        if (--waits === 0) await this.#slots.take(true);
      }
    };
  }
}
