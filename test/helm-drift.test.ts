import { describe, expect, test, vi } from "vitest";
import { conditionOf, refOf, timestamp } from "../src/api/object.ts";
import { eventually } from "./support/harness.ts";
import { conditions, configMap, startReleases } from "./support/releases.ts";

const { kedge, helm, app } = await startReleases({ overrideManagers: ["overridden"] });
const enabled = { mode: "enabled" };
const replicas = async (web) => (await web.get("Deployment")).spec.replicas;
const scale = (web, count) => kedge.patch(web.ref("Deployment"), { spec: { replicas: count } });
const untilReplicas = (web, count) => kedge.until(web.ref("Deployment"), ({ spec }) => spec.replicas === count);
const untilCondition = (web, type, status = "True") =>
  kedge.until(web.release, (object) => conditionOf(object, type)?.status === status);

function hold(web, until) {
  const annotations = { "kedge.dev/hold-until": timestamp(new Date(until)), "kedge.dev/hold-fields": "/spec/replicas" };
  return kedge.patch(web.ref("Deployment"), { metadata: { annotations }, spec: { replicas: 0 } }, "kedge-hold");
}

describe.concurrent("drift from a release", () => {
  test("stands by default, until the next upgrade", async () => {
    const web = await app();
    await web.deploy({});
    await scale(web, 0);
    expect(conditions(await kedge.reconcile(web.release))).not.toHaveProperty("Drifted");
    expect(await replicas(web)).toBe(0);
    await web.deploy({ values: { message: "new" } });
    expect(await replicas(web)).toBe(1);
  });

  test.each([true, false])("is repaired at once, with no revision (server-side apply: %s)", async (serverSideApply) => {
    const web = await app();
    expect(conditions(await web.deploy({ driftDetection: enabled, install: { serverSideApply } })).Drifted).toBe(
      "False NoDriftDetected",
    );
    await scale(web, 0);
    await untilReplicas(web, 1);
    await kedge.delete(web.ref("ConfigMap"));
    const restored = await kedge.until(web.ref("ConfigMap"), Boolean);
    expect(restored.metadata.annotations["meta.helm.sh/release-name"]).toBe("web");
    const events = kedge.eventsOf(web.release).filter(({ reason }) => reason.startsWith("Drift"));
    expect(events.slice(0, 2).map(({ severity, reason, message }) => `${severity} ${reason} ${message}`)).toEqual([
      expect.stringMatching(/^error DriftDetected Cluster state of release .*\/web.v1 has drifted.*\n.*replicas/),
      expect.stringMatching(/^info DriftCorrected .*has been corrected:\n.*replicas.*kubectl-edit/),
    ]);
    expect(await web.history()).toEqual(["1 deployed"]);
  });

  test.each([{ driftDetection: { mode: "warn" } }, { annotations: { "kedge.dev/drift": "warn" } }])(
    "is only reported with %j",
    async (spec) => {
      const web = await app();
      await web.deploy(spec);
      await scale(web, 0);
      const drifted = await untilCondition(web, "Drifted");
      expect([conditions(drifted).Ready, await replicas(web)]).toEqual(["True InstallSucceeded", 0]);
      await scale(web, 1);
      await untilCondition(web, "Drifted", "False");
    },
  );

  test("that was reported is cleared by an upgrade, and repaired once the mode allows", async () => {
    const web = await app();
    await web.deploy({ driftDetection: { mode: "warn" } });
    await scale(web, 0);
    await untilCondition(web, "Drifted");
    const values = { message: "new" };
    expect(conditions(await web.deploy({ values, driftDetection: { mode: "warn" } })).Drifted).toBe(
      "False NoDriftDetected",
    );
    await scale(web, 0);
    await untilCondition(web, "Drifted");
    await web.deploy({ values, driftDetection: enabled });
    expect(await replicas(web)).toBe(1);
  });

  test("is left where a rule or the object says so", async () => {
    const web = await app();
    const extra = [configMap("free", {}, { "helm.toolkit.fluxcd.io/driftDetection": "disabled" })];
    const ignore = [{ paths: ["/spec/replicas"], target: { kind: "Deployment" } }];
    await web.deploy({ values: { extra }, driftDetection: { ...enabled, ignore } });
    await scale(web, 0);
    await kedge.delete(web.ref("ConfigMap", "free"));
    await kedge.reconcile(web.release);
    expect([await replicas(web), await web.get("ConfigMap", "free")]).toEqual([0, undefined]);
    await web.deploy({ values: { extra }, driftDetection: enabled });
    expect(await replicas(web)).toBe(1);
  });

  test("is measured against the stored manifest, and a Secret gets its real value back", async () => {
    const web = await app();
    await kedge.apply({ ...web.ref("ConfigMap", "facts"), data: { colour: "red" } });
    const message = '{{ (lookup "v1" "ConfigMap" .Release.Namespace "facts").data.colour }}';
    const secret = { ...web.ref("Secret"), stringData: { password: "hunter22" } };
    await web.deploy({ values: { message, extra: [secret] }, driftDetection: enabled });
    await kedge.patch(web.ref("ConfigMap", "facts"), { data: { colour: "blue" } });
    await kedge.patch(web.ref("ConfigMap"), { data: { message: "edited" } });
    await kedge.patch(secret, { stringData: { password: "edited" } });
    await kedge.reconcile(web.release);
    expect([await web.message(), atob((await kedge.get(secret)).data.password)]).toEqual(["red", "hunter22"]);
    expect(JSON.stringify([kedge.logs, kedge.events])).not.toMatch(new RegExp(`hunter22|${btoa("hunter22")}`));
  });

  test("puts a Secret's value back into a ConfigMap, and not the mask that messages show", async () => {
    const web = await app();
    await kedge.apply({ ...web.ref("Secret", "keys"), stringData: { token: "swordfish" } });
    const valuesFrom = [{ kind: "Secret", name: "keys", valuesKey: "token", targetPath: "message" }];
    await web.deploy({ valuesFrom, driftDetection: enabled });
    await kedge.patch(web.ref("ConfigMap"), { data: { message: "edited" } });
    const repaired = await kedge.until(web.ref("ConfigMap"), ({ data }) => data.message !== "edited");
    expect(repaired.data.message).toBe("swordfish");
    await eventually(() => kedge.eventsOf(web.release).some(({ reason }) => reason === "DriftCorrected"));
    expect(JSON.stringify([kedge.logs, kedge.events])).not.toContain("swordfish");
  });

  test("does not include what others add, unless --override-manager names them", async () => {
    const web = await app();
    await web.deploy({ driftDetection: enabled });
    await kedge.patch(web.ref("ConfigMap"), { data: { left: "1" } });
    await kedge.patch(web.ref("ConfigMap"), { data: { undone: "1" } }, "overridden");
    for (const fieldManager of ["kubectl-set", "overridden"]) {
      const containers = [{ name: "web", env: [{ name: fieldManager, value: "1" }] }];
      const patch = { spec: { template: { spec: { containers } } } };
      await kedge.client.patch(refOf(web.ref("Deployment")), "strategic", patch, { fieldManager });
    }
    await kedge.reconcile(web.release);
    const [{ env }] = (await web.get("Deployment")).spec.template.spec.containers;
    expect(env).toEqual([{ name: "kubectl-set", value: "1" }]);
    expect((await web.get("ConfigMap")).data).toEqual({ message: "hello", left: "1" });
  });

  test("by the helm command is answered with one upgrade, once that has finished", async () => {
    const web = await app();
    await web.deploy({ driftDetection: enabled });
    await helm.deploy(web.namespace, "web", { replicas: 2 }, ["--force-conflicts", "--wait"]);
    await kedge.ready(web.release, ({ status }) => status.history[0].version > 1);
    expect([await web.history(), await replicas(web)]).toEqual([["1 superseded", "2 superseded", "3 deployed"], 1]);
  });

  test.each(["enabled", "warn", "disabled"])(
    "is no cause for two releases to fight over an object, and is reported on both (mode: %s)",
    async (mode) => {
      const web = await app();
      const other = await app("other", web.namespace);
      const driftDetection = { mode };
      const sharing = (by) => ({ driftDetection, values: { extra: [configMap("shared", { by })] } });
      const untilKeptBy = (name) =>
        Promise.all(
          [web, other].map(({ release }) =>
            kedge.until(release, (object) =>
              new RegExp(`^[^\\n]*/${name}, which keeps it[^\\n]*$`).test(
                conditionOf(object, "OwnershipConflict")?.message,
              ),
            ),
          ),
        );
      await web.deploy(sharing("web"));
      await other.deploy(sharing("other"));
      const [loser] = await untilKeptBy("other");
      const { data, metadata } = await web.get("ConfigMap", "shared");
      expect([data.by, conditionOf(loser, "Ready").status]).toEqual(["other", mode === "disabled" ? "True" : "False"]);

      await web.deploy(sharing("web again"));
      await untilKeptBy("web");
      await web.deploy({ driftDetection });
      for (const { release } of [web, other]) {
        await kedge.ready(release, (object) => !conditionOf(object, "OwnershipConflict"));
      }
      expect(await web.get("ConfigMap", "shared")).toMatchObject({
        metadata: { uid: metadata.uid },
        data: { by: "other" },
      });
    },
  );

  test("leaves both Ready where two releases declare the very same object", async () => {
    const web = await app();
    const other = await app("other", web.namespace);
    for (const each of [web, other])
      await each.deploy({ values: { extra: [configMap("same")] }, driftDetection: enabled });
    expect(conditions(await untilCondition(web, "OwnershipConflict")).Ready).toBe("True InstallSucceeded");
  });
});

