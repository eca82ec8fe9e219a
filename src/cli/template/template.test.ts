import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { chartYaml, run, withChart } from "../../../test/support/helm-render/oracle.ts";
import { chartArchive, startHelmRepository } from "../../../test/support/helm-repository.ts";
import { recordingServer } from "../../../test/support/notifications.ts";
import { startRegistry } from "../../../test/support/registry.ts";
import { tool } from "../../../test/support/tools.ts";

const root = fileURLToPath(new URL("../../..", import.meta.url));
let installed = "";

const kedge = (args, cwd, input) =>
  run(process.execPath, [join(installed, "bin/kedge.js"), "template", ...args], cwd, input);
const helm = async (args, cwd, input) => run(await tool("helm"), ["template", ...args], cwd, input);

beforeAll(async () => {
  mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
  installed = mkdtempSync(join(root, "node_modules/.cache/kedge-"));
  cpSync(join(root, "bin"), join(installed, "bin"), { recursive: true });
  writeFileSync(join(installed, "package.json"), '{"type": "module"}');
  expect(await run(process.execPath, [join(root, "scripts/build.js"), join(installed, "dist")])).toMatchObject({
    ok: true,
  });
});

afterAll(() => rmSync(installed, { recursive: true, force: true }));

const hook = (event) => `kind: Pod\nmetadata: {annotations: {helm.sh/hook: ${event}}}\n`;
const seen = `kind: ConfigMap
# {{ .Release }} {{ .Chart.Version }} {{ toJson .Values }} {{ .Capabilities.KubeVersion.Version }} {{ .Capabilities.APIVersions.Has "x/v1" }}
# {{ regexReplaceAll "(a+)+" "baa" "é" | sha1sum }} {{ fromToml "a = 1" }}`;
const chart = {
  "templates/seen.yaml": seen,
  "templates/hooks/all.yaml": `${hook("pre-install")}---\n${hook("test")}`,
  "crds/a.yaml": "kind: CustomResourceDefinition\n",
  "charts/sub/Chart.yaml": chartYaml("sub"),
  "charts/sub/crds/b.yaml": "kind: CustomResourceDefinition\n",
  "charts/sub/templates/a.yaml": "kind: Service\n",
  "values.schema.json": '{"properties": {"bad": false}}',
  "one.yaml": "a: {b: 1, c: 1}",
  "two.yml": "a: {c: 2}",
  "web.tgz": chartArchive("web", "2.0.0", { "templates/seen.yaml": seen }),
};

test.each([
  ".",
  "web web.tgz -n=apps --is-upgrade --kube-version 1.30.2-gke.1 -a y/v1,x/v1",
  'web ./ -f one.yaml,two.yml -f - --set-literal a.d=x,y --set a.d=1,e=1 --set-string e=2 --set-file f=one.yaml --set-json g=[1] --set-json {"h":1}',
  "web . --include-crds --skip-tests",
  "web . --no-hooks=true --include-crds=false --wait=legacy --timeout 1m --dry-run=client --create-namespace",
  "web . -s templates/hooks/*.yaml --show-only charts/sub/templates/a.yaml",
  "web . --set bad=1 --skip-schema-validation",
  '. --name-template {{"WEB"|lower}}',
  ". --generate-name",
])("prints what helm prints for: %s", (line) =>
  withChart(chart, async (folder) => {
    const [ours, theirs] = await Promise.all(
      [kedge, helm].map((program) => program(line.split(" "), folder, "piped: 1")),
    );
    expect(theirs.ok, theirs.stderr).toBe(true);
    expect(ours).toEqual({ ok: true, stdout: theirs.stdout, stderr: "" });
  }),
);

test.each([
  ["web . -s templates/no.yaml", "could not find template templates/no.yaml in chart"],
  ["web . -f no.yaml", "no.yaml: no such file"],
  ["web . --set a", 'failed parsing --set data: key "a" has no value'],
  ["web . --set bad=1", "at '/bad': no value is allowed here"],
  ["web . --kube-version new", "invalid kube version 'new'"],
  ["Web .", 'invalid release name "Web"'],
  ["web nothing", "nothing: no such chart folder or archive"],
  ["web crds", "crds/Chart.yaml file is missing"],
  ["web . --post-renderer x", "--post-renderer is not supported"],
  ["web . --dry-run=server", "--dry-run=server is not supported"],
])("fails clearly for: %s", (line, message) =>
  withChart(chart, async (folder) => {
    expect(await kedge(line.split(" "), folder)).toEqual({
      ok: false,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
  }),
);

test("writes the files that helm writes", () =>
  withChart({ ...chart, ".helmignore": "out-*" }, async (folder) => {
    const written = async (program, name) => {
      await program(["web", ".", "--include-crds", "--output-dir", name], folder);
      const paths = readdirSync(join(folder, name), { recursive: true }).filter((path) => path.endsWith(".yaml"));
      return paths.sort().map((path) => [path, readFileSync(join(folder, name, path), "utf8")]);
    };
    const theirs = await written(helm, "out-helm");
    expect(theirs).toHaveLength(5);
    expect(await written(kedge, "out-kedge")).toEqual(theirs);
  }));

test("takes charts and dependencies from repositories and registries", async () => {
  const [repository, registry] = await Promise.all([startHelmRepository(), startRegistry()]);
  try {
    for (const version of ["1.0.0", "1.1.0", "2.0.0"])
      repository.publish("web", version, { "templates/seen.yaml": seen });
    await registry.pushChart("charts", "web", "1.1.0", { "templates/seen.yaml": seen });
    const parent = {
      "Chart.yaml": chartYaml("demo", `dependencies: [{name: web, version: 1.x, repository: "${repository.url}"}]`),
    };
    const outcomes = await Promise.all([
      kedge(["r", "web", "--repo", repository.url, "--version", "1.x"]),
      kedge(["r", `${repository.url}/web-1.1.0.tgz`]),
      kedge(["r", `${registry.url}/charts/web`, "--plain-http"]),
      withChart(parent, (folder) => kedge(["r", folder, "--dependency-update"])),
    ]);
    for (const outcome of outcomes)
      expect(outcome).toMatchObject({ ok: true, stdout: expect.stringContaining("] 1.1.0 ") });
  } finally {
    await Promise.all([repository.close(), registry.close()]);
  }
});

test("fetches a schema that the chart's own refers to", async () => {
  const server = await recordingServer(() => ({ json: { required: ["z"] } }));
  const files = { "values.schema.json": JSON.stringify({ $ref: `${server.url}/schema.json` }) };
  expect((await withChart(files, (folder) => kedge(["r", folder]))).stderr).toContain("missing property 'z'");
});
