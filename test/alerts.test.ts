import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { conditionOf } from "../src/api/object.ts";
import { startGitServer } from "./support/git-server.ts";
import { eventually, flux, startKedge } from "./support/harness.ts";
import { fluxEvent, recordingServer } from "./support/notifications.ts";

let kedge = null;
beforeAll(async () => {
  kedge = await startKedge();
});
afterAll(() => kedge.stop());

/** An Alert and its Provider, both called `name`, once the controllers know of them. */
async function alertTo(namespace, name, provider, spec = {}, metadata = {}) {
  const eventSources = [{ kind: "Kustomization", name: "*" }];
  await kedge.apply(flux("Provider", namespace, name, provider));
  const alert = await kedge.apply(
    flux("Alert", namespace, name, { providerRef: { name }, eventSources, ...spec }, metadata),
  );
  await eventually(() => ["Alert", "Provider"].every((kind) => kedge.ctx.stores.of(kind).get(namespace, name)));
  return alert;
}

const postBody = (body, headers = {}) =>
  fetch(`http://${kedge.ctx.listeners.addresses.events}/`, { method: "POST", body, headers });

async function post(namespace, changes = {}, object = {}) {
  const involvedObject = { ...fluxEvent().involvedObject, namespace, ...object };
  return (await postBody(JSON.stringify(fluxEvent({ involvedObject, ...changes })))).status;
}

const messagesAt = ({ requests }) => requests.map(({ json }) => json.message);
const saidOf = (object) =>
  kedge
    .eventsOf(object)
    .map(({ reason, message }) => `${reason}: ${message}`)
    .join("\n");
const recoveries = { annotations: { "kedge.dev/notify-recovery": "true" } };

test("a failing Kustomization yields one Slack message with its revision, and one more when it recovers", async () => {
  const namespace = await kedge.namespace();
  const [slack, silent, github, git] = await Promise.all([
    recordingServer(),
    recordingServer(),
    recordingServer(),
    startGitServer(),
  ]);
  onTestFinished(() => git.close());
  const repository = await git.repository({ "kustomization.yaml": "resources: [settings.yaml]" });
  const broken = repository.head;
  await kedge.apply({
    apiVersion: "v1",
    kind: "Secret",
    metadata: { namespace, name: "token" },
    stringData: { token: "t0ken" },
  });
  await alertTo(namespace, "slack", { type: "slack", address: slack.url }, { eventSeverity: "error" }, recoveries);
  await alertTo(namespace, "silent", { type: "generic", address: silent.url }, { eventSeverity: "error" });
  await alertTo(namespace, "status", { type: "github", address: `${github.url}/o/r`, secretRef: { name: "token" } });
  const source = await kedge.apply(
    flux("GitRepository", namespace, "repo", { url: repository.url, ref: { branch: "main" }, interval: "1h" }),
  );
  await kedge.ready(source);
  const spec = {
    sourceRef: { kind: "GitRepository", name: "repo" },
    interval: "1h",
    prune: true,
    targetNamespace: namespace,
  };
  const app = await kedge.apply(flux("Kustomization", namespace, "app", spec));
  await kedge.failed(app, /settings.yaml/);
  for (let retry = 0; retry < 3; retry++) await kedge.reconcile(app);

  const fixed = await repository.commit({ "settings.yaml": "{apiVersion: v1, kind: ConfigMap, metadata: {name: a}}" });
  await kedge.reconcile(source);
  await kedge.ready(app);
  const attachment = (color, text, commit) => ({
    color,
    author_name: `kustomization/app.${namespace}`,
    text: expect.stringMatching(text),
    fields: [{ title: "revision", value: `main@sha1:${commit}` }],
  });
  await eventually(() => slack.requests.some(({ body }) => body.includes("Recovered")));
  expect(slack.requests.map(({ json }) => json.attachments[0])).toMatchObject([
    attachment("danger", /settings.yaml/, broken),
    attachment("good", /^Recovered: Applied revision/, fixed),
  ]);
  const statuses = () =>
    github.requests.filter(({ json }) => json).map(({ url, json }) => `${url.slice(-40)} ${json.state}`);
  await eventually(() => expect([...new Set(statuses())]).toEqual([`${broken} failure`, `${fixed} success`]));
  expect(silent.requests).toHaveLength(1);
});

