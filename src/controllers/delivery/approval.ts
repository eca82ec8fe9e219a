import { createHash } from "node:crypto";
import { awaitingApproval } from "../../api/marks.ts";
import { conditionOf, type Resource } from "../../api/object.ts";

/** Stands for one revision with one content, so an approval lets nothing else through. */
export function approvalToken(revision: string, digest: string): string {
  return createHash("sha256").update(`${revision}\n${digest}`).digest("hex").slice(0, 16);
}

export function approvalRequest({ kind, metadata }: Resource, revision: string, token: string): string {
  return `revision ${revision} waits for "kedge approve ${kind.toLowerCase()}/${metadata.name} -n ${metadata.namespace}" (token ${token})`;
}

/** The token that an object is waiting to have approved. */
export function requestedToken(object: Resource): string | undefined {
  return /\(token ([0-9a-f]+)\)$/.exec(conditionOf(object, awaitingApproval)?.message ?? "")?.[1];
}
