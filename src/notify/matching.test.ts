import { expect, test } from "vitest";
import { commit, fluxEvent, revision } from "../../test/support/notifications.ts";
import { alertMatches } from "./matching.ts";
import { mergeMetadata } from "./metadata.ts";
import { isFor } from "./provider-types.ts";

const from = (source) => ({ eventSources: [{ kind: "Kustomization", name: "*", ...source }] });

async function match(spec, { event = {}, namespace = "apps", noCrossNamespaceRefs = false } = {}) {
  const problems = [];
  const matches = await alertMatches({ metadata: { namespace }, spec: { ...from({}), ...spec } }, fluxEvent(event), {
    noCrossNamespaceRefs,
    labelsOf: async () => ({ team: "a" }),
    misconfigured: (_, problem) => problems.push(problem),
  });
  return { matches, problems };
}

test.each([
  [from({ name: "web" }), true],
  [from({ name: "api" }), false],
  [from({ kind: "HelmRelease" }), false],
  [from({ namespace: "other" }), false],
  [from({ apiVersion: "kustomize.toolkit.fluxcd.io/v1beta2" }), true],
  [from({ apiVersion: "kustomize.config.k8s.io/v1" }), false],
  [from({ matchLabels: { team: "a" } }), true],
  [from({ matchLabels: { team: "a", tier: "b" } }), false],
  [{ suspend: true }, false],
  [{ inclusionList: ["nothing", "(?i)BROKE\\z"] }, true],
  [{ inclusionList: ["succeeded"] }, false],
  [{ inclusionList: ["broke"], exclusionList: ["^it"] }, false],
])("%j matches: %s", async (spec, matches) => {
  expect(await match(spec)).toEqual({ matches, problems: [] });
});

test("severity info takes errors too, and error takes nothing else", async () => {
  expect((await match({ eventSeverity: "info" })).matches).toBe(true);
  expect((await match({ eventSeverity: "error" }, { event: { severity: "info" } })).matches).toBe(false);
});

test("another namespace is heard only where that is allowed", async () => {
  const spec = from({ namespace: "apps" });
  expect((await match(spec, { namespace: "ops" })).matches).toBe(true);
  expect(await match(spec, { namespace: "ops", noCrossNamespaceRefs: true })).toEqual({
    matches: false,
    problems: [expect.stringContaining("'Kustomization/apps/*'")],
  });
});

test("a broken regexp is named, and silences nothing", async () => {
  const problems = [expect.stringContaining("spec.exclusionList[0]")];
  expect(await match({ exclusionList: ["("] })).toEqual({ matches: true, problems });
});

test("metadata comes from four places, and the emitter's wins", () => {
  const metadata = {
    "event.toolkit.fluxcd.io/own": "object",
    "event.toolkit.fluxcd.io/env": "object",
    "kustomize.toolkit.fluxcd.io/revision": "emitter",
    "kustomize.toolkit.fluxcd.io/token": "internal",
    "example.com/foreign": "dropped",
  };
  const spec = { summary: "summary", eventMetadata: { env: "alert", summary: "alert", revision: "alert" } };
  expect(mergeMetadata(fluxEvent({ metadata }), { spec })).toEqual({
    metadata: { own: "object", env: "alert", summary: "summary", revision: "emitter" },
    conflicts: ["env", "summary", "revision"],
  });
});

const takers = (event) =>
  ["slack", "generic", "github", "giteapullrequestcomment"].filter((type) => isFor(type, fluxEvent(event)));

test("a routine success goes to generic and Git providers, not to chat", () => {
  const metadata = { revision, commit_status: "update" };
  expect(takers({ severity: "info", reason: "ReconciliationSucceeded", metadata })).toEqual(["generic", "github"]);
});

test("a failure reaches commit statuses", () => {
  expect(takers({})).toEqual(["slack", "generic", "github"]);
});

test.each([
  "ApprovalRequired",
  "WindowClosed",
  "ArtifactFailed",
  "SourceNotReady",
  "DependentsDeleting",
  "PendingRelease",
  "Resumed",
  "RollbackSucceeded",
  "UninstallSkipped",
])("%s passes no commit status", (reason) => {
  for (const kind of ["Kustomization", "HelmRelease"]) {
    expect(takers({ severity: "info", reason, involvedObject: { kind } })).toEqual(["slack", "generic"]);
  }
});

test.each([
  ["HelmRelease", "UpgradeSucceeded"],
  ["Kustomization", "Recovered"],
  ["GitRepository", "NewArtifact"],
])("a %s passes a commit status with %s", (kind, reason) => {
  expect(takers({ severity: "info", reason, involvedObject: { kind } })).toContain("github");
});

test("a commit status needs an outcome and a commit, and a comment needs a pull request", () => {
  const oci = `latest@sha256:${"a".repeat(64)}`;
  expect(takers({ severity: "info", reason: "DependencyNotReady" })).not.toContain("github");
  expect(takers({ metadata: { revision: oci } })).not.toContain("github");
  expect(takers({ metadata: { revision: oci, originRevision: revision } })).toContain("github");
  expect(takers({ metadata: { revision: "1.2.3", commit } })).toContain("github");
  expect(takers({ metadata: { change_request: "7" } })).toContain("giteapullrequestcomment");
});
