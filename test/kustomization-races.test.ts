// What happens between two of the controller's requests.
import { afterAll, afterEach, expect, inject, it, vi } from "vitest";
import { refuse, startApiProxy } from "./support/api-proxy.ts";
import { conditionMessage, configMap, gadget, gadgetCrd, inventoryOf, job, useApps } from "./support/apps.ts";
import { eventually } from "./support/harness.ts";

const proxy = await startApiProxy(inject("kubeconfig"));
afterAll(() => proxy.close());
const world = useApps({ kubeconfig: proxy.kubeconfig });
afterEach(() => {
  vi.restoreAllMocks();
  proxy.before = undefined;
});

const [a, b] = ["a", "b"].map((name) => configMap(name));
const after = (name) => ({ dependsOn: [{ apiVersion: "v1", kind: "ConfigMap", name }] });
const stored = (namespace, name) => world.kedge.ctx.stores.of("Kustomization").get(namespace, name);

/** Runs `step` before the next build of a path. */
function beforeBuildOf(path, step) {
  const { renderer } = world.kedge.ctx;
  const build = renderer.kustomization.bind(renderer);
  const steps = [step];
  vi.spyOn(renderer, "kustomization").mockImplementation(async (request) => {
    if (request.spec.path === path) await steps.pop()?.();
    return build(request);
  });
}

it("a forced replacement goes on when the old object has gone just before its delete", async () => {
  const { kedge } = world;
  const app = await world.app({ "j.yaml": job("j") }, { force: true });
  const { client } = kedge.ctx;
  const realDelete = client.delete.bind(client);
  const deletes = vi.spyOn(client, "delete").mockImplementation(async (ref, options) => {
    await kedge.delete(ref);
    await kedge.gone(ref);
    return realDelete(ref, options);
  });
  await app.deploy({ "j.yaml": job("j", { tag: "2" }) });
  expect(deletes).toHaveBeenCalledOnce();
  expect((await app.live(job("j"))).spec.template.spec.containers[0].image).toBe("job:2");
  expect(kedge.eventsOf(app.ks).filter(({ severity }) => severity === "error")).toEqual([]);
});

it("an object stays in the inventory while discovery fails, and is pruned afterwards", async () => {
  const { kedge } = world;
  const group = `${kedge.prefix}.flaky.test`;
  await kedge.apply(gadgetCrd(group));
  const app = await world.app({ "a.yaml": configMap("a"), "g.yaml": gadget(group, "g") });
  proxy.before = ({ path }, response) =>
    [`/apis/${group}`, `/apis/${group}/v1`].includes(path) && refuse(response, 503);
  kedge.ctx.client.discovery.invalidate();
  const revision = await app.commit({ "g.yaml": null });
  await kedge.failed(app.ks, /delete failed: .*503/);
  expect(inventoryOf(await kedge.get(app.ks))).toEqual(["a", "g"]);

  proxy.before = undefined;
  expect(inventoryOf(await app.applied(app.ks, revision))).toEqual(["a"]);
  expect(await app.live(gadget(group, "g"))).toBeUndefined();
});

it("a gateway that answers 404 to everything does not pass for a cluster without the objects", async () => {
  const app = await world.app({ "a.yaml": a, "b.yaml": b });
  proxy.before = ({ path }, response) => /^\/api(\/v1)?$|configmaps\/b$/.test(path) && refuse(response, 404);
  const revision = await app.commit({ "b.yaml": null });
  const ended = await world.kedge.reconcile(app.ks);
  expect(inventoryOf(ended)).toEqual(["a", "b"]);

  proxy.before = undefined;
  await app.applied(app.ks, revision);
  expect(await app.live(b)).toBeUndefined();
});

it("a forced replacement is finished when the Kustomization is suspended halfway", async () => {
  const { kedge } = world;
  const app = await world.app({ "j.yaml": job("j") }, { force: true });
  const { client } = kedge.ctx;
  const realDelete = client.delete.bind(client);
  vi.spyOn(client, "delete").mockImplementationOnce(async (ref, options) => {
    await kedge.patch(app.ks, { spec: { suspend: true } });
    await eventually(() => stored(app.namespace, "app").spec.suspend === true);
    return realDelete(ref, options);
  });
  await app.commit({ "j.yaml": job("j", { tag: "2" }) });
  await eventually(() => !kedge.ctx.keeper.find({ kind: "Kustomization", namespace: app.namespace, name: "app" }));
  expect((await app.live(job("j")))?.spec.template.spec.containers[0].image).toBe("job:2");
});

it("an object is kept for a child that its parent makes while the old owner is looking", async () => {
  const { kedge } = world;
  const app = await world.app({ "old/a.yaml": a, "old/b.yaml": b, "parent/.keep": "" }, { path: "old" });
  await kedge.failed(await app.kustomization("parent", { path: "parent", ...after("go") }));
  beforeBuildOf("parent", async () => {
    await kedge.apply(app.at(configMap("go")));
    await eventually(() => stored(app.namespace, "child") !== undefined);
  });
  const child = app.manifest("child", { path: "child", ...after("never") });
  const deployed = await app.deploy({ "old/b.yaml": null, "parent/child.yaml": child, "child/b.yaml": b });
  expect(inventoryOf(deployed)).toEqual(["a", "b"]);
  expect(await app.live(b)).toBeDefined();
});

