import { dig } from "../../api/object.ts";
import { type Connection, type SecretData, secretText } from "../../network/connection.ts";
import { jsonIn } from "../../network/json.ts";
import { signedToken } from "../../network/signed-token.ts";
import { type Issued, TokenCache } from "../../network/token-cache.ts";
import { displayUrl, type HttpResponse, httpRequest } from "../http.ts";

interface GitHubApp {
  id: string;
  privateKey: string;
  baseUrl: string;
  installationId?: string;
  owner?: string;
}

const tokens = new TokenCache<string>();

export function holdsGitHubApp(secret: SecretData | undefined): boolean {
  return secret?.has("githubAppID") ?? false;
}

/** An installation's token, from a Secret in Flux's layout. It is the password of the user `x-access-token`. */
export async function gitHubAppToken(
  secret: SecretData,
  connection: Connection,
  signal?: AbortSignal,
): Promise<string> {
  const app = appOf(secret);
  return tokens.get([app, connection], () => issueToken(app, connection, signal));
}

function appOf(secret: SecretData): GitHubApp {
  const value = (key: string): string | undefined => secretText(secret, key)?.trim() || undefined;
  const [id, privateKey] = [value("githubAppID"), value("githubAppPrivateKey")];
  const [installationId, owner] = [value("githubAppInstallationID"), value("githubAppInstallationOwner")];
  if (!id || !privateKey) throw new Error("a GitHub App needs the keys 'githubAppID' and 'githubAppPrivateKey'");
  if (!installationId === !owner) {
    throw new Error("a GitHub App needs exactly one of 'githubAppInstallationID' and 'githubAppInstallationOwner'");
  }
  if (installationId && !/^\d+$/.test(installationId)) throw new Error("'githubAppInstallationID' is not a number");
  const baseUrl = (value("githubAppBaseURL") ?? "https://api.github.com").replace(/\/+$/, "");
  return { id, privateKey, baseUrl, installationId, owner };
}

async function issueToken(app: GitHubApp, connection: Connection, signal?: AbortSignal): Promise<Issued<string>> {
  // GitHub takes a token for ten minutes at most, and advises dating it back against clock drift.
  const issuedAt = Math.floor(Date.now() / 1000) - 60;
  const jwt = signedToken({ iss: app.id, iat: issuedAt, exp: issuedAt + 600 }, app.privateKey, "githubAppPrivateKey");
  const headers = { authorization: `Bearer ${jwt}`, accept: "application/vnd.github+json" };
  const call = (method: string, path: string): Promise<HttpResponse> =>
    httpRequest(app.baseUrl + path, { ...connection, method, headers, signal, maxBytes: 2 ** 20 });

  let installation = app.installationId;
  if (!installation) {
    const owner = encodeURIComponent(app.owner ?? "");
    const asOrganization = await call("GET", `/orgs/${owner}/installation`);
    const found = asOrganization.status === 404 ? await call("GET", `/users/${owner}/installation`) : asOrganization;
    installation = encodeURIComponent(fieldOf(found, "id"));
  }
  const response = await call("POST", `/app/installations/${installation}/access_tokens`);
  return { value: fieldOf(response, "token"), expiresAt: Date.parse(fieldOf(response, "expires_at")) };
}

function fieldOf({ ok, status, url, body }: HttpResponse, field: string): string {
  const failed = (cause: string): Error => new Error(`GitHub App login at ${displayUrl(url)} failed: ${cause}`);
  if (!ok) throw failed(`HTTP ${status}`);
  const value = dig(jsonIn(body), field);
  if (value) return String(value);
  throw failed(`the answer has no '${field}'`);
}
