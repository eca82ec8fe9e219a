// A field is honoured or refused, never ignored. A new field fails here until its reader, or the manual, names it.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { loadAll } from "js-yaml";
import { describe, expect, it } from "vitest";
import { fieldTable } from "../../test/support/compatibility.ts";
import { customResourceDefinitions } from "./crds.ts";

const target = "target.{group,version,kind,name,namespace,labelSelector,annotationSelector}";
const connection = { "controllers/source/secrets.ts": "certSecretRef.name proxySecretRef.name" };
const scheduled = { "runtime/controller.ts": "interval suspend" };
const signed = { "controllers/source/cosign.ts": "verify.{provider,secretRef.name}" };
const deployed = {
  ...scheduled,
  "controllers/delivery/clusters.ts": "serviceAccountName kubeConfig.secretRef.{name,key}",
  "controllers/delivery/dependencies.ts": "dependsOn.{apiVersion,kind,name,namespace,ready,readyExpr}",
  "apply/health/expressions.ts": "healthCheckExprs.{apiVersion,kind,current,failed,inProgress}",
  "render/flux/metadata.ts": "commonMetadata.{labels,annotations}",
};

/** By kind: the files under src/ that read spec fields, and those fields. Braces expand as in a shell. */
const readers = {
  GitRepository: {
    ...scheduled,
    "controllers/source/secrets.ts": "proxySecretRef.name",
    "controllers/git-repository/controller.ts": "timeout ignore recurseSubmodules sparseCheckout",
    "controllers/git-repository/credentials.ts": "url provider secretRef.name",
    "controllers/git-repository/includes.ts": "include.{repository.name,fromPath,toPath}",
    "controllers/git-repository/verifications.ts": "verify.{mode,secretRef.name}",
    "sources/git/resolve.ts": "ref.{branch,tag,semver,name,commit}",
  },
  OCIRepository: {
    ...scheduled,
    ...connection,
    ...signed,
    "controllers/oci-repository/access.ts": "url provider insecure timeout serviceAccountName secretRef.name",
    "controllers/oci-repository/controller.ts": "ignore layerSelector.{mediaType,operation}",
    "sources/oci/pull.ts": "ref.{digest,semver,semverFilter,tag}",
  },
  Bucket: {
    ...scheduled,
    "controllers/source/secrets.ts": "{,sts.}certSecretRef.name proxySecretRef.name",
    "controllers/bucket/client.ts": "bucketName insecure region {,sts.}{endpoint,provider,secretRef.name}",
    "controllers/bucket/controller.ts": "timeout",
    "sources/bucket/contents.ts": "ignore prefix",
  },
  HelmRepository: {
    ...scheduled,
    "controllers/helm-repository/access.ts":
      "url type provider insecure timeout passCredentials {secretRef,certSecretRef}.name",
  },
  HelmChart: {
    ...scheduled,
    ...signed,
    "api/source-ref.ts": "sourceRef.apiVersion",
    "controllers/helm-chart/source.ts": "sourceRef.{kind,name}",
    "sources/helm/chart-plan.ts": "chart version reconcileStrategy valuesFiles ignoreMissingValuesFiles",
  },
  ExternalArtifact: {},
  Kustomization: {
    ...deployed,
    "runtime/controller.ts": "interval retryInterval suspend",
    "api/source-ref.ts": "sourceRef.apiVersion",
    "controllers/delivery/source.ts": "sourceRef.{kind,name,namespace}",
    "controllers/kustomization/collect.ts": "prune",
    "controllers/kustomization/finalize.ts": "deletionPolicy",
    "controllers/kustomization/health.ts": "wait",
    "api/health-checks.ts": "healthChecks.{apiVersion,kind,name,namespace}",
    "controllers/kustomization/inputs.ts": "decryption.secretRef.name postBuild.substituteFrom.{kind,name,optional}",
    "controllers/kustomization/terms.ts": "force timeout",
    "controllers/kustomization/vault.ts": "decryption.serviceAccountName",
    "apply/policy.ts": "ignore.paths",
    "render/flux/kustomization.ts": "decryption.provider",
    "render/flux/overlay.ts": `path targetNamespace namePrefix nameSuffix components ignoreMissingComponents
      buildMetadata patches.patch images.{name,newName,newTag,digest}`,
    "render/patch/target.ts": `{ignore,patches}.${target}`,
    "render/substitute/substitution.ts": "postBuild.{substitute,substituteStrategy}",
  },
  HelmRelease: {
    ...deployed,
    "api/source-ref.ts": "{chartRef,chart.spec.sourceRef}.apiVersion",
    "controllers/helm-release/chart.ts": "chartRef.{kind,name,namespace}",
    "controllers/helm-release/chart-template.ts":
      "chart.metadata.{labels,annotations} chart.spec.{interval,sourceRef.{kind,name,namespace}}",
    "sources/helm/chart-plan.ts": "chart.spec.{chart,version,reconcileStrategy,valuesFiles,ignoreMissingValuesFiles}",
    "controllers/source/cosign.ts": "chart.spec.verify.{provider,secretRef.name}",
    "controllers/helm-release/drift.ts": "driftDetection.mode",
    "controllers/helm-release/options.ts": `timeout {install,upgrade,rollback,test,uninstall}.timeout
      {install,upgrade,rollback}.{disableHooks,disableWait,disableWaitForJobs,serverSideApply}
      {install,upgrade}.{crds,disableOpenAPIValidation,disableTakeOwnership,strategy.{name,retryInterval}}
      {install,upgrade}.remediation.{retries,ignoreTestFailures,remediateLastFailure}
      {upgrade,rollback}.{force,cleanupOnFail} install.{createNamespace,replace,skipCRDs}
      upgrade.{preserveValues,remediation.strategy} test.{enable,ignoreFailures}
      uninstall.{disableHooks,disableWait,keepHistory,deletionPropagation}`,
    "controllers/helm-release/reconcile.ts": "waitStrategy.name",
    "controllers/helm-release/renderer.ts":
      "persistentClient postRenderStrategy {install,upgrade}.disableSchemaValidation",
    "controllers/helm-release/site.ts": "maxHistory",
    "controllers/helm-release/target.ts":
      "releaseName targetNamespace storageNamespace upgrade.chartNameChangeStrategy",
    "releases/actions/test.ts": "test.filters.{name,exclude}",
    "apply/policy.ts": "driftDetection.ignore.paths",
    "render/flux/values.ts": "values valuesFrom.{kind,name,valuesKey,targetPath,optional,literal}",
    "render/kustomize/transformers/images.ts": "postRenderers.kustomize.images.{name,newName,newTag,digest}",
    "render/kustomize/transformers/patches.ts": "postRenderers.kustomize.patches.patch",
    "render/patch/target.ts": `{driftDetection.ignore,postRenderers.kustomize.patches}.${target}`,
  },
  Alert: {
    "controllers/alert/dispatcher.ts": "providerRef.name",
    "notify/matching.ts":
      "suspend eventSeverity inclusionList exclusionList eventSources.{apiVersion,kind,name,namespace,matchLabels}",
    "notify/metadata.ts": "eventMetadata summary",
  },
  Provider: {
    "controllers/alert/dispatcher.ts": "suspend",
    "notify/compose.ts": "commitStatusExpr",
    "notify/provider-types.ts": "type",
    "notify/target.ts": "address channel username proxy timeout {secretRef,certSecretRef,proxySecretRef}.name",
  },
  Receiver: {
    ...scheduled,
    "controllers/receiver/controller.ts": "secretRef.name",
    "controllers/receiver/trigger.ts": "resources.{apiVersion,kind,name,namespace,matchLabels}",
    "notify/receivers/check.ts": "type events",
    "notify/receivers/filters.ts": "resourceFilter resources.filter",
    "notify/receivers/oidc.ts":
      "oidcProviders.{issuerURL,audience,variables.{name,expression},validations.{expression,message}}",
  },
};