it("an object is kept for a child that the watch has not shown yet", async () => {
  const { kedge } = world;
  const app = await world.app({ "old/a.yaml": a, "old/b.yaml": b, "parent/.keep": "" }, { path: "old" });
  await kedge.ready(await app.kustomization("parent", { path: "parent" }));
  const hasMovedOn = (name) =>
    stored(app.namespace, name).status.lastAppliedRevision !== app.ks.status.lastAppliedRevision;
  let resume = null;
  beforeBuildOf("old", () => {
    resume = proxy.stallWatches();
    return eventually(() => hasMovedOn("parent"));
  });
  const child = app.manifest("child", { path: "child", ...after("never") });
  const committed = app.commit({ "old/b.yaml": null, "parent/child.yaml": child, "child/b.yaml": b });
  await eventually(() => hasMovedOn("app")).finally(() => resume());
  await committed;
  expect(await app.live(b)).toBeDefined();
});

it("an object is kept while the API server fails the build of its new owner", async () => {
  const { kedge } = world;
  const app = await world.app({ "old/a.yaml": a, "old/b.yaml": b, "new/.keep": "" }, { path: "old" });
  const postBuild = { substituteFrom: [{ kind: "ConfigMap", name: "vars", optional: true }] };
  const heir = await kedge.ready(await app.kustomization("new", { path: "new", postBuild }));
  const { uid } = (await app.live(b)).metadata;
  proxy.before = ({ path }, response) => path.endsWith("configmaps/vars") && refuse(response, 503);
  const revision = await app.commit({ "old/b.yaml": null, "new/b.yaml": b });
  await kedge.reconcile(app.ks);
  expect((await app.live(b))?.metadata.uid).toBe(uid);

  proxy.before = undefined;
  await Promise.all([heir, app.ks].map((ks) => app.applied(ks, revision)));
  expect((await app.live(b)).metadata.uid).toBe(uid);
});

it("an object is kept when its move is reverted while the old owner is looking", async () => {
  const { kedge } = world;
  const files = { "old/a.yaml": a, "old/b.yaml": b, "first/.keep": "", "new/.keep": "" };
  const app = await world.app(files, { path: "old" });
  for (const path of ["first", "new"]) await kedge.failed(await app.kustomization(path, { path, ...after("never") }));
  const { uid } = (await app.live(b)).metadata;
  let revert = null;
  beforeBuildOf("first", () => (revert = app.commit({ "old/b.yaml": b, "new/b.yaml": null })));
  await app.commit({ "old/b.yaml": null, "new/b.yaml": b });
  await eventually(() => revert !== null);
  await app.applied(app.ks, await revert);
  expect((await app.live(b)).metadata.uid).toBe(uid);
});

it("drift that only a fresh list shows is repaired", async () => {
  const { kedge } = world;
  const app = await world.app({ "a.yaml": a });
  const ward = kedge.ctx.keeper.find({ kind: "Kustomization", namespace: app.namespace, name: "app" });
  const [{ store }] = ward.custody.charges();
  await store.synced;
  const held = [];
  proxy.before = ({ path }, response) => path === "/api/v1/configmaps" && held.push(response);
  void store.relist();
  await app.deploy({ "a.yaml": configMap("a", { key: "new" }), "b.yaml": b });
  await Promise.all([kedge.patch(app.at(a), { data: { key: "edited" } }), kedge.delete(app.at(b))]);
  proxy.before = undefined;
  for (const response of held) refuse(response, 410);
  await eventually(async () => (await app.live(a)).data.key === "new" && (await app.live(b)) !== undefined, 20_000);
});

it("a hold that ends while another object is looked at is not missed", async () => {
  const { kedge } = world;
  const app = await world.app({ "all.yaml": [a, b] }, {}, { "kedge.dev/drift": "warn" });
  const { client } = kedge.ctx;
  const realApply = client.apply.bind(client);
  const until = Date.now() + 2000;
  const annotations = { "kedge.dev/hold-until": new Date(until).toISOString() };
  await kedge.patch(app.at(b), { metadata: { annotations }, data: { key: "held" } }, "kedge-hold");
  await kedge.until(app.ks, (ks) => conditionMessage(ks, "Held") || Date.now() > until);
  vi.spyOn(client, "apply").mockImplementationOnce(async (object, options) => {
    await eventually(() => Date.now() > until);
    return realApply(object, options);
  });
  await kedge.patch(app.at(a), { data: { added: "no drift" } }, "operator");
  await eventually(async () => (await app.live(b)).data.key === "value", 20_000);
});
