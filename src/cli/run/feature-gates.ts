/** Gates that the controllers read. */
const honoured = new Set([
  "AdditiveCELDependencyCheck",
  "AllowDNSLookups",
  "DefaultToRetryOnFailure",
  "DisableChartDigestTracking",
  "ExternalArtifact",
  "StrictPostBuildSubstitutions",
  "UseHelm3Defaults",
]);

/** Gates for which Kedge has one behaviour only. Asking for that one is accepted. */
const fixed = new Map([
  ["CancelHealthCheckOnNewRevision", true],
  ["ObjectLevelWorkloadIdentity", true],
  ["CacheSecretsAndConfigMaps", false],
  ["DirectSourceFetch", false],
  ["DisableConfigWatchers", false],
  ["DisableFailFastBehavior", false],
  ["MigrateAPIVersion", false],
]);

export function parseFeatureGates(text: string): Record<string, boolean> {
  const gates = text
    .split(",")
    .filter(Boolean)
    .map((pair) => {
      const [, gate = "", word] = /^\s*(\w+)=(true|false)\s*$/.exec(pair) ?? [];
      if (!word) throw new Error(`"${pair}" is not Gate=true or Gate=false`);
      const value = word === "true";
      if (honoured.has(gate) || fixed.get(gate) === value) return [gate, value];
      throw new Error(
        fixed.has(gate) ? `${gate} is always ${!value} in Kedge` : `${gate} is not one of ${[...honoured].join(", ")}`,
      );
    });
  return Object.fromEntries(gates);
}
