import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dump, load, loadAll } from "js-yaml";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { fluxKinds } from "../src/api/kinds.ts";
import { certificate } from "./support/certificate.ts";
import { runCli, runKubectl, startCli } from "./support/cli.ts";
import { startGitServer } from "./support/git-server.ts";
import { clusterAccess, eventually, flux } from "./support/harness.ts";
import { chartArchive } from "./support/helm-repository.ts";
import { startTestSandbox } from "./support/sandbox.ts";
import { sshKeyPair, startSshServer } from "./support/ssh-server.ts";

// These tests add and remove CRDs, so they have a cluster of their own, and follow one another on it.
const dir = mkdtempSync(join(tmpdir(), "kedge-install-"));
const env = { KUBECONFIG: join(dir, "kubeconfig"), GIT_PASSWORD: "s3cret-token" };
const kedge = (...args) => runCli(args, { env });
const kubectl = (...args) => runKubectl(args, { env });
const ref = (apiVersion, kind, name, namespace = "flux-system") => ({ apiVersion, kind, name, namespace });
const deployment = (name, namespace) => ref("apps/v1", "Deployment", name, namespace);
const sync = { ...fluxKinds.Kustomization, namespace: "flux-system", name: "flux-system" };
const succeeds = { code: 0 };
const failsWith = (pattern) => ({ code: 1, stderr: expect.stringMatching(pattern) });
let [sandbox, cluster, git, repository, controllers] = [];

function workload(name, namespace, labels = {}) {
  const template = { metadata: { labels: { app: name } }, spec: { containers: [{ name, image: `${name}:1` }] } };
  const spec = { replicas: 1, selector: { matchLabels: { app: name } }, template };
  return { apiVersion: "apps/v1", kind: "Deployment", metadata: { name, namespace, labels }, spec };
}

const bootstrap = (...args) =>
  kedge("bootstrap", "git", "--url", repository.url, "--path", "clusters/prod", "--allow-insecure-http", ...args);

/** Does the kubelet's part: runs the Deployment's arguments with a token of its service account. */
async function runAsInstalled() {
  const { serviceAccountName, containers } = (await cluster.get(deployment("kedge"))).spec.template.spec;
  const config = load(readFileSync(env.KUBECONFIG, "utf8"));
  config.users[0].user.token = (
    await kubectl("create", "token", serviceAccountName, "-n", "flux-system")
  ).stdout.trim();
  writeFileSync(join(dir, "pod-kubeconfig"), dump(config));
  // A pod's ports and volume are its own; on this machine they are not.
  const listeners = ["storage", "events", "receiver", "metrics", "health", "dashboard"];
  const ours = [...listeners.map((name) => `--${name}-addr=127.0.0.1:0`), `--storage-path=${join(dir, "data")}`];
  const podEnv = { KUBECONFIG: join(dir, "pod-kubeconfig"), RUNTIME_NAMESPACE: "flux-system" };
  const running = startCli([...containers[0].args, ...ours], { env: podEnv });
  await eventually(() => expect(running.stdout + running.stderr).toContain("the controllers are running"));
  return running;
}

beforeAll(async () => {
  sandbox = await startTestSandbox({ dir });
  cluster = clusterAccess(sandbox.kubeconfig);
  git = await startGitServer({ authorization: `Basic ${btoa(`git:${env.GIT_PASSWORD}`)}` });
});

afterAll(async () => {
  await controllers?.stop();
  cluster.client.close();
  await Promise.all([sandbox.stop(), git.close()]);
  rmSync(dir, { recursive: true });
});

