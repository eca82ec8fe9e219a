import { formatJson } from "../../gocompat/json.ts";
import { plainCopy } from "../patch/node.ts";
import { BuildError, blaming } from "./build-error.ts";
import { defaultFields, type FieldConfig } from "./default-fields.ts";
import { mergeConfig, readConfiguration, readCrdFields } from "./field-config.ts";
import { fieldGenerators, fieldTransformers } from "./field-steps.ts";
import { Folder } from "./folder.ts";
import { absorb } from "./generators/absorb.ts";
import { KnownTypes } from "./known-types.ts";
import { type Kustomization, readKustomization } from "./kustomization.ts";
import { generatorPlugin, transformerPlugin } from "./plugins.ts";
import { type Origin, originOfEntry } from "./provenance.ts";
import { isInline, readDocuments, readInlineDocuments, resourcesOf } from "./read-resources.ts";
import type { Resource } from "./resource.ts";
import { ResourceSet } from "./resource-set.ts";
import type { GeneratorStep, Scope, TransformerStep } from "./scope.ts";
import type { Entry } from "./shape.ts";
import { bindVariable, type Variable } from "./variables.ts";

// A few folders that each include the next one twice ask for millions of objects.
const maxKustomizations = 20_000;
const maxObjects = 200_000;

/** What a kustomization hands to the one that includes it. A component works on its includer's. */
export class Accumulation {
  readonly resources = new ResourceSet();
  readonly variables: Variable[] = [];
  /** Absent until a base or the kustomization itself has been configured. */
  merged?: FieldConfig;

  get config(): FieldConfig {
    return this.merged ?? defaultFields;
  }
}

/** One kustomization within a build. */
interface Layer extends Scope {
  kustomization: Kustomization;
  origin: Origin;
  /** The namespace that this kustomization, or else the nearest that includes it, sets. */
  namespace?: string;
}

/** Walks the kustomizations of one build, from the leaves up. */
export class Builder {
  private readonly types = new KnownTypes();
  private readonly recordsChanges: boolean;
  private readonly recordsOrigins: boolean;
  private kustomizations = 0;
  private objects = 0;

  constructor(
    private readonly folder: Folder,
    private readonly kustomization: Kustomization,
  ) {
    this.recordsChanges = kustomization.buildMetadata?.includes("transformerAnnotations") ?? false;
    this.recordsOrigins = (kustomization.buildMetadata?.length ?? 0) > 0;
  }

  build(): Accumulation {
    const { folder, kustomization, types } = this;
    return this.accumulate({ folder, kustomization, types, origin: {}, namespace: kustomization.namespace?.text });
  }

  private accumulate(layer: Layer, into = new Accumulation()): Accumulation {
    const { kustomization, folder } = layer;
    const { openapi, resources = [], bases = [], components = [], vars = [] } = kustomization;
    if (++this.kustomizations > maxKustomizations) {
      throw new Error(`the build includes more kustomizations than the limit of ${maxKustomizations}`);
    }
    if (openapi) blaming(openapi.at, () => this.types.choose(openapi, folder));
    for (const entry of [...resources, ...bases]) this.include(entry, layer, into);
    this.configure(layer, into);

    const file = originOfEntry(layer.origin, kustomization.fileName, true);
    const generators = this.pluginConfigs(kustomization.generators, layer).map((config) =>
      generatorPlugin(config, layer),
    );
    for (const step of [...fieldGenerators(kustomization, layer, file, layer.namespace), ...generators]) {
      this.generate(step, into);
    }
    for (const entry of components) {
      blaming(entry.at, () => this.accumulate(this.layerOf(folder.open(entry.text), entry, layer, "Component"), into));
    }
    const transformers = this.pluginConfigs(kustomization.transformers, layer).map((config) =>
      transformerPlugin(config, layer),
    );
    for (const step of [...fieldTransformers(kustomization, into.config, layer, file), ...transformers]) {
      this.transform(step, into);
    }
    for (const config of this.pluginConfigs(kustomization.validators, layer))
      validate(transformerPlugin(config, layer), into);
    for (const settings of vars) into.variables.push(bindVariable(settings, into.resources));
    return into;
  }

