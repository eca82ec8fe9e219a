import { describe, expect, test } from "vitest";
import { conditionOf, refOf } from "../src/api/object.ts";
import { Storage } from "../src/releases/storage/storage.ts";
import { conditions, configMap, hookPod, startReleases } from "./support/releases.ts";

const { kedge, helm, app } = await startReleases();
const failing = (events) => hookPod("broken", events, { tag: "fail" });
const reasons = ({ release }) =>
  kedge
    .eventsOf(release)
    .map(({ reason }) => reason)
    .filter((reason) => /Succeeded|Failed/.test(reason));
const readyMessage = (object) => conditionOf(object, "Ready").message;

describe.concurrent("a release that fails", () => {
  test("is uninstalled between installs, stalls with the real failure, and tries again on resetAt or forceAt", async () => {
    const web = await app();
    const stalled = await web.stall({
      values: { extra: [failing("post-install")] },
      install: { remediation: { retries: 1 } },
    });
    expect(conditions(stalled)).toEqual({
      Stalled: "True RetriesExceeded",
      Ready: "False InstallFailed",
      Released: "False InstallFailed",
    });
    expect(readyMessage(stalled)).toMatch(
      /post-install hook web\/templates\/extra.yaml failed: Pod\/.*\/broken: pod failed/,
    );
    expect(stalled.status).toMatchObject({ installFailures: 2, observedGeneration: 1 });
    expect(reasons(web)).toEqual(["InstallFailed", "UninstallSucceeded", "InstallFailed"]);

    await kedge.reconcile(web.release);
    expect(await web.history()).toEqual(["1 failed"]);
    const reset = await kedge.reconcile(web.release, ["reconcile.fluxcd.io/resetAt"]);
    expect([conditions(reset).Ready, reset.status.installFailures]).toEqual(["True UpgradeSucceeded", undefined]);
    await kedge.reconcile(web.release, ["reconcile.fluxcd.io/forceAt"]);
    await kedge.reconcile(web.release);
    expect(await web.history()).toEqual(["1 superseded", "2 superseded", "3 deployed"]);
  });

  test("is rolled back after an upgrade times out, with nothing left of it", async () => {
    const web = await app();
    await web.deploy({ values: { message: "good" } });
    const values = { message: "bad", image: "web:no-image", extra: [configMap("new")] };
    const stalled = await web.stall({
      values,
      upgrade: { timeout: "1s", remediation: { remediateLastFailure: true } },
    });
    expect(conditions(stalled)).toMatchObject({ Ready: "False UpgradeFailed", Remediated: "True RollbackSucceeded" });
    expect(readyMessage(stalled)).toMatch(/timeout after 1s waiting for: \[Deployment\//);
    expect(await web.history()).toEqual(["1 superseded", "2 failed", "3 deployed"]);
    expect([await web.message(), await web.get("ConfigMap", "new")]).toEqual(["good", undefined]);
  });

  test("stops when its rollbacks fail too", async () => {
    const web = await app();
    const extra = [failing("post-upgrade,post-rollback")];
    await web.deploy({ values: { extra } });
    await web.stall({ values: { extra, replicas: 0 }, upgrade: { remediation: { retries: 1 } } });
    const stalled = await kedge.reconcile(web.release);
    expect(conditions(stalled)).toMatchObject({ Ready: "False UpgradeFailed", Remediated: "False RollbackFailed" });
    expect(await web.history()).toEqual(["1 deployed", "2 failed", "3 failed", "4 failed", "5 failed"]);
  });

  test.each([
    ["rollback", "MissingRollbackTarget", /broken.*missing target release for rollback/],
    ["uninstall", "RetriesExceeded", /broken/],
  ])("is left in place when it came from Helm, under the %s strategy", async (strategy, reason, message) => {
    const web = await app();
    await helm.deploy(web.namespace, "web");
    const stalled = await web.stall({
      values: { extra: [failing("pre-upgrade")] },
      upgrade: { remediation: { retries: 1, strategy } },
    });
    expect(conditions(stalled)).toMatchObject({ Stalled: `True ${reason}`, Ready: "False UpgradeFailed" });
    expect(readyMessage(stalled)).toMatch(message);
    expect([(await web.history())[0], await web.message()]).toEqual(["1 deployed", "hello"]);
  });

  test("is retried as an upgrade under RetryOnFailure", async () => {
    const web = await app();
    await web.deploy({
      values: { extra: [failing("post-install")] },
      install: { strategy: { name: "RetryOnFailure", retryInterval: "1s" } },
    });
    expect(reasons(web)).toEqual(["InstallFailed", "UpgradeSucceeded"]);
  });

  test.each([true, false])("leaves no stray object in the end, with cleanupOnFail %s", async (cleanupOnFail) => {
    const web = await app();
    await web.deploy({});
    await web.stall({ values: { extra: [configMap("new"), failing("post-upgrade")] }, upgrade: { cleanupOnFail } });
    expect((await web.get("ConfigMap", "new")) === undefined).toBe(cleanupOnFail);
    await web.deploy({ values: { replicas: 0 } });
    expect(await web.get("ConfigMap", "new")).toBeUndefined();
  });

  test("its tests is not tested again, and the result can be filtered or ignored", async () => {
    const web = await app();
    const values = { extra: [failing("test"), hookPod("a-probe", "test")] };
    const stalled = await web.stall({ values, test: { enable: true } });
    expect(conditions(stalled)).toMatchObject({
      Ready: "False TestFailed",
      Released: "True InstallSucceeded",
      TestSuccess: "False TestFailed",
    });
    expect(stalled.status.history[0].testHooks).toMatchObject({
      "a-probe": { phase: "Succeeded" },
      broken: { phase: "Failed" },
    });
    await kedge.reconcile(web.release);
    const ignoring = await web.deploy({ values, test: { enable: true, ignoreFailures: true } });
    expect(conditions(ignoring)).toMatchObject({ Ready: "True InstallSucceeded", TestSuccess: "False TestFailed" });
    expect(reasons(web)).toEqual(["InstallSucceeded", "TestFailed"]);

    const filtered = await web.deploy({ values, test: { enable: true, filters: [{ name: "broken", exclude: true }] } });
    expect(readyMessage(filtered)).toMatch(/web.v2 with chart web@1.0.0: 1 test hook completed successfully$/);
    await helm.run(web.namespace, "test", "web", "--filter", "name=a-probe");
    await kedge.reconcile(web.release);
    expect(await web.history()).toHaveLength(2);
  });

  test("and is rolled back past a post-renderer does not count as having it", async () => {
    const web = await app();
    const tested = { test: { enable: true }, values: { extra: [hookPod("probe", "test")] } };
    const postRenderers = [{ kustomize: { images: [{ name: "hook", newTag: "fail" }] } }];
    await web.deploy(tested);
    await web.stall({ ...tested, postRenderers });
    const upgrade = { remediation: { remediateLastFailure: true } };
    await web.stall({ ...tested, postRenderers, upgrade, values: { extra: [failing("pre-upgrade")] } });
    await web.declare({ ...tested, postRenderers });
    const ended = await kedge.until(web.release, ({ status }) => status.observedGeneration === 4);
    expect(conditions(ended).Ready).toBe("False TestFailed");
  });

  test("to become healthy gives way to a fix at once, but not to a mere reconcile request", async () => {
    const web = await app();
    await web.deploy({});
    await web.declare({ values: { image: "web:no-image" }, timeout: "1h" });
    await kedge.until(web.ref("Deployment"), ({ metadata }) => metadata.generation === 2);
    await kedge.patch(web.release, { metadata: { annotations: { "reconcile.fluxcd.io/requestedAt": "now" } } });
    await web.declare({ values: { image: "web:no-image" }, timeout: "1h", interval: "2h" });
    await web.deploy({ values: { image: "web:2" } });
    expect(await web.history()).toEqual(["1 superseded", "2 failed", "3 deployed"]);
    expect(reasons(web)).toEqual(["InstallSucceeded", "UpgradeSucceeded"]);
  });
});

test("after a restart, a pending release is unlocked and a finished one is reported", async () => {
  const [pending, finished, unknown, waiting] = await Promise.all([app(), app(), app(), app()]);
  await Promise.all([
    unknown.deploy({}),
    pending.deploy({}),
    finished.deploy({}),
    waiting.declare({ values: { extra: [hookPod("slow", "pre-install", { tag: "hang" })] } }),
  ]);
  await kedge.until(waiting.ref("Pod", "slow"), Boolean);
  await kedge.restart(async () => {
    const storage = await Storage.open(kedge.client, pending.namespace, "web");
    const stuck = { ...storage.latest, version: 2, info: { ...storage.latest.info, status: "pending-upgrade" } };
    await storage.create(stuck, { action: "upgrade", uid: "another", generation: 1 }, 0);
    const ref = { ...finished.release, ...finished.release.metadata };
    await kedge.client.patch(ref, "json", [{ op: "add", path: "/status", value: {} }], { subresource: "status" });
    const ready = conditionOf(await kedge.get(unknown.release), "Ready");
    const status = { conditions: [{ ...ready, status: "Unknown", reason: "Progressing" }] };
    await kedge.client.patch(refOf(unknown.release), "merge", { status }, { subresource: "status" });
  });

  await kedge.ready(pending.release, ({ status }) => status.history[0].version === 3);
  expect(await pending.history()).toEqual(["1 superseded", "2 failed", "3 deployed"]);
  for (const { release, history } of [finished, unknown]) {
    const installed = "True InstallSucceeded";
    expect(conditions(await kedge.ready(release))).toEqual({ Ready: installed, Released: installed });
    expect(await history()).toEqual(["1 deployed"]);
  }
  await kedge.ready(waiting.release);
});
