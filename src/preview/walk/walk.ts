import { messageOf } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { fluxKinds } from "../../api/kinds.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { describe, dig, groupOf, isRecord, type KubeObject } from "../../api/object.ts";
import { resolvePath } from "../../render/file-tree.ts";
import { Charts } from "../sources/charts.ts";
import type { Files } from "../sources/files.ts";
import { type Side, type SourceOptions, Sources, sourceKey } from "../sources/sources.ts";
import { builtInKind } from "./built-in.ts";
import { Configs } from "./configs.ts";
import { Index, isOwner } from "./index.ts";
import { Kustomizations, type Skip } from "./kustomizations.ts";
import { type ReleaseJob, type ReleaseOptions, Releases } from "./releases.ts";
import { type Declared, nothing, type Unit, type Units } from "./unit.ts";

export interface WalkOptions extends SourceOptions, ReleaseOptions {
  /** The folder that the cluster syncs. */
  path?: string;
  showSecrets?: boolean;
}

export interface Walked {
  units: Units;
  side: Side;
  /** By the release's name. */
  jobs: Map<string, ReleaseJob>;
  /** The indexes whose answers the units rest on. */
  grounds: Index[];
}

/** What a walk renders. By default, everything. */
export interface Scope {
  wants?(job: ReleaseJob): boolean;
  skip?: Skip;
}

const maxRounds = 25;
const maxOwners = 20_000;

/** What `kedge up` and `flux bootstrap` start from. */
function rootFor(path: string): KubeObject {
  const sourceRef = { kind: "GitRepository", name: "flux-system" };
  const { apiVersion, kind } = fluxKinds.Kustomization;
  const spec = { interval: "10m", path, prune: true, sourceRef, decryption: { provider: "sops" } };
  return { apiVersion, kind, metadata: { name: "flux-system", namespace: "flux-system" }, spec };
}

/** A custom kind's scope is known only once all CRDs are. */
function dropClusterNamespaces(units: Units, { crds }: Index): void {
  const specs = crds.map(({ spec }) => spec).filter((spec) => dig(spec, "scope") === "Cluster");
  if (specs.length === 0) return;
  const kinds = new Set(specs.map((spec) => `${dig(spec, "group")}/${dig(spec, "names", "kind")}`));
  for (const declared of [...units.values()].flatMap(({ objects }) => objects)) {
    const { object } = declared;
    if (!kinds.has(`${groupOf(object.apiVersion)}/${object.kind}`) || builtInKind(object)) continue;
    delete object.metadata.namespace;
    declared.text = undefined;
  }
}

/** Follows Kustomizations and HelmReleases to the leaves. Walks of one Walker share every render that they can. */
export class Walker {
  readonly releases: Releases;
  readonly #kustomizations: Kustomizations;

  constructor(private readonly options: WalkOptions) {
    const sources = new Sources(options);
    const configs = new Configs(Boolean(options.showSecrets));
    this.#kustomizations = new Kustomizations(sources, configs);
    this.releases = new Releases(new Charts(sources), configs, options);
  }

  /** One owner's output may feed any other, so the walk repeats until all that they read holds, as a cluster does. */
  async walk(files: Files, scope: Scope = {}): Promise<Walked> {
    const side: Side = { files, own: new Set(["GitRepository/flux-system/flux-system"]), index: new Index() };
    const root = await this.#root(side);
    for (let round = 0; round < maxRounds; round++) {
      const jobs = new Map<string, ReleaseJob>();
      const units = await this.#round(side, root, scope, jobs);
      const { index: asked } = side;
      // Only the first round's index holds nothing that is out of date.
      if (round > 0 || !asked.agreesWith(asked)) side.index = new Index(units.values());
      // A root that fails on a source which it declares itself would succeed without it, and so go round for ever.
      if (asked.agreesWith(side.index) || units.get(describe(root.object))?.error) {
        dropClusterNamespaces(units, side.index);
        return { units, side, jobs, grounds: [asked] };
      }
    }
    throw new Error(
      `the repository does not settle in ${maxRounds} rounds: its owners keep changing each other's inputs`,
    );
  }

