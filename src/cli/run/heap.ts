import { getHeapStatistics, setFlagsFromString } from "node:v8";

const tick = 20_000;
/** Compacting copies all that is alive, which would show in the peak of a larger heap. */
const smallHeap = 96 * 2 ** 20;

/** Keeps the heap of a process that runs for months close to its live size. */
export function keepHeapTight(): void {
  // Left alone, V8 lets the heap grow to four times its live size before it collects.
  setFlagsFromString("--heap-growing-percent=40");
  // It also leaves pages half empty, which adds up under steady work.
  setInterval(() => {
    const compacts = getHeapStatistics().total_physical_size < smallHeap;
    setFlagsFromString(`--${compacts ? "" : "no-"}compact-on-every-full-gc`);
  }, tick).unref();
}
