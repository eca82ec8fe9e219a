import { setMaxListeners } from "node:events";
import type { HelmRelease } from "../../api/helm-release.ts";
import { keyOf } from "../../kube/store.ts";
import { sameValues } from "../../releases/storage/values.ts";
import type { Values } from "../../render/helm/chart.ts";
import { Superseded } from "../../runtime/leash.ts";
import { isGated } from "../delivery/gates.ts";
import type { Source } from "../delivery/source.ts";
import { chartSourceOf } from "./chart.ts";
import { readValues } from "./values.ts";
import type { Work } from "./work.ts";

export interface Interruptions {
  stopping: AbortSignal;
  outdated: AbortSignal;
}

/**
 * Runs Helm actions under signals of their own. The pass's signal also ends for a reconcile request or a new interval,
 * and to give an action up for those would cost a failed revision.
 */
export async function interruptible<R>(
  work: Work,
  act: (signals: Interruptions) => Promise<R>,
  values?: Values,
): Promise<R> {
  const { ctx, pass, shutdown } = work;
  const [stopping, outdated] = [new AbortController(), new AbortController()];
  setMaxListeners(0, stopping.signal, outdated.signal);
  const outdate = (why: string): void => outdated.abort(new Superseded(why));
  const stop = (why: string): void => {
    stopping.abort(new Superseded(why));
    outdate(why);
  };
  const ends: (() => void)[] = [];
  const onAbort = (signal: AbortSignal, listener: () => void): void => {
    if (signal.aborted) listener();
    signal.addEventListener("abort", listener);
    ends.push(() => signal.removeEventListener("abort", listener));
  };
  onAbort(shutdown, () => stop("the controller is stopping"));

  const { uid, generation, deletionTimestamp } = pass.object.metadata;
  // What waits for approval or a window is no reason to give up what is going out.
  const givesWay = !isGated(pass.object);
  const releases = ctx.stores.of<HelmRelease>("HelmRelease");
  const onChange = (): void => {
    const now = releases.getByKey(pass.key);
    if (!now || now.metadata.uid !== uid || now.metadata.deletionTimestamp !== deletionTimestamp) {
      stop("the HelmRelease was deleted");
    } else if (now.metadata.generation !== generation) {
      if (deletionTimestamp) stop("the spec changed");
      else if (givesWay && !now.spec.suspend && essenceOf(now) !== essenceOf(pass.object)) outdate("the spec changed");
    }
  };
  onChange();
  ends.push(releases.subscribe(pass.key, onChange));

  if (deletionTimestamp) onAbort(pass.signal, () => outdate("a reconcile was requested"));
  else if (givesWay) ends.push(...onNewInputs(work, values, outdate));
  try {
    return await act({ stopping: stopping.signal, outdated: outdated.signal });
  } finally {
    for (const end of ends) end();
  }
}

function onNewInputs({ ctx, pass }: Work, values: Values | undefined, outdate: (why: string) => void): (() => void)[] {
  const ref = chartSourceOf(pass.object);
  const sources = ctx.stores.of<Source>(ref.kind);
  const revision = (): string | undefined => sources.getByKey(keyOf(ref))?.status?.artifact?.revision;
  const known = revision();
  const ends = [sources.subscribe(keyOf(ref), () => (revision() ?? known) === known || outdate("the chart changed"))];
  const configs = pass.object.spec.valuesFrom ?? [];
  // Operators write their Secrets again and again. To give way each time would make revisions without end.
  const compare = (): void =>
    void readValues(ctx, pass.object).then(
      (now) => sameValues(now.values, values) || outdate("the values changed"),
      () => {},
    );
  const wakeOn = (listen: (wake: () => void) => () => void) => ends.push(listen(compare));
  // A watch that is still listing announces every object, changed or not.
  const isWatched = ctx.configs.stamp(pass.namespace, configs) !== undefined;
  if (isWatched && values) ctx.configs.follow({ namespace: pass.namespace, wakeOn }, configs);
  return ends;
}

/** The spec, less what has no bearing on an install or upgrade. */
function essenceOf({ spec }: HelmRelease): string {
  const { interval, suspend, dependsOn, driftDetection, maxHistory, test, rollback, uninstall, chart, ...rest } = spec;
  return JSON.stringify([rest, { ...chart?.spec, interval: undefined }]);
}