test("the event server takes an event once, and counts the repeats", async () => {
  const namespace = await kedge.namespace();
  const service = await recordingServer();
  await alertTo(namespace, "hook", { type: "generic", address: service.url }, { eventMetadata: { env: "prod" } });
  const metadata = { "kustomize.toolkit.fluxcd.io/revision": "v1" };
  const statuses = await Promise.all(Array.from({ length: 5 }, () => post(namespace, { metadata })));
  expect(statuses.sort()).toEqual([202, 429, 429, 429, 429]);
  await post(namespace, { severity: "trace", message: "unseen" });
  await post(namespace, { message: "last" });
  await eventually(() => expect(messagesAt(service)).toEqual(["it broke", "last"]));
  expect(service.requests[0].json.metadata).toEqual({ env: "prod", revision: "v1" });
  expect(await kedge.ctx.metrics.text()).toMatch(
    /gotk_event_http_request_duration_seconds_count\{(?=.*code="429").*handler="\/".*\} 4/,
  );
});

test("a success that follows a failure is no repeat, so the commit status does not stay failed", async () => {
  const namespace = await kedge.namespace();
  const service = await recordingServer();
  await alertTo(namespace, "hook", { type: "generic", address: service.url });
  const success = (took) => ({ severity: "info", reason: "ReconciliationSucceeded", message: `finished in ${took}` });
  const statuses = [];
  for (const event of [success("1s"), success("2s"), {}, success("3s"), {}, success("4s")])
    statuses.push(await post(namespace, event));
  expect(statuses).toEqual([202, 429, 202, 202, 429, 429]);
  await eventually(() => expect(messagesAt(service)).toEqual(["finished in 1s", "it broke", "finished in 3s"]));
});

test("a deleted Provider leaves no metric behind", async () => {
  const namespace = await kedge.namespace();
  await alertTo(namespace, "hook", { type: "generic", address: (await recordingServer()).url });
  const isCounted = async () => (await kedge.ctx.metrics.text()).includes(`deliveries_total{namespace="${namespace}"`);
  await post(namespace);
  await eventually(isCounted);
  await kedge.delete(flux("Provider", namespace, "hook"));
  await eventually(() => !kedge.ctx.stores.of("Provider").get(namespace, "hook"));
  expect(await isCounted()).toBe(false);
});

test("a repair of drift resolves no incident while its object is failing", async () => {
  const namespace = await kedge.namespace();
  const service = await recordingServer();
  await alertTo(namespace, "pager", { type: "pagerduty", address: service.url, channel: "key" });
  const sourceRef = { kind: "GitRepository", name: "absent" };
  await kedge.failed(
    await kedge.apply(flux("Kustomization", namespace, "web", { sourceRef, interval: "1h", prune: true })),
  );
  await eventually(
    () => conditionOf(kedge.ctx.stores.of("Kustomization").get(namespace, "web"), "Ready").status === "False",
  );
  const repair = { severity: "info", reason: "DriftCorrected" };
  await post(namespace, repair, { uid: "failing" });
  await post(namespace, repair, { uid: "other", name: "other" });
  const resolved = () =>
    service.requests.filter(({ json }) => json.event_action === "resolve").map(({ json }) => json.dedup_key);
  await eventually(() => resolved().includes("other"));
  expect(resolved()).toEqual(["other"]);
});

test("the event server refuses what is not an event", async () => {
  const answer = await postBody(JSON.stringify(fluxEvent({ metadata: { count: 1 } })));
  expect([answer.status, await answer.text()]).toEqual([400, "not an event: metadata.count must be a string\n"]);
  const latin1 = Buffer.from(JSON.stringify(fluxEvent({ message: "café" })), "latin1");
  for (const body of ["", "null", "{", "[]", latin1]) expect((await postBody(body)).status).toBe(400);
  expect((await postBody(Buffer.alloc(3 * 2 ** 20 + 1))).status).toBe(413);
  expect((await postBody(JSON.stringify(fluxEvent()), { origin: "http://127.0.0.1" })).status).toBe(403);
});

