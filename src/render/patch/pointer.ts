/** The keys that a JSON Pointer (RFC 6901) steps through. Text before its first slash is dropped, as Go's patchers do. */
export function pointerKeys(pointer: string): string[] {
  return pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

export function parsePointer(pointer: string): string[] {
  if (pointer !== "" && !pointer.startsWith("/"))
    throw new Error(`"${pointer}" is not a JSON Pointer, such as /spec/replicas`);
  return pointerKeys(pointer);
}

export function formatPointer(path: readonly string[]): string {
  return path.map((key) => `/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");
}
