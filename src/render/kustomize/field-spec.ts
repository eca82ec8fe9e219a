import { isLeaf, isMap, isNull, type Node, type NodeMap, newMap } from "../patch/node.ts";
import { isOfType, type Resource, type TypeFilter } from "./resource.ts";

/** A field in objects of some kinds. The path's steps are joined by `/`, and pass through lists. */
export interface FieldSpec extends TypeFilter {
  path?: string;
  create?: boolean;
}

/** Returns the field's new value, or undefined to leave it alone. It is given undefined for a field to create. */
export type FieldChange = (value: Node | undefined) => Node | undefined;

interface Step {
  key: string;
  isList: boolean;
}

const parsedPaths = new WeakMap<FieldSpec, Step[]>();

/** Splits at a delimiter, unless a backslash stands before it. */
export function splitPath(path: string, delimiter: string): string[] {
  const parts = path.replaceAll(`\\${delimiter}`, "\0").split(delimiter);
  return (parts.length > 1 && parts[0] === "" ? parts.slice(1) : parts).map((part) => part.replaceAll("\0", delimiter));
}

function stepsOf(spec: FieldSpec): Step[] {
  let steps = parsedPaths.get(spec);
  if (!steps) {
    steps = splitPath(spec.path ?? "", "/").map((part) => ({
      key: part.replace(/\[\]$/, "").trim(),
      isList: part.endsWith("[]"),
    }));
    if (steps.some(({ key }) => key === "")) throw new Error(`the field path "${spec.path ?? ""}" has an empty step`);
    parsedPaths.set(spec, steps);
  }
  return steps;
}

const maxKnownKinds = 1000;

/** Gives the specs that apply to a resource's kind, working each kind out once. */
export function specsByKind<S extends FieldSpec>(specs: readonly S[]): (resource: Resource) => S[] {
  const known = new Map<string, { apiVersion: string; matching: S[] }>();
  return ({ apiVersion, kind, id }) => {
    let found = known.get(kind);
    if (found?.apiVersion !== apiVersion) {
      found = { apiVersion, matching: specs.filter((spec) => isOfType(id, spec)) };
      if (known.size >= maxKnownKinds) known.clear();
      known.set(kind, found);
    }
    return found.matching;
  };
}

/** Changes each field that a spec reaches. Missing fields are made only if both the spec and the caller want it. */
export function changeFields(object: NodeMap, spec: FieldSpec, mayCreate: boolean, change: FieldChange): void {
  const steps = stepsOf(spec);
  const creates = mayCreate && spec.create === true;
  if (creates || object[steps[0]?.key ?? ""] !== undefined) visit(object, 0, { steps, creates, change });
}

interface Walk {
  steps: Step[];
  creates: boolean;
  change: FieldChange;
}

function visit(node: Node | undefined, depth: number, walk: Walk): void {
  if (Array.isArray(node)) {
    for (const item of node) visit(item, depth, walk);
  } else if (isMap(node)) {
    enter(node, depth, walk);
  } else if (!isNull(node)) {
    const reached = walk.steps.slice(0, depth).map(({ key }) => key);
    throw new Error(`${reached.join(".")} must be a map or a list`);
  }
}

function enter(map: NodeMap, depth: number, walk: Walk): void {
  const { key, isList } = walk.steps[depth] as Step;
  const isLast = depth === walk.steps.length - 1;
  let value = map[key];
  if (isNull(value)) {
    if (isList ? value === undefined : !walk.creates) return;
    value = isList ? [] : isLast ? undefined : newMap();
    if (value) map[key] = value;
  }
  if (!isLast) {
    visit(value, depth + 1, walk);
    return;
  }
  const changed = walk.change(value);
  if (changed !== undefined) map[key] = changed;
}

export function requireLeaf(value: Node | undefined, spec: FieldSpec): void {
  if (value !== undefined && !isLeaf(value)) throw new Error(`${spec.path} must be a scalar`);
}

/** Adds specs to a list, leaving out those whose kinds take in the kind of one that it has for the same path. */
export function mergeSpecs(present: readonly FieldSpec[], added: readonly FieldSpec[]): readonly FieldSpec[] {
  if (present === added || added.length === 0) return present;
  const merged = [...present];
  const known = new Set(present);
  for (const spec of added) {
    if (known.has(spec)) continue;
    const twin = merged.find((other) => other.path === spec.path && isOfType(other, spec));
    if (!twin) merged.push(spec);
    else if (Boolean(twin.create) !== Boolean(spec.create)) {
      throw new Error(`conflicting field specs for ${spec.path}: one has create: true and one does not`);
    }
  }
  return merged.length === present.length ? present : merged;
}
