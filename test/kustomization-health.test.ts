import { describe, expect, it } from "vitest";
import { conditionMessage, configMap, deployment, gadget, gadgetCrd, job, useApps } from "./support/apps.ts";
import { flux } from "./support/harness.ts";

const world = useApps();
const a = configMap("a");

describe.concurrent("health checks", () => {
  it("wait for every kind of workload", async () => {
    const claim = {
      apiVersion: "v1",
      kind: "PersistentVolumeClaim",
      metadata: { name: "data" },
      spec: { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "1Gi" } } },
    };
    const daemon = deployment("daemon", { kind: "DaemonSet", spec: { replicas: undefined } });
    const objects = [
      deployment("web", { replicas: 2 }),
      deployment("db", { kind: "StatefulSet" }),
      daemon,
      job("once"),
      claim,
    ];
    const app = await world.app({ "all.yaml": objects }, { wait: true });
    expect(conditionMessage(app.ks, "Healthy")).toMatch(/^Health check passed/);
    const statuses = await Promise.all(objects.map(async (object) => (await app.live(object)).status));
    expect(statuses).toMatchObject([
      { readyReplicas: 2 },
      { readyReplicas: 1 },
      { numberReady: 1 },
      { succeeded: 1 },
      { phase: "Bound" },
    ]);
  });

  it("name what is not healthy when the time is up", async () => {
    const repo = await world.repository({ "d.yaml": deployment("d", { tag: "hang" }) });
    const check = (name) => ({ apiVersion: "apps/v1", kind: "Deployment", name, namespace: repo.namespace });
    const ks = await repo.kustomization("app", { timeout: "1s", healthChecks: [check("d"), check("absent")] });
    await world.kedge.failed(
      ks,
      /HealthCheckFailed: .*timeout after 1s.*Deployment\/.*\/d: Available: 0\/1.*absent: NotFound/,
    );
  });

  it("fail as soon as a Job or a child has failed for good", async () => {
    const repo = await world.repository({ "job/j.yaml": job("j", { tag: "fail" }) });
    await repo.commit({ "parent/child.yaml": repo.manifest("child", { dependsOn: [{ name: "child" }] }) });
    const [direct, parent] = await Promise.all(
      ["job", "parent"].map((path) => repo.kustomization(path, { path, wait: true, timeout: "1h" })),
    );
    await world.kedge.failed(direct, /failed early.*Job failed/);
    await world.kedge.failed(parent, /failed early.*dependency cycle/);
  });

  it("fail as soon as a child release has given up", async () => {
    const hook = job("hook", { tag: "fail", metadata: { annotations: { "helm.sh/hook": "pre-install" } } });
    const chart = { spec: { chart: "chart", sourceRef: { kind: "GitRepository", name: "repo" } } };
    const repo = await world.repository((namespace) => ({
      "chart/Chart.yaml": "{apiVersion: v2, name: c, version: 1.0.0}",
      "chart/templates/hook.yaml": hook,
      "app/release.yaml": flux("HelmRelease", namespace, "release", { interval: "1h", chart }),
    }));
    const ks = await repo.kustomization("app", { path: "app", wait: true, timeout: "1h" });
    await world.kedge.failed(ks, /HealthCheckFailed: .*failed early.*HelmRelease\/.*\/release: /);
  });

  it("give way to a newer revision", async () => {
    const repo = await world.repository({ "d.yaml": deployment("d", { tag: "hang" }) });
    const ks = await repo.kustomization("app", { wait: true, timeout: "1h" });
    await world.kedge.until(ks, (live) => conditionMessage(live, "Healthy")?.startsWith("Running health checks"));
    await repo.applied(ks, await repo.commit({ "d.yaml": deployment("d") }));
  });

  it("hold no worker while they wait", async () => {
    const names = Array.from({ length: 10 }, (_, index) => `stuck${index}`);
    const repo = await world.repository({ "empty/.keep": "", "ok/a.yaml": a });
    const healthChecks = [{ apiVersion: "v1", kind: "ConfigMap", name: "a", namespace: repo.namespace }];
    const stuck = await Promise.all(
      names.map((name) => repo.kustomization(name, { path: "empty", healthChecks, timeout: "1h" })),
    );
    await Promise.all(stuck.map((ks) => world.kedge.until(ks, (live) => conditionMessage(live, "Healthy"))));
    await repo.kustomization("ok", { path: "ok" });
    await Promise.all(stuck.map((ks) => world.kedge.ready(ks)));
  });

  it("judge custom resources by CEL", async () => {
    const group = `${world.kedge.prefix}.cel.test`;
    const repo = await world.repository({ "g.yaml": [gadgetCrd(group), gadget(group, "g")] });
    const healthCheckExprs = [
      { apiVersion: `${group}/v1`, current: "status.phase == 'Up'", failed: "status.phase == 'Broken'" },
    ];
    const ks = await repo.kustomization("app", { wait: true, timeout: "1h", retryInterval: "200ms", healthCheckExprs });
    await world.kedge.until(ks, (live) => conditionMessage(live, "Healthy"));
    await world.kedge.patch(repo.at(gadget(group, "g")), { status: { phase: "Broken" } }, "operator");
    await world.kedge.failed(ks, /failed expression holds/);
    await world.kedge.patch(repo.at(gadget(group, "g")), { status: { phase: "Up" } }, "operator");
    await world.kedge.ready(ks);
    await world.kedge.patch(ks, { spec: { healthCheckExprs: [{ apiVersion: `${group}/v1`, current: "status.(" }] } });
    await world.kedge.failed(ks, /InvalidCELExpression: spec.healthCheckExprs\[0\].current/);
  });
});

