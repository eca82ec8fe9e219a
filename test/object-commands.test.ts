import { dump, loadAll } from "js-yaml";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { fluxKinds } from "../src/api/kinds.ts";
import { runCli, startCli } from "./support/cli.ts";
import { startGitServer } from "./support/git-server.ts";
import { eventually, flux, startKedge } from "./support/harness.ts";
import { startHelmRepository } from "./support/helm-repository.ts";
import { startSshServer } from "./support/ssh-server.ts";

let [cluster, git, charts, repository, namespace] = [];
const ref = (kind, name) => ({ ...fluxKinds[kind], namespace, name });
const kedge = (line, options) => runCli([...line.split(" "), "-n", namespace], options);
const failsWith = (pattern) => ({ code: 1, stderr: expect.stringMatching(pattern) });
const configMap = (name) => dump({ apiVersion: "v1", kind: "ConfigMap", metadata: { name } });

async function succeeds(line, options) {
  const result = await kedge(line, options);
  expect(result.code, result.stderr).toBe(0);
  return result.stdout;
}

beforeAll(async () => {
  [cluster, git, charts] = await Promise.all([
    startKedge(),
    startGitServer({ authorization: `Basic ${btoa("reader:s3cret")}` }),
    startHelmRepository(),
  ]);
  namespace = await cluster.namespace();
  repository = await git.repository({ "apps/first.yaml": configMap("first") });
  charts.publish("web", "1.0.0", { "templates/web.yaml": configMap("web") });
});
afterAll(() => Promise.all([cluster.stop(), git.close(), charts.close()]));

describe("kedge create", () => {
  it("makes a source with its Secret, and what applies it, and waits for each", async () => {
    await succeeds(`create source git fleet --url ${repository.url} --branch main -u reader -p s3cret --interval 1h`);
    await succeeds(
      `create ks apps --source fleet --path apps --prune=true --target-namespace ${namespace} --label team=web`,
    );
    await succeeds(`create source helm charts --url ${charts.url} --interval 1h`);
    await succeeds("create hr web --source HelmRepository/charts --chart web");
    for (const name of ["first", "web"]) {
      expect(await cluster.get({ apiVersion: "v1", kind: "ConfigMap", namespace, name })).toBeDefined();
    }
  });

  it("fails with the cause, also when that lies in a source", async () => {
    expect(await kedge("create ks broken --source fleet --path nowhere")).toMatchObject(failsWith(/broken: .*nowhere/));
    expect(await kedge("create hr lost --source HelmRepository/charts --chart absent")).toMatchObject(
      failsWith(/error: .*absent/),
    );
  });

  it("makes a deploy key with which the source can fetch", async () => {
    const ssh = await startSshServer();
    try {
      const url = ssh.urlOf(repository.dir);
      const { stderr } = await kedge(`create secret git deploy --url ${url}`);
      ssh.authorize(/deploy key: (.*)/.exec(stderr)[1]);
      await succeeds(`create source git private --url ${url} --branch main --secret-ref deploy`);
      await succeeds("delete source git private -s");
    } finally {
      ssh.close();
    }
  });

  it("makes a Receiver at the address that its Secret announced", async () => {
    const { stderr } = await kedge("create secret receiver hook --type generic --hostname hooks.example.com");
    await succeeds("create receiver hook --type generic --secret-ref hook --resource GitRepository/fleet");
    const { status } = await cluster.get(ref("Receiver", "hook"));
    expect(stderr).toContain(`https://hooks.example.com${status.webhookPath}\n`);
  });

  it("replaces the whole spec of an object that exists", async () => {
    await succeeds("create alert-provider chat --type slack --channel deploys");
    await succeeds("create alert-provider chat --type generic");
    expect((await cluster.get(ref("Provider", "chat"))).spec).toEqual({ type: "generic" });
  });
});

