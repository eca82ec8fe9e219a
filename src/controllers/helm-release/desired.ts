import type { HelmRelease } from "../../api/helm-release.ts";
import type { Desired } from "../../releases/machine/ledger.ts";
import { listOf, nonEmpty, struct } from "../../releases/storage/record-json.ts";
import { configDigest } from "../../render/flux/values.ts";
import type { Values } from "../../render/helm/chart.ts";
import { digestOf } from "../../sources/artifacts/digest.ts";
import type { ChartIdentity } from "./chart.ts";
import { targetOf } from "./target.ts";

type Spec = HelmRelease["spec"];
type PostRenderer = NonNullable<Spec["postRenderers"]>[number];

export function desiredOf(object: HelmRelease, chart: ChartIdentity, values: Values): Desired {
  const { name, namespace } = targetOf(object);
  const { uid = "", generation } = object.metadata;
  return {
    uid,
    generation,
    name,
    namespace,
    chartName: chart.name,
    chartVersion: chart.version,
    ociDigest: chart.ociDigest,
    values,
    configDigest: configDigest(values),
    ...postRenderDigests(object.spec),
  };
}

/** Over the bytes that Go's encoder writes, so that they equal those that Flux left in the status. */
function postRenderDigests({
  postRenderers,
  commonMetadata,
}: Spec): Pick<Desired, "postRenderersDigest" | "commonMetadataDigest"> {
  return {
    postRenderersDigest: postRenderers && digestOf(`${listOf(postRenderers, postRendererJson) ?? "[]"}\n`),
    commonMetadataDigest: commonMetadata && digestOf(`${struct(nonEmpty(commonMetadata, "annotations", "labels"))}\n`),
  };
}

const selectorFields = [
  "group",
  "version",
  "kind",
  "namespace",
  "name",
  "annotationSelector",
  "labelSelector",
] as const;

function postRendererJson({ kustomize }: PostRenderer): string {
  const patches = listOf(kustomize?.patches, (patch) =>
    struct({
      patch: '""',
      ...nonEmpty(patch, "patch"),
      target: patch.target && struct(nonEmpty(patch.target, ...selectorFields)),
    }),
  );
  const images = listOf(kustomize?.images, (image) => struct(nonEmpty(image, "name", "newName", "newTag", "digest")));
  return struct({ kustomize: kustomize && struct({ patches, images }) });
}
