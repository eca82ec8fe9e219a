import { stripVTControlCharacters, styleText } from "node:util";
import { type Condition, conditionOf, describe } from "../../api/object.ts";
import { awaitsFirstFetch } from "../../controllers/delivery/source.ts";
import type { Runtime } from "../../runtime/runtime.ts";

const started = performance.now();

function paint(colour: "green" | "red" | "yellow" | "dim", text: string): string {
  return process.stderr.isTTY && !process.env.NO_COLOR ? styleText(colour, text) : text;
}

export function say(line: string): void {
  const seconds = `${((performance.now() - started) / 1000).toFixed(1)}s`.padStart(7);
  process.stderr.write(`${paint("dim", seconds)}  ${line}\n`);
}

/** Messages come from repositories and servers, and must not be able to steer the terminal. */
function plain(message: string): string {
  return stripVTControlCharacters(message)
    .replace(/[^\P{Cc}\n]/gu, " ")
    .replaceAll("\n", "\n             ");
}

function signOf(ready: Condition): string {
  const { status, reason } = ready;
  if (status === "True") return paint("green", "✔");
  const waits = status === "Unknown" || reason === "DependencyNotReady" || awaitsFirstFetch(ready);
  return waits ? paint("yellow", "◌") : paint("red", "✘");
}

/** Prints each change of an object's Ready condition, and what was applied, pruned or repaired. */
export function showProgress({ stores, events }: Runtime): void {
  for (const store of stores.all()) {
    store.onChange((current, previous) => {
      const [ready, before] = [current, previous].map((object) => object && conditionOf(object, "Ready"));
      if (!current || !previous || !ready || (ready.status === before?.status && ready.message === before.message))
        return;
      say(`${signOf(ready)} ${describe(current)}: ${plain(ready.message)}`);
    });
  }
  events.subscribe(({ reason, message }) => {
    if (reason !== "Progressing" && !reason.startsWith("Drift")) return;
    if (!message.startsWith("Health check passed"))
      for (const line of message.split("\n")) say(paint("dim", `    ${plain(line)}`));
  });
}
