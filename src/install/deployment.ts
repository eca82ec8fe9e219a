import { dig, type KubeObject } from "../api/object.ts";

export interface InstallOptions {
  namespace: string;
  image: string;
  imagePullSecret?: string;
  watchAllNamespaces: boolean;
  networkPolicy: boolean;
  logLevel: string;
  clusterDomain: string;
  tolerationKeys?: string[];
  /** More flags for `kedge run`. */
  runArg?: string[];
}

/** By the names that Flux gives them, which PodMonitors select. */
export const ports = { http: 9090, "http-events": 9091, "http-webhook": 9292, "http-prom": 8080, healthz: 9440 };

export const podLabels = { app: "kedge" };

/** The user `node` of the image. `ssh` refuses to run as a user that /etc/passwd lacks. */
const userId = 1000;

function runArguments({
  namespace,
  clusterDomain,
  logLevel,
  watchAllNamespaces,
  runArg = [],
}: InstallOptions): string[] {
  return [
    "run",
    "--enable-leader-election",
    `--watch-all-namespaces=${watchAllNamespaces}`,
    `--log-level=${logLevel}`,
    "--storage-path=/data",
    `--storage-adv-addr=source-controller.${namespace}.svc.${clusterDomain}.`,
    `--storage-addr=:${ports.http}`,
    `--events-addr=:${ports["http-events"]}`,
    `--receiver-addr=:${ports["http-webhook"]}`,
    `--metrics-addr=:${ports["http-prom"]}`,
    `--health-addr=:${ports.healthz}`,
    ...runArg,
  ];
}

function container(options: InstallOptions): object {
  return {
    name: "manager",
    image: options.image,
    args: runArguments(options),
    env: [{ name: "RUNTIME_NAMESPACE", valueFrom: { fieldRef: { fieldPath: "metadata.namespace" } } }],
    ports: Object.entries(ports).map(([name, containerPort]) => ({ name, containerPort, protocol: "TCP" })),
    livenessProbe: { httpGet: { path: "/healthz", port: "healthz" }, timeoutSeconds: 5, failureThreshold: 6 },
    readinessProbe: { httpGet: { path: "/readyz", port: "healthz" }, timeoutSeconds: 5, periodSeconds: 5 },
    resources: { requests: { cpu: "100m", memory: "192Mi" }, limits: { memory: "2Gi" } },
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ["ALL"] },
    },
    volumeMounts: [
      { name: "data", mountPath: "/data" },
      { name: "tmp", mountPath: "/tmp" },
    ],
  };
}

export function deploymentSpec(options: InstallOptions): object {
  const { imagePullSecret, tolerationKeys } = options;
  return {
    replicas: 1,
    // Only the leader is ready, so a rolling update would wait for ever on the new pod.
    strategy: { type: "Recreate" },
    selector: { matchLabels: podLabels },
    template: {
      metadata: {
        labels: podLabels,
        annotations: { "prometheus.io/scrape": "true", "prometheus.io/port": String(ports["http-prom"]) },
      },
      spec: {
        serviceAccountName: "kedge",
        // Longer than `--graceful-shutdown-timeout`, so that the Lease is handed over.
        terminationGracePeriodSeconds: 40,
        nodeSelector: { "kubernetes.io/os": "linux" },
        securityContext: {
          runAsNonRoot: true,
          runAsUser: userId,
          runAsGroup: userId,
          fsGroup: userId,
          seccompProfile: { type: "RuntimeDefault" },
        },
        ...(imagePullSecret && { imagePullSecrets: [{ name: imagePullSecret }] }),
        ...(tolerationKeys && { tolerations: tolerationKeys.map((key) => ({ key, operator: "Exists" })) }),
        containers: [container(options)],
        volumes: [
          { name: "data", emptyDir: {} },
          { name: "tmp", emptyDir: {} },
        ],
      },
    },
  };
}

/** The arguments of a Deployment's containers, or of the one with this name. */
export function argumentsOf(deployment: KubeObject, name?: string): string[] {
  const containers = dig(deployment, "spec", "template", "spec", "containers");
  return (Array.isArray(containers) ? containers : [])
    .filter((each) => !name || dig(each, "name") === name)
    .flatMap((each) => dig(each, "args") ?? [])
    .map(String);
}
