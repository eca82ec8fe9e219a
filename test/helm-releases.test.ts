import { describe, expect, test } from "vitest";
import { conditionOf } from "../src/api/object.ts";
import { flux } from "./support/harness.ts";
import { startRegistry } from "./support/registry.ts";
import { conditions, configMap, hookPod, startReleases, webChart, widgetCrd } from "./support/releases.ts";

const { kedge, helm, repository, app } = await startReleases();
const pods = async (namespace) =>
  (await kedge.client.list({ apiVersion: "v1", kind: "Pod" }, { namespace })).map(({ metadata }) => metadata.uid);

describe.concurrent("a HelmRelease", () => {
  test("installs, upgrades on new values or a new chart, and otherwise writes no revision", async () => {
    const web = await app();
    repository.publish("moving", "1.0.0", webChart);
    const chart = { chart: "moving" };
    const installed = await web.deploy({ chart, values: { replicaCount: 2 } });
    expect(conditions(installed)).toEqual({ Ready: "True InstallSucceeded", Released: "True InstallSucceeded" });
    expect(installed.status).toMatchObject({
      helmChart: `${web.namespace}/${web.namespace}-web`,
      storageNamespace: web.namespace,
      lastAttemptedRevision: "1.0.0",
      lastAttemptedReleaseAction: "install",
      history: [{ action: "install", chartName: "moving", status: "deployed", version: 1 }],
      inventory: {
        entries: [{ id: `${web.namespace}_web__ConfigMap` }, { id: `${web.namespace}_web_apps_Deployment` }],
      },
    });

    await web.deploy({ chart, values: { replicaCount: 2 }, interval: "2h" });
    await kedge.reconcile(web.release);
    await web.deploy({ chart, values: { message: 1234567 }, maxHistory: 2 });
    expect(await web.message()).toBe("1.234567e+06");
    repository.publish("moving", "1.1.0", webChart);
    await kedge.reconcile(flux("HelmRepository", web.namespace, "charts"));
    const { status } = await kedge.ready(web.release, ({ status }) => status.history[0].chartVersion === "1.1.0");
    expect(status.history.map(({ version, status }) => `${version} ${status}`)).toEqual(["3 deployed", "2 superseded"]);
    expect(await web.history()).toEqual(["2 superseded", "3 deployed"]);
  });

  test("is a release to Helm, whose changes it then undoes", async () => {
    const web = await app();
    await web.deploy({ values: { message: "one" } });
    await web.deploy({ values: { message: "two" } });
    expect(await helm.json(web.namespace, "list")).toMatchObject([
      { name: "web", status: "deployed", chart: "web-1.0.0" },
    ]);
    expect(await helm.run(web.namespace, "get", "all", "web")).toMatch(
      /message: two.*# Source: web\/templates.*web says two/s,
    );
    await helm.run(web.namespace, "rollback", "web", "1", "--force-conflicts");
    expect(await web.message()).toBe("one");
    await helm.deploy(web.namespace, "web", { env: [{ name: "BY", value: "hand" }] }, ["--force-conflicts"]);

    await kedge.reconcile(web.release);
    expect((await web.history()).at(-1)).toBe("5 deployed");
    expect(await web.message()).toBe("two");
    expect((await web.get("Deployment")).spec.template.spec.containers[0].env).toBeUndefined();
  });

  test.each([
    ["true", "auto", "ssa"],
    ["false", "auto", "csa"],
    ["false", "enabled", "ssa"],
  ])(
    "adopts a release made with --server-side=%s under %s, and replaces no pod",
    async (flag, serverSideApply, method) => {
      const web = await app();
      const values = { env: [{ name: "A", value: "1" }] };
      await helm.deploy(web.namespace, "web", values, [`--server-side=${flag}`, "--wait"]);
      const before = await pods(web.namespace);
      await web.deploy({ values, upgrade: { serverSideApply } });
      expect(await pods(web.namespace)).toEqual(before);
      expect(await helm.json(web.namespace, "get", "metadata", "web")).toMatchObject({
        revision: 2,
        applyMethod: method,
      });

      await web.deploy({});
      expect((await web.get("Deployment")).spec.template.spec.containers[0].env).toBeUndefined();
    },
  );

  test("takes values in order, by --set syntax or literally, and shows no secret in an error", async () => {
    const web = await app();
    const stringData = { list: "a,b", password: "hunter22" };
    const data = { "values.yaml": Buffer.from("\ufeffimage: web:2\r\n", "utf16le").toString("base64") };
    await kedge.apply({ ...web.ref("Secret", "keys"), stringData, data });
    const valuesFrom = [
      { kind: "ConfigMap", name: "absent", optional: true },
      { kind: "Secret", name: "keys" },
      { kind: "Secret", name: "keys", valuesKey: "list", targetPath: "message", literal: true },
    ];
    await web.deploy({ valuesFrom, values: { replicas: 0 } });
    expect(await helm.json(web.namespace, "get", "values", "web")).toEqual({
      image: "web:2",
      message: "a,b",
      replicas: 0,
    });

    await web.declare({ valuesFrom: [{ ...valuesFrom[2], literal: false }] });
    await kedge.failed(web.release, /^ValuesError/);
    const password = { kind: "Secret", name: "keys", valuesKey: "password", targetPath: "password" };
    await web.declare({ valuesFrom: [password], values: { message: "{{ fail .Values.password }}" } });
    expect((await kedge.failed(web.release, /^UpgradeFailed/)).message).toContain("***");
    expect(JSON.stringify([kedge.logs, kedge.events])).not.toContain("hunter22");
  });

  test("upgrades when a labelled ConfigMap of values changes", async () => {
    const web = await app();
    const settings = web.ref("ConfigMap", "settings");
    settings.metadata.labels = { "reconcile.fluxcd.io/watch": "Enabled" };
    await kedge.apply({ ...settings, data: { "values.yaml": "message: one" } });
    await web.deploy({ valuesFrom: [{ kind: "ConfigMap", name: "settings" }] });
    await kedge.apply({ ...settings, data: { "values.yaml": "message: two" } });
    await kedge.until(web.ref("ConfigMap"), ({ data }) => data.message === "two");
  });

  test("keeps the last values under preserveValues", async () => {
    const web = await app();
    await web.deploy({ values: { message: "kept" } });
    await web.deploy({ values: { replicas: 0 }, upgrade: { preserveValues: true } });
    await kedge.reconcile(web.release);
    expect(await helm.json(web.namespace, "get", "values", "web")).toEqual({ message: "kept", replicas: 0 });
    expect(await web.history()).toHaveLength(2);
  });

  test("applies post-renderers and common metadata, to hooks too", async () => {
    const web = await app();
    const values = { extra: [hookPod("migrate", "pre-upgrade")] };
    await web.deploy({ values });
    const patches = [
      { target: { kind: "Deployment" }, patch: '[{"op": "replace", "path": "/spec/replicas", "value": 0}]' },
    ];
    const postRenderers = [{ kustomize: { patches, images: [{ name: "web", newTag: "9" }] } }];
    await web.deploy({ values, postRenderers, commonMetadata: { labels: { team: "a" } } });
    expect(await web.get("Deployment")).toMatchObject({
      metadata: { labels: { team: "a", "helm.toolkit.fluxcd.io/name": "web", "app.kubernetes.io/managed-by": "Helm" } },
      spec: { replicas: 0, template: { spec: { containers: [{ image: "web:9" }] } } },
    });
    expect((await web.get("Pod", "migrate")).metadata.labels.team).toBe("a");
  });

  test("looks objects up, and knows the cluster's capabilities", async () => {
    const web = await app();
    await kedge.apply({ ...web.ref("ConfigMap", "facts"), data: { colour: "red" } });
    const message = `{{ (lookup "v1" "ConfigMap" .Release.Namespace "facts").data.colour }} {{ lookup "v1" "Secret" .Release.Namespace "no" }} {{ .Capabilities.APIVersions.Has "helm.toolkit.fluxcd.io/v2/HelmRelease" }} {{ .Capabilities.KubeVersion }}`;
    await web.deploy({ values: { message } });
    expect(await web.message()).toBe(`red map[] true ${(await kedge.client.discovery.version()).gitVersion}`);
  });

  test("runs hooks by weight and name, and deletes them by policy", async () => {
    const web = await app();
    const extra = [
      hookPod("a", "pre-install", { weight: 5, policy: "hook-succeeded" }),
      hookPod("c", "pre-install,pre-upgrade", { weight: -1 }),
      hookPod("b", "pre-install", { weight: -1 }),
      hookPod("d", "post-install"),
    ];
    await web.deploy({ values: { extra } });
    const { hooks } = await helm.json(web.namespace, "status", "web");
    const started = ({ last_run }) => Date.parse(last_run.started_at);
    expect(hooks.sort((x, y) => started(x) - started(y)).map(({ name }) => name)).toEqual(["b", "c", "a", "d"]);
    expect(await web.get("Pod", "a")).toBeUndefined();

    const first = await web.get("Pod", "c");
    await web.deploy({ values: { extra, replicas: 0 }, upgrade: { disableHooks: true } });
    expect((await web.get("Pod", "c")).metadata.uid).toBe(first.metadata.uid);
    await web.deploy({ values: { extra } });
    expect((await web.get("Pod", "c")).metadata.uid).not.toBe(first.metadata.uid);
  });

  test("waits for Jobs unless told not to, and runs a Job as a hook", async () => {
    const web = await app();
    const job = (name, events, tag) => {
      const { metadata, spec } = hookPod(name, events, { tag });
      return {
        apiVersion: "batch/v1",
        kind: "Job",
        metadata: events ? metadata : { name },
        spec: { backoffLimit: 0, template: { spec } },
      };
    };
    await web.deploy({ values: { extra: [job("endless", "", "hang")] }, install: { disableWaitForJobs: true } });
    await web.declare({ values: { extra: [job("broken", "", "fail")] } });
    await kedge.failed(web.release, /^UpgradeFailed.*Job\/.*\/broken: Job failed/);
    await web.declare({ values: { extra: [job("migrate", "pre-upgrade", "fail")] } });
    await kedge.failed(web.release, /pre-upgrade hook .*Job\/.*\/migrate: job failed: BackoffLimitExceeded/);
  });

  test("replaces objects under force, and checks values against the schema unless told not to", async () => {
    repository.publish("strict", "1.0.0", {
      ...webChart,
      "values.schema.json": '{"properties": {"message": {"type": "string"}}}',
    });
    const web = await app();
    const chart = { chart: "strict" };
    await web.deploy({ chart, install: { serverSideApply: false } });
    await kedge.patch(web.ref("ConfigMap"), { data: { hand: "1" } });
    await kedge.failed(await web.declare({ chart, values: { message: 1 } }), /^UpgradeFailed.*schema/s);
    await web.deploy({ chart, values: { message: 1 }, upgrade: { force: true, disableSchemaValidation: true } });
    expect((await web.get("ConfigMap")).data).toEqual({ message: "1" });
  });

  test("keeps its HelmChart as the template says, and does not take another's of the same name", async () => {
    const web = await app("a-web");
    const chart = flux("HelmChart", web.namespace, `${web.namespace}-a-web`);
    await web.deploy({});
    await kedge.patch(web.release, { spec: { chart: { metadata: { labels: { team: "a" } } } } });
    await kedge.until(chart, ({ metadata }) => metadata.labels?.team === "a");
    await kedge.patch(web.release, { spec: { chart: { metadata: null } } });
    await kedge.until(chart, ({ metadata }) => !metadata.labels?.team);

    const namesake = await app("web", await kedge.namespace(`${web.namespace.split("-")[1]}-a`));
    const sourceRef = { kind: "HelmRepository", name: "charts", namespace: web.namespace };
    await kedge.failed(
      await namesake.declare({ chart: { sourceRef, version: "1.0.0" } }),
      /^HelmChartSyncErr.*belongs to/,
    );
    await kedge.delete(namesake.release);
    await kedge.gone(namesake.release);
    expect((await kedge.get(chart)).spec.version).toBe("*");
  });

  test("leaves its HelmChart in place when chartRef comes to name it", async () => {
    const web = await app();
    await web.deploy({});
    const chart = await kedge.get(flux("HelmChart", web.namespace, `${web.namespace}-web`));
    await web.declare({ chartRef: { kind: "HelmChart", name: chart.metadata.name } });
    await kedge.until(web.release, ({ status }) => !status.helmChart);
    expect(await kedge.get(chart)).toMatchObject({ metadata: { uid: chart.metadata.uid } });
    expect((await kedge.get(chart)).metadata.deletionTimestamp).toBeUndefined();
    await kedge.ready(web.release);
  });

  test("deletes what the chart drops, unless it is kept or another release's", async () => {
    const web = await app();
    const extra = [
      configMap("dropped"),
      configMap("kept", {}, { "helm.sh/resource-policy": "keep" }),
      configMap("moved"),
    ];
    await web.deploy({ values: { extra } });
    await (await app("other", web.namespace)).deploy({ values: { extra: [configMap("moved")] } });
    await web.deploy({});
    const left = await Promise.all(extra.map(({ metadata }) => web.get("ConfigMap", metadata.name)));
    expect(left.map(Boolean)).toEqual([false, true, true]);
  });

  test("refuses another's object under disableTakeOwnership", async () => {
    const web = await app();
    await kedge.apply({ ...web.ref("ConfigMap"), data: { message: "theirs" } });
    await web.declare({ install: { disableTakeOwnership: true } });
    await kedge.failed(web.release, /^InstallFailed.*ConfigMap\/.*cannot be imported.*managed-by must be "Helm"/);
    expect(await web.message()).toBe("theirs");
    await web.deploy({});
    expect(await web.history()).toEqual(["1 deployed"]);
  });

  test("follows its CRD policies, and waits on CEL health checks", async () => {
    const web = await app();
    const group = `${web.namespace}.example.com`;
    const chart = (version) => {
      const crds = `${JSON.stringify(widgetCrd(group, { version }))}\n---\n${JSON.stringify(configMap("stray"))}`;
      repository.publish("operator", version, { ...webChart, "crds/widget.yaml": crds });
      return { chart: "operator", version };
    };
    const [first, second] = [chart("1.0.0"), chart("2.0.0")];
    await kedge.reconcile(flux("HelmRepository", web.namespace, "charts"));
    const crdVersion = async () => (await kedge.get(widgetCrd(group))).metadata.labels.version;
    const widget = web.ref("Widget", "w", `${group}/v1`);
    const values = { extra: [widget], message: `{{ .Capabilities.APIVersions.Has "${group}/v1/Widget" }}` };

    await web.declare({
      chart: first,
      values,
      healthCheckExprs: [{ apiVersion: `${group}/v1`, current: "status.up" }],
    });
    await kedge.until(web.release, (object) => conditionOf(object, "Ready")?.reason === "Progressing");
    await kedge.until(web.ref("Deployment"), Boolean);
    await kedge.until(widget, Boolean);
    await kedge.patch(widget, { status: { up: true } });
    const { status } = await kedge.ready(web.release);
    expect(status.inventory.entries).toContainEqual({
      id: `_widgets.${group}_apiextensions.k8s.io_CustomResourceDefinition`,
      v: "v1",
    });
    expect([await web.message(), await web.get("ConfigMap", "stray")]).toEqual(["true", undefined]);

    await web.deploy({ chart: second, values });
    expect(await crdVersion()).toBe("1.0.0");
    await web.deploy({ chart: second, upgrade: { crds: "CreateReplace" } });
    expect(await crdVersion()).toBe("2.0.0");
  });

  test("names the release after its target namespace, and moves by uninstalling", async () => {
    const web = await app("a-name-that-is-long-enough-to-be-shortened");
    const targetNamespace = `${web.namespace}-target`;
    const { status } = await web.deploy({ targetNamespace, install: { createNamespace: true } });
    const { name } = status.history[0];
    expect(name).toMatch(new RegExp(`^(?=${targetNamespace}-a-name).{40}-[0-9a-f]{12}$`));
    const first = { apiVersion: "v1", kind: "ConfigMap", namespace: targetNamespace, name };
    expect(await kedge.get(first)).toBeDefined();

    await web.deploy({ targetNamespace, releaseName: "short", storageNamespace: targetNamespace });
    expect(await kedge.get(first)).toBeUndefined();
    expect(await helm.json(web.namespace, "list")).toEqual([]);
    expect(await helm.history(targetNamespace, "short")).toEqual(["1 deployed"]);
  });

  test.each([
    [undefined, ["1 deployed"]],
    ["InPlaceUpdate", ["1 superseded", "2 deployed"]],
  ])("meets a new chart name with the strategy %s", async (chartNameChangeStrategy, history) => {
    repository.publish("renamed", "1.0.0", webChart);
    const web = await app();
    await web.deploy({});
    const { uid } = (await web.get("Deployment")).metadata;
    const { status } = await web.deploy({ chart: { chart: "renamed" }, upgrade: { chartNameChangeStrategy } });
    expect((await web.get("Deployment")).metadata.uid === uid).toBe(chartNameChangeStrategy === "InPlaceUpdate");
    expect([status.history[0].chartName, await web.history()]).toEqual(["renamed", history]);
  });

  test("follows an OCIRepository by digest, and removes the HelmChart that it no longer needs", async ({
    onTestFinished,
  }) => {
    const registry = await startRegistry();
    onTestFinished(() => registry.close());
    const web = await app();
    await web.deploy({});
    await registry.pushChart("charts", "web", "1.0.0", webChart);
    const layerSelector = { mediaType: "application/vnd.cncf.helm.chart.content.v1.tar+gzip", operation: "copy" };
    const spec = {
      url: `${registry.url}/charts/web`,
      ref: { tag: "1.0.0" },
      insecure: true,
      interval: "1h",
      layerSelector,
    };
    const source = await kedge.apply(flux("OCIRepository", web.namespace, "web", spec));
    const { status } = await web.deploy({ chartRef: { kind: "OCIRepository", name: "web" } });
    expect(status.lastAttemptedRevision).toBe(`1.0.0+${status.lastAttemptedRevisionDigest.slice(7, 19)}`);
    await kedge.gone(flux("HelmChart", web.namespace, `${web.namespace}-web`));

    await registry.pushChart("charts", "web", "1.0.0", { ...webChart, "README.md": "Same version" });
    await kedge.reconcile(source);
    await kedge.ready(web.release, ({ status }) => status.history[0].version === 3);
  });

  test("merges three ways as Helm does", async () => {
    const [ours, theirs] = await Promise.all([app(), app()]);
    const group = `${ours.namespace}.example.com`;
    await kedge.apply(widgetCrd(group));
    await kedge.until(widgetCrd(group), (crd) => conditionOf(crd, "Established")?.status === "True");
    const env = (...names) => names.map((name) => ({ name, value: "1" }));
    const objects = (isNew) => [
      {
        apiVersion: "apps/v1",
        kind: "Deployment",
        metadata: {
          name: "d",
          labels: isNew ? { b: "2" } : { a: "1", b: "1" },
          finalizers: isNew ? ["x.io/b"] : ["x.io/a"],
        },
        spec: {
          replicas: 0,
          strategy: isNew ? { type: "Recreate" } : undefined,
          selector: { matchLabels: { app: "d" } },
          template: {
            metadata: { labels: { app: "d" } },
            spec: {
              nodeSelector: isNew ? null : { disk: "ssd" },
              containers: [
                {
                  name: "c",
                  image: "c:1",
                  args: isNew ? ["b"] : ["a", "b"],
                  env: isNew ? env("C", "B", "D") : env("A", "B", "C"),
                },
              ],
              volumes: [{ name: "v", ...(isNew ? { configMap: { name: "web" } } : {}) }],
            },
          },
        },
      },
      {
        apiVersion: "v1",
        kind: "Service",
        metadata: { name: "s" },
        spec: { clusterIP: "None", ports: [{ name: "a", port: isNew ? 81 : 80 }] },
      },
      {
        apiVersion: "policy/v1",
        kind: "PodDisruptionBudget",
        metadata: { name: "p" },
        spec: { selector: { matchLabels: { a: "1", b: isNew ? "2" : "1" } } },
      },
      {
        apiVersion: `${group}/v1`,
        kind: "Widget",
        metadata: { name: "w" },
        spec: isNew ? { same: 1, list: [2] } : { same: 1, old: 1, list: [1] },
      },
    ];
    const refs = ({ ref }) =>
      objects(false).map(({ apiVersion, kind, metadata }) => ref(kind, metadata.name, apiVersion));
    const deploy = (extra) =>
      Promise.all([
        ours.deploy({ values: { extra }, install: { serverSideApply: false }, upgrade: { disableWait: true } }),
        helm.deploy(theirs.namespace, "web", { extra }, ["--server-side=false"]),
      ]);

    await deploy(objects(false));
    for (const [deployment, , , widget] of [refs(ours), refs(theirs)]) {
      const containers = [{ name: "c", image: "c:edited", env: env("HAND") }];
      const edit = { metadata: { labels: { hand: "1" } }, spec: { paused: true, template: { spec: { containers } } } };
      await kedge.client.patch({ ...deployment, ...deployment.metadata }, "strategic", edit);
      await kedge.patch(widget, { spec: { same: 2, hand: 1 } });
    }
    await deploy(objects(true));

    const gist = async (ref) => {
      const { metadata, spec } = await kedge.get(ref);
      const labels = Object.entries(metadata.labels).filter(([name]) => !name.includes("fluxcd"));
      return { labels, finalizers: metadata.finalizers, spec };
    };
    expect(await Promise.all(refs(ours).map(gist))).toEqual(await Promise.all(refs(theirs).map(gist)));
  });
});
