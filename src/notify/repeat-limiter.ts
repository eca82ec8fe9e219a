import { createHash } from "node:crypto";
import type { FluxEvent } from "../api/event.ts";
import { identityOf, type ObjectRef } from "../api/object.ts";

// Go prints every duration with a unit of seconds last, which tells it from a quantity such as 500m.
const duration = /(?<![\w./-])(?:\d+h)?(?:\d+m)?\d+(?:\.\d+)?(?:ns|µs|us|ms|s)(?![\w-])/g;
const capacity = 50_000;

type Occurrence = Pick<FluxEvent, "involvedObject" | "severity" | "message" | "metadata">;

/** Lets an event through once per interval. */
export class RepeatLimiter {
  /** In order of expiry, since every entry lives equally long. */
  private readonly expiries = new Map<string, number>();

  constructor(
    private readonly intervalMs: number,
    private readonly now: () => number = () => performance.now(),
  ) {}

  /** 0 for a new event, which is then remembered; for a repeat, the milliseconds until it counts as new. */
  take(event: Occurrence): number {
    const now = this.now();
    for (const [key, expiry] of this.expiries) {
      if (expiry > now && this.expiries.size < capacity) break;
      this.expiries.delete(key);
    }
    const key = keyOf(event);
    const expiry = this.expiries.get(key);
    if (expiry !== undefined) return expiry - now;
    this.expiries.set(key, now + this.intervalMs);
    return 0;
  }

  /** Lets an object's events of one severity count as new again. */
  forget(object: ObjectRef, severity: FluxEvent["severity"]): void {
    const prefix = `${identityOf(object)} ${severity} `;
    for (const key of this.expiries.keys()) if (key.startsWith(prefix)) this.expiries.delete(key);
  }
}

function keyOf({ involvedObject, severity, message, metadata = {} }: Occurrence): string {
  const sorted = Object.entries(metadata).sort(([a], [b]) => (a < b ? -1 : 1));
  const content = createHash("sha256").update(JSON.stringify([message.replace(duration, "0s"), sorted]));
  return `${identityOf(involvedObject)} ${severity} ${content.digest("base64")}`;
}
