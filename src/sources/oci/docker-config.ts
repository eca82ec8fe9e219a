import { messageOf } from "../../api/errors.ts";
import { dig, isRecord } from "../../api/object.ts";
import { type SecretData, secretText } from "../../network/connection.ts";
import { isGarbled, lenientText } from "../lenient-text.ts";
import { canonicalHost, type Reference } from "./reference.ts";

export interface RegistryLogin {
  username?: string;
  password?: string;
  /** An OAuth refresh token, to trade for an access token. */
  identityToken?: string;
  /** An access token, to send as it is. */
  registryToken?: string;
}

type Location = Pick<Reference, "host" | "repository">;

/** The login for a repository from a pull Secret, or from one with `username` and `password`. */
export function loginFromSecret(data: SecretData, location: Location): RegistryLogin | undefined {
  const config = dockerConfigIn(data);
  if (config) return loginFromDockerConfig(config, location);
  const login = basicLoginFromSecret(data);
  if (!login) throw new Error("it has neither '.dockerconfigjson' nor 'username' and 'password'");
  return login;
}

/** Undefined for all but a pull Secret. */
export function dockerConfigIn(data: SecretData): string | undefined {
  const config = [".dockerconfigjson", ".dockercfg"].map((key) => data.get(key)).find((value) => value?.length);
  return config && lenientText(config);
}

export function basicLoginFromSecret(data: SecretData): { username: string; password: string } | undefined {
  const [username, password] = [secretText(data, "username"), secretText(data, "password")];
  if (username && password) return { username, password };
  if (username || password) throw new Error(`the key '${username ? "password" : "username"}' is missing`);
  return undefined;
}

/** Entries match as the kubelet matches them: `*` stands for one part of a host name, and the longest path wins. */
export function loginFromDockerConfig(text: string, location: Location): RegistryLogin | undefined {
  const config = parseDockerConfig(text);
  const entries = Object.entries(isRecord(config.auths) ? config.auths : config)
    .map(([key, entry]) => ({ scope: scopeOf(key), login: loginOf(entry) }))
    .filter(({ scope, login }) => login && covers(scope, location));
  const rank = ({ host, repository }: Location): number => repository.length * 2 + (host.includes("*") ? 0 : 1);
  const login = entries.sort((a, b) => rank(b.scope) - rank(a.scope))[0]?.login;
  if (isGarbled(`${login?.username} ${login?.password}`)) {
    throw new Error(`the login for ${location.host} is not valid UTF-8; save the Docker config as UTF-8`);
  }
  return login;
}

export function parseDockerConfig(text: string): Record<string, unknown> {
  try {
    const config: unknown = JSON.parse(text.replace(/^\ufeff/, ""));
    if (isRecord(config)) return config;
  } catch (error) {
    // The rest of the parser's message quotes the text, which is secret.
    const position = / at position (\d+)[^"]*$/.exec(messageOf(error))?.[1];
    const line = text.slice(0, Number(position)).split("\n").length;
    if (position) throw new Error(`line ${line} of the Docker config is not valid JSON`);
  }
  throw new Error("the Docker config is not a JSON object");
}

function scopeOf(key: string): Location {
  const [host = "", ...path] = key.replace(/^(https?|oci):\/\//, "").split("/");
  return { host: canonicalHost(host), repository: path.join("/").replace(/^v[12](\/|$)|\/$/g, "") };
}

function covers(scope: Location, { host, repository }: Location): boolean {
  const [wanted, actual] = [scope.host.split(/[.:]/), host.split(/[.:]/)];
  const sameHost = wanted.length === actual.length && wanted.every((part, at) => matchesPart(part, actual[at] ?? ""));
  return sameHost && (!scope.repository || `${repository}/`.startsWith(`${scope.repository}/`));
}

function matchesPart(pattern: string, part: string): boolean {
  const [prefix = "", suffix] = pattern.split("*", 2);
  return suffix === undefined
    ? pattern === part
    : part.startsWith(prefix) && part.slice(prefix.length).endsWith(suffix);
}

function loginOf(entry: unknown): RegistryLogin | undefined {
  const text = (key: string): string | undefined => {
    const value = dig(entry, key);
    return typeof value === "string" && value ? value : undefined;
  };
  const [, username = text("username"), password = text("password")] =
    /^([^:]*):(.*)$/s.exec(Buffer.from(text("auth") ?? "", "base64").toString()) ?? [];
  const login = { username, password, identityToken: text("identitytoken"), registryToken: text("registrytoken") };
  return Object.values(login).some(Boolean) ? login : undefined;
}
