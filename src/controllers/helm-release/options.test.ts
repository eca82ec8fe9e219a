import { expect, test } from "vitest";
import { installOptions, policyOf, rollbackOptions, upgradeOptions } from "./options.ts";

const spec = (fields = {}) => ({ interval: "1h", ...fields });

test("the last failure is remediated by default only for an upgrade with retries", () => {
  const remediation = { retries: 2 };
  expect(policyOf(spec({ install: { remediation }, upgrade: { remediation } }), {})).toMatchObject({
    install: { by: "uninstall", remediateLastFailure: false },
    upgrade: { by: "rollback", remediateLastFailure: true },
  });
  expect(policyOf(spec(), {}).upgrade).toMatchObject({ retries: 0, remediateLastFailure: false });
});

test("an action's own settings override the general ones", () => {
  const upgrade = { timeout: "2s", remediation: { ignoreTestFailures: false } };
  const given = spec({ timeout: "1s", test: { ignoreFailures: true }, upgrade });
  expect([upgradeOptions(given).timeout, rollbackOptions(given).timeout]).toEqual([2000, 1000]);
  expect(policyOf(given, {})).toMatchObject({
    install: { ignoreTestFailures: true },
    upgrade: { ignoreTestFailures: false },
  });
  expect(installOptions(spec({ install: { skipCRDs: true } }), {}).crds).toBe("Skip");
});

test("feature gates change defaults, and nothing that the spec sets", () => {
  const gates = { UseHelm3Defaults: true, DefaultToRetryOnFailure: true };
  expect(installOptions(spec(), gates).method).toBe("csa");
  expect(installOptions(spec({ install: { serverSideApply: true } }), gates).method).toBe("ssa");
  expect(policyOf(spec({ upgrade: { strategy: { name: "RemediateOnFailure" } } }), gates)).toMatchObject({
    install: { is: "retry", interval: 300_000 },
    upgrade: { is: "remediate" },
  });
});

test("a retry interval of zero makes no revisions in a tight loop", () => {
  const strategy = { name: "RetryOnFailure", retryInterval: "0s" };
  expect(policyOf(spec({ upgrade: { strategy } }), {}).upgrade).toMatchObject({ is: "retry", interval: 1000 });
});
