import { setTimeout as sleep } from "node:timers/promises";
import type { FluxKind } from "../../api/kinds.ts";
import { describe, groupOf } from "../../api/object.ts";
import { refsIn } from "../../apply/inventory.ts";
import { groupDefinedBy, isCrd } from "../../apply/order.ts";
import type { Pass } from "../../runtime/pass.ts";
import { type Outcome, waiting } from "../../runtime/reconciler.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { cycleThrough, dependenciesOf } from "./dependency-graph.ts";
import { allDeployers, type Deployer, destinationOf } from "./deployer.ts";

/** Objects that are deleted together are still deleted one by one. This is how long the rest get to follow. */
const together = 2000;

/**
 * For `finalize`: the outcome to return while an object that needs this one is being deleted too. One needs another
 * when it depends on it, or has custom resources that the other defines.
 */
export async function dependentsFirst<T extends Deployer>(
  pass: Pass<T>,
  { stores }: Runtime,
): Promise<Outcome | undefined> {
  const dependents = (object: Deployer): Deployer[] => allDeployers(stores).filter(needs(object));
  const leaving = (object: Deployer): Deployer[] =>
    dependents(object).filter(({ metadata }) => metadata.deletionTimestamp);

  // Deletion times are to the second.
  const age = Date.now() - Date.parse(pass.object.metadata.deletionTimestamp ?? "");
  if (age < together + 1000 && leaving(pass.object).length === 0 && dependents(pass.object).length > 0) {
    await pass.idle(() => sleep(together, undefined, { signal: pass.signal }));
  }
  const first = leaving(pass.object);
  if (first.length === 0 || cycleThrough(pass.object, leaving)) return undefined;
  for (const { kind, metadata } of first) pass.follow(kind as FluxKind, metadata, Boolean);
  return waiting("DependentsDeleting", `waiting for ${first.map(describe).join(", ")} to be deleted first`, 10_000);
}

function needs(needed: Deployer): (other: Deployer) => boolean {
  const name = describe(needed);
  const crds = refsIn(needed.status?.inventory).filter(isCrd);
  const groups = new Set(crds.map((crd) => groupDefinedBy(crd.name)));
  const usesDefinitions = (other: Deployer): boolean =>
    groups.size > 0 &&
    destinationOf(other) === destinationOf(needed) &&
    refsIn(other.status?.inventory).some(({ apiVersion }) => groups.has(groupOf(apiVersion)));
  return (other) =>
    describe(other) !== name && (dependenciesOf(other).some((ref) => describe(ref) === name) || usesDefinitions(other));
}
