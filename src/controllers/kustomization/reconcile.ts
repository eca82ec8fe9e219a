import type { Artifact } from "../../api/common.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { refuseForeignSource } from "../../api/source-ref.ts";
import { staleRefs } from "../../apply/inventory.ts";
import { asOwner } from "../../apply/owner.ts";
import type { Pass } from "../../runtime/pass.ts";
import { type Outcome, waiting } from "../../runtime/reconciler.ts";
import type { Context } from "../context.ts";
import { kubeconfigRefs } from "../delivery/clusters.ts";
import { unmetDependency } from "../delivery/dependencies.ts";
import { holdBack } from "../delivery/gates.ts";
import { followSource } from "../delivery/source.ts";
import type { Ward } from "../delivery/ward.ts";
import { doomedAmong } from "./collect.ts";
import { converge, refsOf } from "./converge.ts";
import { deploy } from "./deploy.ts";
import type { Desired, DesiredStates } from "./desired.ts";
import { runningDigest } from "./history.ts";
import { abandoned, rollBack } from "./rollback.ts";
import { loadSnapshot, wantsSnapshot } from "./snapshot.ts";
import { limitsOf, wardOf } from "./terms.ts";

export async function reconcile(pass: Pass<Kustomization>, ctx: Context, states: DesiredStates): Promise<Outcome> {
  const started = Date.now();
  const { object } = pass;
  ctx.configs.follow(pass, kubeconfigRefs(object));
  // What is running is kept under the present spec, as its present service account, however far this pass gets.
  const running = ctx.keeper.find(asOwner(object)) && (await wardOf(ctx, object));
  refuseForeignSource("spec.sourceRef", object.spec.sourceRef);
  const found = followSource(pass, ctx.settings, object.spec.sourceRef);
  if ("missing" in found) return waiting("ArtifactFailed", found.missing);
  const { source, artifact } = found;
  const metadata = revisionsOf(artifact);
  pass.tag(metadata);

  const ward = running ?? (await wardOf(ctx, object));
  try {
    const blocked = await unmetDependency(pass, ctx, ward.terms.cluster.client, artifact.revision);
    if (blocked) return blocked;

    pass.status.lastAttemptedRevision = artifact.revision;
    const desired = await states.of(pass, ward, source, artifact);
    const failure = abandoned(pass, desired);
    return (
      (failure && (await rollBack(pass, ctx, ward, failure))) ??
      (await heldBack(pass, ctx, ward, desired, artifact.revision)) ??
      (await deploy(pass, ctx, ward, desired, { digest: desired.digest, metadata, started }))
    );
  } finally {
    await resumeRunningRevision(pass, ctx, ward);
  }
}

function revisionsOf({ revision, metadata }: Artifact): Record<string, string> {
  const originRevision = metadata?.["org.opencontainers.image.revision"];
  return originRevision ? { revision, originRevision } : { revision };
}

/**
 * After a restart or a resume the source may be ahead of the cluster. Where its revision did not go out, drift is still
 * to be repaired from what is running.
 */
async function resumeRunningRevision(pass: Pass<Kustomization>, ctx: Context, ward: Ward): Promise<void> {
  const isKept = ward.revision !== undefined || ward.custody.charges().length > 0;
  if (isKept || pass.signal.aborted || !wantsSnapshot(pass.object)) return;
  const snapshot = await loadSnapshot(pass, ctx);
  if (!snapshot || snapshot.digest !== runningDigest(pass.status)) return;
  // The pass has its own outcome to report, and the keeper tries again by itself.
  await converge(pass, ward, snapshot, { isRunning: true, announce: false }).catch(() => ctx.keeper.wake(ward));
}

async function heldBack(
  pass: Pass<Kustomization>,
  ctx: Context,
  ward: Ward,
  desired: Desired,
  revision: string,
): Promise<Outcome | undefined> {
  const { object, status } = pass;
  const stale = object.spec.prune ? staleRefs(status.inventory, refsOf(desired, ward)) : [];
  const outcome = await holdBack(pass, ctx.settings, {
    revision,
    digest: desired.digest,
    isNew: desired.digest !== runningDigest(status),
    stale,
    doomed: () => doomedAmong(stale, object, ctx, ward),
  });
  if (outcome) await ward.exclusive(() => ward.inspect(pass.requested ? "all" : "doubtful", limitsOf(pass)));
  return outcome;
}
