import { errorsOf, warningsOf } from "../../preview/plan/compare.ts";
import { inert, planAsMarkdown, planAsText } from "../../preview/plan/format.ts";
import type { Plan } from "../../preview/plan/plan.ts";
import { manifestOf } from "../../preview/print/manifests.ts";
import type { Unit, Units } from "../../preview/walk/unit.ts";
import { say } from "../terminal.ts";

/** A part of this size is quicker to write by itself than to copy. */
const largePart = 2 ** 15;
const separator = Buffer.from("---\n");

/** A unit's YAML, in a few pieces. */
export function manifestsOf({ objects }: Unit, showSecrets = false, heading = ""): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  const small: Uint8Array[] = [];
  for (const [index, { object, text }] of objects.entries()) {
    for (const part of [index === 0 ? `---\n${heading}` : separator, ...(text ?? manifestOf(object, showSecrets))]) {
      const bytes = typeof part === "string" ? Buffer.from(part) : part;
      if (bytes.length < largePart) small.push(bytes);
      else pieces.push(Buffer.concat(small.splice(0)), bytes);
    }
  }
  return [...pieces, Buffer.concat(small)];
}

export function print(pieces: Uint8Array[]): void {
  for (const piece of pieces) process.stdout.write(piece);
}

export function reportProblems(units: Units): void {
  for (const { owner, message } of [...units.values()].flatMap(warningsOf)) say(inert(`warning: ${owner}: ${message}`));
  for (const { owner, message } of errorsOf(units)) {
    say(inert(`error: ${owner}: ${message}`));
    process.exitCode = 1;
  }
}

export function printPlan(plan: Plan, format = "text"): void {
  const colour = !process.env.NO_COLOR && Boolean(process.stdout.isTTY || Number(process.env.FORCE_COLOR));
  if (format === "json") process.stdout.write(`${JSON.stringify(plan, null, 2)}\n`);
  else process.stdout.write(format === "markdown" ? planAsMarkdown(plan) : planAsText(plan, colour));
  process.exitCode = plan.errors.length > 0 ? 2 : Number(plan.owners.length > 0);
}
