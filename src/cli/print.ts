import { writeSync } from "node:fs";

const descriptors = { stdout: 1, stderr: 2 };
const streaming = new Set<keyof typeof descriptors>();

/** Writes without making Node set up its stream, which takes longer than a small render. A closed pipe is no error. */
export function print(output: string | Uint8Array, to: keyof typeof descriptors = "stdout"): void {
  let rest = typeof output === "string" ? Buffer.from(output) : output;
  try {
    // A Windows console takes no UTF-8 bytes, and what follows a part that went to the stream must go there too.
    while (rest.length > 0 && process.platform !== "win32" && !streaming.has(to)) {
      rest = rest.subarray(writeSync(descriptors[to], rest));
    }
  } catch (error) {
    if (codeOf(error) === "EPIPE") return;
    if (codeOf(error) !== "EAGAIN") throw error;
  }
  if (rest.length === 0) return;
  if (!streaming.has(to)) {
    process[to].on("error", (error) => {
      if (codeOf(error) !== "EPIPE") throw error;
    });
  }
  streaming.add(to);
  process[to].write(rest);
}

/** Text without the characters that would steer a terminal. Line breaks and tabs stay. */
export function withoutControls(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, " ");
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}
