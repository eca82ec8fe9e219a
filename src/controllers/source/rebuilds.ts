import { Superseded } from "../../runtime/leash.ts";

/** An artifact that had gone from the disk came out otherwise, or not at all. Its source's status now says which. */
export class ArtifactReplaced extends Superseded {}

/** Whether reading an artifact failed only for that reason, which calls for another pass and no alarm. */
export function wasReplaced(error: unknown): boolean {
  return error instanceof Error && error.cause instanceof ArtifactReplaced;
}

/** How long a consumer waits for an artifact that has gone from the disk to be made again. */
const patience = 30_000;

/** The consumers that wait for a source's next pass, by the source's key. */
export class RebuildWaiters {
  readonly #waiting = new Map<string, Set<() => void>>();
  #closed = false;

  wait(key: string): Promise<void> {
    return new Promise((resolve) => {
      if (this.#closed) return resolve();
      const waiters = this.#waiting.get(key) ?? new Set();
      const resume = (): void => {
        clearTimeout(timer);
        if (waiters.delete(resume) && waiters.size === 0) this.#waiting.delete(key);
        resolve();
      };
      const timer = setTimeout(resume, patience);
      this.#waiting.set(key, waiters.add(resume));
    });
  }

  /** Gives the function that lets those go who wait now. Whoever comes later may have found a newer gap. */
  releaserOf(key: string): (() => void) | undefined {
    const waiters = [...(this.#waiting.get(key) ?? [])];
    if (waiters.length === 0) return undefined;
    return () => {
      for (const resume of waiters) resume();
    };
  }

  close(): void {
    this.#closed = true;
    for (const key of [...this.#waiting.keys()]) this.releaserOf(key)?.();
  }
}
