import { isDeepStrictEqual } from "node:util";
import { Failure, failingAs } from "../../api/errors.ts";
import type { HelmChart } from "../../api/helm-chart.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { fluxKinds } from "../../api/kinds.ts";
import { describe } from "../../api/object.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import { keyOf } from "../../kube/store.ts";
import { fieldManager } from "../../releases/storage/storage.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Context } from "../context.ts";

const reason = "HelmChartSyncErr";

/** The HelmChart that `spec.chart` describes. */
export function chartFromTemplate({ metadata, spec }: HelmRelease): HelmChart | undefined {
  if (!spec.chart) return undefined;
  const { sourceRef, interval = spec.interval, ...rest } = spec.chart.spec;
  const { apiVersion, kind } = fluxKinds.HelmChart;
  const name = `${metadata.namespace}-${metadata.name}`;
  return {
    apiVersion,
    kind,
    metadata: { ...spec.chart.metadata, name, namespace: sourceRef.namespace || metadata.namespace },
    spec: { ...rest, interval, sourceRef: { kind: sourceRef.kind, name: sourceRef.name } },
  };
}

/** Makes the HelmChart what the template says, and removes one that the HelmRelease no longer uses. */
export async function syncChart(ctx: Context, pass: Pass<HelmRelease>, wanted: HelmChart | undefined): Promise<void> {
  const key = wanted && keyOf(wanted.metadata);
  if (pass.status.helmChart !== key) await removeChart(ctx, pass);
  if (!wanted) return;

  const store = ctx.stores.of<HelmChart>("HelmChart");
  const live = store.get(wanted.metadata.namespace, wanted.metadata.name);
  const isNewSpec = pass.object.metadata.generation !== pass.condition("Ready")?.observedGeneration;
  if (!live || !follows(live, wanted, isNewSpec)) {
    const rival = live && otherUser(ctx, pass, keyOf(live.metadata));
    if (rival && (pass.status.helmChart !== key || keyOf(rival.metadata) < pass.key)) {
      throw new Failure(
        reason,
        `${describe(wanted)} belongs to ${describe(rival)}; rename one of the two HelmReleases`,
      );
    }
    const { object, created } = await failingAs(reason, () => ctx.client.apply(wanted, { fieldManager }));
    store.offer(object);
    if (created)
      pass.event("trace", "HelmChartCreated", `Created ${describe(wanted)} with SourceRef '${sourceOf(wanted)}'`);
  }
  pass.status.helmChart = key;
}

export async function removeChart(ctx: Context, pass: Pass<HelmRelease>): Promise<void> {
  const key = pass.status.helmChart;
  if (key && !otherUser(ctx, pass, key) && !isReferredTo(pass, key)) {
    const [namespace, name = ""] = key.split("/");
    // A status can be forged, and this delete is made with the controller's own rights.
    const isOwn = name === `${pass.namespace}-${pass.object.metadata.name}`;
    const { apiVersion, kind } = fluxKinds.HelmChart;
    const deleted = isOwn && (await failingAs(reason, () => ctx.client.delete({ apiVersion, kind, namespace, name })));
    if (deleted) pass.event("trace", "HelmChartDeleted", `deleted HelmChart '${key}'`);
  }
  pass.status.helmChart = undefined;
}

/** A HelmChart that `chartRef` has come to name is the user's from then on. */
function isReferredTo({ object: { spec }, namespace }: Pass<HelmRelease>, chartKey: string): boolean {
  if (spec.chartRef?.kind !== "HelmChart") return false;
  return keyOf({ namespace: spec.chartRef.namespace || namespace, name: spec.chartRef.name }) === chartKey;
}

/** Only an apply can tell whether a label that the template lacks was dropped from it or added by someone else. */
function follows(live: HelmChart, wanted: HelmChart, isNewSpec: boolean): boolean {
  const { suspend, interval, ...spec } = live.spec;
  const { interval: wantedInterval, ...wantedSpec } = wanted.spec;
  const hasMetadata = (["labels", "annotations"] as const).every((field) => {
    const [present = {}, declared = {}] = [live.metadata[field], wanted.metadata[field]];
    if (isNewSpec) return isDeepStrictEqual(present, declared);
    return Object.entries(declared).every(([key, value]) => present[key] === value);
  });
  return (
    hasMetadata && parseDuration(interval) === parseDuration(wantedInterval) && isDeepStrictEqual(spec, wantedSpec)
  );
}

/** `a-b/c` and `a/b-c` ask for one name. */
function otherUser(ctx: Context, pass: Pass<HelmRelease>, chartKey: string): HelmRelease | undefined {
  const name = chartKey.slice(chartKey.indexOf("/") + 1);
  const store = ctx.stores.of<HelmRelease>("HelmRelease");
  return [...name.matchAll(/-/g)]
    .map(({ index }) => store.get(name.slice(0, index), name.slice(index + 1)))
    .find((other) => other && keyOf(other.metadata) !== pass.key && other.status?.helmChart === chartKey);
}

function sourceOf({ metadata, spec: { sourceRef } }: HelmChart): string {
  return `${sourceRef.kind}/${metadata.namespace}/${sourceRef.name}`;
}
