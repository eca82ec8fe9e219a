import type { Pass } from "../../runtime/pass.ts";
import type { Source } from "./source.ts";

const patience = 2000;

/** Waits for an origin's answer, and gives up the worker's slot if it is slow, so that a hanging server delays no other source. */
export async function awaitOrigin<S extends Source, T>(pass: Pass<S>, answer: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const slow = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, patience, true);
  });
  const isSlow = await Promise.race([slow, answer.then(() => false)]).finally(() => clearTimeout(timer));
  return isSlow ? pass.idle(() => answer) : answer;
}

/** Waits for a fetch that other objects may share. When the pass ends, it leaves the fetch running for them. */
export function awaitShared<S extends Source, T>(pass: Pass<S>, fetch: Promise<T>): Promise<T> {
  const { signal } = pass;
  const wait = new Promise<T>((resolve, reject) => {
    const leave = (): void => reject(signal.reason);
    if (signal.aborted) leave();
    signal.addEventListener("abort", leave);
    fetch.then(resolve, reject).finally(() => signal.removeEventListener("abort", leave));
  });
  return awaitOrigin(pass, wait);
}
