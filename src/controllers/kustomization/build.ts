import { failingAs } from "../../api/errors.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { settingAnnotations } from "../../api/marks.ts";
import { normalize } from "../../apply/normalize.ts";
import { asOwner, withOwnerLabels } from "../../apply/owner.ts";
import type { KubeClient } from "../../kube/client.ts";
import type { RenderedKustomization } from "../../render/flux/kustomization.ts";
import type { TreeSource } from "../../renderer/jobs.ts";
import { remoteBaseFetcher } from "../../sources/remote-base.ts";
import type { Context } from "../context.ts";
import { choiceOf } from "../delivery/deployer.ts";
import type { Inputs } from "./inputs.ts";
import { vaultAccessFor } from "./vault.ts";

interface Build {
  tree: TreeSource;
  inputs: Inputs;
  /** Of the cluster that the objects are for, which decides whether a kind has namespaces. */
  client: KubeClient;
  signal?: AbortSignal;
}

/** A Kustomization's objects, exactly as they are to be applied. */
export function build(
  ctx: Context,
  object: Kustomization,
  { tree, inputs, client, signal }: Build,
): Promise<RenderedKustomization> {
  return failingAs("BuildFailed", async () => {
    const rendered = await ctx.renderer.kustomization({
      ...inputs,
      tree,
      spec: object.spec,
      vault: await vaultAccessFor(ctx, object),
      remote: ctx.settings.noRemoteBases ? undefined : remoteBaseFetcher({ signal }),
      lenient: ctx.settings.featureGates.StrictPostBuildSubstitutions === false,
      ignoreMac: choiceOf(object, settingAnnotations.sopsMac, ["check", "ignore"]) === "ignore",
      signal,
    });
    const objects = await failingAs("ReconciliationFailed", () => normalize(client, rendered.objects));
    return { ...rendered, objects: objects.map((each) => withOwnerLabels(each, asOwner(object))) };
  });
}