describe("kedge get", () => {
  it("lists one kind, or all, with revisions", async () => {
    const revision = `main@sha1:${repository.head.slice(0, 8)}`;
    expect(await succeeds("get sources git fleet")).toMatch(
      new RegExp(`^NAME +REVISION +SUSPENDED +READY +MESSAGE\nfleet +${revision} +False +True +stored`),
    );
    const all = await succeeds("get all");
    for (const row of [
      /^helmrelease\/web +1\.0\.0 +False +True/m,
      /^kustomization\/broken +False +False/m,
      /^provider\/chat +False +True/m,
    ]) {
      expect(all).toMatch(row);
    }
  });

  it("filters by status and label, across namespaces, and prints data", async () => {
    expect(await succeeds("get ks --status-selector ready=false --no-header")).toMatch(/^broken [^\n]*\n$/);
    expect(await succeeds("get kustomizations -A -l team=web --show-source")).toMatch(
      new RegExp(`^${namespace} +apps +GitRepository/${namespace}/fleet`, "m"),
    );
    expect(JSON.parse(await succeeds("get ks -o json")).items.map(({ metadata }) => metadata.name)).toEqual([
      "apps",
      "broken",
    ]);
    expect(loadAll(await succeeds("get hr/web -o yaml"))).toMatchObject([
      { kind: "HelmRelease", status: { history: [{}] } },
    ]);
  });

  it("says what is wrong with a request", async () => {
    expect(await kedge("get ks absent")).toMatchObject(failsWith(/Kustomization "absent" not found/));
    expect(await kedge("get pods")).toMatchObject(failsWith(/"pods" is not a kind/));
    expect(await kedge("get ks --status-selector ready")).toMatchObject(failsWith(/CONDITION=/));
  });
});

describe("kedge reconcile", () => {
  it("fetches first with --with-source, while get and events watch", async () => {
    const watchers = [
      ["get", "ks", "apps"],
      ["events", "--for", "ks/apps"],
    ].map((args) => startCli([...args, "-w", "-n", namespace]));
    try {
      await eventually(() => watchers.every(({ stdout }) => stdout.includes("MESSAGE")));
      const commit = await repository.commit({ "apps/second.yaml": configMap("second") });
      await succeeds("reconcile kustomization apps --with-source");
      expect((await cluster.get(ref("Kustomization", "apps"))).status.lastAppliedRevision).toContain(commit);
      await eventually(() => watchers[0].stdout.includes(commit) && watchers[1].stdout.includes("second created"));
    } finally {
      await Promise.all(watchers.map((watcher) => watcher.stop()));
    }
  });

  it("finds a new chart through the HelmChart, and forces an upgrade", async () => {
    charts.publish("web", "1.1.0", { "templates/web.yaml": configMap("web") });
    await succeeds("reconcile hr web --with-source");
    expect((await cluster.get(ref("HelmRelease", "web"))).status.history[0]).toMatchObject({
      chartVersion: "1.1.0",
      version: 2,
    });
    await succeeds("reconcile hr web --force --reset");
    expect((await cluster.get(ref("HelmRelease", "web"))).status.history[0].version).toBe(3);
  });

  it("fails with the object's message, or at its timeout", async () => {
    expect(await kedge("reconcile ks broken")).toMatchObject(failsWith(/nowhere/));
    await succeeds("create ks later --source fleet --depends-on broken --no-wait");
    await cluster.failed(ref("Kustomization", "later"), /DependencyNotReady/);
    expect(await kedge("reconcile ks later --timeout 1s")).toMatchObject(failsWith(/timed out waiting.*later/));
  });
});

describe("kedge suspend and resume", () => {
  it("record for how long and why, which get shows without terminal codes", async () => {
    await succeeds("suspend ks apps --for 2h --reason migration\u001b[2J");
    const { annotations } = (await cluster.get(ref("Kustomization", "apps"))).metadata;
    const until = annotations["kedge.dev/suspend-until"];
    expect(Math.round((Date.parse(until) - Date.now()) / 3_600_000)).toBe(2);
    expect(await succeeds("get ks apps")).toContain(`[suspended until ${until}: migration [2J]`);
    expect(await kedge("reconcile ks apps")).toMatchObject(failsWith(/is suspended/));

    await succeeds("resume ks apps");
    const { metadata, spec, status } = await cluster.get(ref("Kustomization", "apps"));
    expect([spec.suspend, status.observedGeneration]).toEqual([undefined, metadata.generation]);
    expect(Object.keys(metadata.annotations).filter((name) => name.startsWith("kedge.dev/suspend"))).toEqual([]);
  });

  it("take every object of a kind only with --all", async () => {
    expect(await kedge("suspend hr")).toMatchObject(failsWith(/names or --all/));
    await succeeds("suspend hr --all");
    expect((await succeeds("get hr")).match(/ True +(True|False) /g)).toHaveLength(2);
    await succeeds("resume hr --all");
    expect((await cluster.get(ref("HelmRelease", "lost"))).spec.suspend).toBeUndefined();
  });
});

