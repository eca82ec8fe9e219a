import { failingAs } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { dig, type KubeObject } from "../../api/object.ts";
import { formatFloat } from "../../gocompat/fmt/float.ts";
import { decodeText } from "../../gocompat/text.ts";
import { dataOf } from "../../kube/secrets.ts";
import type { ReleaseRecord } from "../../releases/storage/record.ts";
import { composeValues, type ValuesReference } from "../../render/flux/values.ts";
import type { Values } from "../../render/helm/chart.ts";
import type { Context } from "../context.ts";

export interface ReadValues {
  values: Values;
  /** What came from Secrets, which no message may show. */
  sensitive: string[];
}

/** As in Flux, the references are read with the controller's rights, and from the HelmRelease's own namespace alone. */
export async function readValues({ client }: Context, { metadata, spec }: HelmRelease): Promise<ReadValues> {
  const namespace = metadata.namespace ?? "";
  const fetched = new Map<string, KubeObject | undefined>();
  const read = new Map<ValuesReference, Record<string, string>>();
  const sensitive: string[] = [];
  for (const reference of spec.valuesFrom ?? []) {
    const { kind, name, valuesKey, targetPath } = reference;
    const [id, key] = [`${kind}/${namespace}/${name}`, valuesKey || "values.yaml"];
    await failingAs("ValuesError", async () => {
      if (!fetched.has(id)) fetched.set(id, await client.get({ apiVersion: "v1", kind, namespace, name }));
      const object = fetched.get(id);
      if (!object) return;
      const bytes = dataOf(object).get(key);
      const text = bytes && (targetPath ? bytes.toString() : decodeText(bytes, `${id}, key ${key}`));
      read.set(reference, text === undefined ? {} : { [key]: text });
      if (kind === "Secret" && text) sensitive.push(...scalarsIn(reference, { [key]: text }));
    });
  }
  return { values: composeValues({ ...spec, namespace }, (reference) => read.get(reference)), sensitive };
}

/** The values of a Secret, or of a list of Secrets. */
export function secretsIn(found: object): string[] {
  const secrets = (dig(found, "items") ?? [found]) as KubeObject[];
  return secrets.flatMap((secret) => [...dataOf(secret).values()].map(String));
}

/**
 * The values of stored revisions that may have come from a Secret. It may have changed or gone since, so these are all
 * but the ones that are known to be `plain`.
 */
export function storedSecrets(spec: HelmRelease["spec"], records: ReleaseRecord[], plain = spec.values): string[] {
  if (!spec.valuesFrom?.some(({ kind }) => kind === "Secret")) return [];
  const known = new Set(leavesOf(plain));
  return [...new Set(records.flatMap(({ config }) => leavesOf(config)))].filter((value) => !known.has(value));
}

/** What one reference gives the chart. Under `--set` syntax that is not the text itself. */
function scalarsIn(reference: ValuesReference, data: Record<string, string>): string[] {
  try {
    return leavesOf(composeValues({ namespace: "", valuesFrom: [reference] }, () => data));
  } catch {
    return [];
  }
}

function leavesOf(value: unknown): string[] {
  if (typeof value === "object") return Object.values(value ?? {}).flatMap(leavesOf);
  // Helm reads numbers as float64, so a template prints 48151623 as 4.8151623e+07.
  if (typeof value === "number") return [String(value), formatFloat(value)];
  return typeof value === "boolean" || value === undefined ? [] : [String(value)];
}
