import type { KubeObject } from "../../api/object.ts";

export interface Place {
  file: string;
  line: number;
}

export interface Declared {
  object: KubeObject;
  /** Where it is written, if that is in the repository. */
  place?: Place;
  /** The chart's template. */
  template?: string;
  /** Helm runs hooks, and never prunes `crds/`. */
  role?: "hook" | "crd";
  /** Its YAML, where that was printed ahead. `object` may then hold no more than a walk reads. */
  text?: Uint8Array[];
}

/** What one Kustomization or HelmRelease declares. */
export interface Output {
  objects: Declared[];
  warnings: string[];
  unset: { name: string; object: string; place?: Place }[];
  /** Whether a ConfigMap or Secret that feeds it is missing or unreadable. */
  lacksInputs?: boolean;
  /** Whether a template used randomness or the clock. */
  isVolatile?: boolean;
  /** Whether a template looked up a Secret and found it. */
  foundSecret?: boolean;
  /** The API versions that templates asked about, with `*` where one read the whole list. */
  asked?: ReadonlySet<string>;
  /** Equal keys mean equal output. */
  key?: string;
  /** Whether a plan had no need to render it. */
  isSkipped?: boolean;
  error?: string;
}

export const nothing: Output = { objects: [], warnings: [], unset: [] };

export interface Unit extends Output {
  /** `Kind/namespace/name`. */
  name: string;
  owner: Declared;
  /** The unit that declares `owner`. */
  parent?: string;
}

/** By name, parents first. */
export type Units = ReadonlyMap<string, Unit>;

export function toText(value: unknown): string {
  try {
    return JSON.stringify(value) ?? "";
  } catch {
    // A replacer is slow, and only a bigint needs one.
    return JSON.stringify(value, (_, item) => (typeof item === "bigint" ? String(item) : item));
  }
}
