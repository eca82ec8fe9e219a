import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type Luck, ReleaseModel, remediate } from "../../../test/support/release-model.ts";
import { noFailures } from "./ledger.ts";
import type { FailurePolicy, Policy } from "./policy.ts";

type Arrange = (model: ReleaseModel) => unknown;

const retry: FailurePolicy = { is: "retry", interval: 300_000, ignoreTestFailures: false };
const installed: Arrange = (model) => model.settle();
const byHelm: Arrange = (model) => model.byHand();
const then =
  (first: Arrange, second: Arrange): Arrange =>
  async (model) => {
    await first(model);
    await second(model);
  };
const newValues: Arrange = (model) => model.want({ values: { n: model.desired.generation } });
const changed = then(installed, newValues);
const failedInstall: Arrange = (model) => {
  model.luck = () => "fail";
  return model.settle();
};

/** Steps are written as they are expected: `upgrade!` fails, `upgrade?` is refused, `upgrade*` and `upgrade+` crash. */
const marks: Record<string, Luck> = { "!": "fail", "?": "refused", "*": "crash", "+": "late crash" };

// biome-ignore format: a table
const cases: [name: string, policy: Partial<Policy>, arrange: Arrange | undefined, steps: string, end: string][] = [
  ["installs what is absent", {}, undefined, "install", "done InstallSucceeded"],
  ["leaves a current release alone", {}, installed, "", "done InstallSucceeded"],
  ["writes no revision for a spec change that renders the same", {}, then(installed, (m) => m.want({})), "", "done InstallSucceeded"],
  ["upgrades on new values", {}, changed, "upgrade", "done UpgradeSucceeded"],
  ["upgrades on a new chart version", {}, then(installed, (m) => m.want({ chartVersion: "2.0.0" })), "upgrade", "done UpgradeSucceeded"],
  ["upgrades on new post-renderers", {}, then(installed, (m) => m.want({ postRenderersDigest: "a" })), "upgrade", "done UpgradeSucceeded"],
  ["upgrades on new common metadata", {}, then(installed, (m) => m.want({ commonMetadataDigest: "a" })), "upgrade", "done UpgradeSucceeded"],
  ["takes a release over from Helm", {}, byHelm, "upgrade", "done UpgradeSucceeded"],
  ["undoes an upgrade by hand", {}, then(installed, byHelm), "upgrade", "done UpgradeSucceeded"],
  ["installs over kept history", {}, (m) => m.byHand("uninstalled"), "install", "done InstallSucceeded"],
  ["unlocks a pending release", {}, (m) => m.byHand("pending-upgrade"), "unlock upgrade", "done UpgradeSucceeded"],
  ["goes on after a crash in an install", {}, undefined, "install* unlock upgrade", "done UpgradeSucceeded"],
  ["writes no revision after a crash at the end of an install", {}, undefined, "install+", "done InstallSucceeded"],
  ["keeps its rollback target through a crash", { upgrade: remediate("rollback", 0, true) }, changed, "upgrade* unlock upgrade! rollback", "RetriesExceeded UpgradeFailed"],
  ["uses no further attempt after a crash at the end of a rollback", { upgrade: remediate("rollback", 0, true) }, changed, "upgrade! rollback+", "RetriesExceeded UpgradeFailed"],
  ["keeps its rollback target through a crash at the end of a rollback", { upgrade: remediate("rollback", 1, true) }, changed, "upgrade! rollback+ upgrade! rollback", "RetriesExceeded UpgradeFailed"],
  ["stalls on a failed install", {}, undefined, "install!", "RetriesExceeded InstallFailed"],
  ["uses no retry on a failure that changed nothing", {}, undefined, "install? install? install", "done InstallSucceeded"],
  ["uninstalls between installs", { install: remediate("uninstall", 2) }, undefined, "install! uninstall install! uninstall install!", "RetriesExceeded InstallFailed"],
  ["remediates the last install", { install: remediate("uninstall", 0, true) }, undefined, "install! uninstall", "RetriesExceeded InstallFailed"],
  ["finishes a failed uninstall", { install: remediate("uninstall", 1) }, undefined, "install! uninstall! uninstall install", "done InstallSucceeded"],
  ["retries without end when told to", { install: remediate("uninstall", -1) }, undefined, `${"install! uninstall ".repeat(8)}install`, "done InstallSucceeded"],
  ["tries again on a new desired state", {}, then(failedInstall, newValues), "upgrade", "done UpgradeSucceeded"],
  ["rolls back between upgrades", { upgrade: remediate("rollback", 1, true) }, changed, "upgrade! rollback upgrade! rollback", "RetriesExceeded UpgradeFailed"],
  ["leaves the last failure when told to", { upgrade: remediate("rollback", 1) }, changed, "upgrade! rollback upgrade!", "RetriesExceeded UpgradeFailed"],
  ["bounds failing rollbacks", { upgrade: remediate("rollback", 1, true) }, changed, "upgrade! rollback! upgrade! rollback!", "RetriesExceeded UpgradeFailed"],
  ["reinstalls under the uninstall strategy", { upgrade: remediate("uninstall", 0, true) }, changed, "upgrade! uninstall install", "done InstallSucceeded"],
  ["never uninstalls what it took over", { upgrade: remediate("uninstall", 1, true) }, byHelm, "upgrade! upgrade!", "RetriesExceeded UpgradeFailed"],
  ["uninstalls its own failed install", { upgrade: remediate("uninstall", 1) }, then(failedInstall, newValues), "upgrade! uninstall install", "done InstallSucceeded"],
  ["has no rollback target after a takeover", { upgrade: remediate("rollback", 1) }, byHelm, "upgrade!", "MissingRollbackTarget UpgradeFailed"],
  ["does not roll back to a failed install", { test: true, upgrade: remediate("rollback", 1) }, then(failedInstall, newValues), "upgrade test!", "MissingRollbackTarget TestFailed"],
  ["retries a failed install as an upgrade", { install: retry, upgrade: retry }, undefined, "install! upgrade! upgrade", "done UpgradeSucceeded"],
  ["tests a new release", { test: true }, undefined, "install test", "done TestSucceeded"],
  ["does not rerun a failed test", { test: true }, undefined, "install test!", "RetriesExceeded TestFailed"],
  ["ignores a failed test when told to", { test: true, install: { ...remediate("uninstall", 1), ignoreTestFailures: true } }, undefined, "install test!", "done InstallSucceeded"],
  ["does not test a rollback in place of new post-renderers", { test: true, upgrade: remediate("rollback", 0, true) }, then(installed, (m) => m.want({ postRenderersDigest: "a" })), "upgrade test! rollback", "RetriesExceeded TestFailed"],
  ["keeps preserved values without upgrading", { preserveValues: true }, then(changed, then(installed, (m) => m.want({ values: { gone: null } }))), "", "done UpgradeSucceeded"],
];

