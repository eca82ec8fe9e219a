import { isRecord } from "../../api/object.ts";
import { sortStrings, trimSpaceStart } from "../../gocompat/bytes.ts";
import { mapValues } from "../../gocompat/value.ts";
import { YamlError } from "../../gocompat/yaml/cursor.ts";
import type { KnownBlocks } from "../../gocompat/yaml/known-blocks.ts";
import { type HelmReading, parseAsHelm } from "../../gocompat/yaml/parse.ts";
import type { Warn } from "./coalesce.ts";
import { inInstallOrder } from "./kind-order.ts";
import { stringField } from "./metadata.ts";
import type { Hook, Manifest } from "./release.ts";

const HOOK_EVENT = /^(?:(?:pre|post)-(?:install|delete|upgrade|rollback)|test)$/;

function isBlank(character: string | undefined): boolean {
  return character === " " || character === "\n" || character === "\t" || character === "\r" || character === "\f";
}

/** Helm cuts at every line that starts with `---`, whatever YAML makes of it. Only the last part keeps its last spaces. */
export function splitManifests(whole: string): string[] {
  const text = trimSpaceStart(whole);
  const parts: string[] = [];
  let start = text.startsWith("---") ? 3 : 0;
  for (;;) {
    while (isBlank(text[start])) start++;
    const separator = text.indexOf("\n---", start);
    let end = separator < 0 ? text.length : separator;
    while (separator >= 0 && isBlank(text[end - 1])) end--;
    const part = trimSpaceStart(text.slice(start, end));
    if (part) parts.push(part);
    if (separator < 0) return parts;
    start = separator + 4;
  }
}

/** A document with the annotations that decide whether it is a hook. */
export interface Document extends Manifest {
  annotations: Record<string, unknown>;
  differsForKustomize: boolean;
}

function mapField(value: unknown, what: string): Record<string, unknown> {
  if (value === undefined || value === null) return {};
  if (!isRecord(value)) throw new Error(`${what} must be a map, not a ${Array.isArray(value) ? "list" : typeof value}`);
  return value;
}

/** The text is asked for only when it is used. */
export function documentOf(path: string, { value, differsForKustomize }: HelmReading, text: () => string): Document {
  const object = mapField(value, "a document");
  const metadata = mapField(object.metadata, "metadata");
  stringField(object.apiVersion, "apiVersion");
  return {
    path,
    kind: stringField(object.kind, "kind"),
    name: stringField(metadata.name, "metadata.name"),
    get manifest() {
      return text();
    },
    object: value === null ? null : object,
    differsForKustomize,
    annotations: mapValues(mapField(metadata.annotations, "metadata.annotations"), (each) =>
      stringField(each, "each annotation"),
    ),
  };
}

function readDocument(path: string, manifest: string, ending: string, blocks?: KnownBlocks): Document {
  // Helm stores a line break after each document but a hook, and a last `|` block takes it into its value.
  return documentOf(path, parseAsHelm(manifest + ending, blocks), () => manifest);
}

/** The documents of rendered files, by file name and then as written. */
export function readDocuments(files: Map<string, string>, blocks?: KnownBlocks): Document[] {
  return sortStrings([...files.keys()]).flatMap((path) => {
    const text = files.get(path) as string;
    return splitManifests(text).map((manifest) => {
      try {
        const document = readDocument(path, manifest, "\n", blocks);
        return isHook(document) ? readDocument(path, manifest, "", blocks) : document;
      } catch (error) {
        const linesBefore = text.slice(0, text.indexOf(manifest)).split("\n").length - 1;
        const [line, problem] =
          error instanceof YamlError ? [error.line, error.problem] : [1, (error as Error).message];
        throw new Error(`YAML parse error on ${path}: line ${linesBefore + line} of its output: ${problem}`);
      }
    });
  });
}

export function isHook({ annotations }: Document): boolean {
  return "helm.sh/hook" in annotations;
}

function listed(annotation: unknown): string[] {
  return typeof annotation === "string" ? annotation.split(",").map((word) => word.trim().toLowerCase()) : [];
}

function hookOf({ annotations, differsForKustomize: _, ...manifest }: Document): Hook {
  const weight = String(annotations["helm.sh/hook-weight"]);
  return {
    ...manifest,
    events: listed(annotations["helm.sh/hook"]).map((event) => (event === "test-success" ? "test" : event)),
    weight: /^[+-]?\d{1,18}$/.test(weight) ? Number(weight) : 0,
    deletePolicies: listed(annotations["helm.sh/hook-delete-policy"]),
    outputLogPolicies: listed(annotations["helm.sh/hook-output-log-policy"]),
  };
}

/** Parts hooks from the rest, each in install order. Helm drops a hook that names an event it does not know. */
export function sortDocuments(documents: Document[], warn: Warn): { manifests: Manifest[]; hooks: Hook[] } {
  const manifests = documents.filter((document) => !isHook(document));
  const hooks = documents
    .filter(isHook)
    .map(hookOf)
    .filter(({ path, events }) => {
      const unknown = events.find((event) => !HOOK_EVENT.test(event));
      if (unknown !== undefined) warn(`${path}: skipping a hook for the unknown event "${unknown}"`);
      return unknown === undefined;
    });
  return { manifests: inInstallOrder(manifests), hooks: inInstallOrder(hooks) };
}

export function formatManifests(manifests: Pick<Manifest, "path" | "manifest">[]): string {
  return manifests.map(({ path, manifest }) => `---\n# Source: ${path}\n${manifest}\n`).join("");
}
