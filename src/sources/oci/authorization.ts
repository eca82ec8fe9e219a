import { dig } from "../../api/object.ts";
import { basicAuthorization } from "../../network/connection.ts";
import { jsonIn } from "../../network/json.ts";
import { displayUrl, type HttpRequest, httpRequest } from "../http.ts";
import type { RegistryLogin } from "./docker-config.ts";

interface Challenge {
  /** The `WWW-Authenticate` header. */
  header: string;
  from: URL;
  scope: string;
}

/** The `Authorization` header that answers a registry's challenge. Undefined where there is nothing to answer with. */
export async function answerChallenge(
  challenge: Challenge,
  login: RegistryLogin | undefined,
  request: HttpRequest,
): Promise<string | undefined> {
  if (login?.registryToken) return `Bearer ${login.registryToken}`;
  if (!/(^|,\s*)bearer\s/i.test(challenge.header)) return basicOf(login);
  return `Bearer ${await fetchToken(challenge, login, request)}`;
}

function basicOf(login: RegistryLogin | undefined): string | undefined {
  return login?.password ? basicAuthorization(login.username ?? "", login.password) : undefined;
}

async function fetchToken(
  challenge: Challenge,
  login: RegistryLogin | undefined,
  request: HttpRequest,
): Promise<string> {
  const realm = realmOf(challenge);
  const service = parameterOf(challenge.header, "service");
  const query = new URLSearchParams({ ...(service ? { service } : {}), scope: challenge.scope });
  const options: HttpRequest = { ...request, maxBytes: 2 ** 20 };
  if (login?.identityToken) {
    const grant = { grant_type: "refresh_token", refresh_token: login.identityToken, client_id: "kedge" };
    options.method = "POST";
    options.headers = { "content-type": "application/x-www-form-urlencoded" };
    options.body = `${query}&${new URLSearchParams(grant)}`;
  } else {
    const authorization = basicOf(login);
    if (authorization) options.headers = { authorization };
    for (const [name, value] of query) realm.searchParams.append(name, value);
  }
  const { ok, status, body } = await httpRequest(realm, options);
  const token = ok ? tokenIn(body) : undefined;
  if (token) return token;
  const cause = ok ? "sent no token" : `answered ${status} to ${login ? "the credentials" : "an anonymous request"}`;
  throw new Error(`the token service ${displayUrl(realm)} ${cause}`);
}

function realmOf({ header, from }: Challenge): URL {
  const realm = URL.parse(parameterOf(header.slice(header.search(/bearer\s/i)), "realm") ?? "");
  if (!realm) throw new Error(`${from.host} asks for a token but names no token service`);
  if (from.protocol === "https:" && realm.protocol !== "https:") {
    throw new Error(`${from.host} names a token service without TLS, ${displayUrl(realm)}`);
  }
  return realm;
}

function parameterOf(header: string, name: string): string | undefined {
  const found = [...header.matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]*))/g)].find(([, key]) => key?.toLowerCase() === name);
  return found?.[2] ?? found?.[3];
}

function tokenIn(body: Buffer): string | undefined {
  const answer = jsonIn(body);
  const token = dig(answer, "token") || dig(answer, "access_token");
  return typeof token === "string" ? token : undefined;
}
