import { rmSync } from "node:fs";
import { expect, it } from "vitest";
import { timestamp } from "../src/api/object.ts";
import { requestedToken } from "../src/controllers/delivery/approval.ts";
import { conditionMessage, configMap, deployment, inventoryOf, job, useApps } from "./support/apps.ts";
import { eventually } from "./support/harness.ts";

const world = useApps();
const [a, b, c, d] = ["a", "b", "c", "d"].map((name) => configMap(name));
const edited = (key) => configMap("a", { key });
const annotate = (ks, annotations) => world.kedge.patch(ks, { metadata: { annotations } }, "test-annotate");
const awaiting = (ks, type, revision) =>
  world.kedge.until(ks, (live) => conditionMessage(live, type)?.includes(revision));
const approve = async (ks, revision) =>
  annotate(ks, { "kedge.dev/approved": requestedToken(await awaiting(ks, "AwaitingApproval", revision)) });
const restartWithoutStorage = (meanwhile = () => {}) =>
  world.kedge.restart(() => Promise.all([rmSync(world.kedge.storagePath, { recursive: true }), meanwhile()]));

it("the prune guard stops a revision until it is approved, and the approval is for that revision only", async () => {
  const app = await world.app({ "a.yaml": a, "bc.yaml": [b, c], "d.yaml": d }, {}, { "kedge.dev/prune-limit": "25%" });
  const revision = await app.commit({ "a.yaml": edited("new"), "bc.yaml": null });
  const { message } = await world.kedge.failed(app.ks, /PruneLimitExceeded/);
  expect(message).toMatch(/delete 2 of 4 objects, and the limit is 25%:\nConfigMap\/.*\/b\nConfigMap\/.*\/c$/);
  await world.kedge.restart();
  expect((await app.live(a)).data.key).toBe("value");
  await approve(app.ks, revision);
  expect(inventoryOf(await app.applied(app.ks, revision))).toEqual(["a", "d"]);

  await awaiting(app.ks, "AwaitingApproval", await app.commit({ "d.yaml": null }));
  expect(await app.live(d)).toBeDefined();
});

it("a revision waits for approval, and drift from the running one is repaired meanwhile, even after a restart", async () => {
  const app = await world.app({ "a.yaml": a });
  await annotate(app.ks, { "kedge.dev/approval": "required" });
  await world.kedge.reconcile(app.ks);
  const revision = await app.commit({ "a.yaml": edited("new") });
  await awaiting(app.ks, "AwaitingApproval", revision);
  await restartWithoutStorage(() => world.kedge.delete(app.at(a)));
  expect((await world.kedge.until(app.at(a), Boolean)).data.key).toBe("value");
  await world.kedge.patch(app.at(a), { data: { key: "by hand" } });
  await world.kedge.until(app.at(a), ({ data }) => data.key === "value");
  await approve(app.ks, revision);
  expect(conditionMessage(await app.applied(app.ks, revision), "AwaitingApproval")).toBeUndefined();
  expect((await app.live(a)).data.key).toBe("new");
});

it("a closed window holds a revision back, across a restart, until it opens", async () => {
  const app = await world.app({ "a.yaml": a });
  await annotate(app.ks, { "kedge.dev/windows": "deny 0 * * * * 2h Asia/Kolkata" });
  await world.kedge.reconcile(app.ks);
  const revision = await app.commit({ "a.yaml": edited("new") });
  const held = await awaiting(app.ks, "AwaitingWindow", revision);
  expect(conditionMessage(held, "Ready")).toBe(conditionMessage(app.ks, "Ready"));
  await world.kedge.restart(() => world.kedge.delete(app.at(a)));
  expect((await world.kedge.until(app.at(a), Boolean)).data.key).toBe("value");

  // A freeze that began at the last full minute and has two seconds left.
  const now = new Date();
  await annotate(app.ks, { "kedge.dev/windows": `deny ${now.getUTCMinutes()} * * * * ${now.getUTCSeconds() + 2}s` });
  await app.applied(app.ks, revision);
});

it("a misspelt gate stops the object rather than letting everything through", async () => {
  const repo = await world.repository({ "a.yaml": a });
  const annotations = {
    "kedge.dev/approval": "yes",
    "kedge.dev/windows": "weekdays",
    "kedge.dev/prune-limit": "few",
    "kedge.dev/on-failure": "undo",
  };
  for (const [name, value] of Object.entries(annotations)) {
    const ks = await repo.kustomization(name.split("/")[1], {}, { [name]: value });
    await world.kedge.failed(ks, new RegExp(`InvalidAnnotation: ${name}`));
  }
  expect(await repo.live(a)).toBeUndefined();
});

