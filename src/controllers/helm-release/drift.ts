import { failingAs } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { settingAnnotations } from "../../api/marks.ts";
import { asOwner, type Owner } from "../../apply/owner.ts";
import { type ApplyPolicy, compileIgnoreRules } from "../../apply/policy.ts";
import { nameOf } from "../../releases/storage/snapshot.ts";
import type { Claims } from "../delivery/claims.ts";
import { choiceOf } from "../delivery/deployer.ts";
import type { DriftMode, Terms, Ward } from "../delivery/ward.ts";
import { timeoutOf } from "./options.ts";
import { collectSpared } from "./spared.ts";
import type { Memo, Work } from "./work.ts";

const modes = { enabled: "repair", warn: "warn", disabled: "off" } as const;
const lastRules = new WeakMap<Ward, string>();

export function driftModeOf(object: HelmRelease): DriftMode {
  return (
    choiceOf(object, settingAnnotations.drift, ["repair", "warn"]) ??
    modes[object.spec.driftDetection?.mode ?? "disabled"]
  );
}

export function termsOf({ ctx, pass, cluster, memos }: Work, mode: DriftMode): Terms {
  const owner = asOwner(pass.object);
  const { maxHold, overrideManagers } = ctx.settings;
  const ignored =
    mode === "off"
      ? undefined
      : compileIgnoreRules(pass.object.spec.driftDetection?.ignore, "spec.driftDetection.ignore");
  const secrets = memos.get(pass.key)?.secrets;
  const policy = { owner, maxHold, overrideManagers, ignored, secrets, stillDeclares: rivalCheck(ctx.claims, owner) };
  const head = pass.status.history?.[0];
  return { cluster, policy, mode, release: head && nameOf(head), metadata: head && { revision: head.chartVersion } };
}

/** Made apart from the pass, because a ward keeps it, and it would keep all that it could see. */
function rivalCheck(claims: Claims, owner: Owner): ApplyPolicy["stillDeclares"] {
  return (other, object) => claims.stillDeclares(other, object, owner);
}

/** Looks for the drift that no watch can rule out, and from now on has the rest seen to as it happens. */
export async function guard(work: Work, memo: Memo): Promise<void> {
  const { ctx, pass, records } = work;
  const mode = memo.isRunning ? driftModeOf(pass.object) : "off";
  const ward = ctx.keeper.wardOf({ ...termsOf(work, mode), seeksRivals: memo.isRunning });
  if (mode === "repair" && !pass.object.spec.kubeConfig) pass.wakeOn(yieldToHelm(records, memo, ward));

  const limits = { timeout: timeoutOf(pass.object.spec, "upgrade"), signal: pass.signal, idle: pass.idle };
  // Drift that an earlier rule let stand has been seen already, and no watch would bring it up again.
  const rules = JSON.stringify([mode === "repair", pass.object.spec.driftDetection?.ignore]);
  const isThorough = pass.requested || (mode !== "off" && (lastRules.get(ward) ?? rules) !== rules);
  const drifted = memo.isReviewed ? [] : [...ward.findings.values()].filter(({ drift, rival }) => drift || rival);
  const inspect = async (): Promise<void> => {
    await ward.inspect(isThorough ? "all" : "doubtful", limits);
    if (!isThorough)
      await ward.inspect(
        "all",
        limits,
        drifted.flatMap(({ ref }) => ward.custody.get(ref) ?? []),
      );
  };
  await failingAs("StateError", () => ward.exclusive(inspect));
  if (mode !== "off") lastRules.set(ward, rules);
  memo.isReviewed = true;
  await collectSpared(work, memo);
}

/** What the `helm` command writes is no drift. Repairs stop until it has finished, and then a pass decides. */
function yieldToHelm(records: Work["records"], { record }: Memo, ward: Ward): (wake: () => void) => () => void {
  return (wake) =>
    records.onChange(record, (isBusy) => {
      ward.terms = { ...ward.terms, mode: "off" };
      if (!isBusy) wake();
    });
}

export function reportDrift({ ctx, pass }: Work): void {
  const owner = asOwner(pass.object);
  const isOn = (ctx.keeper.find(owner)?.terms.mode ?? "off") !== "off";
  ctx.keeper.report(pass, owner);
  if (!isOn) pass.unmark("Drifted");
  else if (pass.condition("Drifted")?.status !== "True")
    pass.mark("Drifted", "False", "NoDriftDetected", "No drift detected against the cluster state");
}
