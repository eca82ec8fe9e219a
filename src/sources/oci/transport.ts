import { messageOf } from "../../api/errors.ts";
import { dig } from "../../api/object.ts";
import type { Connection } from "../../network/connection.ts";
import { itemsOf, jsonIn } from "../../network/json.ts";
import { displayUrl, type HttpRequest, type HttpResponse, httpRequest } from "../http.ts";
import { SharedResults } from "../shared-results.ts";
import { answerChallenge } from "./authorization.ts";
import type { RegistryLogin } from "./docker-config.ts";
import type { Reference } from "./reference.ts";

export interface RegistryAccess extends Connection {
  login?: RegistryLogin;
  /** Allow plain HTTP. */
  insecure?: boolean;
  /** Milliseconds for each request. */
  timeout?: number;
  signal?: AbortSignal;
}

/** What has been learnt of a registry. It outlives one fetch, so that a poll is one request and not three. */
interface Session {
  origin?: string;
  authorization?: string;
}

const sessions = new SharedResults<Session>({ lifetime: 30 * 60_000, capacity: 2000 });

/** Sends requests to one repository of a registry: finds out whether it speaks TLS, and logs in when asked to. */
export class Transport {
  /** All that decides what this transport may fetch. */
  readonly identity: unknown[];

  constructor(
    private readonly reference: Reference,
    private readonly access: RegistryAccess,
    private readonly actions: "pull" | "pull,push",
  ) {
    const { login, tls, proxy, insecure } = access;
    this.identity = [reference.host, reference.repository, actions, login, tls, proxy, insecure];
  }

  /** `target` is a path under the repository, or a URL that the registry gave. */
  async send(target: string | URL, request: HttpRequest = {}): Promise<HttpResponse> {
    const session = await sessions.get(this.identity, async () => ({}));
    const wasLoggedIn = session.authorization !== undefined;
    let response = await this.attempt(session, target, request);
    // Whoever a redirect leads to may ask for credentials as well, and gets none.
    const isRefusedWith = (status: number): boolean =>
      response.status === status && response.url.origin === session.origin;
    // A kept token may have expired, or predate a grant, and some registries then forbid it without a new challenge.
    if (wasLoggedIn && isRefusedWith(403)) {
      session.authorization = undefined;
      response = await this.attempt(session, target, request);
    }
    if (!isRefusedWith(401)) return response;
    const scope = `repository:${this.reference.repository}:${this.actions}`;
    const challenge = { header: response.headers["www-authenticate"] ?? "", from: response.url, scope };
    session.authorization = await answerChallenge(challenge, this.access.login, this.connection());
    return session.authorization ? this.attempt(session, target, request) : response;
  }

  private async attempt(session: Session, target: string | URL, request: HttpRequest): Promise<HttpResponse> {
    const sendTo = (origin: string): Promise<HttpResponse> => {
      const url = new URL(target, `${origin}/v2/${this.reference.repository}/`);
      const { authorization } = session;
      const headers = { ...request.headers, ...(authorization && url.origin === origin ? { authorization } : {}) };
      return httpRequest(url, { ...this.connection(), ...request, headers });
    };
    if (session.origin) return sendTo(session.origin);

    let failure: unknown;
    for (const origin of this.origins()) {
      try {
        const response = await sendTo(origin);
        // This is how a TLS server answers plain HTTP.
        if (response.status === 400 && origin.startsWith("http:")) throw refusal("plain HTTP", response);
        session.origin = origin;
        return response;
      } catch (error) {
        if (!failure || /certificate/i.test(messageOf(error))) failure = error;
      }
    }
    throw explainPlainHttp(failure, this.access) ?? failure;
  }

  private origins(): string[] {
    const { host } = this.reference;
    // A port speaks one protocol, so the order only saves a failed handshake.
    const isLikelyPlain = /:\d+$/.test(host) && !this.access.tls;
    const schemes = !this.access.insecure ? ["https"] : isLikelyPlain ? ["http", "https"] : ["https", "http"];
    return schemes.map((scheme) => new URL(`${scheme}://${host}`).origin);
  }

  private connection(): HttpRequest {
    const { tls, proxy, timeout, signal } = this.access;
    return { tls, proxy, timeout, signal };
  }
}

function explainPlainHttp(error: unknown, { insecure }: RegistryAccess): Error | undefined {
  const isPlain = !insecure && /wrong version number|packet length too long/.test(messageOf(error));
  return isPlain
    ? new Error(
        "the registry answers in plain HTTP, which only the `insecure` setting allows (on the command line, --insecure-registry or --plain-http)",
      )
    : undefined;
}

/** Says what the registry refused, with its own words where it gives any. */
export function refusal(what: string, { status, url, body }: HttpResponse): Error {
  const hints: Record<number, string> = { 401: "unauthorized", 403: "forbidden", 404: "not found" };
  const cause = registryMessage(body) ?? hints[status];
  return new Error(`${what}: ${displayUrl(url)} answered ${status}${cause ? ` (${cause.slice(0, 200)})` : ""}`);
}

function registryMessage(body: Buffer): string | undefined {
  const message = dig(itemsOf(dig(jsonIn(body), "errors"))[0], "message");
  return typeof message === "string" ? message : undefined;
}
