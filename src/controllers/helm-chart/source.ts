import type { Artifact } from "../../api/common.ts";
import { Failure } from "../../api/errors.ts";
import type { HelmChart } from "../../api/helm-chart.ts";
import type { HelmRepository } from "../../api/helm-repository.ts";
import { conditionOf } from "../../api/object.ts";
import { refuseForeignSource } from "../../api/source-ref.ts";
import { keyOf } from "../../kube/store.ts";
import { linger } from "../../runtime/linger.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Source } from "../source/source.ts";

/** Below the time after which a pass writes that it is at work. */
const patience = 1500;

export function isHelmRepository(source: Source): source is HelmRepository {
  return source.kind === "HelmRepository";
}

/** The chart's source. Any change to its artifact or spec ends this pass, and brings the next. */
export async function sourceOf(ctx: Runtime, pass: Pass<HelmChart>): Promise<Source> {
  refuseForeignSource("spec.sourceRef", pass.object.spec.sourceRef);
  const { kind, name } = pass.object.spec.sourceRef;
  // A chart is mostly made together with its source, and to fail at once would raise a false alarm.
  if (pass.condition("Ready")?.status !== "False") {
    const key = keyOf({ namespace: pass.namespace, name });
    await linger(pass, patience, { store: ctx.stores.of<Source>(kind), key, isThere: isSettled });
  }
  const source = pass.follow<Source>(kind, { name }, inputsOf, { interrupts: true });
  if (!source)
    throw new Failure("SourceUnavailable", `failed to get source: ${kind}/${pass.namespace}/${name} not found`);
  return source;
}

export function artifactOf(source: Source): Artifact {
  if (source.status?.artifact) return source.status.artifact;
  const ready = conditionOf(source, "Ready");
  const cause = ready?.status === "False" ? `: ${ready.message}` : "";
  throw new Failure(
    "NoSourceArtifact",
    `no artifact available for ${source.kind} source '${source.metadata.name}'${cause}`,
  );
}

function inputsOf(source: Source | undefined): string {
  const artifact = source?.status?.artifact;
  return [source?.metadata.uid, source?.metadata.generation, artifact?.revision, artifact?.digest].join();
}

function isSettled(source: Source | undefined): boolean {
  if (!source) return false;
  const isRegistry = isHelmRepository(source) && source.spec.type === "oci";
  return isRegistry || source.status?.artifact !== undefined || conditionOf(source, "Ready")?.status === "False";
}
