import { createHash } from "node:crypto";
import type { Artifact } from "../../api/common.ts";
import { failingAs } from "../../api/errors.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { settingAnnotations } from "../../api/marks.ts";
import type { KubeObject } from "../../api/object.ts";
import { toJson } from "../../kube/request.ts";
import type { Reads } from "../../render/flux/reads.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Context } from "../context.ts";
import type { Source } from "../delivery/source.ts";
import type { Ward } from "../delivery/ward.ts";
import { build } from "./build.ts";
import { configRefsOf, digestOfInputs, readInputs } from "./inputs.ts";

/** One complete set of objects. */
export interface Desired {
  digest: string;
  /** Undefined where they are the very objects that the ward already keeps. */
  objects?: KubeObject[];
  /** Values that no message may show. */
  sensitive: string[];
}

/** What the last build was made from. */
interface Memo {
  spec: string;
  stamp?: string;
  inputs: string;
  tree: string;
  reads: Reads;
  digest: string;
  sensitive: string[];
}

/** The order of the objects does not count. */
export function digestOfObjects(objects: KubeObject[]): string {
  return `sha256:${createHash("sha256").update(objects.map(toJson).sort().join("\n")).digest("hex")}`;
}

/** Finds each Kustomization's desired state, without a build where nothing that the last one read has changed. */
export class DesiredStates {
  readonly #memos = new Map<string, Memo>();

  constructor(private readonly ctx: Context) {}

  async of(pass: Pass<Kustomization>, ward: Ward, source: Source, artifact: Artifact): Promise<Desired> {
    const { ctx } = this;
    const { object, key, signal } = pass;
    const spec = `${object.metadata.uid} ${object.metadata.generation} ${object.metadata.annotations?.[settingAnnotations.sopsMac]}`;
    const stamp = ctx.configs.follow(pass, configRefsOf(object));
    const last = this.#memos.get(key);
    const usable =
      last && !pass.requested && last.spec === spec && last.digest === ward.revision && !last.reads.isRemote;
    const memo = usable ? last : undefined;
    if (memo && stamp !== undefined && memo.stamp === stamp && memo.tree === artifact.digest) return memo;

    const inputs = await failingAs("BuildFailed", () => readInputs(ctx, object));
    const seen = { spec, stamp, inputs: digestOfInputs(inputs), tree: artifact.digest };
    const tree = { archive: await ctx.artifacts.fileOf(artifact, source), digest: artifact.digest };
    if (
      memo?.inputs === seen.inputs &&
      (memo.tree === tree.digest || (await ctx.renderer.unchanged(tree, memo.reads)))
    ) {
      return Object.assign(memo, seen);
    }

    const { objects, reads, sensitive } = await build(ctx, object, {
      tree,
      inputs,
      client: ward.terms.cluster.client,
      signal,
    });
    ctx.metrics.rendered(object.kind);
    const digest = digestOfObjects(objects);
    this.#memos.set(key, { ...seen, reads, digest, sensitive });
    return { digest, objects, sensitive };
  }

  forget(key: string): void {
    this.#memos.delete(key);
  }
}
