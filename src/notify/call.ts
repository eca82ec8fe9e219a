import { messageOf } from "../api/errors.ts";
import { dig } from "../api/object.ts";
import { basicAuthorization, credentialsOf } from "../network/connection.ts";
import { jsonIn } from "../network/json.ts";
import { displayUrl, type HttpResponse, httpRequest, sameAudience } from "../sources/http.ts";
import { Rejected, Unavailable } from "./delivery-error.ts";
import type { Target } from "./target.ts";

type Headers = Record<string, string>;

interface Call {
  url: URL;
  /** POST by default. */
  method?: string;
  headers?: Headers;
  json?: unknown;
  body?: string;
}

interface Answer {
  /** The status and the body, for people. */
  summary: string;
  json: unknown;
}

const maxRedirects = 5;
// A page of 100 long pull-request comments.
const maxAnswerBytes = 16 * 2 ** 20;

/** Makes one request of a Provider's service. Any answer but success is `Rejected` or `Unavailable`. */
export async function call(target: Target, request: Call): Promise<Answer> {
  const response = await sendFollowing(target, request, maxRedirects);
  const text = response.body.toString();
  const answer = { summary: `HTTP ${response.status} ${text}`, json: jsonIn(text) };
  if (response.ok) return answer;
  const wait = retryAfter(response, answer.json);
  // GitHub reports its rate limits as 403, with a time.
  const passing =
    response.status >= 500 || [408, 425, 429].includes(response.status) || (response.status === 403 && wait);
  throw passing ? new Unavailable(answer.summary, wait) : new Rejected(answer.summary);
}

export async function post(target: Target, request: Call): Promise<string> {
  return (await call(target, request)).summary;
}

async function sendFollowing(target: Target, request: Call, redirectsLeft: number): Promise<HttpResponse> {
  const { url, method = "POST", json } = request;
  const login = credentialsOf(url);
  const response = await httpRequest(url, {
    ...target.connection,
    method,
    headers: {
      ...(json === undefined ? {} : { "content-type": "application/json" }),
      ...(login && basicAuth(target, login.username, login.password)),
      ...target.headers,
      ...request.headers,
    },
    body: json === undefined ? request.body : JSON.stringify(json),
    timeout: target.timeoutMs,
    signal: target.signal,
    maxBytes: maxAnswerBytes,
    redirects: false,
  }).catch((error: unknown) => {
    // The path of a webhook is its credential.
    throw new Unavailable(messageOf(error).replace(displayUrl(url), () => url.origin));
  });
  // Any other redirect would turn a POST into a GET, and report success for a message that went nowhere.
  const repeatable = [307, 308, ...(method === "GET" ? [301, 302] : [])].includes(response.status);
  const next = repeatable && response.headers.location ? URL.parse(response.headers.location, url.href) : null;
  if (!next || !sameAudience(url, next) || redirectsLeft === 0) return response;
  return sendFollowing(target, { ...request, url: next }, redirectsLeft - 1);
}

/** Milliseconds, from the standard header, or from where GitHub and Telegram put it. */
function retryAfter({ headers }: HttpResponse, json: unknown): number | undefined {
  const stated = headers["retry-after"] ?? dig(json, "parameters", "retry_after");
  const reset = headers["x-ratelimit-remaining"] === "0" ? Number(headers["x-ratelimit-reset"]) * 1000 : Number.NaN;
  const until = stated === undefined ? reset : Date.parse(String(stated));
  const wait = Number.isNaN(Number(stated)) ? until - Date.now() : Number(stated) * 1000;
  return Number.isNaN(wait) ? undefined : Math.max(wait, 1);
}

export function basicAuth(target: Target, username: string, password: string): Headers {
  const authorization = basicAuthorization(username, password);
  target.concealed.add(password).add(authorization.slice("Basic ".length));
  return { authorization };
}

export function bearerAuth({ token }: Target): Headers {
  return token ? { authorization: `Bearer ${token}` } : {};
}

/** The token where there is one, or else the username and password. */
export function loginAuth(target: Target): Headers {
  const { token, username, password } = target;
  return !token && username && password ? basicAuth(target, username, password) : bearerAuth(target);
}
