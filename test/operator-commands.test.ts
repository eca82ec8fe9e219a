import { describe, expect, it } from "vitest";
import { conditionMessage, configMap, deployment, useApps } from "./support/apps.ts";
import { runCli } from "./support/cli.ts";
import { eventually, flux } from "./support/harness.ts";
import { hookPod } from "./support/releases.ts";

const world = useApps();
const kedge = ({ namespace }, line) => runCli([...line.split(" "), "-n", namespace]);
const chartOf = (...objects) => ({
  "chart/Chart.yaml": "{apiVersion: v2, name: c, version: 1.0.0}",
  "chart/templates/all.yaml": objects,
});
const releaseIn = (namespace) =>
  flux("HelmRelease", namespace, "release", {
    interval: "1h",
    chart: { spec: { chart: "chart", sourceRef: { kind: "GitRepository", name: "repo" } } },
  });
const expectWhy = (repo, subject, pattern) =>
  eventually(async () => expect((await kedge(repo, `why ${subject}`)).stdout).toMatch(pattern));

describe.concurrent("kedge hold", () => {
  it("keeps a release scaled to zero, shows in get, and unhold brings it back though drift detection is off", async () => {
    const jenkins = deployment("jenkins", { kind: "StatefulSet" });
    const repo = await world.repository(chartOf(jenkins));
    const release = await world.kedge.ready(await world.kedge.apply(releaseIn(repo.namespace)));
    expect(await kedge(repo, "hold sts/jenkins --for 36h --reason weekend --field /spec/replicas")).toMatchObject({
      code: 0,
    });
    await world.kedge.patch(repo.at(jenkins), { spec: { replicas: 0 } });
    await world.kedge.until(release, (live) => conditionMessage(live, "Held"));
    expect((await kedge(repo, "get hr")).stdout).toMatch(/jenkins \(\/spec\/replicas\) is held until .*: weekend/);
    expect((await repo.live(jenkins)).spec.replicas).toBe(0);

    expect(await kedge(repo, "unhold statefulset jenkins")).toMatchObject({ code: 0 });
    expect((await repo.live(jenkins)).spec.replicas).toBe(1);
    expect((await kedge(repo, "unhold sts/jenkins")).stderr).toContain("is not held");
  });

  it("refuses what it cannot hold", async () => {
    const repo = { namespace: await world.kedge.namespace() };
    await world.kedge.apply(configMap("mine", {}, repo));
    expect((await kedge(repo, "hold cm/mine --for 1h")).stderr).toContain("no Kustomization or HelmRelease manages");
    expect((await kedge(repo, "hold cm/mine --for 1h --field spec.replicas")).stderr).toContain(
      "is not a JSON Pointer",
    );
    expect((await kedge(repo, "hold nonsense/mine --for 1h")).stderr).toContain('no kind "nonsense"');
  });
});

describe.concurrent("kedge approve", () => {
  it("lists what a guarded revision deletes, and lets that revision through", async () => {
    const app = await world.app(
      { "a.yaml": configMap("a"), "b.yaml": configMap("b") },
      {},
      { "kedge.dev/prune-limit": "0" },
    );
    expect((await kedge(app, "approve ks/app")).stderr).toContain("is not waiting for approval");
    await app.commit({ "b.yaml": null });
    await expectWhy(app, "ks/app", /would delete 1 of 2[\s\S]*Next: .*kedge approve kustomization\/app/);
    expect(await kedge(app, "approve ks/app --token 0123")).toMatchObject({ code: 1 });
    expect(await kedge(app, "approve ks/app")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(`ConfigMap/${app.namespace}/b`),
    });
    expect(await app.live(configMap("b"))).toBeUndefined();
  });
});

describe.concurrent("kedge why", () => {
  it("goes through a dependency and a Deployment to an image pull", async () => {
    const repo = await world.repository({
      "db/d.yaml": deployment("db", { tag: "no-image" }),
      "top/a.yaml": configMap("a"),
    });
    await repo.kustomization("db", { path: "db", wait: true });
    await repo.kustomization("top", { path: "top", dependsOn: [{ name: "db" }] });
    await expectWhy(
      repo,
      "ks/top",
      /top: dependency.*\n└─ Kustomization.*db: .*\n +└─ Deployment.*\n +└─ Pod.*cannot pull the image app:no-image.*\n\nNext: check the image/,
    );
  });

  it("follows a health check that names no namespace, on an object that something else made", async () => {
    const repo = await world.repository({
      "db/d.yaml": deployment("db", { tag: "oom" }),
      "top/a.yaml": configMap("a"),
    });
    await repo.kustomization("db", { path: "db" });
    await repo.kustomization("top", { path: "top", healthChecks: [{ kind: "Deployment", name: "db" }] });
    await expectWhy(repo, "ks/top", /top: .*\n└─ Deployment.*\n +└─ Pod.*ran out of memory/);
  });

  it("finds a hook's exit code", async () => {
    const repo = await world.repository(chartOf(hookPod("migrate", "pre-install", { tag: "fail" })));
    await world.kedge.apply(releaseIn(repo.namespace));
    await expectWhy(
      repo,
      "hr/release",
      /Pod\/.*\/migrate: container hook exited with code 1\n\nNext: .*kubectl logs pod\/migrate/,
    );
  });

  it("finds a finalizer, a missing source and a cycle, and says when nothing is wrong", async () => {
    const app = await world.app(
      { "a.yaml": configMap("a", {}, { finalizers: ["example.test/slow"] }) },
      { deletionPolicy: "WaitForTermination" },
    );
    expect((await kedge(app, "why ks/app")).stdout).toContain("Nothing is wrong");
    await app.kustomization("lost", { sourceRef: { kind: "GitRepository", name: "typo" } });
    await app.kustomization("loop", { path: "elsewhere", dependsOn: [{ name: "loop" }] });
    await expectWhy(app, "ks/lost", /GitRepository\/.*\/typo: does not exist/);
    await expectWhy(app, "ks/loop", /dependency cycle[\s\S]*Next: remove one dependsOn/);
    await world.kedge.delete(app.ks);
    await expectWhy(app, "ks/app", /ConfigMap\/.*\/a: .*finalizers example.test\/slow/);
  });
});

describe.concurrent("kedge trace", () => {
  it("goes from a pod through its release to the commit", async () => {
    const app = await world.app(
      (namespace) => ({ ...chartOf(deployment("web")), "app/release.yaml": releaseIn(namespace) }),
      { path: "app", wait: true },
    );
    const [pod] = await world.kedge.client.list({ apiVersion: "v1", kind: "Pod" }, { namespace: app.namespace });
    const { stdout } = await kedge(app, `trace pod/${pod.metadata.name}`);
    expect(stdout).toMatch(
      /^Pod.*\n {2}made by ReplicaSet.*\n {2}made by Deployment[\s\S]*HelmRelease[\s\S]*HelmChart[\s\S]*Kustomization/,
    );
    expect(stdout).toContain(`Revision:  ${app.ks.status.lastAppliedRevision}`);
    expect((await kedge(app, "trace web --kind Deployment --api-version apps/v1")).stdout).toContain("HelmRelease/");
  });
});
