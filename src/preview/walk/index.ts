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
export function isInput({ apiVersion, kind }: KindRef): boolean {
  return apiVersion === "v1" ? kind === "ConfigMap" || kind === "Secret" : apiVersion.includes(".fluxcd.io/");
}

function servedBy({ spec }: KubeObject): string[] {
  return listAt(spec, "versions")
    .filter((version) => dig(version, "served") !== false)
    .map((version) => `${dig(spec, "group")}/${dig(version, "name")}`)
    .flatMap((apiVersion) => [apiVersion, `${apiVersion}/${dig(spec, "names", "kind")}`]);
}

/** The objects that other objects' renders depend on. */
export class Index {
  readonly crds: KubeObject[] = [];
  readonly #generators: KubeObject[] = [];
  readonly #objects = new Map<string, KubeObject>();
  readonly #added = new Set<Declared[]>();
  /** By API version, the one release whose templates define it, or "" where anything else does. */
  readonly #definers = new Map<string, string>();
  /** By question, whether another index gives the answer that this one gave first. */
  readonly #answers = new Map<string, (other: Index) => boolean>();

  constructor(units: Iterable<Unit> = []) {
    for (const unit of units) this.add(unit);
  }

  add({ name, objects }: Unit): void {
    if (this.#added.has(objects)) return;
    this.#added.add(objects);
    for (const { object, template } of objects) {
      if (isCrd(object)) this.#define(object, template ? name : "");
      else if (object.kind === "ArtifactGenerator") this.#generators.push(object);
      else if (isInput(object) && !this.#objects.has(describe(object))) this.#objects.set(describe(object), object);
    }
  }

  #define(crd: KubeObject, definer: string): void {
    this.crds.push(crd);
    for (const apiVersion of servedBy(crd))
      this.#definers.set(apiVersion, (this.#definers.get(apiVersion) ?? definer) === definer ? definer : "");
  }

  get(key: string): KubeObject | undefined {
    const object = this.#objects.get(key);
    if (!this.#answers.has(key)) this.#answers.set(key, (other) => other.#objects.get(key) === object);
    return object;
  }

  get generators(): KubeObject[] {
    const known = [...this.#generators];
    const isSame = (other: Index) =>
      other.#generators.length === known.length && known.every((each, at) => other.#generators[at] === each);
    if (!this.#answers.has("generators")) this.#answers.set("generators", isSame);
    return known;
  }

  /** Whether a release that asked these questions of `served` would learn the same here. `*` asks for the whole list. */
  servesAlike(release: string, asked: ReadonlySet<string>, served: ReadonlySet<string>): boolean {
    const questions = asked.has("*") ? [...served, ...this.#definers.keys()] : [...asked];
    return questions.every((each) => served.has(each) === ((this.#definers.get(each) ?? release) !== release));
  }

  /** Notes that a release's output rests on those answers. */
  relyOn(release: string, asked: ReadonlySet<string>, served: ReadonlySet<string>): void {
    this.#answers.set(`capabilities ${release}`, (other) => other.servesAlike(release, asked, served));
  }

  /** Whether all that was asked of this index has the same answer in another. */
  agreesWith(other: Index): boolean {
    return [...this.#answers.values()].every((holdsIn) => holdsIn(other));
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