test("alerts outlive an outage and a restart, in order, with no credential on disk", async () => {
  const namespace = await kedge.namespace();
  const arrived = [];
  let down = true;
  const service = await recordingServer(({ json }) => (down ? { status: 503 } : void arrived.push(json.message)));
  const stringData = { address: `${service.url}/SECRET-path`, token: "SECRET-token" };
  await kedge.apply({ apiVersion: "v1", kind: "Secret", metadata: { namespace, name: "hook" }, stringData });
  const alert = await alertTo(namespace, "hook", { type: "generic-hmac", secretRef: { name: "hook" } });
  for (const message of "abc") await post(namespace, { message });
  await eventually(() => expect(saidOf(alert)).toMatch(/NotificationDispatchFailed: .* tried again: HTTP 503/));
  const metrics = await kedge.ctx.metrics.text();
  expect(metrics).toContain(`kedge_alert_queue_depth{namespace="${namespace}",provider="hook"} 3`);
  expect(metrics).toContain(`kedge_alert_deliveries_total{namespace="${namespace}",provider="hook",result="retrying"}`);

  const folder = join(kedge.storagePath, ".alerts/undelivered");
  const files = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
  expect(files.filter((text) => text.includes(namespace))).toHaveLength(3);
  expect([...files, ...kedge.logs].join()).not.toContain("SECRET");

  await kedge.restart();
  await post(namespace, { message: "d" });
  down = false;
  await eventually(() => expect(arrived).toEqual([..."abcd"]));
});

test("matchLabels reads the labels of the object that an event is about", async () => {
  const namespace = await kedge.namespace();
  const service = await recordingServer();
  const eventSources = [{ kind: "HelmRepository", name: "*", matchLabels: { team: "a" } }];
  await alertTo(namespace, "hook", { type: "generic", address: service.url }, { eventSources });
  for (const team of ["b", "a"]) {
    const { apiVersion, kind } = await kedge.apply(
      flux("HelmRepository", namespace, team, { url: service.url, suspend: true }, { labels: { team } }),
    );
    await post(namespace, { message: team }, { apiVersion, kind, name: team });
  }
  await eventually(() => expect(messagesAt(service)).toEqual(["a"]));
});

test("another controller's object recovers by a success, even across a restart, and may then fail again", async () => {
  const namespace = await kedge.namespace();
  const service = await recordingServer();
  const object = { apiVersion: "image.toolkit.fluxcd.io/v1", kind: "ImageRepository" };
  const spec = { eventSeverity: "error", eventSources: [{ kind: object.kind, name: "web" }] };
  await alertTo(namespace, "hook", { type: "generic", address: service.url }, spec, recoveries);
  const success = { severity: "info", reason: "Succeeded", message: "scanned" };
  for (const event of [success, {}, success, success, {}]) await post(namespace, event, object);
  await eventually(async () => !(await kedge.ctx.metrics.text()).includes(`queue_depth{namespace="${namespace}"`));
  await kedge.restart();
  await post(namespace, success, object);
  await eventually(() =>
    expect(messagesAt(service)).toEqual(["it broke", "Recovered: scanned", "it broke", "Recovered: scanned"]),
  );
});

test("a Provider that is missing or unsupported shows on the Alert, and a suspended one gets nothing", async () => {
  const namespace = await kedge.namespace();
  const service = await recordingServer();
  const provider = { type: "generic", address: service.url };
  const orphan = await alertTo(namespace, "orphan", provider, { providerRef: { name: "absent" } });
  const cloud = await alertTo(namespace, "cloud", { ...provider, type: "googlepubsub" });
  await alertTo(namespace, "paused", { ...provider, suspend: true });
  await post(namespace);
  await eventually(() => expect(saidOf(cloud)).toContain("'googlepubsub' is not supported"));
  expect(saidOf(orphan)).toContain(`Provider/${namespace}/absent not found`);
  expect(saidOf(flux("Provider", namespace, "cloud"))).toContain("UnsupportedField");
  expect(service.requests).toEqual([]);
});

test("a Provider that holds Flux's finalizer can be deleted", async () => {
  const metadata = { finalizers: ["finalizers.fluxcd.io"] };
  const provider = await kedge.apply(flux("Provider", await kedge.namespace(), "old", { type: "generic" }, metadata));
  await kedge.delete(provider);
  await kedge.gone(provider);
  expect(await kedge.get(provider)).toBeUndefined();
});

test("a suspension with an end is lifted from an Alert and a Provider", async () => {
  const namespace = await kedge.namespace();
  const metadata = { annotations: { "kedge.dev/suspend-until": new Date(Date.now() + 300).toISOString() } };
  const specs = { Provider: { type: "generic" }, Alert: { providerRef: { name: "paused" }, eventSources: [] } };
  for (const [kind, spec] of Object.entries(specs)) {
    const object = await kedge.apply(flux(kind, namespace, "paused", { ...spec, suspend: true }, metadata));
    expect((await kedge.until(object, ({ spec }) => !spec.suspend)).metadata.annotations).toBeUndefined();
  }
});
