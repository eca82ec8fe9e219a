// Small repositories in memory, for the tests of previews.
import { Entry, Files } from "../../src/preview/sources/files.ts";
import { toText } from "../../src/preview/walk/unit.ts";

export const namespace = "flux-system";
export const sourceRef = { kind: "GitRepository", name: "flux-system" };
export const object = (apiVersion, kind, name, rest = {}) => ({
  apiVersion,
  kind,
  metadata: { name, namespace },
  ...rest,
});
export const ks = (name, spec = {}) =>
  object("kustomize.toolkit.fluxcd.io/v1", "Kustomization", name, {
    spec: { interval: "1h", path: name, prune: true, sourceRef, ...spec },
  });
export const hr = (name, spec = {}) =>
  object("helm.toolkit.fluxcd.io/v2", "HelmRelease", name, {
    spec: { interval: "1h", chart: { spec: { chart: `charts/${name}`, sourceRef } }, ...spec },
  });
export const config = (name, data = {}) => object("v1", "ConfigMap", name, { data });
export const secret = (name, stringData) => object("v1", "Secret", name, { stringData });
export const chart = (name, value) => ({
  [`charts/${name}/Chart.yaml`]: `apiVersion: v2\nname: ${name}\nversion: 1.0.0`,
  [`charts/${name}/templates/a.yaml`]: `apiVersion: v1\nkind: ConfigMap\nmetadata: {name: ${name}}\ndata:\n  v: "{{ ${value} }}"`,
});
export const crd = {
  apiVersion: "apiextensions.k8s.io/v1",
  kind: "CustomResourceDefinition",
  metadata: { name: "pets.example.com" },
  spec: {
    group: "example.com",
    names: { kind: "Pet", plural: "pets" },
    scope: "Namespaced",
    versions: [
      {
        name: "v1",
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: "object", properties: { legs: { type: "integer" } } } },
      },
    ],
  },
};

export function filesOf(contents, over = new Files(new Map())) {
  const entries = new Map(over.entries);
  for (const [path, content] of Object.entries(contents)) {
    const text =
      typeof content === "string" || Buffer.isBuffer(content) ? content : [content].flat().map(toText).join("\n---\n");
    entries.set(path, new Entry(() => Buffer.from(text)));
  }
  return new Files(entries);
}
