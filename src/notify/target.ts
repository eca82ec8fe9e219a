import { messageOf } from "../api/errors.ts";
import { isRecord } from "../api/object.ts";
import type { Provider } from "../api/provider.ts";
import { parseDuration } from "../gocompat/duration.ts";
import {
  type Connection,
  parseProxy,
  percentDecoded,
  proxyFromSecret,
  requiredTlsFromSecret,
  type SecretData,
  secretText,
  tlsFromSecret,
} from "../network/connection.ts";
import { Rejected } from "./delivery-error.ts";

/** A Provider with its Secrets read in. It lives for one attempt, in memory only. */
export interface Target {
  type: Provider["spec"]["type"];
  uid: string;
  address: string;
  channel?: string;
  username?: string;
  password?: string;
  token?: string;
  headers: Record<string, string>;
  /** All of `secretRef`, for the keys that only one type reads. */
  secret?: SecretData;
  connection: Connection;
  timeoutMs: number;
  signal?: AbortSignal;
  /** What must not show in an answer or an error. Add any credential that is derived from these. */
  concealed: Set<string>;
}

/** Reads from the Provider's own namespace. */
export type ReadSecret = (name: string) => Promise<SecretData>;

const defaultTimeout = "15s";
const longestAddress = 8192;

/** Its errors are worth a retry: a Secret is often created, or put right, a moment after its Provider. */
export async function resolveTarget(
  { spec, metadata }: Provider,
  readSecret: ReadSecret,
  concealed: Set<string>,
  signal?: AbortSignal,
): Promise<Target> {
  async function from<T>(field: "secretRef" | "certSecretRef" | "proxySecretRef", use: (data: SecretData) => T) {
    try {
      const name = spec[field]?.name;
      if (name === undefined) return undefined;
      const data = await readSecret(name);
      for (const key of data.keys()) concealed.add(secretText(data, key)?.trim() ?? "");
      return use(data);
    } catch (error) {
      throw new Error(`spec.${field}: ${messageOf(error)}`);
    }
  }

  const secret = await from("secretRef", (data) => data);
  // `echo token | base64` leaves a newline, which no header or URL can hold.
  const text = (key: string): string | undefined => secretText(secret, key)?.trim() || undefined;
  const address = text("address") ?? spec.address ?? "";
  if (address.length > longestAddress) throw new Error("spec.secretRef: the 'address' is too long");
  const legacyProxy = text("proxy") ?? spec.proxy;
  const proxy = (await from("proxySecretRef", proxyFromSecret)) ?? (legacyProxy && parseProxy(legacyProxy).href);
  const tls =
    (await from("certSecretRef", requiredTlsFromSecret)) ?? (text("githubAppID") ? tlsFromSecret(secret) : undefined);
  const headers = await headersOf(text("headers"));
  const hidden = [...Object.values(headers), ...loginOf(address), ...loginOf(proxy), ...pathOf(text("address"))];
  for (const value of hidden) concealed.add(value);
  return {
    type: spec.type,
    uid: metadata.uid ?? "",
    address,
    channel: spec.channel || undefined,
    username: text("username") ?? (spec.username || undefined),
    password: text("password"),
    token: text("token"),
    headers,
    secret,
    connection: { tls, proxy: proxy || undefined },
    timeoutMs: parseDuration(spec.timeout ?? defaultTimeout),
    signal,
    concealed,
  };
}

async function headersOf(text: string | undefined): Promise<Record<string, string>> {
  if (!text) return {};
  const { parseYaml } = await import("../gocompat/yaml/parse.ts");
  const invalid = new Error("spec.secretRef: 'headers' must be a YAML map of header names to values of one line");
  let parsed: unknown;
  try {
    parsed = parseYaml(text, { mode: "kustomize" });
  } catch {
    // The parser's own message may quote the Secret.
    throw invalid;
  }
  if (!isRecord(parsed)) throw invalid;
  return Object.fromEntries(
    Object.entries(parsed).map(([name, value]) => {
      const valid = typeof value !== "object" && /^[\w!#$%&'*+.^`|~-]+$/.test(name) && !/[^\t -~]/.test(String(value));
      if (!valid) throw invalid;
      return [name.toLowerCase(), String(value)];
    }),
  );
}

function loginOf(address = ""): string[] {
  const url = URL.parse(address);
  return url ? [url.password || url.username].flatMap((part) => [part, percentDecoded(part)]) : [];
}

/** A webhook's credential is a part of its path or query, and a service may echo that part alone. */
function pathOf(address = ""): string[] {
  const url = URL.parse(address);
  const parts = url ? [url.pathname, ...url.pathname.split("/"), ...url.searchParams.values()] : [];
  return parts.filter((part) => part.length >= 8);
}

export function addressOf({ address }: Target): URL {
  if (!address) throw new Rejected("the Provider has no address, in spec.address or in its Secret");
  const url = URL.parse(address);
  if (url?.protocol === "https:" || url?.protocol === "http:") return url;
  throw new Rejected("the Provider's address is not an http or https URL");
}

/** The address with a path added, unless it ends in that path already. */
export function endpointOf(target: Target, path: string): URL {
  const url = addressOf(target);
  const base = url.pathname.replace(/\/+$/, "");
  url.pathname = base.endsWith(path) ? base : `${base}${path}`;
  return url;
}

export function tokenOf({ token, type }: Target): string {
  if (!token) throw new Error(`spec.secretRef: a ${type} Provider needs a Secret with a 'token'`);
  return token;
}

export function channelOf({ channel }: Target, meaning: string): string {
  if (!channel) throw new Rejected(`spec.channel must be ${meaning}`);
  return channel;
}
