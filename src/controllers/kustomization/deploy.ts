import { Failure } from "../../api/errors.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { compileHealthChecks } from "../../apply/health/expressions.ts";
import type { Judge } from "../../apply/health/verdict.ts";
import { formatDuration } from "../../gocompat/duration.ts";
import type { Pass } from "../../runtime/pass.ts";
import { type Outcome, ready } from "../../runtime/reconciler.ts";
import type { Context } from "../context.ts";
import { refuseConflicts } from "../delivery/findings.ts";
import type { Ward } from "../delivery/ward.ts";
import { collectGarbage } from "./collect.ts";
import { converge } from "./converge.ts";
import type { Desired } from "./desired.ts";
import { checkHealth } from "./health.ts";
import { type Attempt, begun, lastSuccess, record, rolloutStart, runningDigest, succeeded } from "./history.ts";
import { rollBack, rollsBack } from "./rollback.ts";
import { saveSnapshot, wantsSnapshot } from "./snapshot.ts";

/** Applies, prunes and waits for health. A pass that finds all as it was writes nothing, not even its status. */
export async function deploy(
  pass: Pass<Kustomization>,
  ctx: Context,
  ward: Ward,
  desired: Desired,
  attempt: Attempt,
): Promise<Outcome> {
  const { object, status } = pass;
  const { revision, originRevision } = attempt.metadata;
  const message = `Applied revision: ${revision}`;
  const wasReady = pass.condition("Ready");
  const routine =
    !pass.requested &&
    wasReady?.status === "True" &&
    wasReady.message === message &&
    status.observedGeneration === object.metadata.generation &&
    status.history?.[0]?.digest === desired.digest;

  // A setting that is refused stops the revision before the history can count it as begun.
  const checks = { judge: await compileHealthChecks(object.spec.healthCheckExprs), mayRollBack: rollsBack(object) };
  try {
    await rollOut(pass, ctx, ward, desired, attempt, checks);
  } catch (error) {
    if (pass.signal.aborted || !(error instanceof Failure)) throw error;
    const began = rolloutStart(status);
    const entry = record(status, attempt, error.reason);
    const rolledBack =
      error.reason === "HealthCheckFailed" && checks.mayRollBack && (await rollBack(pass, ctx, ward, entry, began));
    if (rolledBack) return rolledBack;
    throw error;
  }

  if (wantsSnapshot(object)) await saveSnapshot(pass, ctx, ward, desired);
  if (!routine) {
    record(status, attempt, succeeded);
    status.lastAppliedRevision = revision;
    status.lastAppliedOriginRevision = originRevision;
    const finished = `Reconciliation finished in ${formatDuration(Date.now() - attempt.started)}, next run in ${object.spec.interval}`;
    pass.event("info", succeeded, finished, { commit_status: "update" });
  }
  return ready(succeeded, message);
}

async function rollOut(
  pass: Pass<Kustomization>,
  ctx: Context,
  ward: Ward,
  desired: Desired,
  attempt: Attempt,
  { judge, mayRollBack }: { judge: Judge; mayRollBack: boolean },
): Promise<void> {
  const { object, status } = pass;
  const latest = status.history?.[0];
  const isNew = desired.digest !== runningDigest(status);
  const isRunning = !isNew && latest?.lastReconciledStatus !== begun && latest?.digest === desired.digest;
  if (isNew) {
    pass.progress(`Applying revision ${attempt.metadata.revision}`, { retry: latest?.digest === desired.digest });
    record(status, attempt, begun);
  }

  ward.terms.metadata = attempt.metadata;
  const changes = await converge(pass, ward, desired, { isRunning, announce: isNew && wantsSnapshot(object) });
  // A rollback could bring back a pruned claim, but not its data. So where one may follow, pruning waits for health.
  const pruneLast = mayRollBack && lastSuccess(status)?.digest !== desired.digest;
  if (!pruneLast) await collectGarbage(pass, ctx, ward);
  await checkHealth(pass, ward, changes, judge, isNew);
  if (pruneLast) await collectGarbage(pass, ctx, ward);
  refuseConflicts(ward.owner, ward.findings.values());
}
