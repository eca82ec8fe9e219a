import { messageOf } from "../api/errors.ts";
import type { HelmRelease } from "../api/helm-release.ts";
import type { Kustomization } from "../api/kustomization.ts";
import { conditionsOf, dig, type KubeObject, type ObjectRef, timestamp } from "../api/object.ts";
import { refsIn } from "../apply/inventory.ts";
import { asOwner } from "../apply/owner.ts";
import type { Context } from "../controllers/context.ts";
import { allDeployers, type Deployer } from "../controllers/delivery/deployer.ts";
import type { DriftRecord } from "../controllers/delivery/drift-log.ts";
import { formatPointer } from "../render/patch/pointer.ts";
import { factsOf } from "./facts.ts";
import type { Detail, HistoryItem, HoldItem } from "./model.ts";

/** The part of an object's page that this process knows without a request. */
export function detailOf(ctx: Context, object: KubeObject): Omit<Detail, "cause" | "events"> {
  return {
    facts: factsOf(object),
    conditions: conditionsOf(object).map(({ type, status, reason, message, lastTransitionTime }) => ({
      type,
      status,
      reason,
      message,
      lastTransitionTime,
    })),
    history: historyOf(object),
    ...inventoryOf(object),
    remote: dig(object, "spec", "kubeConfig") !== undefined,
    drifts: ctx.keeper.drifts.of(object).map((drift) => (holdsValues(ctx, drift.ref) ? namesOnly(drift) : drift)),
    holds: holdsOf(ctx, object),
  };
}

function inventoryOf({ status }: Deployer): Pick<Detail, "inventory" | "problems"> {
  try {
    return { inventory: refsIn(status?.inventory), problems: [] };
  } catch (error) {
    return { inventory: [], problems: [messageOf(error)] };
  }
}

function historyOf(object: KubeObject): HistoryItem[] {
  if (object.kind === "HelmRelease") {
    return ((object as HelmRelease).status?.history ?? []).map((entry) => ({
      time: entry.lastDeployed,
      revision: `${entry.chartName} ${entry.chartVersion}`,
      result: entry.status,
      note: `${entry.action ?? "release"}, revision ${entry.version}`,
    }));
  }
  return ((object as Kustomization).status?.history ?? []).map((entry) => ({
    time: entry.lastReconciled,
    revision: entry.metadata?.revision ?? entry.digest,
    result: entry.lastReconciledStatus,
    note: entry.metadata?.rolledBackTo ? "rolled back" : `took ${entry.lastReconciledDuration}`,
  }));
}

function holdsOf({ keeper }: Context, object: KubeObject): HoldItem[] {
  return [...(keeper.find(asOwner(object))?.findings.values() ?? [])].flatMap(({ ref, hold }) =>
    hold
      ? [{ ref, until: timestamp(new Date(hold.until)), reason: hold.reason, fields: hold.fields.map(formatPointer) }]
      : [],
  );
}

/** Whether it is a ConfigMap from which a release takes values, or a Kustomization variables. */
function holdsValues({ stores }: Context, { kind, namespace, name }: ObjectRef): boolean {
  if (kind !== "ConfigMap") return false;
  return allDeployers(stores)
    .filter(({ metadata }) => metadata.namespace === namespace)
    .flatMap(({ spec }) => dig(spec, "valuesFrom") ?? dig(spec, "postBuild", "substituteFrom") ?? [])
    .some((reference) => dig(reference, "kind") === kind && dig(reference, "name") === name);
}

function namesOnly(drift: DriftRecord): DriftRecord {
  return { ...drift, fields: drift.fields.map(({ path }) => ({ path })) };
}
