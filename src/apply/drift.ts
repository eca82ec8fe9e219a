import { isRecord } from "../api/object.ts";
import { formatPointer } from "../render/patch/pointer.ts";
import type { Change } from "./change.ts";
import { holdAnnotationPaths } from "./holds.ts";
import { entriesHolding } from "./managed-fields.ts";

/** How a live object had left its declared state. It names fields and holds no values, so it is safe to show. */
export interface Drift {
  deleted: boolean;
  fields: string[];
  /** The field managers that wrote those fields. Kubernetes keeps no record of who deleted something. */
  managers: string[];
}

const holdPointers = holdAnnotationPaths.map(formatPointer);

/** Undefined where the change is bookkeeping alone. */
export function driftOf({ live, result, fields, overridden }: Change, ownManager: string): Drift | undefined {
  if (!live) return { deleted: true, fields: [], managers: [] };
  const changed = fields.map(({ path }) => path).filter((path) => !holdPointers.includes(formatPointer(path)));
  // A dry run cannot show what taking another manager's fields over would remove.
  const written = result?.metadata.resourceVersion !== live.metadata.resourceVersion;
  const added = written ? [] : overridden.flatMap(({ fieldsV1 }) => leavesOf(fieldsV1, []));
  const own = (path: string[]): boolean => entriesHolding(live, path).some(({ manager }) => manager === ownManager);
  const paths = [...changed, ...added.filter((path) => !own(path))];
  if (paths.length === 0) return undefined;
  const managers = paths.flatMap((path) => entriesHolding(live, path)).flatMap(({ manager }) => manager ?? []);
  return {
    deleted: false,
    fields: [...new Set(paths.map(formatPointer))],
    managers: [...new Set(managers)].filter((manager) => manager !== ownManager),
  };
}

/** The paths of a field set, each cut off at the first list. */
function leavesOf(set: unknown, path: string[]): string[][] {
  const names = isRecord(set) ? Object.keys(set).filter((name) => name.startsWith("f:")) : [];
  if (!isRecord(set) || names.length === 0) return path.length > 0 ? [path] : [];
  return names.flatMap((name) => leavesOf(set[name], [...path, name.slice(2)]));
}

export function describeDrift({ deleted, fields, managers }: Drift): string {
  if (deleted) return "deleted";
  const more = fields.length > 10 ? ` and ${fields.length - 10} more` : "";
  return `${fields.slice(0, 10).join(", ")}${more} changed${managers.length > 0 ? ` by ${managers.join(", ")}` : ""}`;
}
