import type { Resource } from "../api/object.ts";
import type { Store } from "../kube/store.ts";
import type { WorkQueue } from "./queue.ts";

/** The reason with which a pass's signal ends: a newer pass is due, or the process is stopping. */
export class Superseded extends Error {}

/** What ties one object to the next pass. It outlives its own pass, so it holds no copy of any object. */
export class Leash {
  #ends: (() => void)[] = [];
  #running? = new AbortController();

  constructor(
    private readonly queue: WorkQueue,
    private readonly key: string,
  ) {}

  get signal(): AbortSignal {
    return this.#running?.signal ?? AbortSignal.abort(new Superseded("the pass has ended"));
  }

  readonly wake = (): void => this.queue.add(this.key);

  wakeAfter(delay: number): void {
    // Timers may fire a millisecond early by the wall clock.
    this.queue.addAfter(this.key, delay + 5);
  }

  interrupt(why: string): void {
    this.#running?.abort(new Superseded(why));
  }

  follow<O extends Resource>(
    store: Store<O>,
    key: string,
    interest: (object: O | undefined) => unknown,
    interrupts: boolean,
  ): void {
    const known = interest(store.getByKey(key));
    const listener = (object: O | undefined): void => {
      if (interest(object) === known) return;
      if (interrupts) this.interrupt(`${store.kind.kind}/${key} changed`);
      this.wake();
    };
    this.#ends.push(store.subscribe(key, listener));
  }

  onRelease(end: () => void): void {
    this.#ends.push(end);
  }

  passEnded(): void {
    this.#running = undefined;
  }

  release(): void {
    for (const end of this.#ends) end();
    this.#ends = [];
  }
}
