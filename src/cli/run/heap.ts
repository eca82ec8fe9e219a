import { performance } from "node:perf_hooks";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const tick = 2000;
/** The share of a tick that a quiet process is busy for, at most. */
const quiet = 0.02;
/** The milliseconds of work that are worth a compaction. */
const enoughWork = 2000;

function compact(): void {
  setFlagsFromString("--expose-gc --compact-on-every-full-gc");
  runInNewContext("gc()");
  setFlagsFromString("--no-expose-gc --no-compact-on-every-full-gc");
}

/** Keeps the heap of a process that runs for months close to its live size. */
export function keepHeapTight(): void {
  // Left alone, V8 lets the heap grow to four times its live size before it collects.
  setFlagsFromString("--heap-growing-percent=40");
  // It also leaves pages half empty. Compacting copies all that is alive, so it waits for a lull, when that is least.
  let last = performance.eventLoopUtilization();
  let compactedAt = 0;
  setInterval(() => {
    const now = performance.eventLoopUtilization();
    if (performance.eventLoopUtilization(now, last).utilization < quiet && now.active - compactedAt > enoughWork) {
      compact();
      compactedAt = now.active;
    }
    last = now;
  }, tick).unref();
}
