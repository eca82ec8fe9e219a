import { dig, isRecord, isSecret, type KubeObject } from "../../api/object.ts";
import { encryptedValues } from "./cipher.ts";
import { skipsDecryption } from "./decryptor.ts";

/** Anywhere in an entry, so that a SOPS file which an editor has made unreadable counts too. UTF-16 adds the zeros. */
function holdsCiphertext(entries: unknown): boolean {
  return Object.values(isRecord(entries) ? entries : {}).some((value) => {
    const decoded = Buffer.from(String(value), "base64").toString("latin1").replaceAll("\0", "");
    return `${value} ${decoded}`.search(encryptedValues) >= 0;
  });
}

/** Applying such a Secret would hand ciphertext to whatever uses it, and report success. */
export function isStillEncrypted(object: KubeObject): boolean {
  if (!isSecret(object) || skipsDecryption(object)) return false;
  return dig(object, "sops", "mac") !== undefined || holdsCiphertext(object.data) || holdsCiphertext(object.stringData);
}
