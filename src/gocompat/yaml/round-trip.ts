import { Printed } from "./printed.ts";

const lineSeparator = /[\u2028\u2029]/;

function isSteadyText(text: string): boolean {
  if (text === "") return true;
  // A `|+` block that ends a document takes in whatever line breaks follow it.
  const endsBlank = text.charCodeAt(text.length - 1) === 10 && (text === "\n" || text.endsWith("\n\n"));
  return !endsBlank && !lineSeparator.test(text);
}

/** True only where Helm is sure to read `emitYaml(value)` back as that value, so that neither step need be taken. */
export function survivesRoundTrip(value: unknown): boolean {
  if (typeof value === "string") return isSteadyText(value);
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value === "boolean" || value === null) return true;
  if (Array.isArray(value)) return value.every(survivesRoundTrip);
  if (typeof value !== "object" || value instanceof Object) return value instanceof Printed;
  for (const key of Object.keys(value)) {
    if (key === "<<" || !isSteadyText(key) || !survivesRoundTrip((value as Record<string, unknown>)[key])) return false;
  }
  return true;
}
