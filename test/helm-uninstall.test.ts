import { describe, expect, test } from "vitest";
import { conditionOf } from "../src/api/object.ts";
import { flux } from "./support/harness.ts";
import { configMap, hookPod, startReleases, widgetCrd } from "./support/releases.ts";

const { kedge, helm, app } = await startReleases();
const stuck = { ...configMap("stuck"), metadata: { name: "stuck", finalizers: ["example.com/hold"] } };
const releases = ({ namespace }) => helm.json(namespace, "list");

async function remove({ release }) {
  await kedge.delete(release);
  await kedge.gone(release);
}

describe.concurrent("deleting a HelmRelease", () => {
  test("removes its objects, records and HelmChart, but not what is to be kept", async () => {
    const web = await app();
    const extra = [
      configMap("kept", {}, { "helm.sh/resource-policy": "keep" }),
      hookPod("before", "pre-delete"),
      hookPod("after", "post-delete"),
    ];
    await web.deploy({ values: { extra } });
    await remove(web);
    await kedge.gone(flux("HelmChart", web.namespace, `${web.namespace}-web`));
    const left = await Promise.all([
      web.get("Deployment"),
      web.get("ConfigMap", "kept"),
      web.get("Pod", "before"),
      web.get("Pod", "after"),
    ]);
    expect([left.map(Boolean), await releases(web)]).toEqual([[false, true, true, true], []]);
  });

  test("can keep the history, whose name is then reused only with install.replace", async () => {
    const web = await app();
    await web.deploy({ uninstall: { keepHistory: true } });
    await remove(web);
    expect(await web.history()).toEqual(["1 uninstalled"]);
    await kedge.failed(await web.declare({}), /cannot reuse a name.*spec.install.replace/);
    await web.deploy({ install: { replace: true } });
    expect(await web.history()).toEqual(["1 superseded", "2 deployed"]);
  });

  test("names a blocking resource and its finalizers, until the storage Secret is deleted", async () => {
    const web = await app();
    await web.deploy({ values: { extra: [stuck], replicas: 0 } });
    await web.deploy({ values: { extra: [stuck] }, uninstall: { timeout: "1s" } });
    await kedge.delete(web.release);
    await kedge.failed(
      web.release,
      /^UninstallFailed.*ConfigMap\/.*\/stuck: waiting for the finalizers example.com\/hold/,
    );
    expect(await web.history()).toEqual(["1 superseded", "2 uninstalling"]);
    await kedge.delete(web.ref("Secret", "sh.helm.release.v1.web.v2"));
    await kedge.gone(web.release);
  });

  test("names a failing pre-delete hook, and deletes nothing until hooks are disabled", async () => {
    const web = await app();
    const values = { extra: [hookPod("backup", "pre-delete", { tag: "fail" })] };
    await web.deploy({ values });
    await kedge.delete(web.release);
    await kedge.failed(web.release, /^UninstallFailed.*pre-delete hook .*Pod\/.*\/backup/);
    expect(await web.get("Deployment")).toBeDefined();
    await web.declare({ values, uninstall: { disableHooks: true } });
    await kedge.gone(web.release);
    expect(await web.get("Deployment")).toBeUndefined();
  });

  test("fails once on a post-delete hook, and then completes", async () => {
    const web = await app();
    await web.deploy({ values: { extra: [hookPod("farewell", "post-delete", { tag: "fail" })] } });
    await remove(web);
    expect(kedge.eventsOf(web.release).filter(({ reason }) => reason === "UninstallFailed")).toHaveLength(1);
  });

  test("lets custom resources finalize before their operator goes", async () => {
    const web = await app();
    const crd = await kedge.apply(widgetCrd(`${web.namespace}.example.com`));
    await kedge.until(crd, (object) => conditionOf(object, "Established")?.status === "True");
    const widget = web.ref("Widget", "w", `${crd.spec.group}/v1`);
    await web.deploy({ values: { extra: [{ ...widget, metadata: stuck.metadata }] } });
    widget.metadata.name = "stuck";
    await kedge.delete(web.release);
    await kedge.until(widget, ({ metadata }) => metadata.deletionTimestamp);
    expect(await web.get("Deployment")).toBeDefined();
    await kedge.patch(widget, { metadata: { finalizers: null } });
    await kedge.gone(web.release);
    expect(await web.get("Deployment")).toBeUndefined();
  });

  test("in mid-install ends the wait, and removes what was made", async () => {
    const web = await app();
    await web.declare({ values: { image: "web:no-image" }, timeout: "1h" });
    await kedge.until(web.ref("Deployment"), Boolean);
    await remove(web);
    expect([await web.get("Deployment"), await releases(web)]).toEqual([undefined, []]);
  });

  test("whose install never got to an object of the same name leaves that object", async () => {
    const web = await app();
    await kedge.apply({ ...web.ref("ConfigMap"), data: { message: "theirs" } });
    await web.stall({ values: { extra: [hookPod("check", "pre-install", { tag: "fail" })] } });
    await remove(web);
    expect(await web.message()).toBe("theirs");
  });

  test("can orphan what its objects own", async () => {
    const web = await app();
    await web.deploy({ uninstall: { deletionPropagation: "orphan" } });
    await remove(web);
    const left = await kedge.client.list({ apiVersion: "apps/v1", kind: "ReplicaSet" }, { namespace: web.namespace });
    expect(left.map(({ metadata }) => metadata.ownerReferences)).toEqual([undefined]);
  });

  test("that is suspended leaves the release", async () => {
    const web = await app();
    await web.deploy({});
    await web.declare({ suspend: true });
    await remove(web);
    expect(await web.history()).toEqual(["1 deployed"]);
  });

  test("that never took its release over leaves it", async () => {
    const web = await app();
    await helm.deploy(web.namespace, "web");
    await kedge.failed(await web.declare({ values: { message: "{{ fail `no` }}" } }), /^UpgradeFailed/);
    await remove(web);
    expect(await web.history()).toEqual(["1 deployed"]);
  });

  test("hands its release to another that names it, which until then does not fight for it", async () => {
    const web = await app();
    await web.deploy({});
    const { uid } = (await web.get("Deployment")).metadata;
    const successor = await app("successor", web.namespace);
    await kedge.failed(
      await successor.declare({ releaseName: "web" }),
      /^ReleaseConflict.*managed by HelmRelease\/.*\/web$/,
    );
    await remove(web);
    await kedge.ready(successor.release);
    expect([await web.history(), (await web.get("Deployment")).metadata.uid]).toEqual([
      ["1 superseded", "2 deployed"],
      uid,
    ]);
  });

  test("whose service account is gone skips the uninstall, and says so", async () => {
    const web = await app();
    await web.deploy({});
    await web.declare({ serviceAccountName: "absent" });
    await remove(web);
    expect(await web.history()).toEqual(["1 deployed"]);
    expect(kedge.eventsOf(web.release).map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/skip.*absent/i),
    );
  });
});

test("a new release name that another HelmRelease holds uninstalls nothing", async () => {
  const web = await app();
  const holder = await app("holder", web.namespace);
  await Promise.all([web.deploy({}), holder.deploy({})]);
  await kedge.failed(await web.declare({ releaseName: "holder" }), /^ReleaseConflict/);
  expect(await web.message()).toBe("hello");
  await web.deploy({ releaseName: "free" });
  expect((await releases(web)).map(({ name }) => name)).toEqual(["free", "holder"]);
});
