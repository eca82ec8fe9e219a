import { messageOf } from "../api/errors.ts";
import { describe, isRecord, type KubeObject } from "../api/object.ts";
import { ApiError } from "../kube/errors.ts";
import { redact } from "../render/flux/redact.ts";

/** Why an object could not be applied, in words that hold no secret value. The cause is for programs alone. */
export function refusalOf(object: KubeObject, step: string, error: unknown, secrets: string[] = []): Error {
  const reason = error instanceof ApiError && error.status.reason ? ` (${error.status.reason})` : "";
  const text = redact(messageOf(error), [...secrets, ...secretValuesIn(object)]);
  return new Error(`${describe(object)} ${step}${reason}: ${text}`, { cause: error });
}

function secretValuesIn(object: KubeObject): string[] {
  if (object.kind !== "Secret") return [];
  const leaves = (value: unknown): string[] =>
    isRecord(value) || Array.isArray(value) ? Object.values(value).flatMap(leaves) : [String(value ?? "")];
  return [object.data, object.stringData].flatMap(leaves);
}

export function isImmutableChange(error: unknown): boolean {
  const words =
    /immutable|cannot change|may not change|may not be changed|updates to \w+ spec|updates to [\w ]+ are forbidden/i;
  if (!(error instanceof ApiError) || ![400, 403, 422].includes(error.code)) return false;
  // What is in quotes is a name or a value, and may hold any word.
  return words.test(error.message.replace(/"(?:[^"\\]|\\.)*"/g, ""));
}