  private include(entry: Entry, layer: Layer, into: Accumulation): void {
    blaming(entry.at, () => {
      const found = layer.folder.resolve(entry.text, "resource");
      if (found instanceof Folder) {
        const base = this.accumulate(this.layerOf(found, entry, layer, "Kustomization"));
        for (const resource of base.resources.all) into.resources.add(resource);
        into.merged = mergeConfig(into.merged, base.config);
        into.variables.push(...base.variables);
        return;
      }
      const origin = originOfEntry(layer.origin, entry.text, true);
      for (const resource of resourcesOf(readDocuments(found), this.types)) {
        into.resources.add(this.admitted(resource, origin));
      }
    });
  }

  private layerOf(folder: Folder, entry: Entry, parent: Layer, kind: "Kustomization" | "Component"): Layer {
    const kustomization = readKustomization(folder);
    if ((kustomization.kind ?? "Kustomization") !== kind) {
      const [actual, field] = kind === "Component" ? ["Kustomization", "resources"] : ["Component", "components"];
      throw new Error(`${entry.text} is a ${actual}: list it under ${field}`);
    }
    const origin = originOfEntry(parent.origin, entry.text, false);
    return {
      folder,
      kustomization,
      types: this.types,
      origin,
      namespace: kustomization.namespace?.text || parent.namespace,
    };
  }

  private admitted(resource: Resource, origin: Origin): Resource {
    if (++this.objects > maxObjects) throw new Error(`the build has more objects than the limit of ${maxObjects}`);
    resource.origin = origin;
    if (this.recordsOrigins) resource.keepAnnotations();
    return resource;
  }

  private configure({ kustomization: { configurations = [], crds = [] }, folder }: Layer, into: Accumulation): void {
    const read = (path: string) => folder.readText(path, "configuration");
    let own = defaultFields;
    for (const { text, at } of configurations) own = blaming(at, () => mergeConfig(own, readConfiguration(read(text))));
    into.merged = mergeConfig(into.merged, own);
    for (const { text, at } of crds)
      into.merged = blaming(at, () => mergeConfig(into.merged, readCrdFields(read(text))));
  }

  /** Each entry is the settings themselves, a file of them, or a kustomization that builds them. */
  private pluginConfigs(entries: Entry[] | undefined, layer: Layer): Resource[] {
    const configs = new Accumulation();
    for (const { text, at } of entries?.filter(({ text }) => isInline(text)) ?? []) {
      for (const config of resourcesOf(readInlineDocuments(text, "the plugin's settings", at), this.types)) {
        config.origin = originOfEntry(layer.origin, layer.kustomization.fileName, true);
        configs.resources.add(config);
      }
    }
    for (const entry of entries ?? []) if (!isInline(entry.text)) this.include(entry, layer, configs);
    return configs.resources.all;
  }

  private generate({ at, origin, run }: GeneratorStep, into: Accumulation): void {
    blaming(at, () => {
      for (const resource of run()) absorb(into.resources, this.admitted(resource, origin));
    });
  }

  private transform({ at, origin, run }: TransformerStep, into: Accumulation): void {
    blaming(at, () => run(into.resources));
    if (this.recordsChanges) for (const resource of into.resources.all) resource.transformations.push(origin);
  }
}

/** A validator is a transformer that has to leave everything as it is. */
function validate({ at, run }: TransformerStep, { resources }: Accumulation): void {
  const snapshot = () =>
    formatJson(
      resources.all.map((resource) => {
        resource.keepAnnotations();
        return plainCopy(resource.object);
      }),
    );
  const before = snapshot();
  blaming(at, () => run(resources));
  if (snapshot() !== before) throw new BuildError(at, "a validator may not change the objects, and this one does");
}
