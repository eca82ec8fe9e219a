import { describe, expect, it } from "vitest";
import { asOwner } from "../src/apply/owner.ts";
import { conditionMessage, configMap, deployment, inventoryOf, job, useApps } from "./support/apps.ts";
import { eventually } from "./support/harness.ts";

const world = useApps();
const [a, b] = ["a", "b"].map((name) => configMap(name));
const web = deployment("web");
const messages = (ks, reason) =>
  world.kedge
    .eventsOf(ks)
    .filter((event) => event.reason === reason)
    .map(({ message }) => message);
const hold = (app, object, ms, more = {}) => {
  const annotations = { "kedge.dev/hold-until": new Date(Date.now() + ms).toISOString(), ...more };
  return world.kedge.patch(app.at(object), { metadata: { annotations } }, "kedge-hold");
};
const metric = async (pattern) => Number(pattern.exec(await world.kedge.ctx.metrics.text())?.[1] ?? 0);
const passes = ({ namespace }) =>
  metric(new RegExp(`seconds_count{kind="Kustomization",name="app",namespace="${namespace}"} (\\d+)`));
const renders = () => metric(/kedge_renders_total{kind="Kustomization"} (\d+)/);

describe.concurrent("drift", () => {
  it("is repaired at once, by applying that object alone, and the Event says who changed what", async () => {
    const app = await world.app({ "all.yaml": [a, b] });
    const requests = app.requests();
    await world.kedge.patch(app.at(a), { data: { key: "edited", extra: "x" } });
    await eventually(() => messages(app.ks, "DriftCorrected").length > 0);
    expect((await app.live(a)).data).toEqual({ key: "value" });
    expect(messages(app.ks, "DriftCorrected")[0]).toMatch(
      /ConfigMap\/.*\/a configured: (\/data\/(key|extra),? ){2}changed by kubectl-edit$/,
    );
    expect(requests().filter((line) => line.startsWith("PATCH") && !line.includes("configmaps/a"))).toEqual([]);
    await world.kedge.delete(app.at(b));
    await world.kedge.until(app.at(b), Boolean);
  });

  it("is repaired where the edit changed a list's key", async () => {
    const service = {
      apiVersion: "v1",
      kind: "Service",
      metadata: { name: "web" },
      spec: { ports: [{ name: "http", port: 80 }] },
    };
    const app = await world.app({ "s.yaml": service });
    await world.kedge.patch(app.at(service), { spec: { ports: [{ name: "http", port: 81 }] } });
    await eventually(() =>
      expect(messages(app.ks, "DriftCorrected").join()).toMatch(/\/spec\/ports\/0\/port.* by kubectl-edit/),
    );
    expect((await app.live(service)).spec.ports).toMatchObject([{ port: 80 }]);
  });

  it("is repaired while the next revision fails to build", async () => {
    const app = await world.app({ "a.yaml": a });
    await app.commit({ "a.yaml": "kind: [" });
    await world.kedge.failed(app.ks, /BuildFailed/);
    await world.kedge.delete(app.at(a));
    await world.kedge.until(app.at(a), Boolean);
  });

  it("follows new settings even while the source is missing", async () => {
    const app = await world.app({ "a.yaml": a });
    await world.kedge.patch(app.ks, {
      metadata: { annotations: { "kedge.dev/drift": "warn" } },
      spec: { sourceRef: { name: "absent" } },
    });
    await world.kedge.failed(app.ks, /ArtifactFailed/);
    await world.kedge.patch(app.at(a), { data: { key: "edited" } });
    await eventually(() => messages(app.ks, "DriftDetected").length + messages(app.ks, "DriftCorrected").length > 0);
    expect((await app.live(a)).data.key).toBe("edited");
  });

  it("is not repaired as a service account that the Kustomization no longer names", async () => {
    const app = await world.app({ "a.yaml": a });
    await world.kedge.patch(app.ks, { spec: { serviceAccountName: "powerless", sourceRef: { name: "absent" } } });
    await world.kedge.failed(app.ks, /ArtifactFailed/);
    await world.kedge.delete(app.at(a));
    const outcomes = () => ["DriftCorrected", "DriftCorrectionFailed"].flatMap((reason) => messages(app.ks, reason));
    await eventually(() => outcomes().length > 0);
    expect(outcomes()[0]).toMatch(/powerless" cannot get/);
  });

  it("is not repaired while the rules for it are invalid", async () => {
    const app = await world.app({ "a.yaml": a });
    await world.kedge.patch(app.ks, { spec: { ignore: [{ paths: ["data"] }] } });
    await world.kedge.failed(app.ks, /InvalidIgnoreRule/);
    expect(world.kedge.ctx.keeper.find(asOwner(app.ks))).toBeUndefined();
    await world.kedge.patch(app.at(a), { data: { key: "edited" } });
    await world.kedge.ready(await world.kedge.patch(app.ks, { spec: { ignore: [{ paths: ["/data"] }] } }));
    expect((await app.live(a)).data.key).toBe("edited");
  });

  it("is only reported under warn, and repaired once that is lifted", async () => {
    const app = await world.app({ "a.yaml": a }, {}, { "kedge.dev/drift": "warn" });
    await world.kedge.patch(app.at(a), { data: { key: "edited" } });
    await world.kedge.until(app.ks, (ks) =>
      conditionMessage(ks, "Drifted")?.includes("/data/key changed by kubectl-edit"),
    );
    await world.kedge.reconcile(app.ks);
    expect((await app.live(a)).data.key).toBe("edited");
    expect(messages(app.ks, "DriftDetected")).toHaveLength(1);
    await world.kedge.patch(app.ks, { metadata: { annotations: { "kedge.dev/drift": null } } });
    await world.kedge.until(app.ks, (ks) => !conditionMessage(ks, "Drifted"));
    expect((await app.live(a)).data.key).toBe("value");
  });

  it("backs off from a controller that fights back, and names it", async () => {
    const app = await world.app({ "a.yaml": a });
    await eventually(async () => {
      await world.kedge.patch(app.at(a), { data: { key: "mine" } }, "stubborn-operator");
      expect(conditionMessage(await world.kedge.get(app.ks), "Drifted")).toContain(
        "stubborn-operator keeps undoing the repair",
      );
    });
    await world.kedge.until(app.at(a), ({ data }) => data.key === "value");
  });

  it("does not include a restart by kubectl, nor a Job that its TTL removed", async () => {
    const once = job("once", { spec: { ttlSecondsAfterFinished: 0 } });
    const app = await world.app({ "all.yaml": [a, web, once] }, { wait: true });
    await world.kedge.gone(app.at(once));
    const annotations = { "kubectl.kubernetes.io/restartedAt": "2030-01-01T00:00:00Z" };
    await world.kedge.patch(
      app.at(web),
      { spec: { template: { metadata: { annotations } }, replicas: 2 } },
      "kubectl-rollout",
    );
    const { spec } = await world.kedge.until(app.at(web), (live) => live.spec.replicas === 1);
    expect(spec.template.metadata.annotations).toEqual(annotations);
    expect(messages(app.ks, "DriftCorrected").join()).not.toContain("Job");
  });
});

describe("when nothing changed", () => {
  it("an interval renders nothing and sends no request, and a request does the full pass", async () => {
    const repo = await world.repository({ "all.yaml": [a, deployment("${name}", { replicas: 0 })] });
    await world.kedge.apply(repo.at(configMap("vars", { name: "web" })));
    const postBuild = { substituteFrom: [{ kind: "ConfigMap", name: "vars" }] };
    const ks = await world.kedge.ready(await repo.kustomization("app", { interval: "100ms", wait: true, postBuild }));
    const rendersBefore = await renders();
    // The Deployment's last status updates may still be arriving, and each is looked at once.
    await eventually(async () => {
      const [requests, before] = [repo.requests(), await passes(repo)];
      await eventually(async () => (await passes(repo)) >= before + 5);
      expect(requests()).toEqual([]);
    }, 20_000);
    expect(await renders()).toBe(rendersBefore);

    const requests = repo.requests();
    await world.kedge.reconcile(ks);
    expect(requests()).toEqual(
      expect.arrayContaining(["PATCH configmaps/a (dry run)", "PATCH deployments/web (dry run)"]),
    );
    expect(await renders()).toBe(rendersBefore + 1);
    await world.kedge.patch(ks, { spec: { suspend: true } });
  });

  it("a commit renders only the Kustomizations whose files it touched", async () => {
    const repo = await world.repository({ "one/a.yaml": a, "two/b.yaml": b });
    const both = await Promise.all(
      ["one", "two"].map(async (path) => world.kedge.ready(await repo.kustomization(path, { path }))),
    );
    const [requests, before] = [repo.requests(), await renders()];
    const revision = await repo.commit({ "one/a.yaml": configMap("a", { key: "new" }) });
    await Promise.all(both.map((ks) => repo.applied(ks, revision)));
    expect(await renders()).toBe(before + 1);
    expect(requests().filter((line) => line.includes("configmaps/b"))).toEqual([]);
  });
});

describe("holds", () => {
  it("let drift stand across commits and a restart, until the time comes", async () => {
    const { kedge } = world;
    const app = await world.app({ "web.yaml": web });
    await hold(app, web, 3_600_000, { "kedge.dev/hold-reason": "weekend" });
    await kedge.patch(app.at(web), { spec: { replicas: 0 } });
    await kedge.until(app.ks, (ks) => /web is held until .*: weekend/.test(conditionMessage(ks, "Held")));
    await app.deploy({ "web.yaml": deployment("web", { tag: "2" }) });
    await kedge.restart();
    await kedge.reconcile(app.ks);
    expect((await app.live(web)).spec).toMatchObject({
      replicas: 0,
      template: { spec: { containers: [{ image: "app:1" }] } },
    });

    await hold(app, web, 700);
    const back = await kedge.until(app.at(web), ({ metadata }) => !metadata.annotations["kedge.dev/hold-until"]);
    expect(back.spec).toMatchObject({ replicas: 1, template: { spec: { containers: [{ image: "app:2" }] } } });
    await kedge.until(app.ks, (ks) => !conditionMessage(ks, "Held"));
  });

  it("of one field let commits change the rest, and bring back even a replica count that is not declared", async () => {
    const unscaled = (tag) => deployment("web", { tag, spec: { replicas: undefined } });
    const app = await world.app({ "web.yaml": unscaled("1") });
    await hold(app, web, 3_600_000, { "kedge.dev/hold-fields": "/spec/replicas" });
    const target = { apiVersion: "apps/v1", kind: "Deployment", name: "web", namespace: app.namespace };
    await world.kedge.client.patch(
      target,
      "merge",
      { spec: { replicas: 0 } },
      { subresource: "scale", fieldManager: "kubectl" },
    );
    await app.deploy({ "web.yaml": unscaled("2") });
    expect((await app.live(web)).spec).toMatchObject({
      replicas: 0,
      template: { spec: { containers: [{ image: "app:2" }] } },
    });
    await hold(app, web, 0);
    await world.kedge.until(app.at(web), ({ spec }) => spec.replicas === 1);
  });

  it("put off a prune", async () => {
    const app = await world.app({ "a.yaml": a, "b.yaml": b });
    await hold(app, b, 3_600_000);
    expect(inventoryOf(await app.deploy({ "b.yaml": null }))).toEqual(["a", "b"]);
    await hold(app, b, 0);
    await world.kedge.gone(app.at(b));
  });

  it("that ran out while Kedge was down end when it is back, and --max-hold caps them", async () => {
    const app = await world.app({ "all.yaml": [a, b] }, {}, { "kedge.dev/drift": "warn" });
    const edit = async (object, ms) => {
      await hold(app, object, ms);
      await world.kedge.patch(app.at(object), { data: { key: "edited" } });
    };
    await world.kedge.restart(() => Promise.all([edit(a, -1), edit(b, 3_600_000)]), { maxHold: 2000 });
    for (const object of [a, b]) await world.kedge.until(app.at(object), ({ data }) => data.key === "value");
  });
});

it("repairs drift from before a restart", async () => {
  const app = await world.app({ "a.yaml": a });
  await world.kedge.restart(() => world.kedge.patch(app.at(a), { data: { key: "edited" } }));
  await world.kedge.until(app.at(a), ({ data }) => data.key === "value");
});
