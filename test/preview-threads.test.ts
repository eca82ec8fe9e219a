import { join } from "node:path";
import { expect, inject, it } from "vitest";
import { manifestsOf } from "../src/cli/preview/output.ts";
import { Workshop } from "../src/preview/print/workshop.ts";
import { Files } from "../src/preview/sources/files.ts";
import { Walker } from "../src/preview/walk/walk.ts";

const definition = (name) => `apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ${name}s.example.com
spec:
  group: example.com
  names: {kind: ${name}}
  scope: Cluster
  versions:
  - name: v1
    schema:
      openAPIV3Schema:
        description: ${"Text with “quotes” that is long enough to fold. ".repeat(4)}
    served: true
`;
const templates = (name) => `apiVersion: v1
kind: Secret
metadata: {name: {{ .Release.Name }}}
stringData: {word: swordfish, drawn: {{ randAlpha 8 }}}
---
apiVersion: example.com/v1
kind: ${name}
metadata: {name: {{ .Release.Name }}}
seesLast: {{ .Capabilities.APIVersions.Has "example.com/v1/c11" }}
constructor: {{ .Values.constructor | default "unset" }}
---
${definition(`${name}t`)}
{{ if eq .Release.Name "c7-b" }}{{ fail "broken on purpose" }}{{ end }}`;

function repository() {
  const files = new Map();
  for (const name of Array.from({ length: 12 }, (_, index) => `c${index}`)) {
    files.set(`charts/${name}/Chart.yaml`, `apiVersion: v2\nname: ${name}\nversion: 1.0.0`);
    files.set(`charts/${name}/values.yaml`, "a: {b: 1}");
    files.set(`charts/${name}/crds/a.yaml`, definition(name));
    files.set(`charts/${name}/templates/a.yaml`, templates(name));
    for (const release of [`${name}-a`, `${name}-b`]) {
      const chart = { spec: { chart: `charts/${name}`, sourceRef: { kind: "GitRepository", name: "flux-system" } } };
      const patch = "[{op: add, path: /spec/versions/0/schema/openAPIV3Schema/type, value: object}]";
      const patches = [{ target: { kind: "CustomResourceDefinition" }, patch }];
      const spec = { chart, postRenderers: release === "c5-b" ? [{ kustomize: { patches } }] : undefined };
      const metadata = { name: release, namespace: "flux-system" };
      const object = { apiVersion: "helm.toolkit.fluxcd.io/v2", kind: "HelmRelease", metadata, spec };
      files.set(`cluster/${release}.yaml`, JSON.stringify(object));
    }
  }
  return Files.of(new Map([...files].map(([path, text]) => [path, Buffer.from(text)])));
}

async function printed(workshop = undefined) {
  const { units } = await new Walker({ path: "cluster", workshop }).walk(repository()).finally(() => workshop?.close());
  return [...units.values()].map((unit) => unit.error ?? Buffer.concat(manifestsOf(unit)).toString()).join("\n");
}

it.each([
  ["two more threads", "print-worker.cjs"],
  ["threads that fail to start", "missing.cjs"],
])("a render with %s prints what a plain walk does", async (_, file) => {
  const workerFile = join(inject("dist"), file);
  const text = await printed(new Workshop({ workerFile, showSecrets: false, threads: 2 }));
  expect(text).toBe(await printed());
  expect(text.match(/seesLast: true/g)).toHaveLength(23);
  expect(text).toContain("broken on purpose");
  expect(text).not.toMatch(/swordfish|c3dvcmRmaXNo/);
});
