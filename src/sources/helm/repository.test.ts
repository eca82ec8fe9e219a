import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { chartArchive, startHelmRepository } from "../../../test/support/helm-repository.ts";
import { startRegistry } from "../../../test/support/registry.ts";
import { tool } from "../../../test/support/tools.ts";
import { fetchChart, openRepository } from "./repository.ts";

const login = { username: "ann", password: "s3cret" };

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

async function helmFolder() {
  const dir = await mkdtemp(join(tmpdir(), "kedge-helm-"));
  onTestFinished(() => rm(dir, { recursive: true }));
  const env = { HOME: dir, HELM_CONFIG_HOME: dir, HELM_CACHE_HOME: dir };
  return { dir, helm: async (...args) => promisify(execFile)(await tool("helm"), args, { cwd: dir, env }) };
}

describe("an HTTP repository", () => {
  it.each([[[]], [["--json"]]])("is read as `helm repo index` %j writes it, under a path", async (flags) => {
    const server = await started(startHelmRepository());
    const { dir, helm } = await helmFolder();
    for (const version of ["1.9.0", "1.10.0"]) {
      await writeFile(join(dir, `web-${version}.tgz`), chartArchive("web", version));
      server.serve(`/stable/web-${version}.tgz`, chartArchive("web", version));
    }
    await helm("repo", "index", ".", ...flags);
    server.serve("/stable/index.yaml", await readFile(join(dir, "index.yaml")));
    expect(await fetchChart({ url: `${server.url}/stable` }, "web")).toEqual(chartArchive("web", "1.10.0"));
  });

  it("chooses among pre-releases as Helm does, where npm's rules would find none", async () => {
    const server = await started(startHelmRepository());
    for (const version of ["1.2.0-beta.1", "1.10.0-alpha.1", "2.1.0-rc.1"]) server.publish("web", version);
    const range = ">=1.0.0-0 <2.0.0";
    const { stdout } = await (await helmFolder()).helm(
      "show",
      "chart",
      "web",
      "--repo",
      server.url,
      "--version",
      range,
    );
    const repository = openRepository({ url: server.url });
    const { version } = await repository.find("web", range);
    expect([version, /^version: (.*)/m.exec(stdout)[1]]).toEqual(["1.10.0-alpha.1", "1.10.0-alpha.1"]);
    await expect(repository.find("web", ">=1.0.0 <2.0.0")).rejects.toThrow("no 'web' chart with version");
  });

  it("refuses a chart that differs from the digest in the index", async () => {
    const server = await started(startHelmRepository());
    server.publish("web", "1.0.0");
    server.serve("/web-1.0.0.tgz", chartArchive("web", "1.0.0", { extra: "" }));
    await expect(fetchChart({ url: server.url }, "web")).rejects.toThrow("differs from the repository's index");
  });

  it("sends the login to another host only under passCredentials", async () => {
    const server = await started(startHelmRepository({ login }));
    const mirror = await started(startHelmRepository({ login }));
    mirror.publish("web", "1.0.0");
    server.publish("web", "1.0.0", {}, { urls: [`${mirror.url}/web-1.0.0.tgz`] });
    await expect(fetchChart({ url: server.url, login }, "web")).rejects.toThrow("401 Unauthorized");
    expect(mirror.requests[0].authorization).toBeUndefined();
    expect(await fetchChart({ url: server.url, login, passCredentials: true }, "web")).toEqual(
      chartArchive("web", "1.0.0"),
    );
  });

  it("shares a download among those with the same login, and with no one else", async () => {
    const server = await started(startHelmRepository({ login }));
    server.publish("web", "1.0.0");
    await Promise.all(Array.from({ length: 50 }, () => fetchChart({ url: server.url, login }, "web")));
    expect(server.requests.map(({ path }) => path)).toEqual(["/index.yaml", "/web-1.0.0.tgz"]);
    for (const other of [undefined, { ...login, password: "guess" }]) {
      await expect(fetchChart({ url: server.url, login: other }, "web")).rejects.toThrow("401");
    }
  });

  it("follows an index that points into a registry", async () => {
    const [server, registry] = [await started(startHelmRepository()), await started(startRegistry())];
    await registry.pushChart("charts", "web", "1.0.0");
    server.publish("web", "1.0.0", {}, { urls: [`${registry.url}/charts/web:1.0.0`] });
    expect(await fetchChart({ url: server.url, insecure: true }, "web")).toEqual(chartArchive("web", "1.0.0"));
  });
});

describe("an OCI repository", () => {
  it("gives the chart that `helm push` stored, with a plus sign in its version", async () => {
    const registry = await started(startRegistry());
    const { dir, helm } = await helmFolder();
    await writeFile(join(dir, "web.tgz"), chartArchive("web", "0.11.0+build.1"));
    await helm("push", "web.tgz", `${registry.url}/charts`, "--plain-http");
    await registry.pushChart("charts", "web", "0.9.0");
    await registry.pushArtifact("charts/web", "20240101", { a: "" });

    const repository = openRepository({ url: `${registry.url}/charts/`, insecure: true });
    for (const range of ["", "0.*", "0.11.0+build.1"]) {
      const chart = await repository.find("web", range);
      expect([chart.version, await chart.download()]).toEqual([
        "0.11.0+build.1",
        chartArchive("web", "0.11.0+build.1"),
      ]);
    }
    await expect(repository.find("web", "2.x")).rejects.toThrow("no 'web' chart with version matching '2.x'");
    await expect(fetchChart({ url: `${registry.url}/charts` }, "web")).rejects.toThrow(
      "only the `insecure` setting allows",
    );
  });
});
