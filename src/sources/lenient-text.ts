import { decodeText } from "../gocompat/text.ts";

/** For files in which Flux takes any bytes, so that a legacy encoding in a part that nothing reads fails nothing. */
export function lenientText(content: Uint8Array | string): string {
  const bytes = Buffer.from(content);
  try {
    return decodeText(bytes, "");
  } catch {
    return new TextDecoder().decode(bytes);
  }
}

/** Whether a part of such a text held bytes that are not UTF-8. */
export function isGarbled(text: string): boolean {
  return text.includes("\ufffd");
}
