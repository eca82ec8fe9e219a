import { describe, expect, it } from "vitest";
import { conditionMessage, configMap, deployment, gadget, gadgetCrd, inventoryOf, useApps } from "./support/apps.ts";
import { eventually } from "./support/harness.ts";

const world = useApps();
const [a, b, c] = ["a", "b", "c"].map((name) => configMap(name));
const uidOf = async (app, object) => (await app.live(object))?.metadata.uid;

describe.concurrent("pruning", () => {
  it("deletes what left the source, unless it opted out", async () => {
    const keep = configMap("keep", {}, { annotations: { "kustomize.toolkit.fluxcd.io/prune": "disabled" } });
    const app = await world.app({ "a.yaml": a, "b.yaml": [b, keep] });
    expect(inventoryOf(await app.deploy({ "b.yaml": null }))).toEqual(["a"]);
    expect(await app.live(b)).toBeUndefined();
    expect(await app.live(keep)).toBeDefined();
  });

  it.each(["annotations", "labels"])("spares an object that kubectl opted out by its %s", async (map) => {
    const app = await world.app({ "a.yaml": a, "b.yaml": b });
    await world.kedge.patch(app.at(b), { metadata: { [map]: { "kustomize.toolkit.fluxcd.io/prune": "disabled" } } });
    await world.kedge.reconcile(app.ks);
    expect(inventoryOf(await app.deploy({ "b.yaml": null }))).toEqual(["a"]);
    expect(await app.live(b)).toBeDefined();
  });

  it("is not blocked by a name that no object can have", async () => {
    const name = `${world.kedge.prefix}-misnamed`;
    const namespace = { apiVersion: "v1", kind: "Namespace", metadata: { name } };
    const app = await world.app({ "README.md": "" }, { targetNamespace: undefined });
    await app.commit({ "all.yaml": [namespace, configMap("50%", {}, { namespace: name })] });
    await world.kedge.failed(app.ks, /ConfigMap.*invalid name "50%"/);
    const fixed = await app.deploy({ "all.yaml": [namespace, configMap("half", {}, { namespace: name })] });
    expect(inventoryOf(fixed)).toEqual(["half", name]);
  });

  it("keeps a Namespace or CRD for as long as objects in it are declared", async () => {
    const [group, name] = [`${world.kedge.prefix}.kept.test`, `${world.kedge.prefix}-kept`];
    const containers = [gadgetCrd(group), { apiVersion: "v1", kind: "Namespace", metadata: { name } }];
    const files = { "containers.yaml": containers, "g.yaml": gadget(group, "g", { namespace: name }), "README.md": "" };
    const app = await world.app(files, { targetNamespace: undefined });
    expect(inventoryOf(await app.deploy({ "containers.yaml": null }))).toHaveLength(3);
    for (const object of containers) expect((await world.kedge.get(object)).metadata.deletionTimestamp).toBeUndefined();
    expect(inventoryOf(await app.deploy({ "g.yaml": null }))).toEqual([]);
    await world.kedge.gone(containers[0]);
  });

  it("deletes nothing without prune", async () => {
    const app = await world.app({ "a.yaml": a, "b.yaml": b }, { prune: false });
    expect(inventoryOf(await app.deploy({ "b.yaml": null }))).toEqual(["a"]);
    expect(await app.live(b)).toBeDefined();
  });

  it.each([
    [{ prune: true }, false],
    [{ prune: false }, true],
    [{ prune: true, deletionPolicy: "Orphan" }, true],
    [{ prune: false, deletionPolicy: "Delete" }, false],
    [{ prune: false, deletionPolicy: "WaitForTermination" }, false],
  ])("with %j, a deleted Kustomization leaves its objects: %s", async (spec, stays) => {
    const app = await world.app({ "a.yaml": a }, spec);
    await world.kedge.delete(app.ks);
    await world.kedge.gone(app.ks);
    expect((await app.live(a)) !== undefined).toBe(stays);
  });

  it("waits for termination again when that wait is interrupted", async () => {
    const { kedge } = world;
    const slow = configMap("slow", {}, { finalizers: ["example.test/clean-up"] });
    const app = await world.app({ "slow.yaml": slow }, { deletionPolicy: "WaitForTermination" });
    await kedge.delete(app.ks);
    await eventually(() => kedge.eventsOf(app.ks).some(({ message }) => message.endsWith("slow deleted")));
    await kedge.patch(app.ks, { spec: { timeout: "100ms" } });
    await kedge.gone(app.ks);
    expect(kedge.eventsOf(app.ks).at(-1).message).toMatch(/timeout after 100ms .*example.test\/clean-up/);
  });

  it("keeps tracking an object whose delete is refused, and tries again", async () => {
    const { kedge } = world;
    const repo = await world.repository({ "a.yaml": a, "b.yaml": b });
    const rbac = { apiVersion: "rbac.authorization.k8s.io/v1", metadata: { name: "deployer" } };
    const grant = (verbs) =>
      kedge.apply(repo.at({ ...rbac, kind: "Role", rules: [{ apiGroups: [""], resources: ["configmaps"], verbs }] }));
    await grant(["get", "create", "patch"]);
    const subjects = [{ kind: "ServiceAccount", name: "deployer", namespace: repo.namespace }];
    await kedge.apply(
      repo.at({
        ...rbac,
        kind: "RoleBinding",
        subjects,
        roleRef: { apiGroup: "rbac.authorization.k8s.io", kind: "Role", name: "deployer" },
      }),
    );
    const ks = await kedge.ready(
      await repo.kustomization("app", { serviceAccountName: "deployer", retryInterval: "300ms" }),
    );
    const revision = await repo.commit({ "b.yaml": null });
    await kedge.failed(ks, /PruneFailed: ConfigMap\/.*\/b delete failed.*forbidden/);
    expect(inventoryOf(await kedge.get(ks))).toEqual(["a", "b"]);
    await grant(["*"]);
    expect(inventoryOf(await repo.applied(ks, revision))).toEqual(["a"]);
    expect(await repo.live(b)).toBeUndefined();
  });

  it("remembers what an apply created before it failed", async () => {
    const group = `${world.kedge.prefix}.halfway.test`;
    const app = await world.app({ "a.yaml": a });
    await app.commit({ "b.yaml": [gadgetCrd(group), gadget(group, "Not_Valid")] });
    await world.kedge.failed(app.ks, /Not_Valid/);
    expect(await world.kedge.get(gadgetCrd(group))).toBeDefined();
    expect(inventoryOf(await world.kedge.get(app.ks))).toContain(`gadgets.${group}`);
    await app.deploy({ "b.yaml": null });
    await world.kedge.gone(gadgetCrd(group));
  });

  it("counts an object whose CRD is gone as removed, but finds one whose version alone is gone", async () => {
    const [lost, moved] = ["lost", "moved"].map((name) => `${world.kedge.prefix}.${name}.test`);
    await Promise.all([world.kedge.apply(gadgetCrd(lost)), world.kedge.apply(gadgetCrd(moved, ["v2", "v1"]))]);
    const app = await world.app({ "a.yaml": a, "g.yaml": [gadget(lost, "lost"), gadget(moved, "moved")] });
    await world.kedge.delete(gadgetCrd(lost));
    await world.kedge.gone(gadgetCrd(lost));
    await world.kedge.apply(gadgetCrd(moved, ["v2"]));
    expect(inventoryOf(await app.deploy({ "g.yaml": null }))).toEqual(["a"]);
    expect(await app.live({ ...gadget(moved, "moved"), apiVersion: `${moved}/v2` })).toBeUndefined();
  });

  it("waits for custom resources to go before it deletes their operator", async () => {
    const group = `${world.kedge.prefix}.operated.test`;
    const resource = gadget(group, "g", { finalizers: ["example.test/clean-up"] });
    const app = await world.app({ "a.yaml": a, "operator.yaml": [gadgetCrd(group), deployment("operator"), resource] });
    const revision = await app.commit({ "operator.yaml": null });
    await world.kedge.until(app.at(resource), ({ metadata }) => metadata.deletionTimestamp);
    // Only the end of the wait shows that the operator was not merely next in line.
    await world.kedge.patch(app.ks, { spec: { timeout: "100ms", retryInterval: "200ms" } });
    await world.kedge.failed(app.ks, /PruneFailed: .*waiting for the finalizers example.test\/clean-up/);
    expect(await app.live(deployment("operator"))).toBeDefined();
    expect((await world.kedge.get(gadgetCrd(group))).metadata.deletionTimestamp).toBeUndefined();
    await world.kedge.patch(app.at(resource), { metadata: { finalizers: null } });
    await app.applied(app.ks, revision);
    expect(await app.live(deployment("operator"))).toBeUndefined();
  });

  it("deletes a dependent before what it depends on", async () => {
    const { kedge } = world;
    const slow = configMap("slow", {}, { finalizers: ["example.test/clean-up"] });
    const repo = await world.repository({ "base/a.yaml": a, "top/slow.yaml": slow });
    const base = await repo.kustomization("base", { path: "base" });
    const top = await kedge.ready(
      await repo.kustomization("top", {
        path: "top",
        dependsOn: [{ name: "base" }],
        deletionPolicy: "WaitForTermination",
      }),
    );
    await kedge.delete(base);
    await kedge.delete(top);
    await kedge.failed(base, /waiting for Kustomization\/.*\/top to be deleted first/);
    expect(await repo.live(a)).toBeDefined();
    await kedge.patch(repo.at(slow), { metadata: { finalizers: null } });
    await kedge.gone(base);
    expect(await repo.live(a)).toBeUndefined();
  });
});

