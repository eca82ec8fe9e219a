import { createHash } from "node:crypto";

interface Entry<T> {
  result: Promise<T>;
  /** Set once the result is there. */
  weight?: number;
  timer?: NodeJS.Timeout;
}

interface Limits<T> {
  /** Milliseconds for which a result is kept. Its timer holds the whole cache in memory, so leave it out for "always". */
  lifetime?: number;
  /** The oldest results go once their weights add up to more than this. */
  capacity: number;
  weigh?(value: T): number;
}

/**
 * Lets callers that ask for the same thing share one fetch, and keeps its result for a while. Failures are not kept.
 * A key must hold the credentials that the fetch uses, so that no one is handed what only another may fetch.
 */
export class SharedResults<T> {
  private readonly entries = new Map<string, Entry<T>>();
  private weight = 0;

  constructor(private readonly limits: Limits<T>) {}

  get(key: unknown[], fetch: () => Promise<T>): Promise<T> {
    const id = createHash("sha256").update(JSON.stringify(key)).digest("base64");
    const known = this.entries.get(id);
    if (known) return known.result;
    const entry: Entry<T> = { result: fetch() };
    this.entries.set(id, entry);
    entry.result.then(
      (value) => this.keep(id, entry, value),
      () => this.forget(id, entry),
    );
    return entry.result;
  }

  private keep(id: string, entry: Entry<T>, value: T): void {
    const { lifetime, capacity, weigh } = this.limits;
    entry.weight = weigh?.(value) ?? 1;
    if (lifetime !== undefined) entry.timer = setTimeout(() => this.forget(id, entry), lifetime).unref();
    this.weight += entry.weight;
    for (const [oldId, old] of this.entries) {
      if (this.weight <= capacity) break;
      if (old.weight !== undefined) this.forget(oldId, old);
    }
  }

  private forget(id: string, entry: Entry<T>): void {
    clearTimeout(entry.timer);
    this.entries.delete(id);
    this.weight -= entry.weight ?? 0;
  }
}
