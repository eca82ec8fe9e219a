import { createInterface } from "node:readline";
import { emitYaml } from "../gocompat/yaml/emit.ts";
import { withoutControls } from "./print.ts";

/** Text from a cluster, on one line and without the characters that would steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\s]+/gu, " ").trim();
}

/** Reports progress, which goes to standard error. */
export function say(message: string): void {
  process.stderr.write(`${withoutControls(message)}\n`);
}

/** Prints rows in columns. Rows that come later, as in a watch, keep to the same columns. */
export class Table {
  readonly #widths: number[] = [];

  print(rows: string[][]): void {
    const cells = rows.map((row) => row.map(oneLine));
    for (const row of cells) {
      for (const [index, cell] of row.entries()) this.#widths[index] = Math.max(this.#widths[index] ?? 0, cell.length);
    }
    const lines = cells.map((row) => row.map((cell, index) => cell.padEnd(this.#widths[index] ?? 0)).join("  "));
    process.stdout.write(lines.map((line) => `${line.trimEnd()}\n`).join(""));
  }
}

/** JSON has no `undefined`, so a round trip drops the fields that were left unset. */
function asYaml(value: unknown): string {
  return emitYaml(JSON.parse(JSON.stringify(value)));
}

export function printValue(value: unknown, format: "json" | "yaml"): void {
  process.stdout.write(format === "json" ? `${JSON.stringify(value, null, 2)}\n` : asYaml(value));
}

export function printManifests(objects: unknown[]): void {
  for (const object of objects) process.stdout.write(`---\n${asYaml(object)}`);
}

/** Throws unless the user says yes. `flag` is the one that skips the question. */
export async function confirm(question: string, flag = "--silent"): Promise<void> {
  process.stderr.write(`${question} [y/N] `);
  let answer: string | undefined;
  for await (answer of createInterface({ input: process.stdin })) break;
  process.stdin.destroy();
  if (!process.stdin.isTTY) process.stderr.write("\n");
  if (!/^y(es)?$/i.test(answer?.trim() ?? "")) throw new Error(`not confirmed; ${flag} skips the question`);
}