describe.concurrent("an object that moves in one commit keeps its UID", () => {
  it.each([
    ["the old owner runs first", {}, { dependsOn: [{ name: "old" }] }],
    ["the new owner runs first", { dependsOn: [{ name: "new" }] }, {}],
  ])("when %s", async (_, oldSpec, newSpec) => {
    const repo = await world.repository({ "old/a.yaml": a, "old/b.yaml": b, "new/c.yaml": c });
    const owners = await Promise.all([
      repo.kustomization("old", { path: "old", ...oldSpec }),
      repo.kustomization("new", { path: "new", ...newSpec }),
    ]);
    await Promise.all(owners.map((ks) => world.kedge.ready(ks)));
    const uid = await uidOf(repo, b);
    const revision = await repo.commit({ "old/b.yaml": null, "new/b.yaml": b });
    await Promise.all(owners.map((ks) => repo.applied(ks, revision)));
    expect((await repo.live(b)).metadata).toMatchObject({ uid, labels: { "kustomize.toolkit.fluxcd.io/name": "new" } });
    expect(inventoryOf(await world.kedge.reconcile(owners[0]))).toEqual(["a"]);
    expect(await uidOf(repo, b)).toBe(uid);
  });

  it("from a parent to a child that the same commit makes", async () => {
    const app = await world.app({ "parent/a.yaml": a, "parent/b.yaml": b }, { path: "parent" });
    const uid = await uidOf(app, b);
    const child = app.manifest("child", { path: "child", dependsOn: [{ name: "app" }] });
    await app.deploy({ "parent/b.yaml": null, "parent/child.yaml": child, "child/b.yaml": b });
    await world.kedge.ready(child);
    const labels = { "kustomize.toolkit.fluxcd.io/name": "child" };
    expect((await app.live(b)).metadata).toMatchObject({ uid, labels });
  });

  it("when its Kustomization is renamed", async () => {
    const repo = await world.repository({ "child/b.yaml": b });
    const child = (name) => repo.manifest(name, { path: "child" });
    await repo.commit({ "parent/child.yaml": child("before") });
    await repo.kustomization("parent", { path: "parent" });
    await world.kedge.ready(child("before"));
    const uid = await uidOf(repo, b);
    await repo.commit({ "parent/child.yaml": child("after") });
    await world.kedge.gone(child("before"));
    const { metadata } = await world.kedge.until(
      repo.at(b),
      (live) => live?.metadata.labels["kustomize.toolkit.fluxcd.io/name"] === "after",
    );
    expect(metadata.uid).toBe(uid);
  });
});

