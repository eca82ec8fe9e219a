import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { chart, config, crd, filesOf, hr, ks, namespace, object, secret } from "../../test/support/preview.ts";
import { check } from "./check/check.ts";
import { findingAsAnnotation, findingAsText } from "./check/format.ts";
import { compareWalks } from "./plan/compare.ts";
import { planAsMarkdown, planAsText } from "./plan/format.ts";
import { ownerMark, walkBoth } from "./plan/reach.ts";
import { searchAhead, treeAt, workingTree } from "./sources/checkout.ts";
import { toText } from "./walk/unit.ts";
import { Walker } from "./walk/walk.ts";

const walker = (options = {}) => new Walker({ path: "cluster", offline: true, ...options });
const walk = (contents, options = {}) => walker(options).walk(filesOf(contents));
const outputOf = ({ units }, name) => units.get(name).error ?? units.get(name).objects[0].object.data;

async function plan(before, edits) {
  const base = filesOf(before);
  const sides = await walkBoth(walker(), base, filesOf(edits, base));
  const result = compareWalks(...sides);
  const actions = result.owners.flatMap(({ changes }) =>
    changes.map((each) => `${each.action} ${each.object.replace("/flux-system", "")}`),
  );
  return { ...result, actions, head: sides[1], text: planAsText(result, false) };
}