describe("kedge install", () => {
  it("asks for an image, and other commands ask for the install", async () => {
    expect(await kedge("install")).toMatchObject(failsWith(/--image is needed/));
    expect(await kedge("get", "ks")).toMatchObject(failsWith(/run "kedge install"/));
  });

  it("exports manifests whose pod is admitted at the restricted level, with probes and a read-only root", async () => {
    const { stdout } = await kedge(
      "install",
      "--export",
      "--image",
      "kedge:1",
      "-n",
      "strict",
      "--run-arg=--concurrent=2",
    );
    const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
    await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: "strict", labels } });
    const applied = await runKubectl(["apply", "--server-side", "--warnings-as-errors", "-f", "-"], {
      env,
      input: stdout,
    });
    expect(applied).toMatchObject({ code: 0, stderr: "" });
    const { spec } = await cluster.until(deployment("kedge", "strict"), ({ status }) => status.availableReplicas === 1);
    expect(spec.template.spec.containers[0]).toMatchObject({
      args: expect.arrayContaining(["--concurrent=2"]),
      livenessProbe: { httpGet: { path: "/healthz" } },
      readinessProbe: { httpGet: { path: "/readyz" } },
      securityContext: { readOnlyRootFilesystem: true },
    });
    expect(loadAll(stdout).filter(({ kind }) => kind === "CustomResourceDefinition")).toHaveLength(11);
  });

  it("does not drop a tenant lockdown by an upgrade", async () => {
    const install = (...args) => kedge("install", "--image", "kedge:1", "-n", "second", "--no-wait", ...args);
    expect(await install("--run-arg=--no-cross-namespace-refs=true")).toMatchObject(succeeds);
    expect(await install()).toMatchObject(failsWith(/runs with --no-cross-namespace-refs,/));
    expect(await install("--run-arg=--no-cross-namespace-refs")).toMatchObject(succeeds);
    expect(await install("--force")).toMatchObject(succeeds);
  });

  it("refuses a flag with which the controllers would not start", async () => {
    const install = (...args) => kedge("install", "--image", "kedge:1", "--export", ...args);
    expect(await install("--run-arg=--requeue-dependency=5s")).toMatchObject(
      failsWith(/would not start: unknown option '--requeue-dependency=5s'/),
    );
    expect(await install("--run-arg=--feature-gates=OOMWatch=true")).toMatchObject(failsWith(/OOMWatch is not one of/));
    expect(await install("--run-arg=--of-a-newer-image", "--force")).toMatchObject(succeeds);
  });

  it("keeps its namespace for an object whose owner is outside it", async () => {
    const metadata = { name: "operator" };
    await cluster.apply({ apiVersion: "rbac.authorization.k8s.io/v1", kind: "ClusterRole", metadata });
    const {
      apiVersion,
      kind,
      metadata: owner,
    } = await cluster.get(ref("rbac.authorization.k8s.io/v1", "ClusterRole", "operator"));
    const ownerReferences = [{ apiVersion, kind, name: owner.name, uid: owner.uid }];
    const secret = {
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name: "key", namespace: "second", ownerReferences },
    };
    await cluster.apply(secret);
    const { stdout, stderr } = await kedge("uninstall", "-n", "second", "--keep-crds", "--dry-run");
    expect(stderr).toContain("stays, since it holds Secret/second/key");
    expect(stdout).not.toContain("Namespace/second");
    await cluster.client.delete(ref("v1", "Secret", "key", "second"));
  });

  it("is undone by uninstall, which leaves the CRDs to another installation", async () => {
    expect(await kedge("install", "--image", "kedge:1", "-n", "second")).toMatchObject(succeeds);
    expect(await kedge("uninstall", "-s", "-n", "second")).toMatchObject(
      failsWith(/another Kedge.*strict.*--keep-crds/),
    );
    expect(await kedge("uninstall", "-s", "-n", "second", "--keep-crds")).toMatchObject(succeeds);
    expect(await kedge("uninstall", "-n", "strict")).toMatchObject(failsWith(/not confirmed/));
    expect(await kedge("uninstall", "-s", "-n", "strict")).toMatchObject(succeeds);
    const left = await kubectl(
      "get",
      "crd,clusterrole,clusterrolebinding,deploy,svc",
      "-A",
      "-l",
      "app.kubernetes.io/name=kedge",
    );
    expect(left.stdout).toBe("");
    await cluster.until(
      ref("v1", "Namespace", "strict"),
      (namespace) => !namespace || namespace.metadata.deletionTimestamp,
    );
  });
});

