import { messageOf } from "../../api/errors.ts";
import { dig, type KubeObject } from "../../api/object.ts";
import { isCrd } from "../../apply/order.ts";
import { printingStore } from "../../gocompat/yaml/printing-store.ts";
import { SharedDefinitions } from "../../render/flux/definitions.ts";
import type { Chart } from "../../render/helm/chart.ts";
import { forgetPrograms } from "../../render/helm/engine.ts";
import { Slab } from "../slab.ts";
import { listAt } from "../sources/generated.ts";
import { builtInKind } from "../walk/built-in.ts";
import { isInput } from "../walk/index.ts";
import { Lookups } from "../walk/lookups.ts";
import { type ReleaseOrder, releaseOutput } from "../walk/release-output.ts";
import type { Declared, Output } from "../walk/unit.ts";
import { manifestOf } from "./manifests.ts";

/** Of the entries of `spec.versions[].schema.openAPIV3Schema` in a printed CRD. */
const schemaIndent = 8;

/** What a walk still reads of an object that is printed. */
function outlineOf({ apiVersion, kind, metadata, spec }: KubeObject): KubeObject {
  const outline = { apiVersion, kind, metadata: { name: metadata.name, namespace: metadata.namespace } };
  if (!isCrd(outline)) return outline;
  const versions = listAt(spec, "versions").map((each) => ({ name: dig(each, "name"), served: dig(each, "served") }));
  const names = { kind: dig(spec, "names", "kind") };
  return { ...outline, spec: { group: dig(spec, "group"), scope: dig(spec, "scope"), names, versions } };
}

/** Renders releases straight to text, so that little of them stays in memory or has to cross between threads. */
export class Press {
  readonly #slab = new Slab();
  readonly #shared = new SharedDefinitions(printingStore(schemaIndent, (text) => this.#slab.keep(text)));

  constructor(private readonly showSecrets: boolean) {}

  /** What is dropped after a chart's last render dies young, which spares the collector from moving it. */
  async render(chart: Chart, order: ReleaseOrder, isLast: boolean): Promise<Output> {
    const output = await releaseOutput(chart, order, new Lookups(undefined, false), this.#shared);
    if (isLast) forgetPrograms(chart);
    try {
      return { ...output, objects: output.objects.map((declared) => this.#printed(declared)) };
    } catch (error) {
      return { ...output, objects: [], error: messageOf(error) };
    }
  }

  #printed({ object, ...declared }: Declared): Declared {
    const text = manifestOf(object, this.showSecrets).map((part) =>
      typeof part === "string" ? this.#slab.keep(part) : part,
    );
    // Whether a custom kind keeps its namespace is known only once the walk ends, and it may then be printed again.
    return { ...declared, object: isInput(object) || !builtInKind(object) ? object : outlineOf(object), text };
  }
}
