import { isSecret, type KubeObject } from "../../api/object.ts";
import { emitYamlParts } from "../../gocompat/yaml/emit.ts";
import { mask } from "../plan/fields.ts";

export function manifestOf(object: KubeObject, showSecrets = false): (string | Buffer)[] {
  if (showSecrets || !isSecret(object) || !object.data) return emitYamlParts(object);
  return emitYamlParts({ ...object, data: Object.fromEntries(Object.keys(object.data).map((key) => [key, mask])) });
}
