import { isRecord, type KubeObject } from "../../api/object.ts";
import type { Program } from "../../gocompat/template/execution.ts";
import { decodeText } from "../../gocompat/text.ts";
import { type BlockStore, KnownBlocks } from "../../gocompat/yaml/known-blocks.ts";
import { parseYamlDocuments } from "../../gocompat/yaml/parse.ts";
import type { ChartFile } from "../helm/chart.ts";
import { itemsOf } from "./post-render.ts";

/** What charts repeat: CRDs, which are most of what they print, and libraries. Renders that share this read each once. */
export class SharedDefinitions {
  readonly byFile = new WeakMap<Uint8Array, KubeObject[]>();
  readonly partials = new Map<string, Program>();
  readonly schemas: KnownBlocks;

  constructor(store?: BlockStore) {
    this.schemas = new KnownBlocks("openAPIV3Schema", store);
  }
}

/** Flux passes over whatever else a chart keeps in `crds/`. */
export function definitionsIn(files: ChartFile[], shared?: SharedDefinitions): KubeObject[] {
  return files.flatMap(({ name, data }) => {
    const definitions =
      shared?.byFile.get(data) ??
      parseYamlDocuments(decodeText(data, name), { mode: "kubernetes", file: name, blocks: shared?.schemas })
        .flatMap(({ value }) => itemsOf(value))
        .filter((value): value is KubeObject => isRecord(value) && value.kind === "CustomResourceDefinition");
    shared?.byFile.set(data, definitions);
    return definitions;
  });
}
