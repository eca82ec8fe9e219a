import { dig, groupOf, type KubeObject, type ObjectRef, type Resource, refOf, timestamp } from "../../api/object.ts";
import type { Change } from "../../apply/change.ts";
import { driftOf } from "../../apply/drift.ts";
import { fieldManagers } from "../../apply/owner.ts";
import { valueAt } from "../../apply/pointer.ts";
import type { ApplyPolicy } from "../../apply/policy.ts";
import { toJson } from "../../kube/request.ts";
import { redact } from "../../render/flux/redact.ts";
import { formatPointer, parsePointer } from "../../render/patch/pointer.ts";

interface DriftedField {
  path: string;
  /** As JSON, each undefined where the field is absent. Left out altogether where either might be secret. */
  values?: { live?: string; declared?: string };
}

export interface DriftRecord {
  time: string;
  ref: ObjectRef;
  outcome: "corrected" | "detected";
  deleted: boolean;
  managers: string[];
  fields: DriftedField[];
  /** How many more fields drifted than are listed. */
  unlisted: number;
}

const mostPerOwner = 10;
const mostInAll = 500;
const mostFields = 20;
const longestValue = 1000;

/** The fields of Flux's own kinds that hold neither values, variables, patches nor addresses. */
const plainFluxField =
  /^\/(metadata\/labels|spec\/(interval|timeout|suspend|prune|path|ref|sourceRef|dependsOn))(\/|$)/;
/** kubectl keeps a copy of the whole object here. */
const wholeCopy = "last-applied-configuration";

/** The latest drifts, in memory. What might be secret is never kept. */
export class DriftLog {
  #entries: { owner?: string; record: DriftRecord }[] = [];

  note(owner: Resource, policy: ApplyPolicy, outcome: DriftRecord["outcome"], change: Change): void {
    const drift = driftOf(change, fieldManagers[policy.owner.kind]);
    if (!drift) return;
    const secrets = policy.secrets ?? [];
    const fields = drift.fields.slice(0, mostFields).map((path) => ({
      path: redact(path, secrets),
      values: mayShow(owner, change.desired, path) ? valuesOf(change, path, secrets) : undefined,
    }));
    const record = { ...drift, time: timestamp(), ref: refOf(change.desired), outcome, fields };
    const oldest = this.of(owner)[mostPerOwner - 1];
    this.#entries = [
      { owner: owner.metadata.uid, record: { ...record, unlisted: drift.fields.length - fields.length } },
      ...this.#entries.filter((entry) => entry.record !== oldest).slice(0, mostInAll - 1),
    ];
  }

  /** Newest first. */
  of({ metadata }: Resource): DriftRecord[] {
    return this.#entries.filter(({ owner }) => owner === metadata.uid).map(({ record }) => record);
  }
}

/** Any field of a release may come from its values, and any field of a build with variables from one of those. */
function mayShow(owner: Resource, { apiVersion, kind }: KubeObject, path: string): boolean {
  if (owner.kind !== "Kustomization" || dig(owner, "spec", "postBuild")) return false;
  if (kind.endsWith("Secret") || path.endsWith(wholeCopy)) return false;
  return !groupOf(apiVersion).endsWith(".fluxcd.io") || plainFluxField.test(path);
}

function valuesOf({ fields, live }: Change, pointer: string, secrets: string[]): DriftedField["values"] {
  const changed = fields.find(({ path }) => formatPointer(path) === pointer);
  const sides = changed ? [changed.before, changed.after] : [valueAt(live, parsePointer(pointer)), undefined];
  const texts = sides.map((value) => (value === undefined ? undefined : toJson(value)));
  // What stands in the place of a secret is likely to be one too, so one side hides both.
  const isShortSecret = sides.some((value) => value !== undefined && secrets.includes(String(value)));
  if (isShortSecret || texts.some((text) => text && redact(text, secrets) !== text)) return undefined;
  const [before, after] = texts.map((text) =>
    text && text.length > longestValue ? `(${text.length} characters)` : text,
  );
  return { live: before, declared: after };
}
