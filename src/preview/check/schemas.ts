import { openApiSchemaOf } from "../../api/crds.ts";
import { fluxKinds, isFluxApi, isFluxKind } from "../../api/kinds.ts";
import { dig, groupOf, type KubeObject } from "../../api/object.ts";
import { listAt } from "../sources/generated.ts";
import { builtInGroups, builtInKind, builtInVersion } from "../walk/built-in.ts";
import generated from "./schemas.generated.json" with { type: "json" };
import { type Schema, type Violation, validate } from "./validate.ts";

const named: Record<string, Schema> = generated;

/** The schemas of the built-in kinds, of Flux's, and of the CRDs that a repository renders. */
export class Schemas {
  readonly #custom = new Map<string, Schema>();
  readonly #versions = new Map<string, string[]>();

  constructor(crds: KubeObject[]) {
    for (const { spec } of crds) {
      const [group, kind] = [dig(spec, "group"), dig(spec, "names", "kind")];
      const served = listAt(spec, "versions").filter((version) => dig(version, "served") !== false);
      this.#versions.set(
        `${group}/${kind}`,
        served.map((version) => `${group}/${dig(version, "name")}`),
      );
      for (const version of served) {
        this.#custom.set(`${group}/${dig(version, "name")}/${kind}`, dig(version, "schema", "openAPIV3Schema") ?? {});
      }
    }
  }

  /** A custom kind whose CRD is not in the repository passes. */
  violationsOf(object: KubeObject): Violation[] {
    const { apiVersion, kind } = object;
    const [key, group] = [`${apiVersion}/${kind}`, groupOf(apiVersion)];
    const isFlux = isFluxKind(kind) && fluxKinds[kind].apiVersion === apiVersion;
    if (isFlux && !this.#custom.has(key)) this.#custom.set(key, openApiSchemaOf(kind) as Schema);
    const schema = named[key] ?? this.#custom.get(key);
    if (schema) return validate(object, schema, named);
    const current = this.#versions.get(`${group}/${kind}`)?.join(" or ") ?? builtInKind(object)?.apiVersion;
    const cure = isFluxApi(apiVersion) ? " (kedge migrate rewrites it)" : "";
    if (current)
      return [{ path: ["apiVersion"], problem: `${apiVersion} is removed or not served; use ${current}${cure}` }];
    const isBuiltIn = group === "extensions" || (builtInGroups.has(group) && !cure);
    return isBuiltIn
      ? [{ path: ["apiVersion"], problem: `${apiVersion} has no ${kind} in Kubernetes ${builtInVersion}` }]
      : [];
  }
}
