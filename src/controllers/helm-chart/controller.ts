import { readFile } from "node:fs/promises";
import type { Artifact } from "../../api/common.ts";
import { Failure, Stall } from "../../api/errors.ts";
import type { HelmChart } from "../../api/helm-chart.ts";
import { archiveTree } from "../../render/archive.ts";
import type { FileTree } from "../../render/file-tree.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Service } from "../../runtime/runtime.ts";
import { type BuiltChart, type ChartPlan, planLocalChart, planRemoteChart } from "../../sources/helm/chart-plan.ts";
import { chartFileName } from "../../sources/helm/dependencies.ts";
import { SharedResults } from "../../sources/shared-results.ts";
import type { Context } from "../context.ts";
import { markOutdated, showAs } from "../source/conditions.ts";
import { sourceController } from "../source/controller.ts";
import { trustedKeys, verifying } from "../source/cosign.ts";
import { awaitShared } from "../source/origin-wait.ts";
import type { Fetched, Source } from "../source/source.ts";
import { chartsOf, dependencyRepository } from "./repositories.ts";
import { artifactOf, isHelmRepository, sourceOf } from "./source.ts";

const buildReasons = new Set(["ValuesFilesError", "DependencyBuildError", "ChartPackageError"]);

/** The charts of one Git repository wake together, and unpack its artifact once between them. */
const trees = new SharedResults<FileTree>({ lifetime: 2000, capacity: 2 });

export function helmChartController(ctx: Context): Service {
  /** By chart: the digest of the Git or bucket artifact last looked into, which a poll need not unpack again. */
  const inspected = new Map<string, string | undefined>();

  async function fetch(pass: Pass<HelmChart>, stored: Artifact | undefined): Promise<Fetched> {
    const source = await sourceOf(ctx, pass);
    const input = source.status?.artifact;
    const observeSource = (): void => {
      pass.status.observedSourceArtifactRevision = input?.revision;
      inspected.set(pass.key, isHelmRepository(source) ? undefined : `${input?.revision} ${input?.digest}`);
    };
    const current = stored && madeForThisSpec(pass);
    if (current && inspected.get(pass.key) === `${input?.revision} ${input?.digest}`) return current;

    const plan = await planOf(ctx, pass, source);
    const proof = plan.verifiedDigest && `verified signature of version ${plan.version} (${plan.verifiedDigest})`;
    const isSame = stored?.revision === plan.version && pass.status.observedChartName === plan.name;
    if (current && isSame && proof === pass.condition("SourceVerified")?.message)
      return { ...current, observe: observeSource };

    markOutdated(pass, `new version '${plan.version}' of chart '${plan.name}'`, "NewChart");
    const built = await awaitShared(pass, plan.build());
    const summary = summaryOf(plan, built);
    const observe = (): void => {
      observeSource();
      pass.status.observedChartName = plan.name;
      pass.status.observedValuesFiles = pass.object.spec.ignoreMissingValuesFiles ? built.valuesFiles : undefined;
      if (proof) pass.mark("SourceVerified", "True", "Succeeded", proof);
    };
    const artifact = {
      name: `${chartFileName(plan.name, plan.version)}.tgz`,
      revision: plan.version,
      content: built.archive,
    };
    return { artifact, observe, ...summary, event: summary };
  }

  return sourceController<HelmChart>(ctx, {
    kind: "HelmChart",
    failureReason: "ChartPullError",
    alias: "latest.tar.gz",
    fetch: (pass, stored) =>
      fetch(pass, stored).catch((error: unknown) => {
        throw error instanceof Failure && buildReasons.has(error.reason) ? showAs("BuildFailed", error) : error;
      }),
    forget: (key) => inspected.delete(key),
  });
}

/** How the stored chart came to be, unless the spec has changed since. A stall, too, sets `observedGeneration`. */
function madeForThisSpec(pass: Pass<HelmChart>): Fetched | undefined {
  const made = pass.condition("ArtifactInStorage");
  if (!made || made.observedGeneration !== pass.object.metadata.generation) return undefined;
  return { reason: made.reason, message: made.message };
}

async function planOf(ctx: Context, pass: Pass<HelmChart>, source: Source): Promise<ChartPlan> {
  const { spec, metadata } = pass.object;
  if (spec.verify && !(isHelmRepository(source) && source.spec.type === "oci")) {
    const message = "spec.verify: only a chart from a HelmRepository of type 'oci' can be verified";
    await verifying(pass, () => Promise.reject(new Stall("ChartVerificationError", message)));
  }
  const keys = await trustedKeys(ctx, pass, spec.verify);
  if (isHelmRepository(source)) {
    const planning = chartsOf(ctx, source, keys).then((charts) => planRemoteChart(charts, spec, metadata.generation));
    return awaitShared(pass, planning).catch((error: unknown) => {
      const isUnsigned = error instanceof Failure && error.reason === "ChartVerificationError";
      return isUnsigned ? verifying(pass, () => Promise.reject(error)) : Promise.reject(error);
    });
  }
  const artifact = artifactOf(source);
  const file = await awaitShared(pass, ctx.artifacts.fileOf(artifact, source));
  const tree = await trees.get([file], async () => archiveTree(await readFile(file)));
  const repositoryAt = (url: string) => dependencyRepository(ctx, pass.namespace, url);
  return planLocalChart({ tree, revision: artifact.revision, repositoryAt }, spec, metadata.generation);
}

function summaryOf(
  { name, version }: ChartPlan,
  { packaged, valuesFiles }: BuiltChart,
): { reason: string; message: string } {
  const merged = valuesFiles.length > 0 ? ` and merged values files [${valuesFiles.join(" ")}]` : "";
  return {
    reason: packaged ? "ChartPackageSucceeded" : "ChartPullSucceeded",
    message: `${packaged ? "packaged" : "pulled"} '${name}' chart with version '${version}'${merged}`,
  };
}