test.each(cases)("%s", async (_, policy, arrange, steps, end) => {
  const model = new ReleaseModel(policy);
  await arrange?.(model);
  const script = steps.split(" ").filter(Boolean);
  model.steps.length = 0;
  model.luck = () => marks[script[model.steps.length]?.at(-1) ?? ""] ?? "ok";

  await model.settle();
  const ending = await model.pass();

  expect(model.steps.map(({ step }) => step.do)).toEqual(script.map((step) => step.replace(/\W$/, "")));
  expect(`${ending?.is === "stalled" ? ending.reason : ending?.is} ${ending?.ready.reason}`).toBe(end);
});

test("a forced pass releases once, even when stalled", async () => {
  const model = new ReleaseModel();
  await failedInstall(model);
  model.luck = () => "ok";
  expect(await model.pass({ isForced: true, isRequested: true })).toMatchObject({ is: "done" });
  expect(model.latest?.version).toBe(2);
});

test("RetryOnFailure waits out its interval, unless a reconcile is requested", async () => {
  const model = new ReleaseModel({ install: retry });
  model.luck = () => "fail";
  await model.pass();
  model.time += 299_000;
  expect(await model.pass()).toMatchObject({ is: "retry", ready: { reason: "InstallFailed" } });
  expect(model.steps).toHaveLength(1);
  await model.pass({ isForced: false, isRequested: true });
  expect(model.steps).toHaveLength(2);
});

