import { readFileSync } from "node:fs";
import { InvalidArgumentError, Option } from "commander";
import { messageOf } from "../api/errors.ts";
import { timestamp } from "../api/object.ts";
import { parseDuration } from "../gocompat/duration.ts";
import { decodeText } from "../gocompat/text.ts";

/** Collects a flag that may be repeated. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Collects a flag that may be repeated, and may hold several values between commas. */
export function commaList(value: string, earlier: string[] = []): string[] {
  return [...earlier, ...value.split(",").filter(Boolean)];
}

export function milliseconds(value: string): number {
  try {
    const duration = parseDuration(value);
    if (duration <= 0) throw new Error("it must be more than zero");
    return duration;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** The time at which a duration from now ends. It is rounded up, since annotations have whole seconds. */
export function timeAfter(duration: number): string {
  return timestamp(new Date(Date.now() + duration + 999));
}

/** Gives the text of the file that a flag names. */
export function fileText(path: string): string {
  try {
    return decodeText(readFileSync(path), path);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** For a flag that Go programs take as `--flag` and as `--flag=false`. */
export function truth(value: string): boolean {
  if (value !== "true" && value !== "false") throw new InvalidArgumentError("expected true or false");
  return value === "true";
}

export function oneOf(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

export function timeoutOption(description = "how long to wait"): Option {
  return new Option("--timeout <duration>", description).argParser(milliseconds).default(300_000, "5m");
}
