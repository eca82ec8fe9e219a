import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import yaml from "js-yaml";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { conditionOf } from "../src/api/object.ts";
import { gitRepositoryController } from "../src/controllers/git-repository/controller.ts";
import { helmChartController } from "../src/controllers/helm-chart/controller.ts";
import { helmRepositoryController } from "../src/controllers/helm-repository/controller.ts";
import { readArchive } from "../src/render/archive.ts";
import { cosignKeyPair } from "./support/cosign.ts";
import { startGitServer } from "./support/git-server.ts";
import { eventually, flux, startKedge } from "./support/harness.ts";
import { chartArchive, startHelmRepository } from "./support/helm-repository.ts";
import { startRegistry } from "./support/registry.ts";

const login = { username: "ann", password: "s3cret-pw" };
let kedge: Awaited<ReturnType<typeof startKedge>>;

beforeAll(async () => {
  kedge = await startKedge({ services: [gitRepositoryController, helmRepositoryController, helmChartController] });
});
afterAll(() => kedge.stop());

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

const repository = (namespace, spec) =>
  kedge.apply(flux("HelmRepository", namespace, "charts", { interval: "1h", ...spec }));
const chart = (namespace, spec = {}, name = "web") =>
  kedge.apply(
    flux("HelmChart", namespace, name, {
      interval: "1h",
      chart: "web",
      sourceRef: { kind: "HelmRepository", name: "charts" },
      ...spec,
    }),
  );
const secret = (namespace, name, stringData) =>
  kedge.apply({ apiVersion: "v1", kind: "Secret", metadata: { namespace, name }, stringData });
const at = (object, version) => kedge.ready(object, ({ status }) => status.artifact.revision === version);
const download = async (url) => Buffer.from(await (await fetch(url)).arrayBuffer());

describe("a HelmRepository", () => {
  it("serves an exact copy of the index, polls without downloading, and outlives a broken index", async () => {
    const [server, namespace] = [await started(startHelmRepository()), await kedge.namespace()];
    server.publish("web", "1.0.0");
    const charts = await kedge.ready(await repository(namespace, { url: server.url, interval: "100ms" }));
    const { artifact, url } = charts.status;
    expect(artifact.path).toBe(`helmrepository/${namespace}/charts/index-${artifact.revision.slice(7)}.yaml`);
    await eventually(() => server.requests.length > 3);
    expect(server.requests.filter(({ status }) => status === 200)).toHaveLength(1);
    expect((await kedge.get(charts)).metadata.resourceVersion).toBe(charts.metadata.resourceVersion);
    expect(await download(url)).toEqual(await download(`${server.url}/index.yaml`));

    server.serve("/index.yaml", "<html>Sign in</html>");
    await kedge.failed(charts, /^IndexationFailed: .*not a Helm repository index/);
    expect((await kedge.get(charts)).status.artifact).toEqual(artifact);
    await at(await chart(namespace), "1.0.0");
    await kedge.delete(charts);
    await kedge.gone(charts);
    expect((await fetch(artifact.url)).status).toBe(404);
  });

  it.each([
    [{ url: "oci://127.0.0.1:1/charts" }, /^URLInvalid: .*type 'oci'/],
    [{ url: "http://127.0.0.1:1", type: "oci" }, /^URLInvalid: .*needs an oci:\/\/ URL/],
    [
      { url: "oci://127.0.0.1:1/charts", type: "oci", provider: "aws" },
      /spec.provider: cloud workload identity \(aws\)/,
    ],
    [{ url: "http://127.0.0.1:1", accessFrom: { namespaceSelectors: [{}] } }, /spec.accessFrom/],
  ])("stalls, with its charts, on %j", async (spec, message) => {
    const namespace = await kedge.namespace();
    for (const object of [await repository(namespace, spec), await chart(namespace)]) {
      await kedge.failed(object, message);
      expect(conditionOf(await kedge.get(object), "Stalled").status).toBe("True");
    }
  });
});

