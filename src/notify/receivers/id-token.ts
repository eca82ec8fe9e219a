import { createRemoteJWKSet, customFetch, decodeJwt, errors, type JWTVerifyGetKey, jwtVerify } from "jose";
import { dig } from "../../api/object.ts";
import { jsonIn } from "../../network/json.ts";
import { httpRequest } from "../../sources/http.ts";
import { headerOf, Refusal, type Webhook } from "./webhook.ts";

export type Claims = Record<string, unknown>;

const fetchLimits = { timeout: 10_000, maxBytes: 2 ** 20 };
const discoveryRetryMs = 5000;

/** An OpenID Connect issuer. Its keys are fetched on first use, and again, sparingly, when a token names a new one. */
export class Issuer {
  private keys?: Promise<JWTVerifyGetKey>;

  constructor(private readonly url: string) {}

  async verify(token: string, expected: { issuer: string | string[]; audience: string }): Promise<Claims> {
    try {
      const keys: JWTVerifyGetKey = async (header, input) => (await this.discovered())(header, input);
      return (await jwtVerify(token, keys, { ...expected, requiredClaims: ["exp"], clockTolerance: 5 })).payload;
    } catch (error) {
      throw error instanceof errors.JOSEError ? new Refusal(`the ID token is not valid: ${error.message}`) : error;
    }
  }

  private discovered(): Promise<JWTVerifyGetKey> {
    // Anyone can call a Receiver, so a failure is remembered for a while and not passed on to the issuer each time.
    this.keys ??= discoverKeys(this.url).catch((error: unknown) => {
      setTimeout(() => (this.keys = undefined), discoveryRetryMs).unref();
      throw error;
    });
    return this.keys;
  }
}

async function discoverKeys(issuer: string): Promise<JWTVerifyGetKey> {
  const configuration = await fetchJson(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`);
  const keys = URL.parse(String(dig(configuration, "jwks_uri")));
  if (dig(configuration, "issuer") !== issuer || !keys)
    throw new Error(`${issuer} does not describe itself as that issuer`);
  return createRemoteJWKSet(keys, { [customFetch]: async (url) => Response.json(await fetchJson(url)) });
}

async function fetchJson(url: string): Promise<unknown> {
  const { ok, status, body } = await httpRequest(url, fetchLimits);
  if (!ok) throw new Error(`${url} answered HTTP ${status}`);
  const json = jsonIn(body);
  if (json === undefined) throw new Error(`${url} did not answer with JSON`);
  return json;
}

/** The issuer is only what the token claims, and is good for nothing but choosing who verifies it. */
export function bearerTokenOf(webhook: Webhook): { token: string; issuer?: string } {
  const token = /^Bearer +(\S+)$/i.exec(headerOf(webhook, "Authorization"))?.[1];
  if (!token) throw new Refusal("the Authorization header holds no bearer token");
  try {
    return { token, issuer: decodeJwt(token).iss };
  } catch {
    throw new Refusal("the bearer token is not a JWT");
  }
}
