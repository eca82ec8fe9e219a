import type { HelmRelease } from "../../api/helm-release.ts";
import { timestamp } from "../../api/object.ts";
import { configDigest } from "../../render/flux/values.ts";
import { digestOf } from "../../sources/artifacts/digest.ts";
import { type ReleaseRecord, runsOn } from "./record.ts";
import { goJson, hookJson, infoJson, listOf, metadataJson, nonEmpty, struct } from "./record-json.ts";
import { asStored } from "./values.ts";

/** An entry of `status.history`. */
export type Snapshot = NonNullable<NonNullable<HelmRelease["status"]>["history"]>[number];

/** Names the way in which Flux 2.8 and later compute a record's digest. */
const digestMethod = "v2";

export function snapshotOf(record: ReleaseRecord, ociDigest?: string): Snapshot {
  const { info, chart } = record;
  const lastDeployed = statusTime(info.last_deployed) ?? timestamp(new Date(0));
  return {
    apiVersion: digestMethod,
    digest: recordDigest(record, ociDigest),
    name: record.name,
    namespace: record.namespace,
    version: record.version,
    status: info.status,
    chartName: chart.metadata.name,
    chartVersion: chart.metadata.version,
    appVersion: chart.metadata.appVersion || undefined,
    configDigest: configDigest(record.config),
    ociDigest,
    firstDeployed: statusTime(info.first_deployed) ?? lastDeployed,
    lastDeployed,
    deleted: statusTime(info.deleted),
  };
}

/** Whether the record is, unchanged, the one that the snapshot was taken of. */
export function isSnapshotOf(snapshot: Snapshot, record: ReleaseRecord): boolean {
  // An earlier Flux took its digests over Helm 3's JSON.
  if (snapshot.apiVersion !== digestMethod) return isSameRevision(snapshot, record);
  return snapshot.digest === recordDigest(record, snapshot.ociDigest, algorithmOf(snapshot.digest));
}

/** A number alone does not say so: it is used again after an uninstall. */
export function isSameRevision({ name, version, lastDeployed }: Snapshot, record: ReleaseRecord): boolean {
  return name === record.name && version === record.version && lastDeployed === statusTime(record.info.last_deployed);
}

export function nameOf({ namespace, name, version }: Snapshot): string {
  return `${namespace}/${name}.v${version}`;
}

export function chartOf({ chartName, chartVersion }: Snapshot): string {
  return `${chartName}@${chartVersion}`;
}

export function statusTime(time: string | undefined): string | undefined {
  const parsed = Date.parse(time ?? "");
  return parsed > 0 ? timestamp(new Date(parsed)) : undefined;
}

/** Test hooks are left out, so that running `helm test` by hand does not make the revision foreign. */
function recordDigest(record: ReleaseRecord, ociDigest: string | undefined, algorithm?: string): string {
  const hooks = record.hooks?.filter((hook) => !runsOn(hook, "test"));
  const json = struct({
    name: goJson(record.name),
    version: String(record.version),
    info: infoJson(record.info),
    chartMetadata: metadataJson(record.chart.metadata),
    config: Object.keys(record.config ?? {}).length > 0 ? goJson(asStored(record.config)) : "null",
    manifest: goJson(record.manifest ?? ""),
    hooks: listOf(hooks, hookJson) ?? "null",
    namespace: goJson(record.namespace),
    ...nonEmpty({ ociDigest }, "ociDigest"),
  });
  return digestOf(`${json}\n`, algorithm);
}

function algorithmOf(digest: string): string | undefined {
  return /^(sha1|sha384|sha512):/.exec(digest)?.[1];
}
