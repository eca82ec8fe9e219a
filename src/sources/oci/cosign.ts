import { createPublicKey, type KeyObject, verify } from "node:crypto";
import { messageOf } from "../../api/errors.ts";
import { dig } from "../../api/object.ts";
import { type SecretData, secretText } from "../../network/connection.ts";
import { itemsOf, jsonIn } from "../../network/json.ts";
import type { Descriptor } from "./manifest.ts";
import type { Registry } from "./registry.ts";

/** A signature, the bytes that it covers, and the manifests that those bytes name. */
interface Claim {
  signature: Buffer;
  signed: Buffer;
  digests: string[];
}

const bundleType = "application/vnd.dev.sigstore.bundle";
const signPredicate = "https://sigstore.dev/cosign/sign/v1";
const maxPayloadBytes = 2 ** 20;
const maxSignatures = 100;

/** The keys in the entries of a Secret whose names end in `.pub`. */
export function publicKeysFromSecret(data: SecretData): KeyObject[] {
  const names = [...data.keys()].filter((name) => name.endsWith(".pub"));
  if (names.length === 0) throw new Error("it has no key whose name ends in .pub");
  return names.map((name) => {
    try {
      return createPublicKey(secretText(data, name) ?? "");
    } catch {
      throw new Error(`'${name}' is not a PEM public key`);
    }
  });
}

/** Throws unless one of the keys has signed this very manifest. It asks nothing of anyone but the registry. */
export async function verifySignature(registry: Registry, digest: string, keys: KeyObject[]): Promise<void> {
  let cause = "it has no cosign signature";
  // One attachment that cannot be read, as after a registry's clean-up, must not hide a good signature.
  const unreadable = (error: unknown): never[] => {
    cause = messageOf(error);
    return [];
  };
  const holds = async (reading: Promise<Claim[]>): Promise<boolean> => {
    const claims = await reading.catch(unreadable);
    if (claims.length > 0) cause = "it is signed, but not for this digest by a trusted key";
    return claims.some((claim) => claim.digests.includes(digest) && keys.some((key) => isSignedBy(key, claim)));
  };
  for (const referrer of await registry.referrers(digest).catch(unreadable)) {
    if (await holds(bundleClaims(registry, referrer))) return;
  }
  for (const layer of await taggedSignatures(registry, digest).catch(unreadable)) {
    if (await holds(taggedClaims(registry, layer))) return;
  }
  throw new Error(`no matching signatures were found for '${digest}': ${cause}`);
}

/** Cosign 3 attaches a Sigstore bundle, which holds an in-toto statement in a DSSE envelope. */
async function bundleClaims(registry: Registry, referrer: Descriptor): Promise<Claim[]> {
  // Registries disagree on a referrer's `artifactType`, so its layer decides.
  const [layer] = (await registry.manifest(referrer.digest)).layers;
  if (!layer?.mediaType.startsWith(bundleType) || layer.size > maxPayloadBytes) return [];
  return envelopeClaims(dig(jsonIn(await registry.blob(layer, maxPayloadBytes)), "dsseEnvelope"));
}

function envelopeClaims(envelope: unknown): Claim[] {
  const type = "application/vnd.in-toto+json";
  const payload = base64At(envelope, "payload");
  const statement = jsonIn(payload);
  // Other statements, such as a scan's report, say something about an artifact without approving it.
  if (dig(envelope, "payloadType") !== type || dig(statement, "predicateType") !== signPredicate) return [];
  const signed = Buffer.concat([Buffer.from(`DSSEv1 ${type.length} ${type} ${payload.length} `), payload]);
  const digests = itemsOf(dig(statement, "subject")).map((subject) => `sha256:${dig(subject, "digest", "sha256")}`);
  return itemsOf(dig(envelope, "signatures")).map((entry) => ({ signature: base64At(entry, "sig"), signed, digests }));
}

/** Cosign 2 keeps its signatures under a tag that is named after the digest. */
async function taggedSignatures(registry: Registry, digest: string): Promise<Descriptor[]> {
  const manifest = await registry.findManifest(`${digest.replace(":", "-")}.sig`);
  return manifest?.layers.slice(0, maxSignatures) ?? [];
}

async function taggedClaims(registry: Registry, layer: Descriptor): Promise<Claim[]> {
  const signed = await registry.blob(layer, maxPayloadBytes);
  const subject = dig(jsonIn(signed), "critical", "image", "docker-manifest-digest");
  const signature = base64At(layer.annotations, "dev.cosignproject.cosign/signature");
  return [{ signature, signed, digests: [String(subject)] }];
}

function isSignedBy(key: KeyObject, { signed, signature }: Claim): boolean {
  // The hash is recorded nowhere: cosign has used SHA-256 with every curve, and also the curve's own size.
  const hashes = key.asymmetricKeyType === "ed25519" ? [null] : ["sha256", "sha384", "sha512"];
  return hashes.some((hash) => verify(hash, signed, key, signature));
}

function base64At(value: unknown, key: string): Buffer {
  return Buffer.from(String(dig(value, key) ?? ""), "base64");
}