describe("a HelmChart", () => {
  it("follows its range as soon as the index changes, and recovers from a version that does not exist yet", async () => {
    const [server, namespace] = [await started(startHelmRepository()), await kedge.namespace()];
    server.publish("web", "1.0.0");
    const [web, early] = [
      await chart(namespace, { version: "1.x" }),
      await chart(namespace, { version: "2.x" }, "early"),
    ];
    const charts = await repository(namespace, { url: server.url });
    const first = await at(web, "1.0.0");
    expect(first.status).toMatchObject({
      observedChartName: "web",
      artifact: { path: `helmchart/${namespace}/web/web-1.0.0.tgz` },
    });
    expect(conditionOf(first, "Ready")).toMatchObject({
      reason: "ChartPullSucceeded",
      message: "pulled 'web' chart with version '1.0.0'",
    });
    expect(await download(first.status.url)).toEqual(chartArchive("web", "1.0.0"));
    await kedge.failed(early, /^InvalidChartReference: .*no 'web' chart with version matching '2.x'/);

    server.publish("web", "1.1.0");
    server.publish("web", "2.0.0");
    const { status } = await kedge.reconcile(charts);
    expect((await at(web, "1.1.0")).status.observedSourceArtifactRevision).toBe(status.artifact.revision);
    await at(early, "2.0.0");
  });

  it("is made again, with its index, after the storage is wiped", async () => {
    const [server, namespace] = [await started(startHelmRepository()), await kedge.namespace()];
    server.publish("web", "1.0.0", { "small.yaml": "size: 1" });
    await repository(namespace, { url: server.url });
    const spec = { valuesFiles: ["small.yaml", "absent.yaml"], ignoreMissingValuesFiles: true };
    const web = await at(await chart(namespace, spec), "1.0.0+1");
    expect(web.status.observedValuesFiles).toEqual(["small.yaml"]);
    for (const kind of ["helmchart", "helmrepository"])
      await rm(join(kedge.storagePath, kind, namespace), { recursive: true });
    const rebuilt = await readFile(await kedge.ctx.artifacts.fileOf(web.status.artifact, web));
    expect(Buffer.from(readArchive(rebuilt).get("web/values.yaml")).toString()).toBe("size: 1\n");
  });

  it("costs one download for many, and one status write each", async () => {
    const [server, namespace] = [await started(startHelmRepository()), await kedge.namespace()];
    server.publish("web", "1.0.0");
    await kedge.ready(await repository(namespace, { url: server.url }));
    const statuses = new Set();
    onTestFinished(
      kedge.ctx.stores.of("HelmChart").onChange((object) => {
        const ready = object?.metadata.namespace === namespace && conditionOf(object, "Ready");
        // A pass that a busy machine slows down also writes that it is at work.
        if (ready && ready.status !== "Unknown") statuses.add(object.metadata.resourceVersion);
      }),
    );
    const all = await Promise.all(Array.from({ length: 40 }, (_, index) => chart(namespace, {}, `web-${index}`)));
    await Promise.all(all.map((object) => at(object, "1.0.0")));
    expect(server.requests.map(({ path }) => path)).toEqual(["/index.yaml", "/web-1.0.0.tgz"]);
    await eventually(() => statuses.size >= 40);
    expect(statuses.size).toBe(40);
  });

  it("gets no private chart that another namespace has just downloaded", async () => {
    const [locked, open] = [await started(startHelmRepository({ login })), await started(startHelmRepository())];
    const [owner, other] = [await kedge.namespace(), await kedge.namespace()];
    for (const server of [locked, open]) server.publish("web", "1.0.0", {}, { urls: [`${locked.url}/web-1.0.0.tgz`] });
    const charts = await repository(owner, { url: locked.url, secretRef: { name: "login" } });
    await kedge.failed(charts, /^AuthenticationFailed: .*login' *: Secret.* not found/);
    await secret(owner, "login", login);
    await at(await chart(owner), "1.0.0");

    await repository(other, { url: open.url });
    await kedge.failed(await chart(other), /^ChartPullError: .*401/);
    expect(JSON.stringify([kedge.logs, kedge.events])).not.toContain(login.password);
  });

  it("does not pass the login of a repository's new address to the hosts of its old index", async () => {
    const [former, moved] = [await started(startHelmRepository()), await started(startHelmRepository({ login }))];
    const namespace = await kedge.namespace();
    former.publish("web", "1.0.0", {}, { urls: [`${former.url}/web-1.0.0.tgz`] });
    await kedge.ready(await repository(namespace, { url: former.url }));
    await secret(namespace, "login", { ...login, password: "mistyped" });
    const spec = { url: moved.url, secretRef: { name: "login" }, passCredentials: true };
    await kedge.failed(await repository(namespace, spec), /401/);
    await at(await chart(namespace), "1.0.0");
    expect(former.requests.filter(({ authorization }) => authorization)).toEqual([]);

    moved.publish("web", "2.0.0", {}, { urls: [`${former.url}/web-2.0.0.tgz`] });
    former.publish("web", "2.0.0");
    await kedge.delete(flux("HelmChart", namespace, "web"));
    await kedge.gone(flux("HelmChart", namespace, "web"));
    await secret(namespace, "login", login);
    await kedge.ready(await kedge.reconcile(flux("HelmRepository", namespace, "charts")));
    await repository(namespace, { ...spec, suspend: true });
    await eventually(() => kedge.ctx.stores.of("HelmRepository").get(namespace, "charts").spec.suspend === true);
    await at(await chart(namespace), "2.0.0");
    expect(former.requests.at(-1).authorization).toMatch(/^Basic /);
  });

  it("is packaged from Git, on a new version or on every revision, with its own namespace's logins", async () => {
    const [git, server] = [await started(startGitServer()), await started(startHelmRepository({ login }))];
    const [namespace, other] = [await kedge.namespace(), await kedge.namespace()];
    server.publish("db", "1.0.0");
    const dependencies = [{ name: "db", version: "1.x", repository: `${server.url}/` }];
    const metadata = (version) => ({
      "web/Chart.yaml": yaml.dump({ apiVersion: "v2", name: "web", version, dependencies }),
    });
    const repo = await git.repository(metadata("1.0.0"));
    await secret(namespace, "login", login);
    await repository(namespace, { url: server.url, secretRef: { name: "login" } });
    const [source] = await Promise.all(
      [namespace, other].map((where) =>
        kedge.apply(flux("GitRepository", where, "git", { url: repo.url, interval: "1h", ref: { branch: "main" } })),
      ),
    );
    const sourceRef = { kind: "GitRepository", name: "git" };
    const byVersion = await at(await chart(namespace, { sourceRef }), "1.0.0");
    const byRevision = await chart(namespace, { sourceRef, reconcileStrategy: "Revision" }, "each");
    expect([...readArchive(await download(byVersion.status.artifact.url)).keys()]).toContain("web/charts/db-1.0.0.tgz");

    const commit = await repo.commit({ "web/values.yaml": "a: 1" });
    await kedge.reconcile(source);
    await at(byRevision, `1.0.0+${commit.slice(0, 12)}`);
    const same = await kedge.ready(byVersion, ({ status }) => status.observedSourceArtifactRevision.endsWith(commit));
    expect(same.status.artifact).toEqual(byVersion.status.artifact);
    await repo.commit(metadata("1.0.1"));
    await kedge.reconcile(source);
    expect(conditionOf(await at(byVersion, "1.0.1"), "Ready").reason).toBe("ChartPackageSucceeded");

    const stranger = await chart(other, { sourceRef });
    await kedge.failed(stranger, /^DependencyBuildError: dependency 'db' .*401/);
    expect(conditionOf(await kedge.get(stranger), "BuildFailed").status).toBe("True");
  });

  it("comes from a registry, whose HelmRepository has no status", async () => {
    const [registry, namespace] = [await started(startRegistry({ login })), await kedge.namespace()];
    for (const version of ["0.9.0", "0.11.0"]) await registry.pushChart("charts", "web", version);
    await secret(namespace, "pull", { ".dockerconfigjson": JSON.stringify({ auths: { [registry.host]: login } }) });
    const charts = await repository(namespace, {
      url: `${registry.url}/charts`,
      type: "oci",
      insecure: true,
      secretRef: { name: "pull" },
    });
    const web = await at(await chart(namespace, { version: "0.*" }), "0.11.0");
    expect(await download(web.status.artifact.url)).toEqual(chartArchive("web", "0.11.0"));
    expect((await kedge.get(charts)).status?.conditions).toBeUndefined();
  });

  it("is served only while signed, where it asks for verification", async () => {
    const [registry, author] = [await started(startRegistry()), await started(cosignKeyPair())];
    const namespace = await kedge.namespace();
    await author.sign(`${registry.host}/charts/web@${await registry.pushChart("charts", "web", "1.0.0")}`);
    await secret(namespace, "keys", { "author.pub": author.publicKey });
    await repository(namespace, { url: `${registry.url}/charts`, type: "oci", insecure: true });
    const web = await at(
      await chart(namespace, { verify: { provider: "cosign", secretRef: { name: "keys" } } }),
      "1.0.0",
    );
    expect(conditionOf(web, "SourceVerified").status).toBe("True");

    await registry.pushChart("charts", "web", "1.0.0", { "values.yaml": "unsigned: true" });
    const after = await kedge.reconcile(web);
    expect(conditionOf(after, "SourceVerified")).toMatchObject({ status: "False", reason: "ChartVerificationError" });
    expect(await download(after.status.artifact.url)).toEqual(chartArchive("web", "1.0.0"));
  });

  it("refuses verification where there is no signature to check", async () => {
    const [server, namespace] = [await started(startHelmRepository()), await kedge.namespace()];
    server.publish("web", "1.0.0");
    await repository(namespace, { url: server.url });
    const web = await chart(namespace, { verify: { provider: "cosign", secretRef: { name: "keys" } } });
    await kedge.failed(web, /only a chart from a HelmRepository of type 'oci'/);
    expect((await kedge.get(web)).status.artifact).toBeUndefined();
  });
});
