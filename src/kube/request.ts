import { setMaxListeners } from "node:events";
import type { IncomingHttpHeaders } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../api/errors.ts";
import { isRecord } from "../api/object.ts";
import type { Connection, Credentials } from "./connection.ts";
import { ApiError, NotLeaderError, UnreachableError } from "./errors.ts";
import type { Transport } from "./transport.ts";

export type Query = Record<string, string | number | boolean | undefined>;

export interface ApiRequest {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  query?: Query;
  body?: unknown;
  contentType?: string;
  accept?: string;
  signal?: AbortSignal;
  /** How long the server may stay silent. One minute by default. */
  timeout?: number;
  /** Takes a successful reply line by line, as a watch needs. Such a request is not retried. */
  onLine?(line: string): void;
  /** Called when a successful reply begins. */
  onOpen?(): void;
}

export interface ApiReply<T = unknown> {
  status: number;
  body: T;
}

interface RawReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: unknown;
}

const maxAttempts = 6;
/** A tenant's kubeconfig may name any server, and an endless reply must not end the process. */
const longestReply = 256 * 2 ** 20;
const applyType = "application/apply-patch+yaml";

/** Sends one request. It is repeated where the server asks for that, and where repeating it can do no harm. */
export async function send(
  transport: Transport,
  as: Connection["impersonate"],
  request: ApiRequest,
): Promise<ApiReply> {
  const repeatable = !request.onLine && (request.method === "GET" || request.contentType === applyType);
  let rejected = false;
  for (let attempt = 1; ; attempt++) {
    const credentials = await transport.connection.credentials(rejected);
    const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal: request.signal });
    let reply: RawReply;
    try {
      reply = await exchange(transport, credentials, as, request);
    } catch (error) {
      request.signal?.throwIfAborted();
      if (error instanceof NotLeaderError) throw error;
      const unsent = /REFUSED_STREAM|GOAWAY/.test(`${messageOf(error)} ${(error as NodeJS.ErrnoException).code}`);
      if (transport.closed || !(repeatable || unsent) || attempt >= 3) {
        throw new UnreachableError(`cannot reach the API server at ${transport.origin}: ${messageOf(error)}`);
      }
      await pause(100 * attempt);
      continue;
    }
    if (reply.status < 300) return { status: reply.status, body: reply.body };

    rejected = reply.status === 401 && attempt === 1;
    const delay = retryDelay(reply, attempt, repeatable);
    if (delay !== undefined && attempt < maxAttempts) await pause(delay);
    else if (!rejected) throw refusal(reply);
  }
}

function retryDelay({ status, headers }: RawReply, attempt: number, repeatable: boolean): number | undefined {
  const asked = Number(headers["retry-after"]);
  if ((status === 429 || status >= 500) && asked >= 0) return Math.min(asked, 60) * 1000;
  if (status === 429 || (status >= 500 && repeatable && attempt < 3)) return 50 * 2 ** attempt;
  return undefined;
}

/** Node ends a stream whose connection was cut as it ends any other, so JSON that is empty or partial is the only sign. */
function decode(headers: IncomingHttpHeaders, text: string): unknown {
  if (!headers["content-type"]?.includes("json")) return text;
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the reply, which may be a Secret.
    throw new Error("its reply was cut short");
  }
}

function refusal({ status, body }: RawReply): ApiError {
  const isStatus = isRecord(body) && body.kind === "Status";
  return new ApiError(status, isStatus ? body : { message: `the API server answered ${status}` });
}

function pathOf({ path, query = {} }: ApiRequest): string {
  const pairs = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  const search = pairs.map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`).join("&");
  return search ? `${path}?${search}` : path;
}

/** JSON, with integers past 2^53 written exactly. */
export function toJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    const mark = `int-${Math.random().toString(36).slice(2)}:`;
    const marked = JSON.stringify(value, (_, item: unknown) => (typeof item === "bigint" ? `${mark}${item}` : item));
    return marked.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
  }
}

function headersOf(request: ApiRequest, { authorization }: Credentials, as: Connection["impersonate"]) {
  const headers: Record<string, string | string[]> = {
    accept: request.accept ?? "application/json",
    "user-agent": "kedge",
  };
  if (authorization) headers.authorization = authorization;
  if (request.body !== undefined) headers["content-type"] = request.contentType ?? "application/json";
  if (as) headers["impersonate-user"] = as.user;
  if (as?.groups?.length) headers["impersonate-group"] = as.groups;
  return headers;
}

function exchange(
  transport: Transport,
  credentials: Credentials,
  as: Connection["impersonate"],
  request: ApiRequest,
): Promise<RawReply> {
  const { signal, onLine } = request;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    let cancel: (() => void) | undefined;
    let settled = false;
    const settle = (): boolean => {
      if (settled) return false;
      clearTimeout(silence);
      signal?.removeEventListener("abort", abort);
      settled = true;
      return true;
    };
    const fail = (error: unknown): void => {
      if (!settle()) return;
      cancel?.();
      reject(error);
    };
    const abort = (): void => fail(signal?.reason);
    const silence = setTimeout(() => fail(new Error("no reply in time")), request.timeout ?? 60_000);
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener("abort", abort);

    const sent = transport.send({
      method: request.method,
      path: pathOf(request),
      headers: headersOf(request, credentials, as),
      body: request.body === undefined ? undefined : toJson(request.body),
      credentials,
      onError: fail,
      onReply(status, headers, body) {
        let text = "";
        if (status < 300) request.onOpen?.();
        body.setEncoding("utf8").on("data", (chunk: string) => {
          if (settled) return;
          silence.refresh();
          text += chunk;
          if (text.length > longestReply) return fail(new Error("its reply is larger than 256 MiB"));
          if (!onLine || status >= 300 || !chunk.includes("\n")) return;
          const lines = text.split("\n");
          text = lines.pop() ?? "";
          try {
            for (const line of lines) if (line) onLine(line);
          } catch (error) {
            fail(error);
          }
        });
        body.on("end", () => {
          try {
            const reply = { status, headers, body: onLine && status < 300 ? "" : decode(headers, text) };
            if (settle()) resolve(reply);
          } catch (error) {
            fail(error);
          }
        });
      },
    });
    sent.then((cancelSent) => {
      cancel = cancelSent;
      if (settled) cancel();
    }, fail);
  });
}
