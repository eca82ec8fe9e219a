import { messageOf } from "../api/errors.ts";
import { withoutControls } from "./print.ts";

/** A failure with an exit code of its own. Any other error exits 1. */
export class ExitError extends Error {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

export function report(error: unknown): void {
  const detail = process.env.KEDGE_DEBUG && error instanceof Error ? error.stack : messageOf(error);
  process.stderr.write(`error: ${withoutControls(detail ?? "")}\n`);
  process.exitCode = error instanceof ExitError ? error.exitCode : 1;
}
