import { bound } from "../../gocompat/signature.ts";
import { dict, type GoType, Struct, typed } from "../../gocompat/value.ts";
import type { Capabilities } from "./release.ts";

/** The Helm that charts take Kedge for, and the Kubernetes that it assumes without a cluster. */
const HELM = { Version: "v4.2.2", GitCommit: "", GitTreeState: "", GoVersion: "go1.26.8", KubeClientVersion: "v1.36" };
const KUBE_VERSION = "v1.36.0";

const BUILT_IN_GROUPS = {
  "admissionregistration.k8s.io": "v1 v1alpha1 v1beta1",
  "internal.apiserver.k8s.io": "v1alpha1",
  apps: "v1 v1beta1 v1beta2",
  "authentication.k8s.io": "v1 v1alpha1 v1beta1",
  "authorization.k8s.io": "v1 v1beta1",
  autoscaling: "v1 v2",
  batch: "v1 v1beta1",
  "certificates.k8s.io": "v1 v1beta1 v1alpha1",
  "coordination.k8s.io": "v1alpha2 v1beta1 v1",
  "discovery.k8s.io": "v1 v1beta1",
  "events.k8s.io": "v1 v1beta1",
  extensions: "v1beta1",
  "flowcontrol.apiserver.k8s.io": "v1 v1beta1 v1beta2 v1beta3",
  "networking.k8s.io": "v1 v1beta1",
  "node.k8s.io": "v1 v1alpha1 v1beta1",
  policy: "v1 v1beta1",
  "rbac.authorization.k8s.io": "v1 v1beta1 v1alpha1",
  "resource.k8s.io": "v1 v1beta2 v1beta1 v1alpha3",
  "scheduling.k8s.io": "v1alpha2 v1beta1 v1",
  "storage.k8s.io": "v1beta1 v1 v1alpha1",
  "storagemigration.k8s.io": "v1beta1",
  "apiextensions.k8s.io": "v1beta1 v1",
};

const BUILT_IN_VERSIONS = [
  "v1",
  ...Object.entries(BUILT_IN_GROUPS).flatMap(([group, versions]) =>
    versions.split(" ").map((version) => `${group}/${version}`),
  ),
];

const KUBE_VERSION_TYPE: GoType = {
  name: "common.KubeVersion",
  kind: "struct",
  text: ({ state }: Struct<string>) => state,
  methods: {
    String: bound([], ({ state }: Struct<string>) => state),
    GitVersion: bound([], ({ fields }: Struct) => fields.Version),
  },
};

/** What `Has` does for a list whose readers are watched. */
const watchedTests = new WeakMap<string[], (wanted: string) => boolean>();

const VERSION_SET: GoType = {
  name: "common.VersionSet",
  kind: "slice",
  methods: {
    Has: {
      ...bound(
        ["string"],
        (versions: string[], wanted) => watchedTests.get(versions)?.(wanted) ?? versions.includes(wanted),
      ),
      isQuestion: true,
    },
  },
};

function watched(versions: string[], onAsk: (apiVersion: string) => void): string[] {
  const list = new Proxy(versions, {
    get(target, key) {
      if (typeof key === "string") onAsk("*");
      return Reflect.get(target, key);
    },
  });
  watchedTests.set(list, (wanted) => {
    onAsk(wanted);
    return versions.includes(wanted);
  });
  return list;
}

const BUILD_INFO: GoType = {
  name: "version.BuildInfo",
  kind: "struct",
  json: () =>
    new Struct(
      { name: "version.BuildInfo", kind: "struct" },
      dict({ version: HELM.Version, go_version: HELM.GoVersion, kube_client_version: HELM.KubeClientVersion }),
      undefined,
    ),
};

const CAPABILITIES: GoType = {
  name: "*common.Capabilities",
  kind: "ptr",
  methods: { Copy: bound([], (self: Struct) => self) },
};

/** `plain` lacks a vendor's suffix such as `-eks-1`, which a range would take for a pre-release. */
export function kubeVersionOf({ kubeVersion = KUBE_VERSION }: Capabilities): {
  full: string;
  plain: string;
  parts: string[];
} {
  const numbers = /^\s*v?((?:0|[1-9]\d*)(?:\.\d+)+)/.exec(kubeVersion)?.[1];
  if (!numbers) throw new Error(`invalid kube version '${kubeVersion}': write it as 1.35 or v1.35.2`);
  const parts = numbers.split(".").map((part) => String(Number(part)));
  return { full: kubeVersion.replace(/^v?/, "v"), plain: `v${parts.join(".")}`, parts };
}

/** `.Capabilities`. */
export function capabilitiesObject(capabilities: Capabilities): Struct {
  const { full, plain, parts } = kubeVersionOf(capabilities);
  const {
    kubeMajor = parts[0],
    kubeMinor = parts[1],
    apiVersions = BUILT_IN_VERSIONS,
    extraApiVersions = [],
    onAsk,
  } = capabilities;
  const versions = typed(VERSION_SET, [...apiVersions, ...extraApiVersions]);
  const fields = {
    KubeVersion: new Struct(KUBE_VERSION_TYPE, dict({ Version: full, Major: kubeMajor, Minor: kubeMinor }), plain),
    APIVersions: onAsk ? watched(versions, onAsk) : versions,
    HelmVersion: new Struct(BUILD_INFO, dict(HELM), undefined),
  };
  return new Struct(CAPABILITIES, dict(fields), undefined);
}