describe("kedge events, tree, export and delete", () => {
  it("events lists an object's own and its source's", async () => {
    await eventually(async () => {
      const stdout = await succeeds("events --for Kustomization/broken");
      expect(stdout).toMatch(/Normal +NewArtifact +GitRepository\/fleet[\s\S]*Warning .*Kustomization\/broken/);
      expect(stdout).not.toContain("Kustomization/apps");
    });
    expect(await succeeds("events --types warning")).not.toContain("Normal");
  });

  it("tree descends into releases, and stops where two Kustomizations manage each other", async () => {
    const spec = { interval: "1h", prune: false, suspend: true, sourceRef: { kind: "GitRepository", name: "fleet" } };
    const entry = (kind, name) => ({
      id: `${namespace}_${name}_${fluxKinds[kind].apiVersion.split("/")[0]}_${kind}`,
      v: "v1",
    });
    const inventories = {
      ping: [entry("Kustomization", "pong"), entry("HelmRelease", "web")],
      pong: [entry("Kustomization", "ping"), entry("Kustomization", "pong")],
    };
    for (const [name, entries] of Object.entries(inventories)) {
      await cluster.apply(flux("Kustomization", namespace, name, spec));
      await cluster.client.patch(
        ref("Kustomization", name),
        "merge",
        { status: { inventory: { entries } } },
        { subresource: "status" },
      );
    }
    expect((await succeeds("tree ks ping")).replaceAll(`${namespace}/`, "").split("\n")).toEqual([
      "Kustomization/ping",
      "├── Kustomization/pong",
      "│   └── Kustomization/ping (see above)",
      "└── HelmRelease/web",
      "    └── ConfigMap/web",
      "",
    ]);
    const { resources } = JSON.parse(await succeeds("tree ks ping --compact -o json"));
    expect(resources[1]).toEqual({
      resource: {
        Namespace: namespace,
        Name: "web",
        GroupKind: { Group: "helm.toolkit.fluxcd.io", Kind: "HelmRelease" },
      },
    });
  });

  it("export leaves out the cluster's own fields, and Secrets unless asked", async () => {
    const [source, ...others] = loadAll(await succeeds("export source git --all"));
    expect([Object.keys(source), source.metadata, others]).toEqual([
      ["apiVersion", "kind", "metadata", "spec"],
      { namespace, name: "fleet" },
      [],
    ]);
    const [, secret] = loadAll(await succeeds("export source git fleet --with-credentials"));
    expect(secret.data.password).toBe(btoa("s3cret"));
    expect(loadAll(await succeeds("export secret fleet"))).toEqual([secret]);
  });

  it("export leaves out an approval and a suspension's end, and keeps the settings", async () => {
    const settings = { "kedge.dev/approval": "required" };
    await cluster.patch(ref("Kustomization", "ping"), {
      metadata: { annotations: { ...settings, "kedge.dev/approved": "4f2a" } },
    });
    await succeeds("suspend ks ping --for 1h --reason test");
    const [{ metadata, spec }] = loadAll(await succeeds("export ks ping"));
    expect([metadata.annotations, spec.suspend]).toEqual([settings, true]);
  });

  it("an error shows the cluster's text without terminal codes", async () => {
    const condition = {
      type: "AwaitingApproval",
      status: "True",
      reason: "ApprovalRequired",
      lastTransitionTime: "2026-01-01T00:00:00Z",
    };
    const conditions = [{ ...condition, message: "\u001b[2J waits for approval (token 0123456789abcdef)" }];
    await cluster.client.patch(
      ref("Kustomization", "pong"),
      "merge",
      { status: { conditions } },
      { subresource: "status" },
    );
    expect(await kedge("approve ks pong --token other")).toMatchObject(failsWith(/waiting now: +\[2J waits/));
  });

  it("delete asks first, and says what goes with the object", async () => {
    expect(await kedge("delete ks apps", { input: "n\n" })).toMatchObject(failsWith(/and all that it has applied\?/));
    expect((await cluster.get(ref("Kustomization", "apps"))).metadata.deletionTimestamp).toBeUndefined();
    await succeeds("delete ks apps", { input: "y\n" });
    await cluster.gone({ apiVersion: "v1", kind: "ConfigMap", namespace, name: "first" });
    await succeeds("delete secret deploy --silent");
    expect(await kedge("export secret deploy")).toMatchObject(failsWith(/not found/));
  });
});
