import type { Artifact } from "../../api/common.ts";
import { Stall } from "../../api/errors.ts";
import type { FluxKind } from "../../api/kinds.ts";
import { type Condition, conditionOf, type Resource } from "../../api/object.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Reconcilable } from "../../runtime/reconciler.ts";
import type { Settings } from "../../runtime/settings.ts";

export interface Source extends Resource {
  status?: { artifact?: Artifact };
}

export interface SourceRef {
  kind: FluxKind;
  name: string;
  namespace?: string;
}

const unfetched = "has not been fetched yet";

/** Flux gives a source that is yet to be fetched the reason of one that has failed, so only the message tells. */
export function awaitsFirstFetch({ message }: Condition): boolean {
  return message.endsWith(unfetched);
}

export function refuseCrossNamespace(
  settings: Settings,
  from: string,
  ref: { kind: string; name: string; namespace?: string },
): void {
  if (!settings.noCrossNamespaceRefs || !ref.namespace || ref.namespace === from) return;
  throw new Stall(
    "AccessDenied",
    `can't access '${ref.kind}/${ref.namespace}/${ref.name}', cross-namespace references have been blocked`,
  );
}

export function checkSourceAccess(settings: Settings, from: string, ref: SourceRef): void {
  refuseCrossNamespace(settings, from, ref);
  if (ref.kind === "ExternalArtifact" && settings.featureGates.ExternalArtifact === false) {
    throw new Stall("AccessDenied", "ExternalArtifact sources are turned off by --feature-gates");
  }
}

/** The source with its artifact, or why there is none yet. A new artifact wakes the object, and may cancel its waits. */
export function followSource<T extends Reconcilable>(
  pass: Pass<T>,
  settings: Settings,
  ref: SourceRef,
  { interrupts = true } = {},
): { source: Source; artifact: Artifact } | { missing: string } {
  checkSourceAccess(settings, pass.namespace, ref);
  const source = pass.follow<Source>(ref.kind, ref, offeredBy, { interrupts });
  const name = `${ref.kind}/${ref.namespace || pass.namespace}/${ref.name}`;
  if (!source) return { missing: `Source ${name} not found` };
  if (source.status?.artifact) return { source, artifact: source.status.artifact };
  const why = failureOf(source);
  return { missing: `Source artifact not found: ${name} ${why ? `failed: ${why}` : unfetched}` };
}

function failureOf(source: Source): string {
  const ready = conditionOf(source, "Ready");
  return ready?.status === "False" ? ready.message : "";
}

function offeredBy(source: Source | undefined): string | undefined {
  const artifact = source?.status?.artifact;
  return source && (artifact ? `${artifact.revision} ${artifact.digest}` : failureOf(source));
}
