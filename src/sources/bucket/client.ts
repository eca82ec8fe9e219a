import { Stall } from "../../api/errors.ts";
import { dig } from "../../api/object.ts";
import type { Connection } from "../../network/connection.ts";
import { displayUrl } from "../http.ts";

export interface BucketObject {
  key: string;
  etag: string;
  size: number;
}

interface ObjectPage {
  objects: BucketObject[];
  /** What to pass for the next page, if there is one. */
  next?: string;
}

/** What each provider's API comes down to. */
export interface BucketClient {
  /** Undefined where the bucket does not exist. */
  list(prefix: string, page: string | undefined): Promise<ObjectPage | undefined>;
  /** Undefined where the object does not exist. */
  get(key: string): Promise<Buffer | undefined>;
}

export interface BucketPlace {
  endpoint: URL;
  bucketName: string;
  connection: Connection & { signal: AbortSignal; timeout: number };
}

/** The store answered, and said no. */
export class BucketRefusal extends Error {
  constructor(
    readonly status: number,
    request: string,
    detail: string,
  ) {
    super(`${request} failed with HTTP ${status}${detail ? `: ${detail.slice(0, 300)}` : ""}`);
  }
}

/** `spec.endpoint` may leave out the scheme. */
export function endpointUrl(endpoint: string, insecure = false): URL {
  const url = URL.parse(endpoint.includes("://") ? endpoint : `${insecure ? "http" : "https"}://${endpoint}`);
  const invalid = (cause: string): Error => new Stall("URLInvalid", `spec.endpoint '${displayUrl(endpoint)}' ${cause}`);
  if (url?.protocol !== "http:" && url?.protocol !== "https:") throw invalid("is not a host or an http(s) URL");
  if (url.protocol === "http:" && !insecure) throw invalid("is plain HTTP, which needs spec.insecure");
  if (url.username || url.password) throw invalid("may not hold credentials");
  return url;
}

export function baseOf(endpoint: URL): string {
  return endpoint.origin + endpoint.pathname.replace(/\/+$/, "");
}

/** Escapes all but the characters that RFC 3986 leaves unreserved, as request signatures expect. */
export function escaped(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function escapedPath(key: string): string {
  return key.split("/").map(escaped).join("/");
}

/** Leaves out the parameters that have no value. */
export function queryOf(parameters: Record<string, string | undefined>): string {
  return Object.entries(parameters)
    .flatMap(([name, value]) => (value ? `${escaped(name)}=${escaped(value)}` : []))
    .join("&");
}

export function textAt(value: unknown, ...path: string[]): string {
  const found = dig(value, ...path);
  return typeof found === "string" || typeof found === "number" ? String(found) : "";
}

/** Anything but a whole listing is refused: read as an empty bucket, it would have every object pruned. */
export function notAListing(): Error {
  return new Error("the endpoint's answer is not a list of objects");
}