test("a hold stands through an upgrade and a restart, and ends by itself with drift detection off", async () => {
  const [applied, merged] = await Promise.all([app(), app()]);
  await Promise.all([applied.deploy({}), merged.deploy({ install: { serverSideApply: false } })]);
  for (const web of [applied, merged]) {
    await hold(web, Date.now() + 3_600_000);
    await untilCondition(web, "Held");
    await web.deploy({ values: { image: "web:2", replicas: 2 } });
  }
  await kedge.restart();
  for (const web of [applied, merged]) {
    await kedge.reconcile(web.release);
    expect((await web.get("Deployment")).spec).toMatchObject({
      replicas: 0,
      template: { spec: { containers: [{ image: "web:2" }] } },
    });
    await hold(web, Date.now() + 1500);
  }
  for (const web of [applied, merged]) {
    await untilReplicas(web, 2);
    expect(await web.history()).toHaveLength(2);
  }
});

test("an upgrade sends only what has changed, and an idle interval nothing", async () => {
  const web = await app();
  const spec = {
    interval: "100ms",
    chart: { interval: "1h" },
    driftDetection: enabled,
    valuesFrom: [{ kind: "Secret", name: "absent", optional: true }],
  };
  await web.deploy(spec);
  const passes = vi.spyOn(kedge.ctx.metrics, "reconciled");
  const requests = vi.spyOn(kedge.ctx.client, "request");
  const sent = () =>
    requests.mock.calls
      .map(([{ method, path }]) => `${method} ${path}`)
      .filter((line) => line.includes(web.namespace) && !line.endsWith("/events"));
  const idle = async () => {
    passes.mockClear();
    requests.mockClear();
    await eventually(
      () => passes.mock.calls.filter(([{ metadata }]) => metadata.namespace === web.namespace).length >= 4,
    );
    return sent();
  };
  // The watches need a moment to catch up with the install.
  await eventually(async () => expect(await idle()).toEqual([]));

  await web.deploy({ ...spec, values: { message: "new" } });
  expect(sent().filter((line) => !/secrets|helmreleases/.test(line))).toEqual([
    `PATCH /api/v1/namespaces/${web.namespace}/configmaps/web`,
  ]);
  await eventually(async () => expect(await idle()).toEqual([]));
});