function expand(pattern) {
  const [group, choices] = /\{([^{}]*)\}/.exec(pattern) ?? [];
  if (!group) return [pattern];
  return [...new Set(choices.split(",").flatMap((choice) => expand(pattern.replace(group, choice))))];
}

function leavesOf(schema, path) {
  const children = Object.entries((schema.items ?? schema).properties ?? {});
  return children.length === 0 ? [path] : children.flatMap(([name, child]) => leavesOf(child, `${path}.${name}`));
}

const fieldsOf = (crd) => leavesOf(crd.spec.versions[0].schema.openAPIV3Schema.properties.spec, "spec");
const isWithin = (leaf, field) => `${leaf}.`.startsWith(`${field}.`);
const fluxFolder = process.env.FLUX_CRDS;
const fluxCrds = (fluxFolder ? readdirSync(fluxFolder) : [])
  .filter((file) => file.endsWith(".yaml"))
  .map((file) => loadAll(readFileSync(join(fluxFolder, file), "utf8")).find(Boolean));
const [refused, inert] = [fieldTable("Refused fields"), fieldTable("Fields with no effect")];

describe.each(customResourceDefinitions().map((crd) => [crd.spec.names.kind, crd]))("%s", (kind, crd) => {
  const fields = fieldsOf(crd);
  const ofKind = (rows) => rows.filter((row) => row.kind === kind).map(({ field }) => field);
  const read = Object.entries(readers[kind]).flatMap(([file, patterns]) =>
    patterns
      .split(/\s+/)
      .flatMap(expand)
      .map((path) => ({ file, field: `spec.${path}` })),
  );

  it("has every field either read or listed in the manual, and not both", () => {
    const listed = ofKind([...refused.filter(({ detail }) => detail === "Always"), ...inert]);
    const theirs = fluxCrds.filter(({ spec }) => spec.names.kind === kind).flatMap(fieldsOf);
    const unlisted = [...new Set([...fields, ...theirs])].filter((leaf) => !listed.some((at) => isWithin(leaf, at)));
    expect(read.map(({ field }) => field).sort()).toEqual(unlisted.sort());
  });

  it("has its fields named in the files that read them", () => {
    const unnamed = read.filter(({ file, field }) => {
      // A lone `name` would be found anywhere, and the only provider of decryption needs no reading.
      const word = field
        .replace(/(?<=Ref|Strategy)\.name$|(?<=decryption)\.provider$/, "")
        .split(".")
        .at(-1);
      const code = readFileSync(new URL(`../${file}`, import.meta.url), "utf8");
      return !new RegExp(`\\b${word}\\b`, "i").test(code);
    });
    expect(unnamed).toEqual([]);
  });

  it("has each field that the manual lists", () => {
    expect(ofKind([...refused, ...inert]).filter((at) => !fields.some((leaf) => isWithin(leaf, at)))).toEqual([]);
  });
});
