import { type Command, InvalidArgumentError, Option } from "commander";
import { messageOf } from "../../api/errors.ts";
import { parsePruneLimit } from "../../controllers/delivery/gates.ts";
import { formatDuration, parseDuration } from "../../gocompat/duration.ts";
import { parseSelector } from "../../render/label-selector.ts";
import { defaultSettings, type Settings } from "../../runtime/settings.ts";
import { parseFeatureGates } from "./feature-gates.ts";

interface Form {
  /** As commander writes it: `<value>` is required, and `[value]` may be left out. */
  argument: string;
  parse(text: string, earlier: unknown): unknown;
  show?(value: number): string;
}

const checked = (argument: string, check: (text: string) => unknown = () => {}): Form => ({
  argument,
  parse: (text) => {
    check(text);
    return text;
  },
});
const address = checked("<host:port>", (text) => expect(/^(|0|.*:\d+)$/.test(text), "host:port, :port, or 0 for none"));
const name = checked("<name>");
const selector = checked("<selector>", parseSelector);
const limit = checked("<limit>", (text) => expect(parsePruneLimit(text, 0) !== undefined, "a count or a percentage"));
const duration: Form = { argument: "<duration>", parse: parseDuration, show: formatDuration };
const list: Form = {
  argument: "<names>",
  parse: (text, earlier) => [...(earlier as string[]), ...text.split(",").filter(Boolean)],
};
const gates: Form = {
  argument: "<gate=bool,...>",
  parse: (text, earlier) => ({ ...(earlier as object), ...parseFeatureGates(text) }),
};
const whole = (least: number): Form => ({
  argument: "<number>",
  parse: (text) => expect(/^\d+$/.test(text) && Number(text) >= least, `a whole number from ${least}`) && Number(text),
});
const flag: Form = {
  argument: "[bool]",
  parse: (text) => expect(/^(true|false)$/.test(text), "true or false") && text === "true",
};

function expect(holds: boolean, what: string): true {
  if (!holds) throw new Error(`expected ${what}`);
  return true;
}

const flags: [setting: keyof Settings, flag: string, form: Form, help: string][] = [
  ["concurrent", "concurrent", whole(1), "how many objects of each kind are worked on at once; waits do not count"],
  ["minRetryDelay", "min-retry-delay", duration, "the first delay after a failure"],
  ["maxRetryDelay", "max-retry-delay", duration, "the longest delay after a failure"],
  ["intervalJitterPercentage", "interval-jitter-percentage", whole(0), "how far intervals are spread"],
  ["gracefulShutdownTimeout", "graceful-shutdown-timeout", duration, "how long work in hand may take at shutdown"],
  ["watchAllNamespaces", "watch-all-namespaces", flag, "false confines Kedge to its own namespace"],
  ["watchLabelSelector", "watch-label-selector", selector, "reconcile only objects that match, such as a shard's"],
  [
    "watchConfigsLabelSelector",
    "watch-configs-label-selector",
    selector,
    "ConfigMaps and Secrets that wake their consumers",
  ],
  ["leaderElection", "enable-leader-election", flag, "work only while holding the Lease"],
  ["leaseDuration", "leader-election-lease-duration", duration, "how long a standby waits for a silent leader"],
  ["leaseRenewDeadline", "leader-election-renew-deadline", duration, "how long a leader goes on without a renewal"],
  ["leaseRetryPeriod", "leader-election-retry-period", duration, "how often the Lease is renewed or checked"],
  ["healthAddr", "health-addr", address, "serves /healthz and /readyz"],
  ["metricsAddr", "metrics-addr", address, "serves /metrics"],
  ["storageAddr", "storage-addr", address, "serves artifacts"],
  ["storageAdvAddr", "storage-adv-addr", checked("<host>"), "the address in artifacts' URLs"],
  ["eventsAddr", "events-addr", address, "accepts events from other controllers"],
  ["receiverAddr", "receiver-addr", address, "accepts webhooks"],
  ["dashboardAddr", "dashboard-addr", address, "serves the dashboard"],
  ["dashboardHosts", "dashboard-host", list, "further names under which the dashboard may be reached"],
  [
    "storagePath",
    "storage-path",
    checked("<folder>"),
    "where artifacts and undelivered alerts are kept (default: a temporary folder)",
  ],
  ["artifactRetentionTtl", "artifact-retention-ttl", duration, "how long a replaced artifact is kept"],
  ["artifactRetentionRecords", "artifact-retention-records", whole(1), "how many artifacts of a source are kept"],
  ["artifactDigestAlgo", "artifact-digest-algo", name, "sha256, sha384 or sha512"],
  ["rateLimitInterval", "rate-limit-interval", duration, "how long repeats of an event alert no one"],
  ["noCrossNamespaceRefs", "no-cross-namespace-refs", flag, "refuse references to other namespaces"],
  ["noRemoteBases", "no-remote-bases", flag, "refuse Kustomize bases that are URLs"],
  ["defaultServiceAccount", "default-service-account", name, "the service account of objects that name none"],
  ["insecureKubeconfigExec", "insecure-kubeconfig-exec", flag, "let a kubeConfig Secret run exec plugins"],
  ["insecureKubeconfigTls", "insecure-kubeconfig-tls", flag, "let a kubeConfig Secret skip TLS verification"],
  ["sopsAgeSecret", "sops-age-secret", name, "a Secret of age keys for Kustomizations that name none"],
  ["sopsVaultConfigmap", "sops-vault-configmap", name, "a ConfigMap of the Vault servers to log in at"],
  ["overrideManagers", "override-manager", list, "field managers whose additions are undone"],
  ["customApplyStageKinds", "custom-apply-stage-kinds", list, "group/Kind of kinds to apply before the rest"],
  ["featureGates", "feature-gates", gates, "Flux's feature gates"],
  ["pruneLimit", "prune-limit", limit, "the default of kedge.dev/prune-limit"],
  ["maxHold", "max-hold", duration, "the longest that a hold lasts; 0s is no cap"],
];

/** Adds a flag for each setting, and returns the function that reads them back. */
export function addControllerFlags(command: Command, changedDefaults: Partial<Settings> = {}): () => Settings {
  const defaults: Settings = { ...defaultSettings, storagePath: "", ...changedDefaults };
  const options = flags.map(([setting, flagName, form, help]) => {
    const value = defaults[setting];
    const option = new Option(`--${flagName} ${form.argument}`, help).argParser((text: string, earlier: unknown) => {
      try {
        return form.parse(text, earlier ?? value);
      } catch (error) {
        throw new InvalidArgumentError(messageOf(error));
      }
    });
    // A name that starts with "no-" is Flux's name for a setting, not commander's negation of another flag.
    option.negate = false;
    if (value && typeof value !== "object") option.default(value, form.show?.(Number(value)));
    command.addOption(option.helpGroup("Controller options:"));
    return [setting, option.attributeName()] as const;
  });

  return () => {
    const given = options.map(([setting, attribute]) => [
      setting,
      command.getOptionValue(attribute) ?? defaults[setting],
    ]);
    const settings: Settings = { ...defaults, ...Object.fromEntries(given) };
    if (
      settings.leaseRenewDeadline >= settings.leaseDuration ||
      settings.leaseRetryPeriod >= settings.leaseRenewDeadline
    ) {
      throw new Error(
        "--leader-election-*: the retry period must be below the renew deadline, and that below the lease duration",
      );
    }
    return settings;
  };
}
