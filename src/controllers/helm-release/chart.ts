import type { Artifact } from "../../api/common.ts";
import { Failure, failingAs } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { conditionOf, describe, dig } from "../../api/object.ts";
import { compareVersions, parseVersion } from "../../gocompat/semver.ts";
import { keyOf } from "../../kube/store.ts";
import type { ChartSource } from "../../renderer/jobs.ts";
import { linger } from "../../runtime/linger.ts";
import type { Pass } from "../../runtime/pass.ts";
import { versionOfTag } from "../../sources/oci/version-tags.ts";
import type { Context } from "../context.ts";
import type { Source, SourceRef } from "../delivery/source.ts";
import { chartFromTemplate } from "./chart-template.ts";

/** A source that is ready. */
export interface Offer {
  source: Source;
  artifact: Artifact;
}

export interface ChartIdentity {
  name: string;
  version: string;
  ociDigest?: string;
}

/** A source is usually ready within moments. */
const silentWait = 10_000;

export function chartSourceOf(object: HelmRelease): SourceRef & { namespace: string } {
  const { kind, name, namespace } = object.spec.chartRef ?? {
    kind: "HelmChart",
    name: "",
    ...chartFromTemplate(object)?.metadata,
  };
  return { kind, name, namespace: namespace || (object.metadata.namespace ?? "") };
}

/** The chart on offer, or why there is none. An artifact made for an earlier spec is not on offer. */
export function offerOf(source: Source | undefined): Offer | { obstacle: string; isPassing?: boolean } {
  if (!source) return { obstacle: "not found" };
  const [ready, artifact] = [conditionOf(source, "Ready"), source.status?.artifact];
  const { generation } = source.metadata;
  const isObserved = source.kind === "ExternalArtifact" || dig(source, "status", "observedGeneration") === generation;
  if (ready?.status === "False" && (isObserved || ready.observedGeneration === generation))
    return { obstacle: ready.message };
  if (isObserved && artifact) return { source, artifact };
  return {
    obstacle: "latest generation of object has not been reconciled",
    isPassing: !dig(source, "spec", "suspend"),
  };
}

/** Changes when a HelmRelease has to look at its source again. */
export function stampOf(source: Source | undefined): string {
  const offer = offerOf(source);
  return "obstacle" in offer ? offer.obstacle : `${offer.artifact.revision} ${offer.artifact.digest}`;
}

export async function awaitOffer(ctx: Context, pass: Pass<HelmRelease>): Promise<Offer | { obstacle: string }> {
  const ref = chartSourceOf(pass.object);
  const isThere = (source: Source | undefined): boolean => dig(offerOf(source), "isPassing") !== true;
  await linger(pass, silentWait, { store: ctx.stores.of<Source>(ref.kind), key: keyOf(ref), isThere });
  const offer = offerOf(pass.follow<Source>(ref.kind, ref, stampOf));
  return "obstacle" in offer ? { obstacle: `${ref.kind} '${keyOf(ref)}' is not ready: ${offer.obstacle}` } : offer;
}

export async function chartFile(ctx: Context, { source, artifact }: Offer): Promise<ChartSource> {
  return { archive: await ctx.artifacts.fileOf(artifact, source), digest: artifact.digest };
}

/** A chart from a registry gets its digest in its version, so that a tag that has moved makes a new revision. */
export async function identify(ctx: Context, offer: Offer): Promise<ChartIdentity> {
  const { source, artifact } = offer;
  const { name, version } = await failingAs("ArtifactFailed", async () =>
    ctx.renderer.chartMetadata(await chartFile(ctx, offer)),
  );
  const [, tag = "", ociDigest, short] = /^(?:(.*)@)?(\w+:(\w{12})\w*)$/.exec(artifact.revision) ?? [];
  if (source.kind === "HelmChart" || !ociDigest) return { name, version };

  const [tagged, declared] = [parseVersion(versionOfTag(tag)), parseVersion(version)];
  if (tagged && declared && compareVersions(tagged, declared) !== 0) {
    throw new Failure(
      "ChartMutateError",
      `${describe(source)}: artifact revision ${tag} does not match chart version ${version}`,
    );
  }
  if (ctx.settings.featureGates.DisableChartDigestTracking || !declared) return { name, version, ociDigest };
  const [, prerelease = ""] = /^[^-+]*(-[^+]*)?/.exec(version) ?? [];
  return { name, version: `${declared.major}.${declared.minor}.${declared.patch}${prerelease}+${short}`, ociDigest };
}
