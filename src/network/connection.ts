import { createSecureContext } from "node:tls";
import { messageOf } from "../api/errors.ts";

/** PEM text. `ca` is trusted in addition to the system's authorities. */
export interface TlsSettings {
  ca?: string;
  cert?: string;
  key?: string;
  /** Accept any server certificate. */
  insecure?: boolean;
}

/** How to reach a server. */
export interface Connection {
  tls?: TlsSettings;
  /** An http, https or socks5 URL, which may hold credentials. Without one, the proxy environment decides. */
  proxy?: string;
}

/** A Secret's decoded values. */
export type SecretData = ReadonlyMap<string, Uint8Array | string>;

/** The first of the keys that has a value, as text. */
export function secretText(data: SecretData | undefined, ...keys: string[]): string | undefined {
  const value = keys.map((key) => data?.get(key)).find((value) => value?.length);
  return value === undefined || typeof value === "string" ? value : Buffer.from(value).toString();
}

/** Flux's TLS layout: `ca.crt`, `tls.crt` and `tls.key`, or the older `caFile`, `certFile` and `keyFile`. */
export function tlsFromSecret(data: SecretData | undefined): TlsSettings | undefined {
  const ca = secretText(data, "ca.crt", "caFile");
  const cert = secretText(data, "tls.crt", "certFile");
  const key = secretText(data, "tls.key", "keyFile");
  if (!ca && !cert && !key) return undefined;
  if (!cert !== !key)
    throw new Error(cert ? "'tls.crt' is set without 'tls.key'" : "'tls.key' is set without 'tls.crt'");
  if (ca && !/-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(ca)) throw new Error("'ca.crt' holds no PEM certificate");
  try {
    if (cert) createSecureContext({ cert, key });
  } catch (error) {
    throw new Error(`'tls.crt' and 'tls.key' are not a PEM certificate and its key: ${messageOf(error)}`);
  }
  return { ca, cert, key };
}

/** For a `certSecretRef`, which has no other purpose. */
export function requiredTlsFromSecret(data: SecretData): TlsSettings {
  const tls = tlsFromSecret(data);
  if (!tls) throw new Error("it holds neither 'ca.crt' nor 'tls.crt' and 'tls.key'");
  return tls;
}

/** Flux's proxy layout: `address`, and perhaps `username` and `password`. */
export function proxyFromSecret(data: SecretData): string {
  const address = secretText(data, "address")?.trim();
  if (!address) throw new Error("the key 'address' is missing");
  const url = parseProxy(address);
  const username = secretText(data, "username");
  if (username) {
    url.username = encodeURIComponent(username);
    url.password = encodeURIComponent(secretText(data, "password") ?? "");
  }
  return url.href;
}

export function parseProxy(address: string): URL {
  const url = URL.parse(address.includes("://") ? address : `http://${address}`);
  if (!url?.hostname || !["http:", "https:", "socks5:", "socks5h:"].includes(url.protocol)) {
    throw new Error("the proxy address is not an http, https or socks5 URL");
  }
  return url;
}

export function credentialsOf(url: URL): { username: string; password: string } | undefined {
  if (!url.username && !url.password) return undefined;
  return { username: percentDecoded(url.username), password: percentDecoded(url.password) };
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function basicAuthorization(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

/** The host as sockets want it: an IPv6 address has no brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

const defaultPorts: Record<string, number> = { "http:": 80, "https:": 443, "ssh:": 22 };

export function portOf(url: URL): number {
  return Number(url.port) || (defaultPorts[url.protocol] ?? 1080);
}
