import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { overlayFiles } from "../../../bench/overlay.ts";
import { inFolder, realBuild } from "../../../test/support/kustomize.ts";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const run = (program, args, cwd) => promisify(execFile)(program, args, { cwd, maxBuffer: 2 ** 28 });
let installed = "";

// The command runs from bin/, as a user's does: that is where its quick start lies.
const kedge = (args, cwd) => run(process.execPath, [join(installed, "bin/kedge.js"), "kustomize", ...args], cwd);

beforeAll(async () => {
  mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
  installed = mkdtempSync(join(root, "node_modules/.cache/kedge-"));
  cpSync(join(root, "bin"), join(installed, "bin"), { recursive: true });
  writeFileSync(join(installed, "package.json"), '{"type": "module"}');
  await run(process.execPath, [join(root, "scripts/build.js"), join(installed, "dist")]);
});

afterAll(() => rmSync(installed, { recursive: true, force: true }));

test("prints what kustomize prints, however long", () =>
  inFolder(overlayFiles(240), async (folder) => {
    const { stdout, stderr } = await kedge([], join(folder, "overlay"));
    expect(stdout.length).toBeGreaterThan(65_536);
    expect({ output: stdout }).toEqual(await realBuild(join(folder, "overlay")));
    expect(stderr).toBe("");
  }));

test("a reader that leaves early causes no error", () =>
  inFolder(overlayFiles(800), async (folder) => {
    const script = '{ "$0" "$1" kustomize overlay; echo "exit $?" >&2; } | head -n 1';
    const outcome = await run("sh", ["-c", script, process.execPath, join(installed, "bin/kedge.js")], folder);
    expect(outcome).toEqual({ stdout: "apiVersion: v1\n", stderr: "exit 0\n" });
  }));

test("writes a file, or a file for each object", () => {
  const objects = [
    "{apiVersion: v1, kind: Namespace, metadata: {name: a}}",
    "{apiVersion: apps/v1, kind: Deployment, metadata: {name: Web, namespace: a}}",
    "{apiVersion: v1, kind: Service, metadata: {name: web}}",
  ];
  const files = {
    "kustomization.yaml": "resources: [r.yaml]",
    "r.yaml": objects.join("\n---\n"),
    "own/.keep": "",
    "real/.keep": "",
  };
  return inFolder(files, async (folder) => {
    const contents = (name) =>
      readdirSync(join(folder, name)).map((file) => [file, readFileSync(join(folder, name, file), "utf8")]);
    for (const output of ["", "all.yaml"]) {
      await kedge(["-o", join("own", output)], folder);
      await realBuild(folder, {}, ["-o", join(folder, "real", output)]);
    }
    expect(contents("own")).toEqual(contents("real"));
    expect(contents("own")).toHaveLength(5);
  });
});

test("loads hashing, Helm and the regexp engine when a build needs them", () => {
  const files = {
    "kustomization.yaml":
      'helmCharts: [{name: a}]\nconfigMapGenerator: [{name: b}]\npatches: [{target: {name: "(a|c)+"}, patch: "- {op: add, path: /b, value: c}"}]',
    "charts/a/Chart.yaml": "{apiVersion: v2, name: a, version: 1.0.0}",
    "charts/a/values.yaml": "",
    "charts/a/templates/a.yaml": "{kind: A, metadata: {name: a}}",
  };
  return inFolder(files, async (folder) => {
    const { stdout } = await kedge(["--enable-helm", "--enable-alpha-plugins", folder]);
    expect({ output: stdout }).toEqual(await realBuild(folder, { enableHelm: true }));
  });
});

test("warnings and errors go to standard error, with the path as typed", () =>
  inFolder(
    { "a/kustomization.yaml": "commonLabels: {a: b}", "b/kustomization.yaml": "\nresources: [c]" },
    async (folder) => {
      expect(await kedge(["a"], folder)).toEqual({
        stdout: "",
        stderr: "warning: a/kustomization.yaml: commonLabels is deprecated; use labels\n",
      });
      await expect(kedge(["b"], folder)).rejects.toMatchObject({
        code: 1,
        stdout: "",
        stderr: "error: b/kustomization.yaml:2: c: no such file or folder\n",
      });
      await expect(kedge(["c"], folder)).rejects.toMatchObject({ code: 1, stderr: "error: c: no such folder\n" });
    },
  ));
