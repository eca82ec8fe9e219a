import { YamlError } from "../../gocompat/yaml/cursor.ts";
import { parseYamlDocuments } from "../../gocompat/yaml/parse.ts";
import { isMap, isNull, type Node, type NodeMap, shapeOf, textOf } from "../patch/node.ts";
import { BuildError } from "./build-error.ts";
import type { TextFile } from "./folder.ts";
import type { KnownTypes } from "./known-types.ts";
import type { Source } from "./options.ts";
import { Resource } from "./resource.ts";

export interface Document {
  node: Node;
  source: Source;
}

/** The documents of a file that are not empty. */
export function readDocuments({ name, text }: TextFile): Document[] {
  return parseYamlDocuments(text, { mode: "kustomize", file: name, written: true })
    .map(({ value, line }) => ({ node: value as Node, source: { file: name, line } }))
    .filter(({ node }) => !isNull(node) && !(isMap(node) && Object.keys(node).length === 0));
}

/** The documents of a text that has no file of its own, such as an inline patch. */
export function readInlineDocuments(text: string, what: string, at: Source): Document[] {
  try {
    return readDocuments({ name: at.file, text }).map(({ node }) => ({ node, source: at }));
  } catch (error) {
    throw error instanceof YamlError ? new BuildError(at, `line ${error.line} of ${what}: ${error.problem}`) : error;
  }
}

/** Checks that documents are Kubernetes objects, and puts the items of Lists in their place. */
export function resourcesOf(documents: Document[], types: KnownTypes): Resource[] {
  const resources: Resource[] = [];
  const [only] = documents;
  const queue = [...documents];
  for (const { node, source } of queue) {
    if (!isMap(node)) throw new BuildError(source, `expected a Kubernetes object, but this is ${shapeOf(node)}`);
    const kind = textOf(node.kind);
    if (!kind || isNull(node.kind)) throw new BuildError(source, "this is not a Kubernetes object: it has no kind");
    if (kind.endsWith("List") && node.items !== undefined) {
      for (const item of itemsOf(node, source)) queue.push({ node: item, source });
      continue;
    }
    if (!kind.endsWith("List") && !(isMap(node.metadata) && textOf(node.metadata.name))) {
      const hint = kind === "Kustomization" && node === only?.node ? "; name a kustomization by its folder" : "";
      throw new BuildError(source, `this ${kind} has no metadata.name${hint}`);
    }
    resources.push(new Resource(node, source, types));
  }
  return resources;
}

function itemsOf({ items }: NodeMap, source: Source): Node[] {
  if (isNull(items)) return [];
  if (!Array.isArray(items)) throw new BuildError(source, "the items of a List must be a list");
  return items.filter((item) => !isNull(item));
}

/** Whether an entry that may be a path holds YAML itself. */
export function isInline(text: string): boolean {
  return /\n|:\s|^\s*\{/.test(text);
}
