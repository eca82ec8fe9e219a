import type { Dependency } from "../../api/common.ts";
import { Failure, messageOf, Stall } from "../../api/errors.ts";
import { type FluxKind, isOwnerKind } from "../../api/kinds.ts";
import { conditionOf, describe, dig, type KubeObject, type ObjectRef } from "../../api/object.ts";
import { healthOf } from "../../apply/health/health.ts";
import { compileCel } from "../../gocompat/cel.ts";
import type { KubeClient } from "../../kube/client.ts";
import { UnknownKindError } from "../../kube/errors.ts";
import type { Pass } from "../../runtime/pass.ts";
import { type Outcome, waiting } from "../../runtime/reconciler.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { cycleThrough, dependenciesOf, isFluxRef, targetOf } from "./dependency-graph.ts";
import type { Deployer } from "./deployer.ts";
import { refuseCrossNamespace } from "./source.ts";
import { wakeOnChange } from "./wake-on-change.ts";

/**
 * The outcome to return while a dependency is not ready; that dependency then wakes the object the moment it changes.
 * Objects of other kinds than Flux's are read through `client`, the dependent's own. `revision` is what a
 * Kustomization is about to apply, which those on the same source must have applied first.
 */
export async function unmetDependency<T extends Deployer>(
  pass: Pass<T>,
  runtime: Runtime,
  client: KubeClient,
  revision?: string,
): Promise<Outcome | undefined> {
  for (const [index, dependency] of (pass.object.spec?.dependsOn ?? []).entries()) {
    const field = `spec.dependsOn[${index}]`;
    const ref = targetOf(pass.object, dependency);
    if (!ref.apiVersion) throw new Stall("InvalidDependency", `${field}: a ${ref.kind} needs an apiVersion`);
    // Flux lets a tenant wait for another namespace's objects of its own kind. An expression could read them, though.
    if (dependency.readyExpr || ref.kind !== pass.object.kind) {
      if (isFluxRef(ref)) refuseCrossNamespace(runtime.settings, pass.namespace, ref);
    }
    const obstacle = await obstacleFinder(pass.object, dependency, field, runtime, revision);
    const why = isFluxRef(ref)
      ? checkStored(pass, runtime, ref, obstacle)
      : await checkLive(pass, client, ref, obstacle);
    if (!why) continue;
    refuseCycle(pass);
    const name = ref.kind === pass.object.kind ? `${ref.namespace}/${ref.name}` : describe(ref);
    return waiting("DependencyNotReady", `dependency '${name}' ${why}`);
  }
  return undefined;
}

/** Says what keeps an object from counting as ready, if anything does. */
type Obstacle = (object: KubeObject | undefined) => string | undefined;

async function obstacleFinder(
  self: Deployer,
  { ready, readyExpr }: Dependency,
  field: string,
  { settings }: Runtime,
  revision?: string,
): Promise<Obstacle> {
  const program = readyExpr
    ? await compileCel(readyExpr).catch((error: unknown) => {
        throw new Stall("InvalidCELExpression", `${field}.readyExpr: ${messageOf(error)}`);
      })
    : undefined;
  return (dep) => {
    if (!dep) return "not found";
    try {
      if (program && program({ dep, self }) !== true) return "is not ready according to readyExpr eval";
    } catch (error) {
      return `is not ready: ${dep.kind === "Secret" ? "readyExpr failed" : messageOf(error)}`;
    }
    if (ready === false || (program && !settings.featureGates.AdditiveCELDependencyCheck)) return undefined;
    if (!isReady(dep)) return "is not ready";
    const behind =
      revision && sourceOf(dep) === sourceOf(self) && dig(dep, "status", "lastAppliedRevision") !== revision;
    return behind ? "revision is not up to date" : undefined;
  };
}

function isReady(object: KubeObject): boolean {
  if (!isOwnerKind(object.kind)) return healthOf(object).state === "current";
  const observed = dig(object, "status", "observedGeneration") === object.metadata.generation;
  return observed && !object.metadata.deletionTimestamp && conditionOf(object, "Ready")?.status === "True";
}

function sourceOf(object: Deployer | KubeObject): string {
  const part = (name: string): unknown => dig(object, "spec", "sourceRef", name);
  return `${object.kind} ${part("kind")} ${part("namespace") || object.metadata.namespace} ${part("name")}`;
}

function checkStored<T extends Deployer>(
  pass: Pass<T>,
  { stores }: Runtime,
  ref: ObjectRef,
  obstacle: Obstacle,
): string | undefined {
  const why = obstacle(stores.of<KubeObject>(ref.kind as FluxKind).get(ref.namespace, ref.name));
  if (why) pass.follow(ref.kind as FluxKind, ref, obstacle);
  return why;
}

async function checkLive<T extends Deployer>(
  pass: Pass<T>,
  client: KubeClient,
  ref: ObjectRef,
  obstacle: Obstacle,
): Promise<string | undefined> {
  const live = await client.get(ref).catch((error: unknown) => {
    if (error instanceof UnknownKindError) return undefined;
    throw new Failure("DependencyNotReady", `dependency '${describe(ref)}' cannot be read: ${messageOf(error)}`);
  });
  const why = obstacle(live);
  if (why) wakeOnChange(pass, client, ref, live, obstacle);
  return why;
}

/** Every object that was passed on the way is followed: a change to any of them can make or break the cycle. */
function refuseCycle<T extends Deployer>(pass: Pass<T>): void {
  const next = (object: Deployer): Deployer[] =>
    dependenciesOf(object)
      .filter((ref) => isFluxRef(ref) && isOwnerKind(ref.kind))
      .flatMap((ref) => pass.follow<Deployer>(ref.kind as FluxKind, ref, edgesOf) ?? []);
  const cycle = cycleThrough(pass.object, next);
  if (cycle) throw new Stall("DependencyNotReady", `dependency cycle: ${cycle.join(" -> ")}`);
}

function edgesOf(object: Deployer | undefined): string | undefined {
  return JSON.stringify(object?.spec?.dependsOn);
}
