import { describe, dig, isRecord, isSecret, type KubeObject } from "../../api/object.ts";
import { contentOf } from "../../apply/diff.ts";
import { redact } from "../../render/flux/redact.ts";
import { toText, type Units } from "../walk/unit.ts";
import type { FieldDiff, Plan } from "./plan.ts";

interface RawDiff {
  path: string;
  before: unknown;
  after: unknown;
}

export const mask = "***";

function byName(list: unknown[]): Map<string, unknown> | undefined {
  const named = new Map(list.map((item) => [dig(item, "name"), item]));
  const fits = named.size === list.length && [...named.keys()].every((name) => typeof name === "string");
  return fits ? (named as Map<string, unknown>) : undefined;
}

function compareLists(before: unknown[], after: unknown[], path: string): RawDiff[] {
  const [was, is] = [byName(before), byName(after)];
  if (!was || !is) {
    const length = Math.max(before.length, after.length);
    return Array.from({ length }, (_, index) => compare(before[index], after[index], `${path}[${index}]`)).flat();
  }
  const [oldOrder, newOrder] = [
    [...was.keys()].filter((name) => is.has(name)),
    [...is.keys()].filter((name) => was.has(name)),
  ];
  const moved =
    toText(oldOrder) === toText(newOrder) ? [] : [{ path: `${path} (order)`, before: oldOrder, after: newOrder }];
  const names = [...new Set([...was.keys(), ...is.keys()])];
  return [...moved, ...names.flatMap((name) => compare(was.get(name), is.get(name), `${path}[${name}]`))];
}

function compare(before: unknown, after: unknown, path: string): RawDiff[] {
  if ((before ?? null) === (after ?? null)) return [];
  if (Array.isArray(before) && Array.isArray(after)) return compareLists(before, after, path);
  const [was, is] = [before ?? {}, after ?? {}];
  if (!isRecord(was) || !isRecord(is) || (!(before && after) && path.endsWith("]"))) return [{ path, before, after }];
  const keys = [...new Set([...Object.keys(was), ...Object.keys(is)])];
  if (keys.length === 0 && !(before && after)) return [{ path, before, after }];
  return keys.flatMap((key) => compare(dig(was, key), dig(is, key), path ? `${path}.${key}` : key));
}

/** Items of a list are matched by name where they have one, so that an insertion is one change. */
export function differences(before: KubeObject, after: KubeObject): RawDiff[] {
  const content = (object: KubeObject) => ({ apiVersion: object.apiVersion, ...contentOf(object) });
  return compare(content(before), content(after), "");
}

/** The values of the Secrets that are rendered, which a patch or a chart may have copied elsewhere. */
export function secretValues(...sides: Units[]): string[] {
  const objects = sides.flatMap((units) => [...units.values()].flatMap((unit) => unit.objects));
  const encoded = objects.flatMap(({ object }) => (isSecret(object) ? Object.values(object.data ?? {}) : []));
  return [...new Set(encoded.map((text) => Buffer.from(String(text), "base64").toString()))].filter(
    ({ length }) => length >= 6,
  );
}

function isSensitive(object: KubeObject, path: string): boolean {
  if (isSecret(object) && !/^(type|immutable|metadata\.labels)/.test(path)) return true;
  return /annotations\..*(checksum|hash|last-applied-configuration)/i.test(path);
}

export function shown(object: KubeObject, { path, before, after }: RawDiff, secrets: string[]): FieldDiff {
  const show = (value: unknown, other: unknown): string | undefined => {
    if (value === undefined || value === null) return undefined;
    if (isSensitive(object, path)) return mask;
    const isPlain = typeof value === "string" && value !== "" && (typeof other === "string" || value !== toText(other));
    return redact(isPlain ? value : toText(value), secrets);
  };
  return { path, before: show(before, after), after: show(after, before) };
}

/** Masks the names that are made from a Secret's value: those that a render with stand-ins does not give. */
export function withoutSecretNames(plan: Plan, real: Units, masked: Units): Plan {
  const objectsIn = (units: Units) => [...units.values()].flatMap((unit) => unit.objects.map(({ object }) => object));
  const known = new Set(objectsIn(masked).map(describe));
  const hidden = objectsIn(real).filter((object) => !known.has(describe(object)));
  const hide = (text: string): string =>
    hidden.reduce((result, object) => result.replaceAll(describe(object), () => `${object.kind}/${mask}`), text);
  return JSON.parse(JSON.stringify(plan), (_, value) => (typeof value === "string" ? hide(value) : value));
}
