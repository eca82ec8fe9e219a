import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isRecord } from "../../api/object.ts";
import { jsonIn } from "../../network/json.ts";

export interface Webhook {
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** A request that fails its check. The message goes to the caller, so it says nothing of the Secret. */
export class Refusal extends Error {}

export function headerOf({ headers }: Webhook, name: string): string {
  return String(headers[name.toLowerCase()] ?? "");
}

/** Hashing first hides the length of the expected value as well. */
function sameSecret(given: string, expected: string | Uint8Array): boolean {
  const digest = (value: string | Uint8Array): Buffer => createHash("sha256").update(value).digest();
  return timingSafeEqual(digest(given), digest(expected));
}

export function checkToken(webhook: Webhook, header: string, token: Uint8Array): void {
  if (!sameSecret(headerOf(webhook, header), token)) throw new Refusal(`the ${header} header does not match the token`);
}

/** Checks a header of the form `sha256=<hex>`, or a bare `<hex>` where the sender always uses one algorithm. */
export function checkSignature(webhook: Webhook, header: string, token: Uint8Array, fixedAlgorithm?: "sha1"): void {
  const signature = `${fixedAlgorithm ? `${fixedAlgorithm}=` : ""}${headerOf(webhook, header)}`;
  const [, algorithm, given] = /^(sha1|sha256|sha512)=([0-9a-fA-F]+)$/.exec(signature) ?? [];
  if (!algorithm || !given) throw new Refusal(`the ${header} header is missing, or is not an HMAC signature`);
  if (!sameSecret(given.toLowerCase(), createHmac(algorithm, token).update(webhook.body).digest("hex"))) {
    throw new Refusal(`the ${header} header does not match the body`);
  }
}

export function jsonObject(text: string): Record<string, unknown> {
  const value = jsonIn(text);
  if (isRecord(value)) return value;
  throw new Refusal("the payload is not a JSON object");
}

/** GitHub and Gitea can be set to send their JSON as a form. `curl -d` calls any body a form. */
export function payloadOf(webhook: Webhook): Record<string, unknown> {
  const text = webhook.body.toString();
  return jsonObject((text.startsWith("payload=") && new URLSearchParams(text).get("payload")) || text || "{}");
}

export function webhookPath(token: Uint8Array, name: string, namespace: string): string {
  return `/hook/${createHash("sha256").update(token).update(name).update(namespace).digest("hex")}`;
}
