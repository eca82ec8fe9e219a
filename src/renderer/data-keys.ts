import { messageOf } from "../api/errors.ts";
import { type KeyServices, type Metadata, recoverDataKey } from "../render/sops/data-key.ts";
import { type KeyData, PrivateKeys } from "../render/sops/private-keys.ts";
import type { Questions } from "./questions.ts";

/** The data keys of one job. They are never kept longer, so no other tenant's job can use them. */
export class DataKeyRing {
  /** In a preview, why placeholders stand for some values. */
  readonly problems = new Set<string>();
  private readonly known = new Map<string, Uint8Array | Error>();
  private readonly missing = new Map<string, Metadata>();
  private readonly hasKeys: boolean;
  private readonly services: KeyServices;

  constructor(
    keys: KeyData | undefined,
    questions: Questions,
    private readonly isPreview: boolean,
  ) {
    this.hasKeys = keys !== undefined;
    const privateKeys = new PrivateKeys(keys);
    this.services = {
      age: (armored) => privateKeys.age(armored),
      pgp: (armored) => privateKeys.pgp(armored),
      vault: async (request) => questions.ask("transit", request) ?? Promise.reject(new Error("not asked yet")),
    };
  }

  /** Undefined where the key is yet to be recovered, or cannot be in a preview. */
  get(metadata: Metadata): Uint8Array | undefined {
    const id = JSON.stringify(metadata, (_, value) => (typeof value === "bigint" ? String(value) : value));
    const key = this.known.get(id);
    if (!key) this.missing.set(id, metadata);
    if (!(key instanceof Error)) return key;
    if (!this.isPreview) throw key;
    this.problems.add(`placeholders stand for encrypted values${this.hasKeys ? `: ${key.message}` : ""}`);
    return undefined;
  }

  /** Recovers the keys that were asked for in vain. False where there were none. */
  async recoverMissing(): Promise<boolean> {
    const missing = [...this.missing];
    this.missing.clear();
    for (const [id, metadata] of missing) {
      const asError = (error: unknown) => (error instanceof Error ? error : new Error(messageOf(error)));
      this.known.set(id, await recoverDataKey(metadata, this.services).catch(asError));
    }
    return missing.length > 0;
  }
}
