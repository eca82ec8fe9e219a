import { isRecord, isSecret, type KubeObject } from "../../api/object.ts";
import { decodeText } from "../../gocompat/text.ts";
import { emitYaml } from "../../gocompat/yaml/emit.ts";
import { parseYaml } from "../../gocompat/yaml/parse.ts";
import { dataOf } from "../../kube/secrets.ts";
import type { ValuesReference } from "../../render/flux/values.ts";
import { toText } from "./unit.ts";

/** Matches text that holds a placeholder for a value that the preview does not know or must not show. */
export const placeholder = /\b(unset-[a-z\d-]+|encrypted-[\da-f]{8}|masked-[\w-]+)/;

/**
 * Reads ConfigMaps and Secrets for renders. A template can disguise a value in any way, so the only sure mask is
 * never to hand it over: a stand-in takes its place, and differs between two sides where the value does.
 */
export class Configs {
  readonly #seen = new Map<string, string[]>();

  constructor(readonly showSecrets: boolean) {}

  variables(config: KubeObject): Record<string, string> {
    return Object.fromEntries(
      [...dataOf(config)].map(([key, bytes]) => [key, this.#text(config, key, bytes.toString())]),
    );
  }

  /** Undefined where the key holds a whole file of values that is encrypted. */
  values(config: KubeObject, { valuesKey, targetPath }: ValuesReference): Record<string, string> | undefined {
    const key = valuesKey || "values.yaml";
    const bytes = dataOf(config).get(key);
    if (!bytes) return {};
    if (targetPath) return { [key]: this.#text(config, key, bytes.toString()) };
    const text = decodeText(bytes, key);
    if (/^encrypted-[\da-f]{8}$/.test(text)) return undefined;
    if (!this.masks(config)) return { [key]: text };
    try {
      return { [key]: emitYaml(this.#masked(config, "", parseYaml(text, { mode: "helm" }))) };
    } catch {
      throw new Error(`the key ${key} of Secret/${config.metadata.name} is not valid YAML`);
    }
  }

  masks(config: KubeObject): boolean {
    return isSecret(config) && !this.showSecrets;
  }

  #text(config: KubeObject, key: string, text: string): string {
    return this.masks(config) && !/^(true|false|encrypted-[\da-f]{8}|)$/.test(text)
      ? String(this.#masked(config, key, text))
      : text;
  }

  #masked(config: KubeObject, path: string, value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item, index) => this.#masked(config, `${path}-${index}`, item));
    if (isRecord(value)) {
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, this.#masked(config, `${path}-${key}`, item)]),
      );
    }
    if (value === null || value === "" || typeof value === "boolean") return value;
    const id = `${config.metadata.namespace}/${config.metadata.name}/${path}`;
    const seen = this.#seen.get(id) ?? [];
    if (!seen.includes(toText(value))) this.#seen.set(id, [...seen, toText(value)]);
    const ordinal = seen.includes(toText(value)) ? seen.indexOf(toText(value)) + 1 : seen.length + 1;
    if (typeof value !== "string") return ordinal;
    return `masked-${path}${ordinal > 1 ? `-${ordinal}` : ""}`.toLowerCase().replace(/[^a-z\d]+/g, "-");
  }
}
