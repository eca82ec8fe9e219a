import { fluxRef, isFluxKind, isOwnerKind } from "../api/kinds.ts";
import { awaitingApproval, awaitingWindow } from "../api/marks.ts";
import { conditionOf, describe, dig, type KubeObject, type ObjectRef, refOf } from "../api/object.ts";
import { dependenciesOf } from "../controllers/delivery/dependency-graph.ts";
import type { Deployer } from "../controllers/delivery/deployer.ts";
import type { KubeClient } from "../kube/client.ts";
import { culpritOf } from "./culprit.ts";
import { argumentsFor, type Diagnosis } from "./diagnosis.ts";
import { sourceOf } from "./sources.ts";
import { isSuspended, messageWithPauses, readinessOf } from "./summary.ts";

/** Reasons whose cause lies in the objects that were applied. */
const aboutWorkloads =
  /^(Progressing|HealthCheckFailed|PruneFailed|(Install|Upgrade|Test|Uninstall|Rollback)(Failed|Succeeded))$/;
const aboutSource = /^(ArtifactFailed|SourceNotReady|NoSourceArtifact|SourceUnavailable)$/;

const advice: [reason: RegExp, (target: string) => string][] = [
  [/^BuildFailed$/, () => 'fix the file that the message names; "kedge check" finds such errors before they merge'],
  [/^(AuthenticationFailed|.*Verification.*)$/, () => "check the Secret that its spec names"],
  [
    /OperationFailed$|PullFailed$|^Failed$/,
    () => "check its URL, reference and credentials, and that the server can be reached",
  ],
  [/^RolledBack$/, () => "commit a fix; the failed revision is not tried again"],
  [/^OwnershipConflict$/, () => "remove the object from one of its two owners"],
  [/^DependencyNotReady$/, () => "remove one dependsOn entry of the cycle"],
  [/^UnsupportedField$/, () => "remove the setting; docs/compatibility.md lists what Kedge refuses"],
  [
    /^(Install|Upgrade|Test|Rollback)/,
    (target) => `fix the chart or its values, or try again: kedge reconcile ${target} --reset`,
  ],
];

/** Undefined where the object is Ready and nothing keeps it from following its source. */
export async function diagnoseFluxObject(client: KubeClient, object: KubeObject): Promise<Diagnosis | undefined> {
  const target = argumentsFor(refOf(object));
  const message = messageWithPauses(object);
  if (isSuspended(object) && !object.metadata.deletionTimestamp)
    return { message: `is suspended: ${message}`, advice: `kedge resume ${target}` };
  const gate = gateOf(object, target);
  if (gate) return gate;

  const sourceRef = sourceOf(object);
  const source = sourceRef && (await client.get(sourceRef));
  const brokenSource =
    sourceRef && (!source || (await diagnoseFluxObject(client, source))) ? (source ?? sourceRef) : undefined;
  const { status } = readinessOf(object);
  if (status === "True" && !object.metadata.deletionTimestamp) {
    return brokenSource
      ? { message: `is Ready, but gets no new revisions: ${message}`, cause: brokenSource }
      : standingDrift(object);
  }

  const reason = conditionOf(object, "Ready")?.reason;
  if (!reason) return { message, advice: "check that Kedge is running, and that a shard covers this object" };
  const cause = aboutSource.test(reason) ? brokenSource : await causeOf(client, object, reason, message);
  const known = advice.find(([pattern]) => pattern.test(reason))?.[1](target);
  return {
    message,
    cause,
    advice:
      known ??
      (status === "Unknown" ? "wait: it is at work" : `fix what the message names, then: kedge reconcile ${target}`),
  };
}

function gateOf(object: KubeObject, target: string): Diagnosis | undefined {
  const [approval, window] = [conditionOf(object, awaitingApproval), conditionOf(object, awaitingWindow)];
  const guarded = approval?.reason === "PruneLimitExceeded" ? conditionOf(object, "Ready") : undefined;
  if (approval)
    return { message: (guarded ?? approval).message, advice: `if that is intended: kedge approve ${target}` };
  return window && { message: window.message, advice: "wait for the window, or change kedge.dev/windows" };
}

function standingDrift(object: KubeObject): Diagnosis | undefined {
  const [held, drifted] = [conditionOf(object, "Held"), conditionOf(object, "Drifted")];
  if (held?.status === "True")
    return { message: held.message, advice: 'wait for the hold to end, or end it with "kedge unhold"' };
  return drifted?.status === "True"
    ? { message: drifted.message, advice: "declare the change, ignore the field, or stop what makes it" }
    : undefined;
}

async function causeOf(
  client: KubeClient,
  object: KubeObject,
  reason: string,
  message: string,
): Promise<ObjectRef | KubeObject | undefined> {
  if (!isOwnerKind(object.kind)) return undefined;
  if (reason === "DependencyNotReady") {
    const named = (ref: ObjectRef): boolean =>
      [describe(ref), `${ref.namespace}/${ref.name}`].some((name) => message.includes(`'${name}'`));
    return dependenciesOf(object as Deployer).find(named);
  }
  if (reason === "DependentsDeleting") {
    const [, kind = "", namespace, name = ""] = /(Kustomization|HelmRelease)\/([^/]+)\/([^\s,]+)/.exec(message) ?? [];
    return isFluxKind(kind) ? fluxRef(kind, namespace, name) : undefined;
  }
  const isLeaving = dig(object, "metadata", "deletionTimestamp") !== undefined;
  return isLeaving || aboutWorkloads.test(reason) ? culpritOf(client, object as Deployer, message) : undefined;
}
