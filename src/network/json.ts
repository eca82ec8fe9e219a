/** Undefined for what is not JSON. The parser's own error would quote the text, which may hold a credential. */
export function jsonIn(content: Uint8Array | string): unknown {
  try {
    return JSON.parse(typeof content === "string" ? content : Buffer.from(content).toString());
  } catch {
    return undefined;
  }
}

/** Empty for what is not a list. */
export function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
