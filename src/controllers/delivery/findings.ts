import { Failure } from "../../api/errors.ts";
import { describe, type ObjectRef, timestamp } from "../../api/object.ts";
import { type Drift, describeDrift } from "../../apply/drift.ts";
import type { Hold } from "../../apply/holds.ts";
import { describeOwner, type Owner } from "../../apply/owner.ts";
import { formatPointer } from "../../render/patch/pointer.ts";

/** Why one object is not simply as declared. */
export interface Finding {
  ref: ObjectRef;
  /** Drift that stands, and since when. */
  drift?: Drift & { since: number; fighting: boolean };
  hold?: Hold;
  rival?: Owner;
  /** Whether the rival declares something else for it. */
  differs?: boolean;
  /** When to look at it again, whatever the watch says. */
  due?: number;
}

export function driftLine({ ref, drift }: Finding): string[] {
  if (!drift) return [];
  const who = drift.managers.join(", ") || "something";
  const fight = drift.fighting ? `; ${who} keeps undoing the repair, so repairs have slowed down` : "";
  return [`${describe(ref)}: ${describeDrift(drift)}${fight}`];
}

export function holdLine({ ref, hold }: Finding): string[] {
  if (!hold) return [];
  const fields = hold.fields.length > 0 ? ` (${hold.fields.map(formatPointer).join(", ")})` : "";
  return [
    `${describe(ref)}${fields} is held until ${timestamp(new Date(hold.until))}${hold.reason && `: ${hold.reason}`}`,
  ];
}

export function conflictLine(ref: ObjectRef, holder: Owner, other: Owner): string {
  return `${describe(ref)} is declared by both ${describeOwner(holder)}, which keeps it, and ${describeOwner(other)}`;
}

/** Two owners may declare the same thing, as is common for a Namespace. One whose version is not in force is not Ready. */
export function refuseConflicts(owner: Owner, findings: Iterable<Finding>): void {
  const lines = [...findings].flatMap(({ ref, rival, differs }) =>
    rival && differs ? [conflictLine(ref, rival, owner)] : [],
  );
  if (lines.length > 0) throw new Failure("OwnershipConflict", lines.join("\n"));
}
