import type { IgnoreRule } from "../api/common.ts";
import { messageOf, Stall } from "../api/errors.ts";
import type { KubeObject } from "../api/object.ts";
import { parsePointer } from "../render/patch/pointer.ts";
import { compileTarget } from "../render/patch/target.ts";
import type { Owner } from "./owner.ts";

/** How one owner's objects are applied. A Kustomization's also obey Flux's per-object annotations. */
export interface ApplyPolicy {
  owner: Owner;
  /** Recreates an object whose immutable fields change. */
  force?: boolean;
  /** The paths at which an object's live values stand. */
  ignored?(object: KubeObject): string[][];
  /** Field managers whose additions are undone. A Kustomization always undoes kubectl's. */
  overrideManagers?: string[];
  /** `group/Kind` of kinds that are applied before the rest. */
  earlyKinds?: string[];
  maxHold?: number;
  /** Text that no error may show, beyond the values of Secrets. */
  secrets?: string[];
  /** Whether the owner that a live object's labels name still declares it. If it does not, the object is taken over. */
  stillDeclares?(other: Owner, object: KubeObject): Promise<boolean>;
}

export function compileIgnoreRules(rules: IgnoreRule[] | undefined, field: string): ApplyPolicy["ignored"] {
  if (!rules?.length) return undefined;
  const compiled = rules.map(({ paths, target }, index) => {
    try {
      return { paths: paths.map(parsePointer), matches: target ? compileTarget(target) : () => true };
    } catch (error) {
      throw new Stall("InvalidIgnoreRule", `${field}[${index}]: ${messageOf(error)}`);
    }
  });
  return (object) => compiled.flatMap(({ paths, matches }) => (matches(object) ? paths : []));
}
