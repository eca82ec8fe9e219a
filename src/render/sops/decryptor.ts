import { createHash } from "node:crypto";
import { dig, isRecord, isSecret, type KubeObject } from "../../api/object.ts";
import type { FileRead } from "../kustomize/options.ts";
import { isEncrypted, typed, typeOf } from "./cipher.ts";
import type { Metadata } from "./data-key.ts";
import { checkMac, decryptAt, mapEncrypted, revealer, writeAs } from "./decrypt.ts";
import { formatOfName, readSopsFiles } from "./read.ts";
import type { Format, Reveal, SopsFile } from "./sops-file.ts";

/** Undefined where the key is not at hand, and placeholders are to stand for the values. */
export type DataKeys = (metadata: Metadata) => Uint8Array | undefined;

/** The encrypted manifests that a build read, by their MAC. They hold no plaintext. */
export type SealedFiles = Map<unknown, SopsFile>;

export function skipsDecryption(object: KubeObject): boolean {
  const policy = dig(object.metadata, "annotations", "kustomize.toolkit.fluxcd.io/decrypt");
  return typeof policy === "string" && policy.toLowerCase() === "disabled";
}

/** The same for the same ciphertext, so that a preview shows which values changed. */
function placeholder(value: string, inBase64: boolean): Buffer {
  const fixed = { int: "0", float: "0", bool: "False" }[typeOf(value)];
  const text = `encrypted-${createHash("sha256").update(value).digest("hex").slice(0, 8)}`;
  return Buffer.from(fixed ?? (inBase64 ? Buffer.from(text).toString("base64") : text));
}

/** Decrypts for one render. */
export class Decryptor {
  /** All that was decrypted. */
  readonly plaintexts = new Set<string>();
  readonly sealed: SealedFiles = new Map();
  /** Whether the build was given decrypted files, which rules out keeping it. */
  hasOpenedFiles = false;
  private readonly checked = new Set<SopsFile>();

  constructor(
    private readonly dataKeys: DataKeys,
    private readonly ignoreMac = false,
  ) {}

  /**
   * Patches and generator inputs are decrypted as they are read. Manifests go through the build encrypted, as in
   * Flux, so that no transformer can copy their values elsewhere; they are kept for the check of their MAC.
   */
  onRead({ path, role, bytes, generator }: FileRead): Uint8Array {
    const feedsSecret = role === "generator-file" && generator?.kind === "Secret";
    if (role !== "resource" && role !== "patch" && role !== "generator-env" && !feedsSecret) return bytes;
    const files = readSopsFiles(bytes, path);
    const [first] = files;
    if (!first) return bytes;
    if (role === "resource" && first.content.kind !== "List") {
      for (const file of files) this.seal(file);
      return bytes;
    }
    const wanted = feedsSecret
      ? formatOfName(generator.key ?? path)
      : role === "generator-env"
        ? "dotenv"
        : first.format;
    // Flux decrypts a file whose key names another format after the build, so the name's hash is of the ciphertext.
    if (feedsSecret && (wanted ?? "json") !== first.format) return bytes;
    this.hasOpenedFiles = true;
    return this.open(files, wanted);
  }

  private seal(file: SopsFile): void {
    const { content, metadata } = file;
    if ([content.apiVersion, content.kind, dig(content, "metadata", "name")].some(isEncrypted)) {
      throw new Error("apiVersion, kind and metadata must stay plain: use --encrypted-regex '^(data|stringData)$'");
    }
    this.sealed.set(metadata.mac, file);
  }

  /** Returns the object itself where nothing in it is encrypted. */
  object(object: KubeObject, sealed: SealedFiles): KubeObject {
    if (skipsDecryption(object)) return object;
    const { sops, ...content } = object;
    if (!isRecord(sops) || sops.mac === undefined) return isSecret(object) ? this.secretEntries(object) : object;
    const dataKey = this.dataKeys(sops);
    const source = sealed.get(sops.mac);
    if (dataKey && source) this.check(source, dataKey);
    return mapEncrypted(content, (value, path) => {
      const inBase64 = isSecret(object) && path[0] === "data";
      return typed(value, dataKey ? this.noted(decryptAt(value, path, dataKey)) : placeholder(value, inBase64));
    }) as KubeObject;
  }

  /** A Secret's entry may be a whole encrypted file. */
  private secretEntries(secret: KubeObject): KubeObject {
    let result = secret;
    for (const [key, value] of Object.entries(isRecord(secret.data) ? secret.data : {})) {
      const files = readSopsFiles(Buffer.from(String(value), "base64"), `data.${key}`);
      if (files.length === 0) continue;
      const plaintext = this.open(files, formatOfName(key)).toString("base64");
      result = { ...result, data: { ...(result.data as object), [key]: plaintext } };
    }
    return result;
  }

  private open([file, ...others]: SopsFile[], wanted: Format | undefined): Buffer {
    if (!file || others.length > 0) throw new Error("its documents were encrypted apart; give each a file of its own");
    return writeAs(file, this.revealerOf(file), wanted);
  }

  private revealerOf(file: SopsFile): Reveal {
    const dataKey = this.dataKeys(file.metadata);
    if (!dataKey) return (value) => placeholder(value, file.content.kind === "Secret");
    this.check(file, dataKey);
    const reveal = revealer(file, dataKey);
    return (value) => this.noted(reveal(value));
  }

  private check(file: SopsFile, dataKey: Uint8Array): void {
    if (!this.ignoreMac && !this.checked.has(file)) checkMac(file, dataKey);
    this.checked.add(file);
  }

  private noted(plaintext: Buffer): Buffer {
    this.plaintexts.add(plaintext.toString());
    return plaintext;
  }
}
