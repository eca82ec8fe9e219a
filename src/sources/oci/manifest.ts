import { dig, isRecord } from "../../api/object.ts";
import { jsonIn } from "../../network/json.ts";
import { isDigest } from "./reference.ts";

export const mediaTypes = {
  manifest: "application/vnd.oci.image.manifest.v1+json",
  index: "application/vnd.oci.image.index.v1+json",
  dockerManifest: "application/vnd.docker.distribution.manifest.v2+json",
  dockerIndex: "application/vnd.docker.distribution.manifest.list.v2+json",
};

export interface Descriptor {
  mediaType: string;
  digest: string;
  size: number;
  artifactType?: string;
  annotations?: Record<string, string>;
  platform?: { os?: string; architecture?: string };
}

/** An image manifest, which has layers, or an index, which has manifests. */
export interface Manifest {
  layers: Descriptor[];
  manifests: Descriptor[];
  annotations?: Record<string, string>;
}

export function parseManifest(content: Uint8Array): Manifest {
  const manifest = jsonIn(content);
  if (!isRecord(manifest)) throw new Error("the registry sent a manifest that is not a JSON object");
  const annotations = Object.entries(isRecord(manifest.annotations) ? manifest.annotations : {}).filter(
    (entry): entry is [string, string] => typeof entry[1] === "string",
  );
  return {
    layers: descriptors(manifest.layers),
    manifests: descriptors(manifest.manifests),
    annotations: annotations.length > 0 ? Object.fromEntries(annotations) : undefined,
  };
}

function descriptors(list: unknown): Descriptor[] {
  if (!Array.isArray(list)) return [];
  // A digest becomes part of a URL.
  if (!list.every((entry) => isDigest(String(dig(entry, "digest"))))) {
    throw new Error("the registry sent a manifest with an entry that has no valid digest");
  }
  return list.map((entry: Descriptor) => ({ ...entry, mediaType: String(entry.mediaType ?? "") }));
}
