import { rmSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { conditionOf, refOf, timestamp } from "../src/api/object.ts";
import { requestedToken } from "../src/controllers/delivery/approval.ts";
import { digestOf } from "../src/sources/artifacts/digest.ts";
import { startGitServer } from "./support/git-server.ts";
import { eventually, flux } from "./support/harness.ts";
import { configMap, hookPod, startReleases } from "./support/releases.ts";

const { kedge, app } = await startReleases();
const holding = (...names) => ({ values: { extra: names.map((name) => configMap(name)) } });
const until = (web, type) => kedge.until(web.release, (object) => conditionOf(object, type)?.status === "True");

test("drift from while Kedge was down is repaired with no render, and then the intervals are quiet", async () => {
  const web = await app();
  await web.deploy({ interval: "100ms", chart: { interval: "1h" }, driftDetection: { mode: "enabled" } });
  await kedge.restart(() => kedge.patch(web.ref("ConfigMap"), { data: { message: "edited" } }));
  const renders = vi.spyOn(kedge.ctx.metrics, "rendered");
  const passes = vi.spyOn(kedge.ctx.metrics, "reconciled");
  const requests = vi.spyOn(kedge.ctx.client, "request");
  await kedge.until(web.ref("ConfigMap"), ({ data }) => data.message === "hello");
  await eventually(async () => {
    passes.mockClear();
    requests.mockClear();
    await eventually(() => passes.mock.calls.length >= 4);
    expect(requests.mock.calls.filter(([{ path }]) => path.includes(web.namespace))).toEqual([]);
  });
  expect([renders.mock.calls, await web.history()]).toEqual([[], ["1 deployed"]]);
  await web.declare({ suspend: true });
});

test("an index and a chart that come out otherwise on an empty disk, as after Flux, raise no alarm", async () => {
  const web = await app();
  await web.deploy({});
  const sources = [
    flux("HelmRepository", web.namespace, "charts"),
    flux("HelmChart", web.namespace, `${web.namespace}-web`),
  ];
  await kedge.restart(async () => {
    rmSync(kedge.storagePath, { recursive: true });
    const status = { artifact: { digest: digestOf("made by Flux") } };
    for (const source of sources)
      await kedge.client.patch(refOf(source), "merge", { status }, { subresource: "status" });
  });
  for (const source of sources)
    await kedge.ready(source, ({ status }) => status.artifact.digest !== digestOf("made by Flux"));
  await kedge.ready(await kedge.reconcile(web.release));
  const errors = [...sources, web.release].flatMap(kedge.eventsOf).filter(({ severity }) => severity === "error");
  expect([errors, await web.history()]).toEqual([[], ["1 deployed"]]);
});

test("a suspension with an end, the prune guard and a conflict all outlast a restart", async () => {
  const [paused, guarded, first] = await Promise.all([app(), app(), app()]);
  const second = await app("second", first.namespace);
  const annotations = { "kedge.dev/prune-limit": "1" };
  await Promise.all([
    paused.deploy({}),
    guarded.deploy({ annotations, ...holding("a", "b") }),
    first.deploy(holding("c")),
  ]);
  await paused.declare({ suspend: true, values: { message: "resumed" } });
  await kedge.failed(await guarded.declare({ annotations }), /^PruneLimitExceeded/);
  await second.deploy(holding("c"));

  const end = () => ({ "kedge.dev/suspend-until": timestamp(new Date(Date.now() + 2000)) });
  await kedge.restart(() => kedge.patch(paused.release, { metadata: { annotations: end() } }));
  await kedge.until(paused.ref("ConfigMap"), ({ data }) => data.message === "resumed");
  for (const each of [first, second]) {
    await kedge.reconcile(each.release);
    await until(each, "OwnershipConflict");
  }
  const stopped = await kedge.reconcile(guarded.release);
  expect(await guarded.get("ConfigMap", "a")).toBeDefined();
  await kedge.patch(stopped, { metadata: { annotations: { "kedge.dev/approved": requestedToken(stopped) } } });
  await kedge.gone(guarded.ref("ConfigMap", "a"));
});

test("an object that moves between releases keeps its UID, with a restart between the two upgrades", async () => {
  const giver = await app();
  const taker = await app("taker", giver.namespace);
  await Promise.all([giver.deploy(holding("moving")), taker.deploy({})]);
  const { uid } = (await giver.get("ConfigMap", "moving")).metadata;
  const dependsOn = [{ apiVersion: "v1", kind: "ConfigMap", name: "go" }];
  await kedge.failed(await taker.declare({ ...holding("moving"), dependsOn }), /^DependencyNotReady/);
  await kedge.restart(() => giver.declare({}));
  await kedge.ready(giver.release);
  await kedge.apply(giver.ref("ConfigMap", "go"));
  await kedge.ready(taker.release);
  expect((await giver.get("ConfigMap", "moving")).metadata).toMatchObject({
    uid,
    annotations: { "meta.helm.sh/release-name": "taker" },
  });
});

test("a release comes after the Kustomization that it depends on, and goes before it, across restarts", async () => {
  const [web, git] = await Promise.all([app(), startGitServer()]);
  onTestFinished(() => git.close());
  const { url } = await git.repository({ "base.yaml": JSON.stringify(web.ref("ConfigMap", "base")) });
  const sourceRef = { kind: "GitRepository", name: "git" };
  const base = await kedge.apply(
    flux("Kustomization", web.namespace, "base", { sourceRef, interval: "1h", prune: true }),
  );
  await web.declare({
    dependsOn: [{ apiVersion: base.apiVersion, kind: base.kind, name: "base" }],
    values: { extra: [hookPod("drain", "pre-delete", { tag: "hang" })] },
  });
  await kedge.failed(web.release, /^DependencyNotReady/);
  await kedge.restart();
  expect(await web.message()).toBeUndefined();
  await kedge.apply(flux("GitRepository", web.namespace, "git", { url, ref: { branch: "main" }, interval: "1h" }));
  await kedge.ready(web.release);

  await Promise.all([kedge.delete(web.release), kedge.delete(base)]);
  await kedge.until(web.ref("Pod", "drain"), Boolean);
  await kedge.restart();
  await kedge.reconcile(base);
  await kedge.failed(base, /^DependentsDeleting/);
  expect([await web.message(), Boolean(await web.get("ConfigMap", "base"))]).toEqual(["hello", true]);
  await kedge.patch(web.release, { spec: { uninstall: { disableHooks: true } } });
  await kedge.gone(base);
  expect([await web.message(), await web.get("ConfigMap", "base")]).toEqual([undefined, undefined]);
});
