import fc from "fast-check";
import { expect, test } from "vitest";
import { chart, config, crd, filesOf, hr, ks, object, secret, sourceRef } from "../../../test/support/preview.ts";
import { toText } from "../walk/unit.ts";
import { Walker } from "../walk/walk.ts";
import { compareWalks } from "./compare.ts";
import { walkBoth } from "./reach.ts";

const service = (name, port = 80) => object("v1", "Service", name, { spec: { ports: [{ port }] } });
const onChart = (spec) => ({ chart: { spec: { chart: "charts/web", sourceRef, ...spec } } });
const source = (name, spec = {}) =>
  object("source.toolkit.fluxcd.io/v1", "GitRepository", name, { spec: { url: "https://git.invalid/fleet", ...spec } });
const folders = ["plain", "other", "web", "listed", "fed", "vars", "outward", "parent", "pets", "asking", "wide"];
const owners = (specs = {}) => [
  ...folders.map((name) => ks(name, specs[name])),
  ks("filled", { postBuild: { substituteFrom: [{ kind: "ConfigMap", name: "vars" }] } }),
  ks("mixed", { components: ["../component"] }),
];
const component = (port) => ({
  apiVersion: "kustomize.config.k8s.io/v1alpha1",
  kind: "Component",
  patches: [{ patch: toText(service("mixed", port)) }],
});

/** Each owner depends on something outside its folder in another way. */
const fleet = {
  "cluster/a.yaml": owners(),
  "cluster/source.yaml": source("flux-system"),
  "plain/a.yaml": service("plain"),
  "other/a.yaml": service("other"),
  "web/a.yaml": hr("web", { values: { n: 1 } }),
  "listed/a.yaml": hr("listed", { ...onChart({ valuesFiles: ["values/listed.yaml"] }), targetNamespace: "listed" }),
  "values/listed.yaml": '{"n": 1}',
  "fed/a.yaml": hr("fed", { valuesFrom: [{ kind: "Secret", name: "s", optional: true }] }),
  "vars/a.yaml": [config("vars", { zone: "eu" }), secret("s", { "values.yaml": '{"n": one}' })],
  "filled/a.yaml": object("v1", "Service", "filled", { spec: { externalName: "${zone}" } }),
  "outward/kustomization.yaml": { resources: ["../base/a.yaml"] },
  "base/a.yaml": service("base"),
  "mixed/a.yaml": service("mixed"),
  "component/kustomization.yaml": component(80),
  "parent/a.yaml": ks("child"),
  "child/a.yaml": service("child"),
  "pets/a.yaml": hr("pets"),
  "asking/a.yaml": hr("asking"),
  "wide/a.yaml": Buffer.from(`\ufeff${toText(ks("inner"))}`, "utf16le"),
  "inner/a.yaml": service("inner"),
  ...chart("web", ".Values.n"),
  "charts/web/values.yaml": '{"n": 0}',
  ...chart("fed", ".Values.n"),
  ...chart("pets", "1"),
  "charts/pets/templates/crd.yaml": `{{ if not .Values.off }}${toText(crd)}{{ end }}`,
  ...chart("asking", 'print .Values.n (.Capabilities.APIVersions.Has "example.com/v1")'),
};

const edits = {
  "a field": { "plain/a.yaml": service("plain", 81) },
  "a release's values": { "web/a.yaml": hr("web", { values: { n: 2 } }) },
  "an owner's spec": { "cluster/a.yaml": owners({ other: { commonMetadata: { labels: { a: "b" } } } }) },
  "a chart": chart("web", "add1 .Values.n"),
  "a values file": { "values/listed.yaml": '{"n": 2}' },
  "variables and a Secret": {
    "vars/a.yaml": [config("vars", { zone: "us" }), secret("s", { "values.yaml": '{"n": two}' })],
  },
  "a base": { "base/a.yaml": service("base", 81) },
  "a component": { "component/kustomization.yaml": component(81) },
  "a child's folder": { "child/a.yaml": service("child", 81) },
  "the folder of a child that is declared in UTF-16": { "inner/a.yaml": service("inner", 81) },
  "the CRDs": { "pets/a.yaml": hr("pets", { values: { off: true } }) },
  "a release that asks for a CRD": { "asking/a.yaml": hr("asking", { values: { n: 2 } }) },
  "an object that another holds too": { "plain/b.yaml": service("other") },
  "a source": { "cluster/source.yaml": source("flux-system", { ignore: "/charts/web/templates/" }) },
  "an ignore file": { ".sourceignore": "/charts/web/templates/" },
  "what a folder holds": { "other/a.yaml": "" },
};

async function plan(before, edit, all = false) {
  const base = filesOf(before);
  const sides = await walkBoth(new Walker({ path: "cluster", offline: true }), base, filesOf(edit, base), { all });
  return { ...compareWalks(...sides), head: sides[1] };
}

async function expectSamePlan(before, edit) {
  const [reached, whole] = [await plan(before, edit), await plan(before, edit, true)];
  expect(whole.errors).toEqual([]);
  expect(reached.owners).toEqual(whole.owners);
  return whole.owners;
}

test.each(Object.entries(edits))("a change to %s gives the plan that rendering everything gives", async (_, edit) => {
  expect(await expectSamePlan(fleet, edit)).not.toEqual([]);
});

test("so do several changes, made or undone", async () => {
  const some = fc.shuffledSubarray(Object.values(edits), { maxLength: 3 }).map((each) => Object.assign({}, ...each));
  for (const [earlier, edit] of fc.sample(fc.tuple(some, some), { seed: 1, numRuns: 80 })) {
    const undone = Object.fromEntries(Object.keys(earlier).map((path) => [path, fleet[path] ?? ""]));
    await expectSamePlan({ ...fleet, ...earlier }, { ...undone, ...edit });
  }
});

test.each(["a field", "a release's values"])("a change to %s builds no other leaf", async (name) => {
  const { head } = await plan(fleet, edits[name]);
  expect(head.get("Kustomization/flux-system/other").isSkipped).toBe(true);
  expect(head.has("HelmRelease/flux-system/pets")).toBe(false);
});