describe("render", () => {
  it("follows a bootstrapped root with its own names, and Kustomizations that manage each other", async () => {
    const own = { sourceRef: { kind: "GitRepository", name: "fleet" } };
    const { units } = await walk({
      "cluster/a.yaml": [ks("cluster", own), ks("a", own)],
      "a/b.yaml": ks("b", own),
      "b/a.yaml": ks("a", own),
    });
    expect([...units.values()].map(({ name, error }) => error ?? name.split("/")[2])).toEqual(["cluster", "a", "b"]);
  });

  it("feeds a generated ConfigMap to owners that come before it, and goes on past a broken app", async () => {
    const walked = await walk({
      "cluster/a.yaml": [
        ks("broken"),
        ks("app", { postBuild: { substituteFrom: [{ kind: "ConfigMap", name: "vars" }] } }),
        ks("vars"),
        hr("web", { valuesFrom: [{ kind: "ConfigMap", name: "vars", valuesKey: "zone", targetPath: "zone" }] }),
      ],
      "app/a.yaml": config("a", { v: "${zone}" }),
      "vars/kustomization.yaml": {
        namespace,
        configMapGenerator: [{ name: "vars", literals: ["zone=eu"], options: { disableNameSuffixHash: true } }],
      },
      ...chart("web", ".Values.zone"),
    });
    expect(outputOf(walked, "Kustomization/flux-system/app")).toEqual({ v: "eu" });
    expect(outputOf(walked, "HelmRelease/flux-system/web")).toEqual({ v: "eu" });
    expect(outputOf(walked, "Kustomization/flux-system/broken")).toContain("not found");
  });

  it("tells a chart of the CRDs that others define, however it asks", async () => {
    const unlessServed = `{{ if not (.Capabilities.APIVersions.Has "example.com/v1") }}${toText(crd)}{{ end }}`;
    const { units } = await walk({
      "cluster/a.yaml": ["composed", "listed", "first", "second"].map((name) => hr(name)),
      ...chart("composed", '.Capabilities.APIVersions.Has (printf "%s.com/v1/Pet" "example")'),
      ...chart("listed", 'has "example.com/v1/Pet" .Capabilities.APIVersions'),
      ...chart("first", "1"),
      "charts/first/templates/crd.yaml": unlessServed,
      ...chart("second", "1"),
      "charts/second/templates/crd.yaml": unlessServed,
    });
    const [, composed, listed, first, second] = [...units.values()].map(({ objects }) => objects);
    expect([composed[0].object.data.v, listed[0].object.data.v]).toEqual(["true", "true"]);
    expect([first.length, second.length]).toEqual([2, 1]);
  });

  it("takes no link and no path that leaves the repository, and reads a base from Git", async () => {
    const folder = mkdtempSync(join(tmpdir(), "kedge-preview-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const repo = join(folder, "repo");
    mkdirSync(join(repo, "cluster"), { recursive: true });
    writeFileSync(join(folder, "outside.yaml"), toText(config("outside")));
    symlinkSync(join(folder, "outside.yaml"), join(repo, "cluster/link.yaml"));
    writeFileSync(join(repo, "cluster/a.yaml"), toText(config("a")));
    mkdirSync(join(repo, "moved"));
    writeFileSync(join(repo, "moved/outside.yaml"), "");
    for (const line of ["init -q", "add -A", "-c user.name=a -c user.email=a@b commit -qm a"])
      execFileSync("git", line.split(" "), { cwd: repo });
    writeFileSync(join(repo, "cluster/kustomization.yaml"), "resources: [../../outside.yaml]");
    writeFileSync(join(repo, "cluster/a.yaml"), "");
    rmSync(join(repo, "moved"), { recursive: true });
    symlinkSync(folder, join(repo, "moved"));
    const head = await workingTree(repo);
    expect([...head.entries.keys()]).toEqual(["cluster/a.yaml", "cluster/kustomization.yaml"]);
    const [before, after] = await walkBoth(walker(), await treeAt(repo, "HEAD", head), head);
    expect([...before.values()][0].objects.map((each) => each.object.metadata.name)).toEqual(["a"]);
    expect([...after.values()][0]).toMatchObject({ objects: [], error: expect.stringContaining("outside.yaml") });
    await expect(treeAt(repo, "nothing", head)).rejects.toThrow("--base nothing is no commit");
  });
});

describe("plan", () => {
  const two = (spec = {}) => ({
    "cluster/a.yaml": [ks("a", spec), ks("b")],
    "a/x.yaml": config("x"),
    "b/y.yaml": config("y"),
  });
  const optedOut = {
    ...config("x"),
    metadata: { name: "x", namespace, annotations: { "kustomize.toolkit.fluxcd.io/prune": "disabled" } },
  };

  it.each([
    ["a removed object", two(), { "a/x.yaml": "" }, ["delete ConfigMap/x"]],
    ["prune off", two({ prune: false }), { "a/x.yaml": "" }, ["orphan ConfigMap/x"]],
    ["an opt-out", { ...two(), "a/x.yaml": optedOut }, { "a/x.yaml": "" }, ["orphan ConfigMap/x"]],
    ["a move", two(), { "a/x.yaml": "", "b/x.yaml": config("x") }, ["change ConfigMap/x"]],
    ["a removed owner", two(), { "cluster/a.yaml": ks("b") }, ["delete Kustomization/a", "delete ConfigMap/x"]],
    [
      "deletionPolicy",
      two({ deletionPolicy: "Orphan" }),
      { "cluster/a.yaml": ks("b") },
      ["delete Kustomization/a", "orphan ConfigMap/x"],
    ],
    ["a broken app", two(), { "a/x.yaml": "kind: [" }, []],
    ["a broken parent", two(), { "cluster/a.yaml": "kind: [" }, []],
  ])("deletes what a deploy would: %s", async (_, before, edits, actions) => {
    expect((await plan(before, edits)).actions).toEqual(actions);
  });

  it("calls out lost data and immutable fields", async () => {
    const claim = (name, storageClassName) =>
      object("v1", "PersistentVolumeClaim", name, { spec: { storageClassName } });
    const { text } = await plan(
      { "cluster/a.yaml": [claim("a", "x"), claim("b", "x")] },
      { "cluster/a.yaml": claim("a", "y") },
    );
    expect(text).toMatch(/immutable: spec.storageClassName[\s\S]*data loss/);
  });

  it("renders only what a change reaches, sees another chart's CRDs, and takes randomness for no change", async () => {
    const fleet = (n) => [hr("web", { values: { n } }), hr("operator"), hr("idle")];
    const { head, actions } = await plan(
      {
        "cluster/a.yaml": fleet(1),
        ...chart("web", 'print (.Capabilities.APIVersions.Has "example.com/v1/Pet") (randAlpha 9) now'),
        ...chart("operator", "1"),
        "charts/operator/crds/pet.yaml": crd,
        ...chart("idle", "1"),
      },
      { "cluster/a.yaml": fleet(2) },
    );
    expect(actions).toEqual(["change HelmRelease/web"]);
    expect(outputOf({ units: head }, "HelmRelease/flux-system/web").v).toMatch(/^true/);
    expect(head.get("HelmRelease/flux-system/idle").isSkipped).toBe(true);
  });

  it("follows an owner that an unchanged subchart declares, whether or not Git can search for it", async () => {
    const repo = mkdtempSync(join(tmpdir(), "kedge-preview-"));
    onTestFinished(() => rmSync(repo, { recursive: true }));
    const contents = filesOf({
      "cluster/a.yaml": [hr("apps"), hr("idle")],
      ...chart("apps", "1"),
      "charts/apps/charts/inner/Chart.yaml": "apiVersion: v2\nname: inner\nversion: 1.0.0",
      "charts/apps/charts/inner/templates/ks.yaml": ks("a"),
      ...chart("idle", "1"),
      "a/x.yaml": config("x"),
    });
    for (const [path, { bytes }] of contents.entries) {
      mkdirSync(dirname(join(repo, path)), { recursive: true });
      writeFileSync(join(repo, path), bytes);
    }
    for (const isCheckout of [false, true]) {
      if (isCheckout) for (const line of ["init -q", "add -A"]) execFileSync("git", line.split(" "), { cwd: repo });
      const base = await workingTree(repo);
      const search = searchAhead(repo, base, "*templates/*", ownerMark);
      const sides = await walkBoth(walker(), base, filesOf({ "a/x.yaml": "" }, base), { search });
      expect(compareWalks(...sides).owners).toMatchObject([{ changes: [{ action: "delete" }] }]);
      expect(sides[1].get("HelmRelease/flux-system/idle").isSkipped).toBe(true);
      expect(base.entries.get("charts/idle/templates/a.yaml").lacks).toBe(isCheckout ? ownerMark : undefined);
    }
  });

  it("shows that a Secret changes, and nothing made from its value", async () => {
    const web = hr("web", { valuesFrom: [{ kind: "Secret", name: "s" }] });
    const { text, actions } = await plan(
      {
        "cluster/a.yaml": web,
        "cluster/s.yaml": secret("s", { "values.yaml": "word: swordfish" }),
        ...chart("web", ".Values.word | upper"),
      },
      { "cluster/s.yaml": secret("s", { "values.yaml": "word: hunter2" }) },
    );
    expect(actions).toEqual(["change Secret/s", "change ConfigMap/web"]);
    expect(text).toContain("data.values.yaml: *** → ***");
    expect(text).not.toMatch(/swordfish|hunter2/i);
  });

  it("keeps users' text inside a fence, and a comment within its limit", async () => {
    const many = (v) => Array.from({ length: 400 }, (_, index) => config(`c${index}`, { v }));
    const small = planAsMarkdown(
      await plan({ "cluster/a.yaml": config("a") }, { "cluster/a.yaml": config("a", { v: "\n```\n@all" }) }),
    );
    expect(small.match(/^`+/gm)).toEqual(["````", "````"]);
    const large = planAsMarkdown(
      await plan({ "cluster/a.yaml": many("a") }, { "cluster/a.yaml": many("b".repeat(300)) }),
    );
    expect(large.length).toBeLessThan(65_536);
    expect(large).toContain("ConfigMap/flux-system/c399");
  });
});

describe("check", () => {
  it("finds each kind of mistake, with its file and line", async () => {
    const walked = await walk({
      "cluster/a.yaml": [
        ks("a", { dependsOn: [{ name: "b" }], postBuild: { substitute: { x: "1" } } }),
        ks("b", { dependsOn: [{ name: "a" }, { name: "gone" }] }),
        ks("c", { sourceRef: { kind: "GitRepository", name: "lost" } }),
        ks("d"),
      ],
      "a/a.yaml":
        "apiVersion: v1\nkind: Service\nmetadata: {name: a, namespace: a}\nspec:\n  tpye: NodePort\n  clusterIP: ${ip}",
      "a/b.yaml": config("twice"),
      "b/b.yaml": [
        config("twice"),
        crd,
        object("example.com/v1", "Pet", "rex", { legs: "four" }),
        object("batch/v1beta1", "CronJob", "old"),
      ],
      "d/d.yaml": "a: b\nkind: [",
    });
    const text = check(walked).map(findingAsText).join("\n");
    for (const expected of [
      "a/a.yaml:5: Service/a/a: spec.tpye is not a known field (did you mean type?)",
      "a/a.yaml:6: Service/a/a: the variable ip is not set",
      "b/b.yaml:1: ConfigMap/flux-system/twice is declared by both",
      "legs must be integer, not string",
      "batch/v1beta1 is removed or not served; use batch/v1",
      "depends on Kustomization/flux-system/gone",
      "GitRepository/flux-system/lost is not in the repository",
      "dependency cycle: Kustomization/flux-system/a → Kustomization/flux-system/b → Kustomization/flux-system/a",
      "error: d/d.yaml:2: ",
    ])
      expect(text).toContain(expected);
  });

  it("escapes annotations", () => {
    const finding = {
      severity: "error",
      rule: "build",
      file: "a,b:c.yaml",
      line: 1,
      message: "5%\n::notice::x",
    } as const;
    expect(findingAsAnnotation(finding)).toBe(
      "::error file=a%2Cb%3Ac.yaml,line=1,title=kedge check (build)::5%25%0A::notice::x",
    );
  });
});