it("an unhealthy revision is rolled back, loses nothing, and is not tried again until it changes", async () => {
  const { kedge } = world;
  const web = (tag) => deployment("web", { tag });
  const imageOf = async () => (await app.live(web("1"))).spec.template.spec.containers[0].image;
  const app = await world.app(
    { "web.yaml": web("1"), "a.yaml": a },
    { wait: true },
    { "kedge.dev/on-failure": "rollback" },
  );
  const { uid } = (await app.live(a)).metadata;
  const broken = deployment("web", { tag: "hang", spec: { progressDeadlineSeconds: 2 } });
  const revision = await app.commit({ "web.yaml": broken, "a.yaml": null, "b.yaml": b });
  await kedge.until(app.at(b), Boolean);
  await restartWithoutStorage();

  const { message } = await kedge.failed(app.ks, /RolledBack/);
  expect(message).toContain(
    `revision ${revision} was rolled back to ${app.ks.status.lastAppliedRevision}: health check failed`,
  );
  expect([await imageOf(), (await app.live(a)).metadata.uid, await app.live(b)]).toEqual(["app:1", uid, undefined]);

  await kedge.restart(() => kedge.delete(app.at(a)));
  await kedge.until(app.at(a), Boolean);
  expect(conditionMessage(await kedge.reconcile(app.ks), "Ready")).toBe(message);
  expect(await imageOf()).toBe("app:1");

  expect(inventoryOf(await app.deploy({ "web.yaml": web("2") }))).toEqual(["b", "web"]);
  expect(await imageOf()).toBe("app:2");
});

it("a rollback deletes what the failed revision created, and not what it took over", async () => {
  const { kedge } = world;
  const app = await world.app({ "a.yaml": a }, { wait: true }, { "kedge.dev/on-failure": "rollback" });
  const { uid, creationTimestamp } = (await kedge.apply(app.at(b))).metadata;
  await eventually(() => timestamp() > creationTimestamp);
  await app.commit({ "b.yaml": b, "j.yaml": job("j", { tag: "fail" }) });
  await kedge.failed(app.ks, /RolledBack/);
  expect(inventoryOf(await kedge.reconcile(app.ks))).toEqual(["a", "b"]);
  expect([(await app.live(b)).metadata.uid, await app.live(job("j"))]).toEqual([uid, undefined]);

  expect(inventoryOf(await app.deploy({ "b.yaml": null, "j.yaml": null }))).toEqual(["a"]);
  expect(await app.live(b)).toBeUndefined();
});

it("a resume goes straight to the new revision, without bringing the old one back first", async () => {
  const { kedge } = world;
  const app = await world.app({ "a.yaml": a, "b.yaml": b }, {}, { "kedge.dev/prune-limit": "5" });
  await kedge.patch(app.ks, { spec: { suspend: true } });
  await eventually(() => !kedge.ctx.keeper.find({ kind: "Kustomization", namespace: app.namespace, name: "app" }));
  await kedge.delete(app.at(b));
  const revision = await app.commit({ "b.yaml": null });
  const requests = app.requests();
  await kedge.patch(app.ks, { spec: { suspend: null } });
  await app.applied(app.ks, revision);
  expect(requests()).not.toContain("PATCH configmaps/b");
});

it("a revision that was refused for its health checks has not begun, and still waits for its window", async () => {
  const app = await world.app({ "a.yaml": a });
  await world.kedge.patch(app.ks, { spec: { healthCheckExprs: [{ apiVersion: "x.test/v1", current: "status.(" }] } });
  const revision = await app.commit({ "a.yaml": edited("new") });
  await world.kedge.failed(await world.kedge.reconcile(app.ks), /InvalidCELExpression/);
  await annotate(app.ks, { "kedge.dev/windows": "deny 0 * * * * 2h" });
  await world.kedge.patch(app.ks, { spec: { healthCheckExprs: null } });
  await world.kedge.reconcile(app.ks);
  expect((await app.live(a)).data.key).toBe("value");
  await awaiting(app.ks, "AwaitingWindow", revision);
});

it("a snapshot that someone has tampered with is not deployed", async () => {
  const app = await world.app({ "a.yaml": a }, {}, { "kedge.dev/prune-limit": "5" });
  const other = await world.app({ "b.yaml": b }, {}, { "kedge.dev/prune-limit": "5" });
  const snapshot = { apiVersion: "v1", kind: "Secret", metadata: { name: "kedge.snapshot.app" } };
  await world.kedge.patch(app.at(snapshot), { data: (await other.live(snapshot)).data });
  await world.kedge.restart();
  expect(inventoryOf(await world.kedge.reconcile(app.ks))).toEqual(["a"]);
  expect((await other.live(b)).metadata.labels["kustomize.toolkit.fluxcd.io/namespace"]).toBe(other.namespace);
});
