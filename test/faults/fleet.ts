// What the fault suite declares: two Kustomizations and a few HelmReleases, whose objects come and go.
import { fluxKinds } from "../../src/api/kinds.ts";
import { conditionOf, describe } from "../../src/api/object.ts";
import { flux } from "../support/harness.ts";
import { hookPod } from "../support/releases.ts";
import { judgedKinds } from "./judge.ts";

export const namespace = "fleet";
export const chart = { "templates/all.yaml": "{{- range .Values.objects }}\n---\n{{ toYaml . }}\n{{- end }}\n" };

function manifestOf(name, version) {
  const metadata = { name, labels: { judged: "true" } };
  if (!name.endsWith("-app")) return { apiVersion: "v1", kind: "ConfigMap", metadata, data: { version: `${version}` } };
  const labels = { app: name };
  const template = { metadata: { labels }, spec: { containers: [{ name: "app", image: `app:${version}` }] } };
  const spec = { revisionHistoryLimit: 0, selector: { matchLabels: labels }, template };
  return { apiVersion: "apps/v1", kind: "Deployment", metadata, spec };
}

const versionOf = ({ data, spec }) => data?.version ?? spec.template.spec.containers[0].image.replace("app:", "");
const configMapsIn = (group) => [...group.keys()].filter((name) => name.startsWith("item-"));
/** A ConfigMap that no commit changes, so that only drift repair can put it right. */
export const anchor = { apiVersion: "v1", kind: "ConfigMap", namespace, name: "anchor" };

// By default a failed action is not tried again, which most faults would turn into a release that has given up.
const retrying = { strategy: { name: "RetryOnFailure", retryInterval: "500ms" } };

export class Fleet {
  /** Each maps the name of an object to its version. */
  folders = { left: new Map([["left-app", 0]]).set(anchor.name, 0), right: new Map([["right-app", 0]]) };
  releases = new Map();
  #serial = 0;

  constructor(
    readonly cluster,
    readonly repository,
  ) {}

  declared() {
    return new Map([...Object.values(this.folders), ...this.releases.values()].flatMap((group) => [...group]));
  }

  async create(chartsUrl, random) {
    await this.#commit(false);
    const source = { url: this.repository.url, ref: { branch: "main" }, interval: "1h", timeout: "5s" };
    await this.cluster.apply(flux("GitRepository", namespace, "repo", source));
    await this.cluster.apply(flux("HelmRepository", namespace, "charts", { url: chartsUrl, interval: "1h" }));
    for (const name of Object.keys(this.folders)) {
      const sourceRef = { kind: "GitRepository", name: "repo" };
      const spec = { sourceRef, path: name, targetNamespace: namespace, interval: "1h", prune: true, wait: true };
      await this.cluster.apply(flux("Kustomization", namespace, name, spec));
    }
    for (const change of ["apply", "install"]) await this[change](random);
  }

  /** Adds and edits objects, and moves some to the other Kustomization. */
  async apply(random) {
    const [from, to] = random.some(Object.values(this.folders), 2);
    for (const name of random.some(configMapsIn(from), 2)) {
      to.set(name, from.get(name));
      from.delete(name);
    }
    for (const group of [from, to]) this.#grow(group, random, 3);
    await this.#commit();
  }

  async prune(random) {
    for (const group of Object.values(this.folders)) {
      const items = configMapsIn(group);
      for (const name of random.some(items, Math.max(3, items.length - 4))) group.delete(name);
    }
    await this.#commit();
  }

  /** `onFailure` becomes `spec.install` and `spec.upgrade`, until the release's next change. */
  async install(random, onFailure = retrying) {
    const name = `release-${++this.#serial}`;
    this.releases.set(name, new Map([[`${name}-app`, 0]]));
    this.#grow(this.releases.get(name), random, 4);
    return this.#declareRelease(name, onFailure);
  }

  async upgrade(random, onFailure = retrying) {
    const [name, group] = [...this.releases].at(-1);
    for (const item of random.some(configMapsIn(group), 2)) group.delete(item);
    this.#grow(group, random, 2);
    return this.#declareRelease(name, onFailure);
  }

  /** An upgrade that edits every object and adds one, then fails and is rolled back. What is declared stays as it was. */
  breakRelease() {
    const [name, group] = [...this.releases].at(-1);
    const edited = [...group.keys(), `item-${++this.#serial}`].map((each) => manifestOf(each, "broken"));
    const hook = hookPod(`${name}-hook`, "post-upgrade", { tag: "fail" });
    return this.#declareRelease(name, { remediation: { remediateLastFailure: true } }, [...edited, hook]);
  }

