import { isRecord, type KubeObject } from "../../api/object.ts";
import { sortStrings } from "../../gocompat/bytes.ts";
import { dict } from "../../gocompat/value.ts";
import { emitYaml } from "../../gocompat/yaml/emit.ts";
import { compareKeys } from "../../gocompat/yaml/key-order.ts";
import { parseYaml } from "../../gocompat/yaml/parse.ts";
import { survivesRoundTrip } from "../../gocompat/yaml/round-trip.ts";
import { type Document, documentOf, isHook, readDocuments } from "./manifests.ts";
import type { PostRenderer } from "./release.ts";

const FILE_ANNOTATION = "postrenderer.helm.sh/postrender-filename";

/** Flux's post-renderers read the text as Kustomize does, where `yes` is a string. What only Helm can read stays as Helm read it. */
function objectOf(document: Document): Record<string, unknown> {
  if (!document.differsForKustomize) return document.object as Record<string, unknown>;
  const text = isHook(document) ? document.manifest : `${document.manifest}\n`;
  try {
    return parseYaml(text, { mode: "kustomize" }) as Record<string, unknown>;
  } catch {
    return document.object as Record<string, unknown>;
  }
}

function marked(document: Document): KubeObject {
  const object = objectOf(document);
  const metadata = dict(isRecord(object.metadata) ? object.metadata : {});
  metadata.annotations = dict({ ...(metadata.annotations as object), [FILE_ANNOTATION]: document.path });
  return dict({ ...object, metadata }) as KubeObject;
}

/** Whether the last value written has several lines. A hook is read without the line break after that. */
function endsInBlock(value: unknown): boolean {
  if (typeof value === "string") return /[\s\x85]$|\n/.test(value);
  if (Array.isArray(value)) return endsInBlock(value.at(-1));
  return isRecord(value) && endsInBlock(value[Object.keys(value).sort(compareKeys).at(-1) ?? ""]);
}

/** What reading the objects' text would give, where that is certain without writing it. */
function withoutText(path: string, objects: Record<string, unknown>[]): Document[] | undefined {
  // Helm trims a document, which can change a first key that starts with a space of Unicode's.
  const startsPlainly = (object: object) => Object.keys(object).every((key) => /^\w/.test(key));
  if (!objects.every((object) => startsPlainly(object) && survivesRoundTrip(object))) return undefined;
  try {
    const documents = objects.map((value, at) =>
      // Only the last document of a file keeps its last line break.
      documentOf(path, { value, differsForKustomize: false }, () =>
        at === objects.length - 1 ? emitYaml(value) : emitYaml(value).slice(0, -1),
      ),
    );
    return documents.some((each) => isHook(each) && endsInBlock(each.object)) ? undefined : documents;
  } catch {
    // Reading the text gives the same error with its line.
    return undefined;
  }
}

function documentsOf(path: string, objects: Record<string, unknown>[]): Document[] {
  return (
    withoutText(path, objects) ??
    readDocuments(new Map([[path, objects.map((object) => emitYaml(object)).join("---\n")]]))
  );
}

function runOver(documents: Document[], renderer: PostRenderer, fallbackName: string): Document[] {
  const objects = documents.filter(({ object }) => object !== null).map(marked);
  if (objects.length === 0) return [];
  const files = new Map<string, Record<string, unknown>[]>();
  renderer.run(objects).forEach((object, at) => {
    const { annotations: { [FILE_ANNOTATION]: origin, ...annotations } = {}, ...others } = object.metadata ?? {};
    const metadata = dict(Object.keys(annotations).length > 0 ? { ...others, annotations: dict(annotations) } : others);
    const path = origin ?? `${fallbackName}-${at}.yaml`;
    const file = files.get(path) ?? [];
    file.push(dict({ ...object, metadata }));
    files.set(path, file);
  });
  return sortStrings([...files.keys()]).flatMap((path) => documentsOf(path, files.get(path) ?? []));
}

export function postRender(documents: Document[], renderer: PostRenderer): Document[] {
  const name = "generated-by-postrender";
  if (renderer.strategy === "combined") return runOver(documents, renderer, name);
  const hooks = documents.filter(isHook);
  const others = documents.filter((document) => !isHook(document));
  if (renderer.strategy === "nohooks") return [...hooks, ...runOver(others, renderer, name)];
  return [...runOver(hooks, renderer, `${name}-hooks`), ...runOver(others, renderer, `${name}-manifests`)];
}
