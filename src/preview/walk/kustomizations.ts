import type { Kustomization } from "../../api/kustomization.ts";
import { asOwner, withOwnerLabels } from "../../apply/owner.ts";
import { type Reads, unchanged } from "../../render/flux/reads.ts";
import type { KustomizationJob } from "../../renderer/jobs.ts";
import { Renderer } from "../../renderer/renderer.ts";
import type { Files } from "../sources/files.ts";
import { type Side, type Sources, sourceKey } from "../sources/sources.ts";
import { normalizeOffline } from "./built-in.ts";
import type { Configs } from "./configs.ts";
import { nothing, type Output, type Place, toText } from "./unit.ts";

interface Memo {
  /** Those that are known to give this output. */
  trees: Set<Files>;
  reads: Reads;
  output: Output;
}

/** Where a Kustomization need not be built, gives a stamp of all that its build would read. */
export type Skip = (owner: Kustomization, files: Files) => number | undefined;

/** Builds Kustomizations, each again only where its spec, its variables or a file that it read differs. */
export class Kustomizations {
  readonly #renderer = new Renderer();
  readonly #memos = new Map<string, Memo[]>();
  #fetcher?: Promise<NonNullable<KustomizationJob["remote"]>>;

  constructor(
    private readonly sources: Sources,
    private readonly configs: Configs,
  ) {}

  async render(side: Side, owner: Kustomization, skip?: Skip): Promise<Output> {
    const { spec, metadata } = owner;
    const files = await this.sources.filesOf(side, sourceKey(spec.sourceRef, metadata.namespace));
    const warnings: string[] = [];
    let lacksInputs = false;
    const variables = (spec.postBuild?.substituteFrom ?? []).flatMap(({ kind, name, optional }) => {
      const key = `${kind}/${metadata.namespace}/${name}`;
      const config = side.index.get(key);
      lacksInputs ||= !config;
      if (config || optional) return [{ kind, name, data: config ? this.configs.variables(config) : {} }];
      warnings.push(`${key} is not in the repository, so placeholders stand for its variables`);
      return [];
    });
    const key = toText([asOwner(owner), spec, variables, lacksInputs]);
    const stamp = skip?.(owner, files);
    if (stamp !== undefined) return { ...nothing, key: `${stamp} ${key}`, isSkipped: true };
    const memos = this.#memos.get(key) ?? [];
    const memo = memos.find(({ trees }) => trees.has(files)) ?? memos.find(({ reads }) => unchanged(files, reads));
    memo?.trees.add(files);
    if (memo) return memo.output;

    const tree = { tree: files, digest: `preview ${files.id} ` };
    const rendered = await this.#renderer.kustomization({ tree, spec, variables, preview: true, remote: this.#remote });
    const inRepository = (place?: Place): Place | undefined => {
      const file = place && side.files.pathOf(files, place.file);
      return file ? { file, line: place.line } : undefined;
    };
    const objects = (await normalizeOffline(rendered.objects)).map((object, index) => ({
      object: withOwnerLabels(object, asOwner(owner)),
      place: inRepository(rendered.sources?.[index]),
    }));
    const unset = rendered.unsetVariables.map(({ name, object, source }) => ({
      name,
      object,
      place: inRepository(source),
    }));
    const output = { objects, warnings: [...warnings, ...rendered.warnings], unset, lacksInputs };
    this.#memos.set(key, [...memos, { trees: new Set([files]), reads: rendered.reads, output }]);
    return output;
  }

  get #remote(): KustomizationJob["remote"] {
    const fetcher = async () => {
      if (this.sources.downloads.offline) throw new Error("--offline forbids fetching a remote base");
      this.#fetcher ??= import("../../sources/remote-base.ts").then((module) => module.remoteBaseFetcher());
      return this.#fetcher;
    };
    return {
      repository: async (remote) => (await fetcher()).repository(remote),
      file: async (remote) => (await fetcher()).file(remote),
    };
  }
}