describe.concurrent("two owners of one object", () => {
  it("are reported on both, do not fight, and hand it over when one lets go", async () => {
    const { kedge } = world;
    const repo = await world.repository({
      "one/a.yaml": a,
      "one/b.yaml": b,
      "two/b.yaml": configMap("b", { key: "other" }),
    });
    const one = await kedge.ready(await repo.kustomization("one", { path: "one" }));
    const before = await repo.live(b);
    const two = await repo.kustomization("two", { path: "two" });
    const message =
      /ConfigMap\/.*\/b is declared by both Kustomization\/.*\/one, which keeps it, and Kustomization\/.*\/two/;
    await kedge.failed(two, message);
    await kedge.until(one, (live) => message.test(conditionMessage(live, "OwnershipConflict")));
    await Promise.all([kedge.reconcile(one), kedge.reconcile(two)]);
    expect(await repo.live(b)).toEqual(before);

    await repo.applied(two, await repo.commit({ "one/b.yaml": null }));
    expect(await repo.live(b)).toMatchObject({ metadata: { uid: before.metadata.uid }, data: { key: "other" } });
    await kedge.until(one, (live) => !conditionMessage(live, "OwnershipConflict"));
  });

  it("are both Ready where they declare the same", async () => {
    const app = await world.app({ "a.yaml": a });
    const second = await world.kedge.ready(await app.kustomization("second"));
    expect(conditionMessage(second, "OwnershipConflict")).toContain("declared by both");
    const uid = await uidOf(app, a);
    await world.kedge.delete(app.ks);
    await world.kedge.until(second, (live) => !conditionMessage(live, "OwnershipConflict"));
    expect((await app.live(a)).metadata).toMatchObject({
      uid,
      labels: { "kustomize.toolkit.fluxcd.io/name": "second" },
    });
  });
});