  mendRelease() {
    return this.#declareRelease([...this.releases.keys()].at(-1), retrying);
  }

  async uninstall(random) {
    const [name] = random.some(this.releases.keys(), 1);
    this.releases.delete(name);
    await this.cluster.delete(flux("HelmRelease", namespace, name));
  }

  /** Throws the first difference between the cluster and what is declared. */
  async check(saw) {
    for (const each of await this.#list(fluxKinds.Kustomization)) {
      requireReady(each);
      requireSame(describe(each), [each.status.lastAppliedRevision], [`main@sha1:${this.repository.head}`]);
      const inventory = each.status.inventory.entries.map(({ id }) => id.split("_")[1]);
      requireSame(`the inventory of ${describe(each)}`, inventory, [...this.folders[each.metadata.name].keys()]);
    }
    const names = [...this.releases.keys()];
    const releases = await this.#list(fluxKinds.HelmRelease);
    for (const each of releases) requireReady(each);
    requireSame("HelmReleases", releases.map(nameOf), names);
    requireSame(
      "HelmCharts",
      (await this.#list(fluxKinds.HelmChart)).map(nameOf),
      names.map((name) => `${namespace}-${name}`),
    );

    const stored = (await this.#list({ apiVersion: "v1", kind: "Secret" }, "owner=helm")).map(
      ({ metadata }) => metadata.labels,
    );
    // A fault between a release's last two writes leaves the revision before it `deployed`, until the next release.
    const isHistory = ({ name, status, version }) =>
      this.releases.has(name) &&
      ["superseded", "failed", "deployed"].includes(status) &&
      stored.some((later) => later.name === name && Number(later.version) > Number(version));
    const records = stored.filter((record) => !isHistory(record)).map(({ name, status }) => `${name} ${status}`);
    requireSame(
      "Helm's records",
      records,
      names.map((name) => `${name} deployed`),
    );
    await this.checkObjects(saw);
  }

  async checkObjects(saw) {
    const live = (await Promise.all(judgedKinds.map((kind) => this.#list(kind, "judged")))).flat();
    for (const each of live) saw(each);
    const wanted = [...this.declared()].map(([name, version]) => `${name}@${version}`);
    requireSame(
      "objects",
      live.map((each) => `${nameOf(each)}@${versionOf(each)}`),
      wanted,
    );
  }

  #list(kind, labelSelector?) {
    return this.cluster.client.list(kind, { namespace, labelSelector });
  }

  #grow(group, random, count) {
    const editable = [...group.keys()].filter((name) => name !== anchor.name);
    for (const name of random.some(editable, 2)) group.set(name, ++this.#serial);
    for (let added = 0; added < count; added++) group.set(`item-${++this.#serial}`, 0);
  }

  async #commit(announce = true) {
    const text = (group) => [...group].map((entry) => JSON.stringify(manifestOf(...entry))).join("\n---\n");
    const files = Object.entries(this.folders).map(([name, group]) => [`${name}/all.yaml`, text(group)]);
    const annotations = { "reconcile.fluxcd.io/requestedAt": await this.repository.commit(Object.fromEntries(files)) };
    if (announce) await this.cluster.patch(flux("GitRepository", namespace, "repo"), { metadata: { annotations } });
  }

  #declareRelease(name, onFailure, objects = [...this.releases.get(name)].map((entry) => manifestOf(...entry))) {
    return this.cluster.apply(
      flux("HelmRelease", namespace, name, {
        interval: "1h",
        chart: { spec: { chart: "objects", sourceRef: { kind: "HelmRepository", name: "charts" } } },
        install: onFailure,
        upgrade: onFailure,
        values: { objects },
      }),
    );
  }
}

const nameOf = ({ metadata }) => metadata.name;

function requireReady(object) {
  const ready = conditionOf(object, "Ready");
  if (ready?.status === "True" && object.status.observedGeneration === object.metadata.generation) return;
  throw new Error(`${describe(object)} is not Ready: ${JSON.stringify(object.status?.conditions)}`);
}

function requireSame(subject, found, wanted) {
  if (found.toSorted().join() === wanted.toSorted().join()) return;
  const missing = wanted.filter((each) => !found.includes(each));
  const surplus = found.filter((each, index) => !wanted.includes(each) || found.indexOf(each) !== index);
  throw new Error(`${subject}: missing [${missing}], left over [${surplus}]`);
}
