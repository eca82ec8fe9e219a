import { describe, dig, groupOf, type KindRef, type KubeObject } from "../../api/object.ts";
import { isCrd } from "../../apply/order.ts";
import { listAt } from "../sources/generated.ts";
import type { Declared, Unit } from "./unit.ts";

export function isOwner({ apiVersion, kind }: KindRef): boolean {
  return ["kustomize.toolkit.fluxcd.io/Kustomization", "helm.toolkit.fluxcd.io/HelmRelease"].includes(
    `${groupOf(apiVersion)}/${kind}`,
  );
}

/** Whether the render of another object may read this one whole. */
export function isInput({ apiVersion }: KindRef): boolean {
  return apiVersion === "v1" || groupOf(apiVersion).endsWith(".toolkit.fluxcd.io");
}

function servedBy({ spec }: KubeObject): string[] {
  return listAt(spec, "versions")
    .filter((version) => dig(version, "served") !== false)
    .map((version) => `${dig(spec, "group")}/${dig(version, "name")}`)
    .flatMap((apiVersion) => [apiVersion, `${apiVersion}/${dig(spec, "names", "kind")}`]);
}

/** The objects that other objects' renders depend on. */
export class Index {
  readonly generators: KubeObject[] = [];
  readonly crds: KubeObject[] = [];
  readonly #objects = new Map<string, KubeObject>();
  readonly #added = new Set<Declared[]>();
  /** By API version, the one release whose templates define it, or "" where anything else does. */
  readonly #definers = new Map<string, string>();

  constructor(units: Iterable<Unit> = []) {
    for (const unit of units) this.add(unit);
  }

  add({ name, objects }: Unit): void {
    if (this.#added.has(objects)) return;
    this.#added.add(objects);
    for (const { object, template } of objects) {
      if (isCrd(object)) this.#define(object, template ? name : "");
      else if (object.kind === "ArtifactGenerator") this.generators.push(object);
      else if (isInput(object) && !this.#objects.has(describe(object))) this.#objects.set(describe(object), object);
    }
  }

  #define(crd: KubeObject, definer: string): void {
    this.crds.push(crd);
    for (const apiVersion of servedBy(crd))
      this.#definers.set(apiVersion, (this.#definers.get(apiVersion) ?? definer) === definer ? definer : "");
  }

  get(key: string): KubeObject | undefined {
    return this.#objects.get(key);
  }

  /** What CRDs add to a release's capabilities. Its own templates come too late for that. */
  apiVersions(release?: string): Set<string> {
    const served = new Set<string>();
    this.#definers.forEach((definer, apiVersion) => {
      if (definer !== release) served.add(apiVersion);
    });
    return served;
  }
}
