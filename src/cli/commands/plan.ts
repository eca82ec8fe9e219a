import type { Command } from "commander";
import type { KubeconfigChoice } from "../../kube/kubeconfig.ts";
import { compareWalks } from "../../preview/plan/compare.ts";
import type { Plan } from "../../preview/plan/plan.ts";
import { ownerMark, walkBoth } from "../../preview/plan/reach.ts";
import { searchAhead, treeAt, workingTree } from "../../preview/sources/checkout.ts";
import type { Files } from "../../preview/sources/files.ts";
import { Walker, type WalkOptions } from "../../preview/walk/walk.ts";
import { addKubeconfigFlags, connect } from "../cluster.ts";
import { oneOf } from "../flag-values.ts";
import { addWalkFlags, comparingAction } from "../preview/flags.ts";
import { printPlan } from "../preview/output.ts";

interface Flags extends WalkOptions, KubeconfigChoice {
  base?: string;
  cluster?: boolean;
  all?: boolean;
  output?: string;
}

async function againstCluster(files: Files, flags: Flags): Promise<Plan> {
  const { ClusterComparison } = await import("../../preview/plan/cluster.ts");
  const { versionedKinds } = await import("../../kube/discovery.ts");
  const { lookUp } = await import("../../kube/look-up.ts");
  const client = connect(flags);
  const [{ gitVersion }, catalogue] = await Promise.all([client.discovery.version(), client.discovery.catalogue()]);
  const apiVersions = [...versionedKinds(catalogue), ...(flags.apiVersions ?? [])];
  // A dry run needs the real values. The comparison masks what it shows.
  const options = { kubeVersion: gitVersion, ...flags, apiVersions, lookUp: lookUp.bind(null, client) };
  const walker = new Walker({ ...options, showSecrets: true });
  const walked = await walker.walk(files);
  const masked = await new Walker(options).walk(files);
  return new ClusterComparison(client, walker, walked, masked.units).of(walked.units);
}

export function define(command: Command): void {
  addKubeconfigFlags(
    addWalkFlags(command.description("Show what a change to a repository will create, change and delete")),
  )
    .option("--base <revision>", "the Git revision to compare the working tree with (default: HEAD)")
    .option("--cluster", "compare with the live cluster, by dry run")
    .option("--all", "render every owner, not only those that the change reaches")
    .addOption(oneOf("-o, --output <format>", "how to print the plan", ["text", "json", "markdown"]))
    .addHelpText(
      "after",
      "\nExits 1 when there are changes, and 2 on error.\n\nExample:\n  kedge plan --path clusters/prod --base origin/main",
    );
  comparingAction(command, async (dir: string, flags: Flags) => {
    if (flags.cluster && flags.base) throw new Error("choose one of --base and --cluster");
    const working = workingTree(dir);
    if (flags.cluster) return printPlan(await againstCluster(await working, flags), flags.output);
    const [head, base] = await Promise.all([working, treeAt(dir, flags.base ?? "HEAD", working)]);
    const search = flags.all ? undefined : searchAhead(dir, head, "*templates/*", ownerMark);
    const sides = await walkBoth(new Walker(flags), base, head, { all: flags.all, search });
    printPlan(compareWalks(...sides), flags.output);
  });
}
