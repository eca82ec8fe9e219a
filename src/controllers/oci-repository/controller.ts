import type { KeyObject } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { Artifact } from "../../api/common.ts";
import { Failure, messageOf } from "../../api/errors.ts";
import type { OCIRepository } from "../../api/oci-repository.ts";
import { packArchive, unpackArchive } from "../../render/archive.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Service } from "../../runtime/runtime.ts";
import { digestOf, hexOf } from "../../sources/artifacts/digest.ts";
import { withoutIgnored } from "../../sources/artifacts/ignore.ts";
import { verifySignature } from "../../sources/oci/cosign.ts";
import { type Layer, pullLayer, resolveArtifact } from "../../sources/oci/pull.ts";
import { originAnnotations } from "../../sources/oci/push.ts";
import type { Context } from "../context.ts";
import { markOutdated } from "../source/conditions.ts";
import { sourceController } from "../source/controller.ts";
import { trustedKeys, verifying } from "../source/cosign.ts";
import { awaitShared } from "../source/origin-wait.ts";
import type { Fetched } from "../source/source.ts";
import { registryOf } from "./access.ts";

export function ociRepositoryController(ctx: Context): Service {
  /** By object: the manifest and the keys of its last verification, which is not repeated at every poll. */
  const verified = new Map<string, string>();

  async function fetch(pass: Pass<OCIRepository>, stored: Artifact | undefined): Promise<Fetched> {
    const { spec } = pass.object;
    const registry = await registryOf(ctx, pass.object);
    const keys = await trustedKeys(ctx, pass, spec.verify);
    const { digest, revision } = await awaitShared(pass, resolveArtifact(registry, spec.ref));
    if (stored?.revision !== revision) markOutdated(pass, `new revision '${revision}' for '${spec.url}'`);

    const proof = keys && `${pass.object.metadata.generation} ${digest} ${fingerprintOf(keys)}`;
    if (keys && (verified.get(pass.key) !== proof || pass.requested)) {
      verified.delete(pass.key);
      await verifying(pass, () => awaitShared(pass, verifySignature(registry, digest, keys)));
    }
    const observe = (): void => {
      Object.assign(pass.status, { observedIgnore: spec.ignore, observedLayerSelector: spec.layerSelector });
      if (!proof) return;
      verified.set(pass.key, proof);
      pass.mark("SourceVerified", "True", "Succeeded", `verified signature of revision ${revision}`);
    };
    const message = `stored artifact for digest '${revision}'`;
    if (stored?.revision === revision && isMadeAsAsked(pass.object)) return { message, observe };

    const layer = await awaitShared(pass, pullLayer(registry, digest, spec.layerSelector?.mediaType));
    const content = await contentOf(layer, spec);
    const artifact = { name: `${hexOf(digest)}.tar.gz`, revision, content, metadata: layer.annotations };
    return { artifact, message, observe, event: { message: announcement(spec.url, revision, layer) } };
  }

  return sourceController<OCIRepository>(ctx, {
    kind: "OCIRepository",
    failureReason: "OCIArtifactPullFailed",
    alias: "latest.tar.gz",
    fetch,
    forget: (key) => verified.delete(key),
  });
}

function fingerprintOf(keys: KeyObject[]): string {
  return digestOf(Buffer.concat(keys.map((key) => key.export({ type: "spki", format: "der" }))));
}

function isMadeAsAsked({ spec, status }: OCIRepository): boolean {
  return spec.ignore === status?.observedIgnore && isDeepStrictEqual(spec.layerSelector, status?.observedLayerSelector);
}

async function contentOf({ content }: Layer, { layerSelector, ignore }: OCIRepository["spec"]): Promise<Buffer> {
  if (layerSelector?.operation === "copy") return content;
  try {
    const { files, escapingLinks } = unpackArchive(content);
    return await packArchive(withoutIgnored(files, ignore), { escapingLinks });
  } catch (error) {
    throw new Failure("OCIArtifactLayerOperationFailed", `failed to extract layer contents: ${messageOf(error)}`);
  }
}

function announcement(url: string, revision: string, { annotations = {} }: Layer): string {
  const origin = (["source", "revision"] as const).map((fact) => {
    const value = annotations[originAnnotations[fact]];
    return value ? `, origin ${fact} '${value}'` : "";
  });
  return `stored artifact with revision '${revision}' from '${url}'${origin.join("")}`;
}