describe("kedge bootstrap git, on a cluster that Flux has managed", () => {
  const fluxController = workload("kustomize-controller", "flux-system", { "app.kubernetes.io/part-of": "flux" });
  const components = "clusters/prod/flux-system/gotk-components.yaml";
  const imageCrd = {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: "imagepolicies.image.toolkit.fluxcd.io" },
  };
  let web = null;

  beforeAll(async () => {
    const chartRef = { kind: "GitRepository", name: "flux-system" };
    const release = { interval: "10m", chart: { spec: { chart: "./db-1.0.0.tgz", sourceRef: chartRef } } };
    repository = await git.repository({
      [components]: `${dump(fluxController)}---\n${dump(imageCrd)}`,
      "clusters/prod/web.yaml": dump(workload("web", "default")),
      "clusters/prod/db.yaml": dump(flux("HelmRelease", "flux-system", "db", release)),
      "db-1.0.0.tgz": chartArchive("db", "1.0.0", { "templates/db.yaml": dump(workload("db", "flux-system")) }),
    });
    await kedge("install", "--crds-only");
    await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: "flux-system" } });
    const owned = (object) => {
      const labels = {
        "kustomize.toolkit.fluxcd.io/name": "flux-system",
        "kustomize.toolkit.fluxcd.io/namespace": "flux-system",
      };
      const metadata = { ...object.metadata, labels: { ...object.metadata.labels, ...labels } };
      return cluster.client.apply({ ...object, metadata }, { fieldManager: "kustomize-controller" });
    };
    await owned(fluxController);
    web = (await owned(workload("web", "default"))).object;
    await cluster.apply(
      flux("Kustomization", "flux-system", "flux-system", {
        interval: "10m",
        path: "./clusters/prod",
        prune: true,
        sourceRef: chartRef,
      }),
    );
    const entries = ["flux-system_kustomize-controller", "default_web"].map((id) => ({
      id: `${id}_apps_Deployment`,
      v: "v1",
    }));
    await cluster.client.patch(sync, "merge", { status: { inventory: { entries } } }, { subresource: "status" });
  });

  it("pushes nothing while Flux runs, or if the commit would prune CRDs", async () => {
    expect(await bootstrap("--image", "kedge:1")).toMatchObject(failsWith(/Flux is running.*kustomize-controller/));
    await cluster.patch(fluxController, { spec: { replicas: 0 } });
    expect(await kedge("install", "--image", "kedge:1")).toMatchObject(failsWith(/would undo this one/));
    expect(await bootstrap("--image", "kedge:1")).toMatchObject(failsWith(/holds CRDs.*imagepolicies/));
    expect(await repository.git("rev-parse", "HEAD")).toBe(repository.head);
    await repository.commit({ [components]: dump(fluxController) });
  });

  it("takes over under the installed service account and arguments: Flux goes, and workloads stay", async () => {
    const result = await bootstrap("--image", "kedge:1", "--no-wait");
    expect(result).toMatchObject(succeeds);
    expect(result.stderr + (await repository.git("show", "HEAD"))).not.toContain(env.GIT_PASSWORD);
    controllers = await runAsInstalled();

    const { status } = await cluster.ready(sync);
    expect(status.lastAppliedRevision).toBe(`main@sha1:${await repository.git("rev-parse", "HEAD")}`);
    await cluster.ready({ ...fluxKinds.HelmRelease, namespace: "flux-system", name: "db" });
    await cluster.gone(fluxController);
    expect((await cluster.get(web)).metadata).toMatchObject({ uid: web.metadata.uid, generation: 1 });
    expect(controllers.stdout + controllers.stderr).not.toMatch(/forbidden/i);
  });

  it("upgrades when run again, keeps the user's patches, and commits only a change", async () => {
    const file = "clusters/prod/flux-system/kustomization.yaml";
    const commitFlag = (value) => {
      const patch = dump([{ op: "add", path: "/spec/template/spec/containers/0/args/-", value }]);
      const patches = [{ patch, target: { kind: "Deployment", name: "kedge" } }];
      return repository.commit({
        [file]: dump({ ...load(readFileSync(join(repository.dir, file), "utf8")), patches }),
      });
    };
    await commitFlag("--kube-api-qps=500");
    expect(await bootstrap("--image", "kedge:2")).toMatchObject(failsWith(/would not start.*--kube-api-qps/));
    expect(await repository.git("rev-parse", "HEAD")).toBe(repository.head);

    await commitFlag("--concurrent=3");
    expect(await bootstrap("--image", "kedge:2")).toMatchObject({ code: 0, stderr: expect.stringContaining("pushed") });
    const [container] = (await cluster.get(deployment("kedge"))).spec.template.spec.containers;
    expect(container).toMatchObject({ image: "kedge:2", args: expect.arrayContaining(["--concurrent=3"]) });
    expect(await bootstrap("--image", "kedge:2")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("up to date"),
    });
  });

  it("refuses to follow another folder, or to commit credentials", async () => {
    expect(await bootstrap("--image", "kedge:2", "--path", "clusters/test")).toMatchObject(
      failsWith(/follows the path "clusters\/prod"/),
    );
    const url = repository.url.replace("//", "//git:token@");
    expect(await bootstrap("--image", "kedge:2", "--url", url)).toMatchObject(failsWith(/would be committed/));
  });

  it("adds a new authority to the login that it keeps", async () => {
    const open = await startGitServer();
    try {
      const { url } = await open.repository();
      const { cert: ca } = await certificate();
      writeFileSync(join(dir, "ca.crt"), ca);
      const run = (...args) =>
        runCli(["bootstrap", "git", "-n", "trust", "--url", url, "--image", "kedge:1", "--no-wait", ...args], {
          env: { KUBECONFIG: env.KUBECONFIG },
        });
      expect(await run("--password", "first", "--allow-insecure-http")).toMatchObject(succeeds);
      await kedge("suspend", "ks", "trust", "-n", "trust");
      expect(await run("--ca-file", join(dir, "ca.crt"))).toMatchObject(succeeds);
      const { data } = await cluster.get(ref("v1", "Secret", "trust", "trust"));
      expect(data).toEqual({ username: btoa("git"), password: btoa("first"), "ca.crt": btoa(ca) });
      expect(await kedge("uninstall", "-s", "-n", "trust", "--keep-crds")).toMatchObject(succeeds);
    } finally {
      await open.close();
    }
  });

  it("starts an empty repository over SSH", async () => {
    const [ssh, key, empty] = await Promise.all([startSshServer(), sshKeyPair(), git.repository()]);
    try {
      ssh.authorize(key.publicKey);
      writeFileSync(join(dir, "key"), key.identity);
      const flags = ["--url", ssh.urlOf(empty.dir), "--private-key-file", join(dir, "key"), "--image", "kedge:1"];
      const result = await runCli(["bootstrap", "git", "-n", "edge", ...flags], {
        env: { KUBECONFIG: env.KUBECONFIG },
      });
      expect(result).toMatchObject(succeeds);
      expect(await empty.git("ls-files")).toBe(
        "edge/gotk-components.yaml\nedge/gotk-sync.yaml\nedge/kustomization.yaml",
      );
      await kedge("suspend", "ks", "edge", "-n", "edge");
      expect(await kedge("uninstall", "-s", "-n", "edge", "--keep-crds")).toMatchObject(succeeds);
    } finally {
      ssh.close();
    }
  });

  it("is uninstalled with every workload left running, even by controllers that have not stopped", async () => {
    const planned = await kedge("uninstall", "--dry-run");
    expect(planned.stdout, planned.stderr).toContain("HelmRelease/flux-system/db\n");
    expect(await kedge("uninstall", "--silent")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("flux-system stays"),
    });
    expect((await kubectl("get", "crd", "-o", "name")).stdout).toBe("");
    const { stdout } = await kubectl("get", "deployments", "-A", "-o", "name");
    expect(stdout).toBe("deployment.apps/web\ndeployment.apps/db\n");
    expect(await cluster.get(ref("v1", "Secret", "sh.helm.release.v1.db.v1"))).toBeDefined();
  });
});