describe.concurrent("dependsOn", () => {
  it("wakes a chain of ten, made last first, with no timer", async () => {
    const repo = await world.repository({ "a.yaml": configMap("${name}") });
    const chain = [];
    for (let index = 9; index >= 0; index--) {
      const dependsOn = index > 0 ? [{ name: `k${index - 1}` }] : [];
      chain.unshift(
        await repo.kustomization(`k${index}`, {
          dependsOn,
          retryInterval: "1h",
          postBuild: { substitute: { name: `c${index}` } },
        }),
      );
    }
    await world.kedge.ready(chain[9]);
    const versions = await Promise.all(
      chain.map(async (_, index) => Number((await repo.live(configMap(`c${index}`))).metadata.resourceVersion)),
    );
    expect(versions).toEqual(versions.toSorted((x, y) => x - y));
  });

  it("names a cycle on its members, keeps the rest running, and recovers when it is broken", async () => {
    const { kedge } = world;
    const repo = await world.repository({ "a.yaml": configMap("${name}") });
    const make = (name, ...needs) =>
      repo.kustomization(name, {
        dependsOn: needs.map((need) => ({ name: need })),
        postBuild: { substitute: { name } },
      });
    const [one, two, three, free] = [
      await make("one", "two"),
      await make("two", "three"),
      await make("three", "one"),
      await make("free"),
    ];
    for (const ks of [one, two, three])
      await kedge.failed(ks, new RegExp(`dependency cycle: (\\S+/${ks.metadata.name}) -> \\S+ -> \\S+ -> \\1`));
    await kedge.ready(free);
    await repo.applied(free, await repo.commit({ "a.yaml": configMap("${name}", { key: "new" }) }));
    await make("three");
    await kedge.ready(one);
  });

  it("takes readyExpr in place of Ready", async () => {
    const app = await world.app({ "a.yaml": a, "empty/.keep": "" });
    const readyExpr = "dep.metadata.labels['version'] == self.metadata.name";
    const ks = await app.kustomization("v2", { path: "empty", dependsOn: [{ name: "app", readyExpr }] });
    await world.kedge.failed(ks, /DependencyNotReady/);
    await world.kedge.patch(app.ks, { metadata: { labels: { version: "v2" } } });
    await world.kedge.ready(ks);
  });

  it("waits for a HelmRelease, which waits for any object", async () => {
    const { kedge } = world;
    const chart = {
      "chart/Chart.yaml": "{apiVersion: v2, name: c, version: 1.0.0}",
      "chart/templates/a.yaml": configMap("from-chart"),
    };
    const repo = await world.repository({ "app/a.yaml": a, ...chart });
    const ks = await repo.kustomization("app", { path: "app", dependsOn: [{ kind: "HelmRelease", name: "release" }] });
    await kedge.failed(ks, /HelmRelease\/.*\/release' not found/);
    const release = await kedge.apply(
      flux("HelmRelease", repo.namespace, "release", {
        interval: "1h",
        chart: { spec: { chart: "chart", sourceRef: { kind: "GitRepository", name: "repo" } } },
        dependsOn: [{ apiVersion: "apps/v1", kind: "Deployment", name: "db" }],
      }),
    );
    await kedge.failed(release, /Deployment\/.*\/db' not found/);
    await kedge.apply(repo.at(deployment("db", { tag: "hang" })));
    await kedge.failed(release, /db' is not ready/);
    await kedge.apply(repo.at(deployment("db")));
    await kedge.ready(ks);
  });
});