test("a return to the values that were rolled back to needs no revision", async () => {
  const model = new ReleaseModel({ upgrade: remediate("rollback", 0, true) });
  await changed(model);
  model.luck = (step) => (step.do === "upgrade" ? "fail" : "ok");
  await model.settle();
  model.want({ values: {} });
  expect(await model.pass()).toMatchObject({ is: "done", ledger: { remediated: undefined, failures: noFailures } });
  expect(model.latest?.version).toBe(3);
});

describe("under any policy, luck and interference", () => {
  const failurePolicy = (...strategies: ("rollback" | "uninstall")[]) =>
    fc
      .tuple(fc.constantFrom(...strategies), fc.nat(2), fc.boolean())
      .map(([by, retries, last]) => remediate(by, retries, last));
  const policies = fc.record({
    install: failurePolicy("uninstall"),
    upgrade: failurePolicy("rollback", "uninstall"),
    test: fc.boolean(),
  });
  const lucks = fc.infiniteStream(fc.constantFrom<Luck>("ok", "ok", "fail", "fail", "refused", "crash", "late crash"));
  const happenings = fc.array(
    fc.constantFrom<Arrange>(
      (model) => model.pass(),
      (model) => model.settle(4),
      (model) => model.pass({ isForced: true, isRequested: true }),
      newValues,
      (model) => model.want({ postRenderersDigest: `p${model.desired.generation}` }),
      (model) => model.want({}),
      byHelm,
    ),
    { minLength: 1, maxLength: 14, size: "max" },
  );

  function always(check: (model: ReleaseModel, luck: Iterator<Luck>) => unknown) {
    const property = fc.asyncProperty(policies, lucks, happenings, async (policy, luck, events) => {
      const model = new ReleaseModel(policy);
      model.luck = () => luck.next().value;
      for (const happen of events) await happen(model);
      await check(model, luck);
    });
    return fc.assert(property, { seed: 5, numRuns: 500 });
  }

  test("a release comes to rest after a bounded number of revisions, and says truly how", () =>
    always(async (model, luck) => {
      model.luck = (step) => (step.do !== "uninstall" && luck.next().value !== "ok" ? "fail" : "ok");
      const before = model.steps.length;
      const ending = await model.settle();
      const atRest = model.steps.length;
      const writes = model.steps.slice(before).filter(({ step }) => /^(install|upgrade|rollback)$/.test(step.do));
      expect(writes.length).toBeLessThanOrEqual(8);
      expect(ending?.is).not.toBe("retry");
      expect((await model.pass())?.ready).toEqual(ending?.ready);
      expect(model.steps).toHaveLength(atRest);

      if (ending?.is === "stalled") {
        expect(ending.ready).toMatchObject({
          ok: false,
          reason: expect.stringMatching(/^(Install|Upgrade|Test)Failed$/),
        });
      } else {
        const { values: config, postRenderersDigest: manifest } = model.desired;
        expect(model.latest).toMatchObject({ info: { status: "deployed" }, manifest });
        expect(model.latest?.config).toEqual(config);
        expect(model.bad).not.toContain(model.latest?.info.last_deployed);
      }
    }));

  test("a new desired state gets a fresh attempt", () =>
    always(async (model) => {
      model.luck = () => "ok";
      newValues(model);
      expect(await model.settle()).toMatchObject({ is: "done", ledger: { failures: noFailures } });
    }));

  test("only good revisions are rolled back to, and none is tested twice", () =>
    always(({ steps, bad }) => {
      const times = (action: string, counts: (luck: Luck) => boolean) =>
        steps.filter(({ step, luck }) => step.do === action && counts(luck)).map(({ on }) => on?.info.last_deployed);
      expect(times("rollback", () => true).filter((time) => bad.has(time))).toEqual([]);
      const tested = times("test", (luck) => luck === "ok" || luck === "fail");
      expect(new Set(tested).size).toBe(tested.length);
    }));

  test("a release from Helm outlives upgrades that never succeed", () =>
    always(async (model, luck) => {
      model.byHand();
      const before = model.steps.length;
      model.luck = (step) => (step.do === "unlock" ? "ok" : luck.next().value === "crash" ? "crash" : "fail");
      await model.settle();
      newValues(model);
      await model.settle();
      expect(model.steps.slice(before).map(({ step }) => step.do)).not.toContain("uninstall");
    }));
});
