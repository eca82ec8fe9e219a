import type { HelmRelease } from "../../api/helm-release.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import type { InstallOptions } from "../../releases/actions/install.ts";
import type { RollbackOptions } from "../../releases/actions/rollback.ts";
import type { TestOptions } from "../../releases/actions/test.ts";
import type { UninstallOptions } from "../../releases/actions/uninstall.ts";
import type { UpgradeOptions } from "../../releases/actions/upgrade.ts";
import type { FailurePolicy, Policy, ReleaseAction } from "../../releases/machine/policy.ts";

// The spec with Flux's defaults filled in, as each action takes it.

type Spec = HelmRelease["spec"];
type Gates = Record<string, boolean>;

const methods = { enabled: "ssa", disabled: "csa", auto: "auto" } as const;
const propagations = { background: "Background", foreground: "Foreground", orphan: "Orphan" } as const;
/** Each retry writes a revision and runs its hooks, so `0s` must not mean a tight loop. */
const shortestRetryInterval = 1000;

export function timeoutOf(spec: Spec, action: ReleaseAction | "rollback" | "test" | "uninstall"): number {
  return parseDuration(spec[action]?.timeout ?? spec.timeout ?? "5m");
}

function deployOptions(spec: Spec, action: ReleaseAction | "rollback") {
  const { disableHooks, disableWait, disableWaitForJobs } = spec[action] ?? {};
  return {
    timeout: timeoutOf(spec, action),
    hooks: !disableHooks,
    wait: !disableWait,
    waitForJobs: !disableWaitForJobs,
  };
}

export function installOptions(spec: Spec, gates: Gates): InstallOptions {
  const { install = {} } = spec;
  return {
    ...deployOptions(spec, "install"),
    method: (install.serverSideApply ?? !gates.UseHelm3Defaults) ? "ssa" : "csa",
    validate: !install.disableOpenAPIValidation,
    takeOwnership: !install.disableTakeOwnership,
    crds: install.crds ?? (install.skipCRDs ? "Skip" : "Create"),
    createNamespace: Boolean(install.createNamespace && spec.targetNamespace),
    replace: install.replace ?? false,
  };
}

export function upgradeOptions(spec: Spec): UpgradeOptions {
  const { upgrade = {} } = spec;
  return {
    ...deployOptions(spec, "upgrade"),
    method: methods[upgrade.serverSideApply ?? "auto"],
    validate: !upgrade.disableOpenAPIValidation,
    takeOwnership: !upgrade.disableTakeOwnership,
    crds: upgrade.crds ?? "Skip",
    force: upgrade.force,
    cleanupOnFail: upgrade.cleanupOnFail,
    preserveValues: upgrade.preserveValues ?? false,
  };
}

export function rollbackOptions(spec: Spec): RollbackOptions {
  const { serverSideApply = "auto", force, cleanupOnFail } = spec.rollback ?? {};
  return {
    ...deployOptions(spec, "rollback"),
    method: methods[serverSideApply],
    validate: false,
    force,
    cleanupOnFail,
  };
}

export function testOptions(spec: Spec): TestOptions {
  return { timeout: timeoutOf(spec, "test"), filters: spec.test?.filters ?? [] };
}

export function uninstallOptions(spec: Spec): UninstallOptions {
  const { disableHooks, disableWait, keepHistory = false, deletionPropagation = "background" } = spec.uninstall ?? {};
  const propagation = propagations[deletionPropagation];
  return { timeout: timeoutOf(spec, "uninstall"), hooks: !disableHooks, wait: !disableWait, keepHistory, propagation };
}

export function policyOf(spec: Spec, gates: Gates): Policy {
  return {
    install: failurePolicy(spec, "install", gates),
    upgrade: failurePolicy(spec, "upgrade", gates),
    test: spec.test?.enable ?? false,
    preserveValues: spec.upgrade?.preserveValues ?? false,
  };
}

function failurePolicy(spec: Spec, action: ReleaseAction, gates: Gates): FailurePolicy {
  const { strategy, remediation = {} } = spec[action] ?? {};
  const ignoreTestFailures = remediation.ignoreTestFailures ?? spec.test?.ignoreFailures ?? false;
  if (strategy ? strategy.name === "RetryOnFailure" : gates.DefaultToRetryOnFailure) {
    const interval = Math.max(parseDuration(strategy?.retryInterval ?? "5m"), shortestRetryInterval);
    return { is: "retry", interval, ignoreTestFailures };
  }
  const { retries = 0, remediateLastFailure = action === "upgrade" && retries > 0 } = remediation;
  const by = action === "install" ? "uninstall" : (spec.upgrade?.remediation?.strategy ?? "rollback");
  return { is: "remediate", by, retries, remediateLastFailure, ignoreTestFailures };
}
