import type { Kustomization } from "../../api/kustomization.ts";
import { settingAnnotations } from "../../api/marks.ts";
import { markStalled } from "../../runtime/conclude.ts";
import type { Pass } from "../../runtime/pass.ts";
import { kept, type Outcome } from "../../runtime/reconciler.ts";
import type { Context } from "../context.ts";
import { choiceOf } from "../delivery/deployer.ts";
import type { Ward } from "../delivery/ward.ts";
import { collectGarbage } from "./collect.ts";
import { converge } from "./converge.ts";
import type { Desired } from "./desired.ts";
import { type HistoryEntry, lastSuccess } from "./history.ts";
import { loadSnapshot } from "./snapshot.ts";

export function rollsBack(object: Kustomization): boolean {
  return choiceOf(object, settingAnnotations.onFailure, ["rollback", "none"]) === "rollback";
}

/** The history's entry for this desired state, where it has failed and been given up. */
export function abandoned({ object, status }: Pass<Kustomization>, desired: Desired): HistoryEntry | undefined {
  const entry = status.history?.[0];
  const same = entry?.digest === desired.digest && entry.metadata?.generation === String(object.metadata.generation);
  return same && entry.metadata?.rolledBackTo && rollsBack(object) ? entry : undefined;
}

/**
 * Puts the last healthy revision in place of the one that `failure` records, and keeps it there. Undefined where there
 * is none to return to. The decision is written first, so that a restart finishes the rollback instead of retrying.
 * Only objects made since the failed rollout `began` are deleted. An older one was taken over, and may hold data.
 */
export async function rollBack(
  pass: Pass<Kustomization>,
  ctx: Context,
  ward: Ward,
  failure: HistoryEntry,
  began = failure.metadata?.began,
): Promise<Outcome | undefined> {
  const good = lastSuccess(pass.status);
  const snapshot = good?.digest === failure.digest ? undefined : await loadSnapshot(pass, ctx);
  if (!good || !snapshot) return undefined;
  const { generation } = pass.object.metadata;
  failure.metadata = { ...failure.metadata, rolledBackTo: snapshot.digest, generation: String(generation) };
  if (began) failure.metadata.began = began;
  await pass.saveStatus();

  ward.terms.metadata = good.metadata;
  const isRunning = pass.condition("Stalled")?.reason === "RolledBack";
  await converge(pass, ward, snapshot, { isRunning, announce: false });
  await collectGarbage(pass, ctx, ward, ({ metadata }) => !began || (metadata.creationTimestamp ?? "") < began);

  const cause = pass.condition("Healthy")?.message;
  const message = `revision ${failure.metadata.revision} was rolled back to ${good.metadata?.revision}: ${cause}`;
  if (pass.condition("Ready")?.message !== message) pass.event("error", "RolledBack", message);
  pass.mark("Ready", "False", "RolledBack", message);
  markStalled(pass, "RolledBack", message);
  return kept();
}
