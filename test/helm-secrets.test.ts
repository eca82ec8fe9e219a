import { describe, expect, test } from "vitest";
import { conditionOf } from "../src/api/object.ts";
import { eventually } from "./support/harness.ts";
import { hookPod, startReleases, webChart, widgetCrd } from "./support/releases.ts";

const { kedge, repository, app } = await startReleases();
repository.publish("careless", "1.0.0", {
  ...webChart,
  // The API server refuses the label, and quotes it.
  "templates/hook.yaml": `{{- with .Values.hook }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: careless
  labels: { password: "{{ $.Values.password }}!" }
  annotations: { helm.sh/hook: {{ . }} }
{{- end }}`,
  "templates/widget.yaml": `{{- with .Values.widget }}
apiVersion: {{ . }}
kind: Widget
metadata: { name: w }
spec: {{ $.Values.password }}
{{- end }}`,
});
const fromSecret = {
  chart: { chart: "careless" },
  valuesFrom: [{ kind: "Secret", name: "keys", valuesKey: "password", targetPath: "password" }],
};
const setPassword = (web, password) => kedge.apply({ ...web.ref("Secret", "keys"), stringData: { password } });

async function expectUnseen(web, password) {
  const { status } = await kedge.get(web.release);
  expect(JSON.stringify([status, kedge.eventsOf(web.release), kedge.logs])).not.toContain(password);
}

describe.concurrent("a value from a Secret is masked", () => {
  test.for([
    ["'in-quotes'", "in-quotes"],
    ["{first-item,second-item}", "first-item"],
    ["with\\,comma", "with,comma"],
  ])("as the chart sees it, when it was written %s", async ([written, seen]) => {
    const web = await app();
    await setPassword(web, written);
    await web.declare({ ...fromSecret, values: { message: "{{ fail (toString .Values.password) }}" } });
    await kedge.failed(web.release, /^InstallFailed/);
    await expectUnseen(web, seen);
  });

  test("when it is a number, which a template prints with an exponent", async () => {
    const web = await app();
    await kedge.apply({ ...web.ref("Secret", "keys"), stringData: { "values.yaml": "pin: 48151623" } });
    const valuesFrom = [{ kind: "Secret", name: "keys" }];
    await web.declare({ valuesFrom, values: { message: "{{ fail (toString .Values.pin) }}" } });
    await kedge.failed(web.release, /^InstallFailed/);
    await expectUnseen(web, "8151623");
  });

  test("when an uninstall fails, though the Secret has gone first", async () => {
    const web = await app();
    await setPassword(web, "uninstall-pw");
    await web.deploy({ ...fromSecret, values: { hook: "pre-delete" } });
    await kedge.delete(web.ref("Secret", "keys"));
    await kedge.delete(web.release);
    await kedge.failed(web.release, /^UninstallFailed.*pre-delete hook.*careless.*Invalid value/);
    await expectUnseen(web, "uninstall-pw");
  });

  test("when a rollback fails, though the Secret has changed since", async () => {
    const web = await app();
    await setPassword(web, "earlier-pw");
    await web.deploy({ ...fromSecret, values: { hook: "pre-rollback" } });
    await setPassword(web, "later-pw");
    const stalled = await web.stall({
      ...fromSecret,
      values: { extra: [hookPod("broken", "pre-upgrade", { tag: "fail" })] },
      upgrade: { remediation: { remediateLastFailure: true } },
    });
    expect(conditionOf(stalled, "Remediated").message).toMatch(/hook.yaml failed.*Invalid value/);
    await expectUnseen(web, "earlier-pw");
  });

  test("when drift cannot be repaired", async () => {
    const web = await app();
    const crd = widgetCrd(`${web.namespace}.example.com`);
    await kedge.until(await kedge.apply(crd), (object) => conditionOf(object, "Established")?.status === "True");
    const widget = web.ref("Widget", "w", `${crd.spec.group}/v1`);
    await setPassword(web, "repair-pw");
    await web.deploy({ ...fromSecret, values: { widget: widget.apiVersion }, driftDetection: { mode: "enabled" } });

    Object.assign(crd.spec.versions[0].schema.openAPIV3Schema, {
      properties: { spec: { type: "string", enum: ["a"] } },
    });
    await kedge.apply(crd);
    const probe = { ...web.ref("Widget", "probe", widget.apiVersion), spec: "b" };
    await eventually(() => expect(kedge.client.create(probe, { dryRun: true })).rejects.toThrow(/Unsupported value/));
    await kedge.delete(widget);
    await kedge.reconcile(web.release);
    await kedge.failed(web.release, /Unsupported value/);
    await expectUnseen(web, "repair-pw");
  });
});
