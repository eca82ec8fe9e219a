import { Stall } from "../../api/errors.ts";
import type { KubeObject } from "../../api/object.ts";
import type { Judge } from "../../apply/health/verdict.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import { converge, type Ending } from "../../releases/machine/converge.ts";
import { aimingAt, noFailures } from "../../releases/machine/ledger.ts";
import type { Situation } from "../../releases/machine/state.ts";
import type { Storage } from "../../releases/storage/storage.ts";
import { redact } from "../../render/flux/redact.ts";
import { markRetrying, markStalled } from "../../runtime/conclude.ts";
import { kept, type Outcome, ready } from "../../runtime/reconciler.ts";
import { chartFile, identify, type Offer } from "./chart.ts";
import { desiredOf } from "./desired.ts";
import { uninstallRelease } from "./finalize.ts";
import { holdNewRevision, holdReinstall, pruneGuard } from "./gate.ts";
import { interruptible } from "./interruptions.ts";
import { learnRelease } from "./memo.ts";
import { policyOf } from "./options.ts";
import { ActionPerformer } from "./performer.ts";
import { chartRenderer } from "./renderer.ts";
import { refuseRivalry } from "./rivals.ts";
import { openStorage, siteOf } from "./site.ts";
import { readLedger, takeRequest, writeLedger } from "./status.ts";
import { needsReinstall, releasedTarget, type Target, targetOf } from "./target.ts";
import { readValues, secretsIn, storedSecrets } from "./values.ts";
import type { Memo, Work } from "./work.ts";

export interface Result {
  outcome: Outcome;
  /** Set where the storage was read. */
  memo?: Memo;
}

/** The full pass: reads the values and Helm's storage, and takes the steps that are due. */
export async function release(work: Work, offer: Offer, judge: Judge): Promise<Result> {
  const { ctx, pass } = work;
  const { object } = pass;
  const { values, sensitive } = await readValues(ctx, object);
  const desired = desiredOf(object, await identify(ctx, offer), values);
  pass.tag({ revision: desired.chartVersion, token: desired.configDigest, "oci-digest": desired.ociDigest });

  // Before any reinstall, so that the running release is not given up for one that cannot be had.
  const target = targetOf(object);
  let storage = await openUnclaimed(work, target);
  if (needsReinstall(object, desired.chartName)) {
    const outcome = await holdReinstall(work, desired);
    if (outcome) return { outcome };
    await uninstallRelease(work, releasedTarget(object) as Target);
    storage = await openUnclaimed(work, target);
  }

  const before = readLedger(pass);
  const situation = {
    revisions: storage,
    ledger: aimingAt(before, desired),
    desired,
    policy: policyOf(object.spec, ctx.settings.featureGates),
  };
  const held = await holdNewRevision(work, before, situation);
  if (held) return { outcome: held, memo: await learnRelease(work, storage) };

  if (takeRequest(pass, "reset")) situation.ledger = { ...situation.ledger, failures: noFailures };
  writeLedger(pass, situation.ledger);
  pass.status.storageNamespace = target.storageNamespace;
  try {
    const { ending, crds } = await takeSteps(work, situation, { storage, offer, judge, sensitive });
    writeLedger(pass, ending.ledger);
    return { outcome: outcomeOf(work, ending), memo: await learnRelease(work, storage, crds) };
  } catch (error) {
    if (!(error instanceof Stall)) throw error;
    // What the prune guard stops has not begun to go out, and must still wait for its window.
    writeLedger(pass, { ...readLedger(pass), attempted: before.attempted });
    // A stall has no interval, and nothing else would tell that an unwatched ConfigMap or Secret has been put right.
    const interval = parseDuration(object.spec.interval);
    if (object.spec.valuesFrom?.length && interval > 0) pass.wakeAt(Date.now() + interval);
    throw error;
  }
}

async function openUnclaimed(work: Work, target: Target): Promise<Storage> {
  const storage = await openStorage(work, target);
  refuseRivalry(work, target, storage);
  return storage;
}

interface Means {
  storage: Storage;
  offer: Offer;
  judge: Judge;
  sensitive: string[];
}

/** Also gives the chart's CRDs, where it was rendered. */
async function takeSteps(
  work: Work,
  situation: Situation,
  { storage, offer, judge, sensitive }: Means,
): Promise<{ ending: Ending; crds?: KubeObject[] }> {
  const { ctx, pass, cluster } = work;
  const { desired } = situation;
  const asked = { isForced: takeRequest(pass, "force"), isRequested: pass.requested };
  let crds: KubeObject[] | undefined;
  const chart = chartRenderer(ctx, {
    object: pass.object,
    client: cluster.client,
    chart: () => chartFile(ctx, offer),
    version: desired.chartVersion,
    onSecret: (secret) => sensitive.push(...secretsIn(secret)),
    onCrds: (rendered) => (crds = rendered),
  });
  const ending = await interruptible(
    work,
    (signals) => {
      const site = {
        ...siteOf(work, targetOf(pass.object), storage, signals),
        judge,
        redact: (message: string) =>
          redact(message, [...sensitive, ...storedSecrets(pass.object.spec, storage.readable, desired.values)]),
        permitDeleting: pruneGuard(work, desired),
      };
      return converge(situation, asked, new ActionPerformer(work, site, chart, desired.values));
    },
    desired.values,
  );
  return { ending, crds };
}

/** Each step has had its event, so none of these ends is reported again. */
function outcomeOf({ ctx, pass }: Work, ending: Ending): Outcome {
  const { reason, message } = ending.ready;
  if (ending.is === "done") return ready(reason, message);
  if (ending.is === "interrupted") return kept(0);

  pass.mark("Ready", "False", reason, message);
  if (ending.is === "stalled") {
    markStalled(pass, ending.reason, ending.message);
    return kept();
  }
  markRetrying(pass, message);
  if (ending.at !== undefined) return kept(Math.max(0, ending.at - Date.now()));
  const { minRetryDelay, maxRetryDelay } = ctx.settings;
  const longest = Math.min(maxRetryDelay, parseDuration(pass.object.spec.interval) || maxRetryDelay);
  return kept(Math.min(minRetryDelay * 2 ** Math.max(0, ending.ledger.failures.all - 1), longest));
}
