import { dig, identityOf } from "../../api/object.ts";
import { applyAll } from "../../apply/apply.ts";
import { type Change, summaryOf, writes } from "../../apply/change.ts";
import { concurrently } from "../../apply/concurrently.ts";
import { type Charge, declaredBy, sightingOf, stateOf } from "../../apply/custody.ts";
import { describeDrift, driftOf } from "../../apply/drift.ts";
import { hasHoldAnnotation, isInForce } from "../../apply/holds.ts";
import { applyStageOf, inStages } from "../../apply/order.ts";
import { fieldManagers } from "../../apply/owner.ts";
import type { WaitLimits } from "../../apply/wait.ts";
import { driftLine, type Finding } from "./findings.ts";
import type { Ward } from "./ward.ts";

/** `touched` is what the watch has seen change; `doubtful` adds what it cannot vouch for; `all` trusts it for nothing. */
export type Scope = "touched" | "doubtful" | "all";

/** One look at one object. */
interface Look {
  scope: Scope;
  /** What the last look found. */
  earlier?: Finding;
  /** When its drift was first seen. */
  since: number;
}

/** Looks at those of a ward's objects that are due, and repairs or reports their drift. */
export async function inspect(ward: Ward, scope: Scope, limits: WaitLimits, among: Charge[]): Promise<Change[]> {
  const errors: unknown[] = [];
  const changes: Change[] = [];
  const started = Date.now();
  const chosen = among.filter((charge) => isDue(ward, charge, scope));
  for (const stage of inStages(chosen, ({ ref }) => applyStageOf(ref))) {
    await concurrently(stage, async (charge) => {
      await inspectOne(ward, charge, scope, limits).then(
        (found) => changes.push(...found),
        (error: unknown) => errors.push(error),
      );
    });
  }
  // What fell due meanwhile was not chosen, and has no timer left either.
  for (const { due } of ward.findings.values()) if (due && due > started) ward.warden.wake(ward, due - Date.now());
  if (errors.length > 0) throw errors[0];
  return changes;
}

function isDue(ward: Ward, charge: Charge, scope: Scope): boolean {
  const finding = ward.findings.get(identityOf(charge.ref));
  if (finding?.due && finding.due <= Date.now()) return true;
  if (finding?.rival && scope !== "touched" && !ward.warden.keeps(finding.rival, charge.ref)) return true;
  if (isLeftAlone(ward, charge) && !sightingOf(charge)?.held) {
    return scope !== "touched" && (!charge.store || charge.store.error !== undefined);
  }
  const state = stateOf(charge);
  if (state === "touched") return scope !== "touched" || !expiresByItself(charge);
  return scope === "all" || (scope === "doubtful" && state === "unwatched");
}

/** With the mode `off`, only a hold or a rival is a reason to look at an object. */
function isLeftAlone({ terms, findings, custody }: Ward, charge: Charge): boolean {
  if (terms.mode !== "off") return false;
  const finding = findings.get(identityOf(charge.ref));
  return !finding?.hold && !finding?.rival && !(terms.seeksRivals && custody.isTaken(charge));
}

/** A Job that its TTL removes would run without end if it came straight back. It returns with the interval, as in Flux. */
function expiresByItself(charge: Charge): boolean {
  if (charge.ref.kind !== "Job") return false;
  return dig(declaredBy(charge), "spec", "ttlSecondsAfterFinished") !== undefined;
}

async function inspectOne(ward: Ward, charge: Charge, scope: Scope, limits: WaitLimits): Promise<Change[]> {
  const { cluster, policy } = ward.terms;
  const earlier = ward.findings.get(identityOf(charge.ref));
  if (isLeftAlone(ward, charge)) {
    const live = await cluster.client.get(charge.ref, { metadataOnly: true });
    if (!live || !hasHoldAnnotation(live)) return [];
  }
  const look: Look = { scope, earlier, since: earlier?.drift?.since ?? Date.now() };
  let withheld: Omit<Finding, "ref"> | undefined;
  const permit = (change: Change): boolean => {
    withheld = reasonToWithhold(ward, change, look);
    return !withheld;
  };
  const outcomeOf = (change: Change): Change =>
    withheld ? { ...change, action: "skipped", result: change.live } : change;
  const onSettled = (change: Change): void => ward.settle(charge, outcomeOf(change), withheld ?? {});
  const changes = await applyAll(cluster.client, [declaredBy(charge)], policy, { ...limits, permit, onSettled });
  for (const change of changes) {
    reportStanding(ward, change, look);
    if (writes(outcomeOf(change))) reportRepaired(ward, change, look);
  }
  return changes.map(outcomeOf);
}

/** Undefined where the change is to be carried out. */
function reasonToWithhold(ward: Ward, change: Change, look: Look): Omit<Finding, "ref"> | undefined {
  const { scope, earlier, since } = look;
  const { mode, policy } = ward.terms;
  const holdEnded = (change.hold ?? earlier?.hold) && !isInForce(change.hold);
  if (holdEnded || (change.live && earlier?.rival?.kind === policy.owner.kind)) return undefined;
  if (mode === "off" || change.live?.metadata.deletionTimestamp) return {};
  const drift = driftOf(change, fieldManagers[policy.owner.kind]);
  if (mode === "warn") return { drift: drift && { ...drift, since, fighting: false } };

  const rival = drift && change.live && ward.warden.opponentOf(ward, change.live, drift);
  if (rival) return { rival, differs: true };
  const fight = ward.fights.over(identityOf(change.desired));
  if (!drift || !fight || scope === "all" || fight.mayRepair(Date.now(), since)) return undefined;
  return { drift: { ...drift, since, fighting: true }, due: fight.nextRepair };
}

function reportStanding(ward: Ward, change: Change, { earlier }: Look): void {
  const standing = ward.findings.get(identityOf(change.desired));
  const line = standing && driftLine(standing)[0];
  if (line && line !== (earlier && driftLine(earlier)[0])) ward.warden.drifted(ward, "detected", line, change);
}

function reportRepaired(ward: Ward, change: Change, { since }: Look): void {
  const drift = driftOf(change, fieldManagers[ward.owner.kind]);
  if (!drift) return;
  ward.fights.repaired(identityOf(change.desired), Date.now(), since);
  const what = drift.deleted ? "it had been deleted" : describeDrift(drift);
  ward.warden.drifted(ward, "corrected", `${summaryOf(change)}: ${what}`, change);
}
