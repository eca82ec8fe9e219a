import type { FluxKind } from "../api/kinds.ts";
import { awaitingApproval, awaitingWindow } from "../api/marks.ts";
import { conditionOf, describe, type KubeObject } from "../api/object.ts";
import { dependenciesOf } from "../controllers/delivery/dependency-graph.ts";
import type { Deployer } from "../controllers/delivery/deployer.ts";
import { sourceOf } from "../explain/sources.ts";
import { isStatic, isSuspended, readinessOf, revisionOf } from "../explain/summary.ts";
import type { Row, State } from "./model.ts";
import { scrub } from "./scrub.ts";

const flagsByCondition = {
  AwaitingApproval: "needs approval",
  AwaitingWindow: "outside window",
  Drifted: "drifted",
  Held: "held",
  OwnershipConflict: "declared twice",
};
const waitingReasons = /^(DependencyNotReady|SourceNotReady|NoSourceArtifact|DependentsDeleting)$/;
const longestMessage = 300;

export function rowOf(object: KubeObject): Row {
  const { name, namespace = "", deletionTimestamp, creationTimestamp } = object.metadata;
  const source = sourceOf(object);
  const flags = Object.entries(flagsByCondition).flatMap(([type, flag]) => (holds(object, type) ? [flag] : []));
  return {
    id: describe(object),
    kind: object.kind as FluxKind,
    namespace,
    name,
    state: stateOf(object),
    flags: deletionTimestamp ? ["being deleted", ...flags] : flags,
    // A URL that is cut short no longer shows where its password ends.
    message: scrub(readinessOf(object).message ?? "").slice(0, longestMessage),
    revision: revisionOf(object),
    since: conditionOf(object, "Ready")?.lastTransitionTime ?? creationTimestamp,
    source: source && describe(source),
    dependsOn: dependenciesOf(object as Deployer).map(describe),
  };
}

function holds(object: KubeObject, type: string): boolean {
  return conditionOf(object, type)?.status === "True";
}

function stateOf(object: KubeObject): State {
  if (isSuspended(object)) return "suspended";
  if (isStatic(object)) return "ready";
  if (holds(object, "Stalled")) return "failing";
  if (holds(object, awaitingApproval) || holds(object, awaitingWindow)) return "waiting";
  const ready = conditionOf(object, "Ready");
  if (ready?.status === "False") return waitingReasons.test(ready.reason) ? "waiting" : "failing";
  const { generation, deletionTimestamp } = object.metadata;
  const isCurrent = (ready?.observedGeneration ?? generation) === generation && !deletionTimestamp;
  return ready?.status === "True" && isCurrent ? "ready" : "progressing";
}
