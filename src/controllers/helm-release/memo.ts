import { type KubeObject, type ObjectRef, refOf } from "../../api/object.ts";
import { inventoryOf, refsIn } from "../../apply/inventory.ts";
import { isCrd } from "../../apply/order.ts";
import { asOwner } from "../../apply/owner.ts";
import { ownedBy, stillServed } from "../../releases/objects/manifest.ts";
import { isSnapshotOf } from "../../releases/storage/snapshot.ts";
import type { Storage } from "../../releases/storage/storage.ts";
import { driftModeOf, termsOf } from "./drift.ts";
import { openStorage } from "./site.ts";
import { releasedTarget } from "./target.ts";
import { storedSecrets } from "./values.ts";
import type { Memo, Work } from "./work.ts";

// What is remembered of a release between passes, so that an idle interval need not read Helm's storage.

const optOut = "helm.toolkit.fluxcd.io/driftDetection";

/** The memo, where the watch shows that it still describes the latest record. */
export function currentMemo({ ctx, pass, cluster, memos, records }: Work): Memo | undefined {
  const memo = memos.get(pass.key);
  const isKept =
    memo && memo.ward === ctx.keeper.find(asOwner(pass.object)) && memo.ward.terms.cluster.index === cluster.index;
  return isKept && !pass.object.spec.kubeConfig && records.isLatest(memo.record) ? memo : undefined;
}

/** Gives the ward the objects of the stored manifest. Nothing is rendered, so `lookup` results stay as they were. */
export async function learnRelease(
  work: Work,
  storage: Storage,
  renderedCrds?: KubeObject[],
): Promise<Memo | undefined> {
  const { ctx, pass, cluster, memos } = work;
  const [record, target, head] = [storage.latest, releasedTarget(pass.object), pass.status.history?.[0]];
  const ward = ctx.keeper.find(asOwner(pass.object)) ?? ctx.keeper.wardOf(termsOf(work, "off"));
  memos.delete(pass.key);
  if (!record || !target || !head || record.info.deleted) {
    ward.retain([]);
    if (!record || record.info.status === "uninstalled") pass.status.inventory = undefined;
    return undefined;
  }

  const isOwn = isSnapshotOf(head, record);
  const objects = isOwn ? await stillServed(cluster.client, record.manifest, target.namespace) : [];
  const spared = isOwn ? await stillServed(cluster.client, storage.spared, target.namespace) : [];
  const watched = objects.filter((object) => driftModeOf(pass.object) === "off" || !hasOptedOut(object));
  for (const object of watched) ward.adopt(ownedBy(object, target));
  ward.retain(watched);
  if (isOwn) {
    const crds: ObjectRef[] = renderedCrds?.map(refOf) ?? refsIn(pass.status.inventory).filter(isCrd);
    pass.status.inventory = inventoryOf([
      ...crds.map((crd) => ({ ...crd, namespace: undefined })),
      ...[...spared, ...objects].map(refOf),
    ]);
  }

  const { storageNamespace, name } = target;
  const mark = {
    storageNamespace,
    name,
    version: record.version,
    resourceVersion: storage.latestSecret?.metadata.resourceVersion,
  };
  const secrets = storedSecrets(pass.object.spec, [record]);
  const memo = { ward, record: mark, isRunning: isOwn && record.info.status === "deployed", spared, secrets };
  memos.set(pass.key, memo);
  if (!pass.object.spec.kubeConfig) work.records.open();
  return memo;
}

/** For a pass that did not get as far as the release: what is running is kept as it is all the same. */
export async function recallRelease(work: Work): Promise<Memo | undefined> {
  const target = releasedTarget(work.pass.object);
  return currentMemo(work) ?? (target && learnRelease(work, await openStorage(work, target)));
}

function hasOptedOut({ metadata }: KubeObject): boolean {
  return metadata.labels?.[optOut] === "disabled" || metadata.annotations?.[optOut] === "disabled";
}
