import type { KubeObject, Resource } from "../api/object.ts";
import { parsePointer } from "../render/patch/pointer.ts";
import { entriesHolding } from "./managed-fields.ts";

export const holdAnnotations = {
  until: "kedge.dev/hold-until",
  reason: "kedge.dev/hold-reason",
  /** JSON Pointers, with commas between them. Without it the whole object is held. */
  fields: "kedge.dev/hold-fields",
} as const;

export const holdManager = "kedge-hold";

/** Drift that is allowed to stand until a time. */
export interface Hold {
  until: number;
  reason: string;
  fields: string[][];
}

export const holdAnnotationPaths = Object.values(holdAnnotations).map((name) => ["metadata", "annotations", name]);

export function hasHoldAnnotation({ metadata }: Resource): boolean {
  return metadata.annotations?.[holdAnnotations.until] !== undefined;
}

/** The hold on a live object, whether or not it has run out. `maxHold` counts from when the annotation was written. */
export function holdOn(live: KubeObject, maxHold: number): Hold | undefined {
  const annotations = live.metadata.annotations ?? {};
  const text = annotations[holdAnnotations.until];
  if (text === undefined) return undefined;
  const asked = /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/i.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(asked)) throw new Error(`${holdAnnotations.until}: "${text}" is not an RFC 3339 time`);

  const written = entriesHolding(live, ["metadata", "annotations", holdAnnotations.until])
    .map(({ time }) => Date.parse(time ?? ""))
    .filter((time) => !Number.isNaN(time));
  const since = Math.min(...written, Date.now());
  const fields = (annotations[holdAnnotations.fields] ?? "").split(",").map((field) => field.trim());
  return {
    until: maxHold > 0 ? Math.min(asked, since + maxHold) : asked,
    reason: annotations[holdAnnotations.reason] ?? "",
    fields: fields.filter(Boolean).map(parsePointer),
  };
}

export function isInForce(hold: Hold | undefined): hold is Hold {
  return hold !== undefined && hold.until > Date.now();
}
