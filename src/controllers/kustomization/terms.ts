import type { Kustomization } from "../../api/kustomization.ts";
import { settingAnnotations } from "../../api/marks.ts";
import { asOwner } from "../../apply/owner.ts";
import { type ApplyPolicy, compileIgnoreRules } from "../../apply/policy.ts";
import type { WaitLimits } from "../../apply/wait.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import { isTransient } from "../../kube/errors.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Context } from "../context.ts";
import { choiceOf } from "../delivery/deployer.ts";
import type { Terms, Ward } from "../delivery/ward.ts";

function policyOf({ settings, claims }: Context, object: Kustomization): ApplyPolicy {
  const owner = asOwner(object);
  return {
    owner,
    force: object.spec.force,
    ignored: compileIgnoreRules(object.spec.ignore, "spec.ignore"),
    overrideManagers: settings.overrideManagers,
    earlyKinds: settings.customApplyStageKinds,
    maxHold: settings.maxHold,
    stillDeclares: (holder, declared) => claims.stillDeclares(holder, declared, owner),
  };
}

/** Where the spec's terms cannot be met, repairs stop: they would go on under rules and an identity that it has left. */
export async function wardOf(ctx: Context, object: Kustomization): Promise<Ward> {
  try {
    return ctx.keeper.wardOf(await termsOf(ctx, object));
  } catch (error) {
    if (!isTransient(error)) await ctx.keeper.drop(asOwner(object));
    throw error;
  }
}

async function termsOf(ctx: Context, object: Kustomization): Promise<Terms> {
  const mode = choiceOf(object, settingAnnotations.drift, ["repair", "warn"]) ?? "repair";
  const running = ctx.keeper.find(asOwner(object))?.terms;
  const policy = { ...policyOf(ctx, object), secrets: running?.policy.secrets };
  return { cluster: await ctx.clusters.of(object), policy, mode, metadata: running?.metadata };
}

/** Without `timeout`, Flux allows the interval less 30 seconds, and never less than 30 seconds. */
export function limitsOf({ object: { spec }, signal, idle }: Pass<Kustomization>): WaitLimits {
  const timeout = parseDuration(spec.timeout ?? "0s") || Math.max(parseDuration(spec.interval) - 30_000, 30_000);
  return { timeout, signal, idle };
}
