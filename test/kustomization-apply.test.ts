import { describe, expect, it } from "vitest";
import { configMap, deployment, gadget, gadgetCrd, inventoryOf, job, useApps } from "./support/apps.ts";

const world = useApps();
const marked = (name, value) => ({ annotations: { [`kustomize.toolkit.fluxcd.io/${name}`]: value } });

describe.concurrent("applying", () => {
  it("records what Flux records", async () => {
    const role = { apiVersion: "rbac.authorization.k8s.io/v1", kind: "Role", metadata: { name: "system:a" } };
    const { ks, namespace, live } = await world.app({ "a.yaml": [configMap("a"), role] });
    expect(ks.metadata.finalizers).toEqual(["finalizers.fluxcd.io"]);
    expect(ks.status.inventory.entries).toEqual([
      { id: `${namespace}_a__ConfigMap`, v: "v1" },
      { id: `${namespace}_system__a_rbac.authorization.k8s.io_Role`, v: "v1" },
    ]);
    expect(ks.status.conditions).toMatchObject([{ type: "Ready", reason: "ReconciliationSucceeded" }]);
    expect(ks.status.history).toMatchObject([
      {
        lastReconciledStatus: "ReconciliationSucceeded",
        totalReconciliations: 1,
        metadata: { revision: ks.status.lastAppliedRevision },
      },
    ]);
    const { metadata } = await live(configMap("a"));
    expect(metadata.labels).toEqual({
      "kustomize.toolkit.fluxcd.io/name": "app",
      "kustomize.toolkit.fluxcd.io/namespace": namespace,
    });
    expect(metadata.managedFields).toMatchObject([{ manager: "kustomize-controller", operation: "Apply" }]);
    const again = await world.kedge.reconcile(ks);
    expect(again.status.history).toMatchObject([{ totalReconciliations: 2 }]);
  });

  it("creates a CRD and a namespace before what needs them", async () => {
    const group = `${world.kedge.prefix}.staged.test`;
    const namespace = `${world.kedge.prefix}-staged`;
    const objects = [
      gadget(group, "g", { namespace }),
      gadgetCrd(group),
      { apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } },
    ];
    const { ks } = await world.app({ "all.yaml": objects }, { targetNamespace: undefined });
    expect(await world.kedge.get(objects[0])).toBeDefined();
    expect(world.kedge.eventsOf(ks).filter(({ severity }) => severity === "error")).toEqual([]);
  });

  it("writes and deletes nothing when the server rejects one object", async () => {
    const app = await world.app({ "a.yaml": configMap("a"), "b.yaml": configMap("b") });
    await app.commit({
      "a.yaml": configMap("a", { key: "new" }),
      "b.yaml": null,
      "c.yaml": deployment("c", { replicas: -1 }),
    });
    expect((await world.kedge.failed(app.ks)).message).toMatch(
      /Deployment\/.*\/c dry-run failed \(Invalid\).*spec.replicas/,
    );
    expect((await app.live(configMap("a"))).data.key).toBe("value");
    expect(await app.live(configMap("b"))).toBeDefined();
  });

  it.each([
    ["broken YAML", { "app/a.yaml": "kind: [" }, /BuildFailed: .*a\.yaml:\d/],
    ["a path that is gone", { "app/a.yaml": null }, /ArtifactFailed: .*path not found/],
    ["a base outside the artifact", { "app/kustomization.yaml": "resources: [../../../etc/hostname]" }, /BuildFailed/],
    ["a link out of the artifact", { "app/b.yaml": { link: "/etc/hostname" } }, /BuildFailed|ArtifactFailed/],
  ])("says so and deletes nothing on %s", async (_, changes, cause) => {
    const app = await world.app({ "app/a.yaml": configMap("a"), "README.md": "" }, { path: "./app" });
    await app.commit(changes);
    await world.kedge.failed(app.ks, cause);
    expect(await app.live(configMap("a"))).toBeDefined();
    expect(inventoryOf(await world.kedge.get(app.ks))).toEqual(["a"]);
  });

  it("keeps a rejected Secret's values out of status, events and logs", async () => {
    const secret = { apiVersion: "v1", kind: "Secret", metadata: { name: "s" }, stringData: { pin: 86421357 } };
    const repo = await world.repository({ "s.yaml": secret, "d.yaml": deployment("d", { replicas: "${word}" }) });
    await world.kedge.apply(repo.at({ ...secret, metadata: { name: "vars" }, stringData: { word: "hunter2hunter2" } }));
    const ks = await repo.kustomization("app", { postBuild: { substituteFrom: [{ kind: "Secret", name: "vars" }] } });
    await world.kedge.failed(ks, /stringData.pin must be a string/);
    await repo.commit({ "s.yaml": null });
    await world.kedge.failed(ks, /Deployment.*dry-run failed/);
    expect(JSON.stringify([await world.kedge.get(ks), world.kedge.events, world.kedge.logs])).not.toMatch(
      /86421357|hunter2/,
    );
  });

  it("removes a key that leaves a Secret's stringData", async () => {
    const secret = (stringData) => ({ apiVersion: "v1", kind: "Secret", metadata: { name: "s" }, stringData });
    const app = await world.app({ "s.yaml": secret({ a: "1", b: "2" }) });
    await app.deploy({ "s.yaml": secret({ a: "1" }) });
    expect((await app.live(secret({}))).data).toEqual({ a: "MQ==" });
  });

  it("takes over an object that kubectl made, and drops what kubectl added", async () => {
    const repo = await world.repository({ "a.yaml": configMap("a") });
    await world.kedge.client.create(repo.at(configMap("a", { key: "old", extra: "x" })), {
      fieldManager: "kubectl-client-side-apply",
    });
    await world.kedge.patch(repo.at(configMap("a")), { data: { theirs: "y" } }, "operator");
    await world.kedge.ready(await repo.kustomization("app"));
    expect((await repo.live(configMap("a"))).data).toEqual({ key: "value", theirs: "y" });
  });

  it.each([{}, { creationTimestamp: null }])(
    "keeps a Job whose template Flux gave the metadata %j",
    async (metadata) => {
      const repo = await world.repository({ "j.yaml": job("j") });
      const asFluxSends = repo.at(job("j"));
      asFluxSends.spec.template.metadata = metadata;
      const { object } = await world.kedge.client.apply(asFluxSends, { fieldManager: "kustomize-controller" });
      await world.kedge.reconcile(await world.kedge.ready(await repo.kustomization("app", { force: true })));
      expect((await repo.live(job("j"))).metadata.uid).toBe(object.metadata.uid);
    },
  );

  it("honours the ssa and reconcile annotations", async () => {
    const [merge, once, never, paused] = [
      configMap("merge", { key: "1" }, marked("ssa", "Merge")),
      configMap("once", { key: "1" }, marked("ssa", "IfNotPresent")),
      configMap("never", { key: "1" }, marked("ssa", "Ignore")),
      configMap("paused", { key: "1" }),
    ];
    const app = await world.app({ "all.yaml": [merge, once, never, paused] }, { wait: true });
    await world.kedge.patch(app.at(merge), { data: { extra: "x" } });
    await world.kedge.patch(app.at(paused), { metadata: marked("reconcile", "disabled") });
    await app.deploy({ "all.yaml": [merge, once, never, paused].map((object) => ({ ...object, data: { key: "2" } })) });
    expect((await app.live(merge)).data).toEqual({ key: "2", extra: "x" });
    expect((await app.live(once)).data.key).toBe("1");
    expect((await app.live(paused)).data.key).toBe("1");
    expect(await app.live(never)).toBeUndefined();
  });

  it("leaves ignored fields alone, even across a commit", async () => {
    const ignore = [{ paths: ["/spec/replicas"], target: { kind: "Deployment" } }];
    const app = await world.app({ "d.yaml": deployment("d") }, { ignore });
    await world.kedge.patch(app.at(deployment("d")), { spec: { replicas: 0 } });
    await app.deploy({ "d.yaml": deployment("d", { tag: "2" }) });
    expect((await app.live(deployment("d"))).spec).toMatchObject({
      replicas: 0,
      template: { spec: { containers: [{ image: "app:2" }] } },
    });
  });

  it("replaces an immutable object only under force, and never with an invalid one", async () => {
    const app = await world.app({ "j.yaml": job("j") });
    const { uid } = (await app.live(job("j"))).metadata;
    await app.commit({ "j.yaml": job("j", { tag: "2" }) });
    await world.kedge.failed(app.ks, /immutable/);
    const forced = { tag: "2", metadata: marked("force", "Enabled") };
    await app.commit({ "j.yaml": job("j", { ...forced, spec: { parallelism: -1 } }) });
    await world.kedge.failed(app.ks, /parallelism/);
    expect((await app.live(job("j"))).metadata.uid).toBe(uid);
    await app.deploy({ "j.yaml": job("j", forced) });
    expect((await app.live(job("j"))).metadata.uid).not.toBe(uid);
  });

  it("enforces a partial manifest, and neither strips nor prunes the rest of the object", async () => {
    const whole = deployment("db", { kind: "StatefulSet" });
    const repo = await world.repository({ "a.yaml": configMap("a"), "db.yaml": { ...whole, spec: { replicas: 0 } } });
    const { metadata } = await world.kedge.client.create(repo.at(whole), { fieldManager: "kubectl-create" });
    const ks = await world.kedge.ready(await repo.kustomization("app"));
    expect((await repo.live(whole)).spec).toMatchObject({ replicas: 0, selector: whole.spec.selector });
    await world.kedge.patch(repo.at(whole), { spec: { replicas: 2 } });
    await world.kedge.until(repo.at(whole), ({ spec }) => spec.replicas === 0);
    expect(inventoryOf(await repo.applied(ks, await repo.commit({ "db.yaml": null })))).toEqual(["a"]);
    expect((await repo.live(whole)).metadata.uid).toBe(metadata.uid);
  });

  it("does nothing while suspended, and resumes when a timed suspension ends", async () => {
    const app = await world.app({ "a.yaml": configMap("a") });
    await world.kedge.patch(app.ks, { spec: { suspend: true } });
    const revision = await app.commit({ "a.yaml": configMap("a", { key: "new" }) });
    expect((await app.live(configMap("a"))).data.key).toBe("value");
    const annotations = { "kedge.dev/suspend-until": new Date(Date.now() + 500).toISOString() };
    await world.kedge.patch(app.ks, { metadata: { annotations } });
    expect((await app.applied(app.ks, revision)).metadata.annotations).toBeUndefined();
  });

  it("follows a labelled ConfigMap, and Flux's oldest trigger", async () => {
    const repo = await world.repository({ "a.yaml": configMap("a", { key: "${word}" }) });
    const vars = repo.at(configMap("vars", { word: "one" }, { labels: { "reconcile.fluxcd.io/watch": "Enabled" } }));
    await world.kedge.apply(vars);
    const ks = await world.kedge.ready(
      await repo.kustomization("app", { postBuild: { substituteFrom: [{ kind: "ConfigMap", name: "vars" }] } }),
    );
    await world.kedge.patch(vars, { data: { word: "two" } });
    await world.kedge.until(repo.at(configMap("a")), ({ data }) => data.key === "two");
    await world.kedge.patch(ks, { metadata: { annotations: { "fluxcd.io/reconcileAt": "now" } } });
    await world.kedge.until(ks, ({ status }) => status.lastHandledReconcileAt === "now");
  });
});
