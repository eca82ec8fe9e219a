import { messageOf } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { awaitingApproval, awaitingWindow } from "../../api/marks.ts";
import { refuseForeignSource } from "../../api/source-ref.ts";
import { compileHealthChecks } from "../../apply/health/expressions.ts";
import { healthOf } from "../../apply/health/health.ts";
import type { Judge } from "../../apply/health/verdict.ts";
import { legacyHealthOf } from "../../releases/objects/legacy-health.ts";
import type { Pass } from "../../runtime/pass.ts";
import { kept, type Outcome, ready, waiting } from "../../runtime/reconciler.ts";
import { kubeconfigRefs } from "../delivery/clusters.ts";
import { unmetDependency } from "../delivery/dependencies.ts";
import { refuseConflicts } from "../delivery/findings.ts";
import { checkSourceAccess } from "../delivery/source.ts";
import { wasReplaced } from "../source/rebuilds.ts";
import { awaitOffer, chartSourceOf, stampOf } from "./chart.ts";
import { chartFromTemplate, syncChart } from "./chart-template.ts";
import { driftModeOf, guard, reportDrift, termsOf } from "./drift.ts";
import { currentMemo, recallRelease } from "./memo.ts";
import { type Result, release } from "./release.ts";
import type { Memo, Shared, Work } from "./work.ts";

export async function reconcile(shared: Shared, pass: Pass<HelmRelease>): Promise<Outcome> {
  const { ctx } = shared;
  const { object } = pass;
  const configs = ctx.configs.follow(pass, [...(object.spec.valuesFrom ?? []), ...kubeconfigRefs(object)]);
  const work: Work = { ...shared, pass, cluster: await ctx.clusters.of(object) };
  // Bad drift settings are refused before anything is released.
  termsOf(work, driftModeOf(object));

  let result: Result | undefined;
  try {
    result = await pursue(work, configs);
    if (result.outcome.is === "ready" && result.memo) {
      await guard(work, result.memo);
      const { owner, findings, terms } = result.memo.ward;
      // With drift detection off, Ready says nothing of the live objects.
      if (terms.mode !== "off") refuseConflicts(owner, findings.values());
    }
    return result.outcome;
  } catch (error) {
    if (!wasReplaced(error)) throw error;
    return kept(0);
  } finally {
    if (result?.outcome.is !== "ready") await guardMeanwhile(work, result);
    reportDrift(work);
  }
}

async function pursue(work: Work, configs: string | undefined): Promise<Result> {
  const { ctx, pass, cluster } = work;
  const { object } = pass;
  const judge = await judgeOf(work);
  refuseForeignSource("spec.chartRef", object.spec.chartRef);
  refuseForeignSource("spec.chart.spec.sourceRef", object.spec.chart?.spec.sourceRef);
  checkSourceAccess(ctx.settings, pass.namespace, chartSourceOf(object));
  await syncChart(ctx, pass, chartFromTemplate(object));

  // The chart comes first: to wait for it takes time, in which a dependency could cease to be ready.
  const offer = await awaitOffer(ctx, pass);
  const unmet = await unmetDependency(pass, ctx, cluster.client);
  if (unmet) return { outcome: unmet };
  if ("obstacle" in offer) return { outcome: waiting("SourceNotReady", offer.obstacle) };

  const { uid, generation } = object.metadata;
  const inputs = configs === undefined ? undefined : `${uid} ${generation} ${stampOf(offer.source)} ${configs}`;
  const known = currentMemo(work);
  if (known?.settled && known.settled.inputs === inputs && isQuiet(pass, known)) {
    return { outcome: ready(known.settled.reason, known.settled.message), memo: known };
  }
  const { outcome, memo } = await release(work, offer, judge);
  if (memo && inputs && outcome.is === "ready")
    memo.settled = { inputs, reason: outcome.reason, message: outcome.message };
  return { outcome, memo };
}

/** Whether nothing was asked for, the status is still there, and no gate has a condition to clear. */
function isQuiet(pass: Pass<HelmRelease>, { record }: Memo): boolean {
  const isReported =
    pass.status.history?.[0]?.version === record.version && pass.condition("Released")?.status === "True";
  return isReported && !pass.requested && !pass.condition(awaitingApproval) && !pass.condition(awaitingWindow);
}

/** Whatever keeps the next revision from going out, the running one is kept. Ready already has something to say. */
async function guardMeanwhile(work: Work, result: Result | undefined): Promise<void> {
  if (work.pass.signal.aborted) return;
  try {
    const memo = result?.memo ?? (await recallRelease(work));
    if (memo) await guard(work, memo);
  } catch (error) {
    work.ctx.log.debug({ kind: "HelmRelease", key: work.pass.key }, `cannot look for drift: ${messageOf(error)}`);
  }
}

async function judgeOf({ ctx, pass: { object } }: Work): Promise<Judge> {
  const { waitStrategy, healthCheckExprs } = object.spec;
  const isLegacy = waitStrategy ? waitStrategy.name === "legacy" : ctx.settings.featureGates.UseHelm3Defaults;
  const judge = healthCheckExprs?.length ? await compileHealthChecks(healthCheckExprs) : healthOf;
  return isLegacy ? legacyHealthOf : judge;
}
