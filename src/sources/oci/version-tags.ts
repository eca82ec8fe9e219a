/**
 * A registry also holds commit hashes, dates and moving tags. A lenient reader takes `4815162` for a version, and it
 * would outrank every release, so only three parts make one, as for Helm and Flux.
 */
export function isWholeVersion(text: string): boolean {
  return /^v?\d+\.\d+\.\d+(-[\w.-]+)?(\+[\w.-]+)?$/.test(text);
}

export function versionsAmong(tags: string[]): string[] {
  return tags.map(versionOfTag).filter(isWholeVersion);
}

/** A tag cannot hold a plus sign, so Helm writes an underscore. */
export function tagOfVersion(version: string): string {
  return version.replaceAll("+", "_");
}

export function versionOfTag(tag: string): string {
  return tag.replaceAll("_", "+");
}