  /** Renders the releases that a walk skipped and are wanted now. It walks again only where they matter to others. */
  async widen({ side, jobs, ...walked }: Walked, scope: Scope): Promise<Walked> {
    const units = new Map(walked.units);
    let hasNewOwners = false;
    for (const [name, job] of jobs) {
      const { owner, parent, isSkipped } = units.get(name) as Unit;
      if (!isSkipped || scope.wants?.(job) === false) continue;
      const unit = { ...(await this.unitOf(side, owner)), parent };
      hasNewOwners ||= unit.objects.some(({ object }) => isOwner(object));
      units.set(name, unit);
    }
    const grounds = [...walked.grounds, side.index];
    const index = new Index(units.values());
    if (hasNewOwners || !grounds.every((asked) => asked.agreesWith(index))) return this.walk(side.files, scope);
    dropClusterNamespaces(units, index);
    return { units, side: { ...side, index }, jobs, grounds };
  }

  /** Renders one owner against what a side declares. */
  async unitOf(side: Side, owner: Declared, { wants, skip }: Scope = {}): Promise<Unit> {
    const { object } = owner;
    const unit = { name: describe(object), owner };
    try {
      if (!isRecord(object.spec)) throw new Error("spec is required");
      if (object.kind === "Kustomization") {
        return { ...unit, ...(await this.#kustomizations.render(side, object as unknown as Kustomization, skip)) };
      }
      const job = await this.releases.jobOf(side, object as unknown as HelmRelease);
      if (wants?.(job) === false) return { ...unit, ...nothing, key: job.key, isSkipped: true };
      return { ...unit, ...(await this.releases.render(side, job)), key: job.key };
    } catch (error) {
      return { ...unit, ...nothing, error: messageOf(error) };
    }
  }

  /** A bootstrapped folder holds the Kustomization that syncs it, whose source is therefore this repository. */
  async #root(side: Side): Promise<Declared> {
    const { path = "." } = this.options;
    const assumed = { object: rootFor(path) };
    const declared = (await this.unitOf(side, assumed)).objects.find(
      ({ object }) =>
        isOwner(object) &&
        object.kind === "Kustomization" &&
        resolvePath("", String(dig(object, "spec", "path") ?? "")) === resolvePath("", path) &&
        // Many a Kustomization takes the top of some other repository.
        (resolvePath("", path) !== "" || object.metadata.name === object.metadata.namespace),
    );
    if (declared)
      side.own.add(sourceKey(dig(declared.object, "spec", "sourceRef"), declared.object.metadata.namespace));
    return declared ?? assumed;
  }

  async #round(side: Side, root: Declared, scope: Scope, jobs: Walked["jobs"]): Promise<Units> {
    const units = new Map<string, Unit>();
    const wants = (job: ReleaseJob): boolean => {
      jobs.set(describe(job.release), job);
      return scope.wants?.(job) ?? true;
    };
    // Kustomizations go first, so that a release rarely renders before its inputs are known.
    const builds: { owner: Declared; parent?: string }[] = [{ owner: root }];
    const releases: typeof builds = [];
    for (let next = builds.shift(); next; next = builds.shift() ?? releases.shift()) {
      if (units.has(describe(next.owner.object))) continue;
      if (units.size >= maxOwners) throw new Error(`the repository declares more than ${maxOwners} owners`);
      const unit = { ...(await this.unitOf(side, next.owner, { wants, skip: scope.skip })), parent: next.parent };
      units.set(unit.name, unit);
      side.index.add(unit);
      for (const declared of unit.objects.filter(({ object }) => isOwner(object))) {
        const owner = { ...declared, place: declared.place ?? unit.owner.place };
        const isBuild = owner.object.kind === "Kustomization";
        (isBuild ? builds : releases).push({ owner, parent: unit.name });
        if (!isBuild) await this.releases.expect(side, owner.object as unknown as HelmRelease);
      }
    }
    return units;
  }
}
