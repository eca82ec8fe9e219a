import { compileRegexp } from "../../gocompat/regexp.ts";
import { highestMatching } from "../../gocompat/semver.ts";
import type { Descriptor, Manifest } from "./manifest.ts";
import { checkDigest, parseReference, type Reference } from "./reference.ts";
import { Registry } from "./registry.ts";
import type { RegistryAccess } from "./transport.ts";
import { tagOfVersion, versionsAmong } from "./version-tags.ts";

/** An OCIRepository's `ref`. */
export interface ArtifactRef {
  digest?: string;
  semver?: string;
  semverFilter?: string;
  tag?: string;
}

export interface ResolvedArtifact {
  /** Of the manifest. */
  digest: string;
  /** `tag@digest`, or the digest alone. */
  revision: string;
}

export interface Layer {
  content: Buffer;
  /** The manifest's. */
  annotations?: Record<string, string>;
}

/** Like Docker and Flux, this lets a registry on the same machine go without TLS. */
export function openRegistry(reference: Reference, access: RegistryAccess, actions?: "pull,push"): Registry {
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/.test(reference.host);
  return new Registry(reference, { ...access, insecure: access.insecure || isLoopback }, actions);
}

/** Resolves and pulls in one step, for callers that keep no state. A tag or digest in the URL stands in for `ref`. */
export async function pullArtifact(
  source: { url: string; ref?: ArtifactRef; layerSelector?: { mediaType?: string } },
  access: RegistryAccess = {},
): Promise<ResolvedArtifact & Layer> {
  const reference = parseReference(source.url);
  const registry = openRegistry(reference, access);
  const resolved = await resolveArtifact(registry, source.ref ?? reference);
  return { ...resolved, ...(await pullLayer(registry, resolved.digest, source.layerSelector?.mediaType)) };
}

export async function resolveArtifact(registry: Registry, ref: ArtifactRef = {}): Promise<ResolvedArtifact> {
  if (ref.digest) return { digest: checkDigest(ref.digest), revision: ref.digest };
  const tag = ref.semver ? await newestTag(registry, ref.semver, ref.semverFilter) : ref.tag || "latest";
  const digest = await registry.digestOfTag(tag);
  return { digest, revision: `${tag}@${digest}` };
}

async function newestTag(registry: Registry, range: string, filter?: string): Promise<string> {
  const pattern = filter ? compileRegexp(filter) : undefined;
  const tags = (await registry.tags()).filter((tag) => pattern?.test(tag) ?? true);
  const version = highestMatching(versionsAmong(tags), range);
  if (version === undefined) throw new Error(`no match found for semver: ${range}`);
  return tagOfVersion(version);
}

/** The first layer, or the first that has one of the media types. */
export async function pullLayer(registry: Registry, digest: string, types?: string | string[]): Promise<Layer> {
  const { layers, annotations } = await imageOf(registry, await registry.manifest(digest));
  return { content: await registry.blob(selectLayer(layers, [types || []].flat())), annotations };
}

/** Of an index, Flux takes the image for linux/amd64. */
async function imageOf(registry: Registry, manifest: Manifest): Promise<Manifest> {
  if (manifest.manifests.length === 0) return manifest;
  const image = manifest.manifests.find(
    ({ platform }) => !platform || (platform.os === "linux" && platform.architecture === "amd64"),
  );
  if (!image) throw new Error("the artifact is an index with no image for linux/amd64");
  return registry.manifest(image.digest);
}

function selectLayer(layers: Descriptor[], types: string[]): Descriptor {
  if (layers.length === 0) throw new Error("no layers found in artifact");
  const layer = layers.find(({ mediaType }) => types.length === 0 || types.includes(mediaType));
  if (layer) return layer;
  const present = [...new Set(layers.map(({ mediaType }) => mediaType))].join(", ");
  throw new Error(`failed to find layer with media type '${types[0]}' in artifact, which has ${present}`);
}
