import type { KindRef } from "../api/object.ts";

export interface Status {
  code?: number;
  reason?: string;
  message?: string;
  details?: { name?: string; kind?: string; causes?: { reason?: string; message?: string; field?: string }[] };
}

/** The API server's refusal of a request. */
export class ApiError extends Error {
  constructor(
    readonly code: number,
    readonly status: Status,
  ) {
    super(status.message || `the API server answered ${code}`);
  }
}

/** The API server answered, and does not serve this kind. A failure to ask it is never this error. */
export class UnknownKindError extends Error {
  constructor({ apiVersion, kind }: KindRef) {
    super(`no matches for kind "${kind}" in version "${apiVersion}"`);
  }
}

/** No answer came from the API server. */
export class UnreachableError extends Error {}

export class NotLeaderError extends Error {
  constructor() {
    super("this process is not the leader, and may not write");
  }
}

const hasCode =
  (code: number) =>
  (error: unknown): error is ApiError =>
    error instanceof ApiError && error.code === code;

export const isForbidden = hasCode(403);
export const isNotFound = hasCode(404);
export const isConflict = hasCode(409);

/** Whether the API server's own trouble is behind an error, so that asking again may give another answer. */
export function isTransient(error: unknown): boolean {
  if (error instanceof ApiError) return error.code >= 429;
  return error instanceof UnreachableError || (error instanceof Error && isTransient(error.cause));
}

/** For `.catch(absent)`: turns "not found" into undefined. */
export function absent(error: unknown): undefined {
  if (isNotFound(error)) return undefined;
  throw error;
}

/** For `.catch(unserved)`: turns "the cluster has no such kind" into undefined. */
export function unserved(error: unknown): undefined {
  if (error instanceof UnknownKindError) return undefined;
  throw error;
}
