import { parseYaml } from "../../../gocompat/yaml/parse.ts";
import { applyJsonPatch, type PatchOperation, patchOperations } from "../../patch/json-patch.ts";
import { isMap, type NodeMap, newMap } from "../../patch/node.ts";
import { strategicMerge } from "../../patch/strategic-merge.ts";
import { blaming } from "../build-error.ts";
import { type Document, isInline, readDocuments, readInlineDocuments, resourcesOf } from "../read-resources.ts";
import type { Resource } from "../resource.ts";
import type { ResourceSet } from "../resource-set.ts";
import type { Scope } from "../scope.ts";
import type { PatchSettings } from "../settings.ts";
import type { Entry } from "../shape.ts";
import type { Transformer } from "./transformer.ts";

type Allowed = PatchSettings["options"];

/** An entry of `patches`: a JSON patch or strategic merge patches, whichever its text is. */
export function applyPatch(settings: PatchSettings, scope: Scope): Transformer {
  const { target, options } = settings;
  const { text, documents } = readPatch(settings, scope);
  if (Array.isArray(documents[0]?.node)) {
    if (!target) throw new Error("a JSON patch needs a target");
    const operations = operationsIn(text);
    return (resources) =>
      resources.edit(resources.select(target), (resource) => {
        resource.rememberId();
        jsonPatch(resource, operations);
      });
  }
  const patches = resourcesOf(documents, scope.types);
  if (!target) {
    return (resources) => {
      for (const patch of patches) mergePatch(resources, [targetOf(patch, resources)], patch.object, scope, options);
    };
  }
  const [patch, ...others] = patches;
  if (others.length > 0) throw new Error("a patch with a target may hold only one document");
  return (resources) => patch && mergePatch(resources, resources.select(target), withTextMarks(patch), scope, options);
}

/** An entry of `patchesJson6902`. */
export function applyJson6902(settings: PatchSettings, scope: Scope): Transformer {
  const { target } = settings;
  if (!target?.name) throw new Error("a JSON patch here needs target.name");
  const operations = operationsIn(readPatch(settings, scope).text);
  if (operations.length === 0) throw new Error("the JSON patch has no operations");
  return (resources) => resources.edit(resources.select(target), (resource) => jsonPatch(resource, operations));
}

/** The entries of `patchesStrategicMerge`, each a path or a patch. */
export function applyStrategicMerges(entries: Entry[], scope: Scope): Transformer {
  const patches = entries.flatMap(({ text, at }) =>
    blaming(at, () => {
      const documents = isInline(text)
        ? readInlineDocuments(text, "the patch", at)
        : readDocuments(scope.folder.readText(text, "patch"));
      return resourcesOf(documents, scope.types);
    }),
  );
  if (patches.length === 0) throw new Error("the patches are all empty");
  return (resources) => {
    for (const patch of patches) {
      blaming(patch.source, () => mergePatch(resources, [targetOf(patch, resources)], withTextMarks(patch), scope));
    }
  };
}

function readPatch({ path, patch = "", at }: PatchSettings, scope: Scope): { text: string; documents: Document[] } {
  if (Boolean(path) === Boolean(patch.trim())) throw new Error("a patch needs either path or patch, and not both");
  if (!path) return { text: patch, documents: readInlineDocuments(patch, "the patch", at) };
  const file = scope.folder.readText(path, "patch");
  return { text: file.text, documents: readDocuments(file) };
}

/** Unlike objects, operations are read by the rules of YAML 1.1: `yes` is a boolean. */
function operationsIn(text: string): PatchOperation[] {
  return patchOperations(parseYaml(text, { mode: "kubernetes" }) ?? []);
}

function jsonPatch(resource: Resource, operations: PatchOperation[]): void {
  const patched = applyJsonPatch(resource.object, operations);
  if (!isMap(patched)) throw new Error("the patch leaves no object");
  resource.object = patched;
  if (resource.formerIds.length > 0) resource.keepAnnotations();
  else resource.setMarks("annotations", resource.marks("annotations"));
}

function targetOf(patch: Resource, resources: ResourceSet): Resource {
  const [match, ...others] = resources.everKnownAs(patch.id);
  if (!match) {
    throw new Error(
      `patch targets ${patch.title}, which is not in this build${resources.nearest(patch.kind, patch.name)}`,
    );
  }
  if (others.length === 0) return match;
  const titles = [match, ...others].map(({ title }) => title).join(" or ");
  throw new Error(`patch targets ${patch.title}, which could mean ${titles}; give it a target`);
}

/** In these forms Kustomize takes the patch's labels and annotations as text, even a `null`. */
function withTextMarks(patch: Resource): NodeMap {
  for (const field of ["labels", "annotations"] as const) patch.setMarks(field, patch.marks(field));
  return patch.object;
}

/** A patch never changes the apiVersion or namespace, and changes the name and kind only where that is allowed. */
function mergePatch(
  resources: ResourceSet,
  targets: Resource[],
  patch: NodeMap,
  scope: Scope,
  allowed?: Allowed,
): void {
  resources.edit(targets, (resource) => {
    const { apiVersion, kind, name, namespace } = resource;
    if (allowed?.allowNameChange || allowed?.allowKindChange) resource.rememberId();
    const warn = (message: string) => scope.folder.warn(`a patch of ${resource.title}: ${message}`);
    const merged = strategicMerge(resource.object, patch, scope.types.mergeSchema(apiVersion, kind), warn);
    if (!merged) {
      resources.remove(resource);
      return;
    }
    resource.object = merged;
    if (apiVersion) merged.apiVersion = apiVersion;
    else delete merged.apiVersion;
    if (!allowed?.allowKindChange) merged.kind = kind;
    if (!isMap(merged.metadata)) merged.metadata = newMap();
    if (!allowed?.allowNameChange) resource.metadata.name = name;
    if (namespace) resource.metadata.namespace = namespace;
    else delete resource.metadata.namespace;
  });
}
