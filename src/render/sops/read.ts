import { bufferOf } from "../../gocompat/bytes.ts";
import { decodeText } from "../../gocompat/text.ts";
import { readDotenv, readIni } from "./read-lines.ts";
import { readTrees } from "./read-tree.ts";
import type { Format, SopsFile } from "./sops-file.ts";

const marker = "ENC[AES256_GCM,";

function textOf(bytes: Uint8Array): string | undefined {
  const buffer = bufferOf(bytes);
  if (!buffer.includes(marker) && !buffer.includes([...marker].join("\0"))) return undefined;
  try {
    return decodeText(bytes, "");
  } catch {
    return undefined;
  }
}

/** Tells the format by the content. Empty for a file that SOPS did not write. */
export function readSopsFiles(bytes: Uint8Array, file: string): SopsFile[] {
  const text = textOf(bytes);
  if (text === undefined) return [];
  if (/^sops_mac=ENC\[/m.test(text)) return [readDotenv(text)];
  if (/^\[sops\]/m.test(text) && /^mac *= *ENC\[/m.test(text)) return [readIni(text)];
  if (!/\bmac["']?\s*:\s*(?:>-\s*)?["']?ENC\[/.test(text)) return [];
  return readTrees(text, /^\s*\{/.test(text) ? "json" : "yaml", file);
}

/** The format that SOPS takes a file of this name to have. Undefined for binary. */
export function formatOfName(name: string): Format | undefined {
  if (/\.ya?ml$/.test(name)) return "yaml";
  if (name.endsWith(".json") || name.endsWith(".dockerconfigjson")) return "json";
  return name.endsWith(".env") ? "dotenv" : name.endsWith(".ini") ? "ini" : undefined;
}
