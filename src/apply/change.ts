import { describe, type KubeObject, type ManagedFieldsEntry } from "../api/object.ts";
import type { FieldChange } from "./diff.ts";
import type { Hold } from "./holds.ts";
import type { Owner } from "./owner.ts";

/** What applying one object would do, found by dry run. The CLI prints it and the controllers carry it out. */
export interface Change {
  /** `contested`: another owner declares the object too, and keeps it. */
  action: "created" | "configured" | "replaced" | "unchanged" | "skipped" | "contested";
  desired: KubeObject;
  /** What is sent: `desired`, apart from ignored and held fields. */
  payload: KubeObject;
  /** The object as it stood, where it exists and had to be read. */
  live?: KubeObject;
  /** The object as it stands after the change; until it is carried out, as the dry run gave it, if it did. */
  result?: KubeObject;
  /** The version of the live object, where that did not have to be read. */
  version?: string;
  /** How `result` differs from `live`. */
  fields: FieldChange[];
  /** Other managers' entries, whose additions are undone. */
  overridden: ManagedFieldsEntry[];
  /** In force or not. One that has run out is cleared by the change. */
  hold?: Hold;
  rival?: Owner;
}

export function writes({ action }: Change): boolean {
  return action === "created" || action === "configured" || action === "replaced";
}

/** A line of Flux's change summaries, in which a replaced object counts as created. */
export function summaryOf({ action, desired }: Change): string {
  return `${describe(desired)} ${action === "replaced" ? "created" : action}`;
}
