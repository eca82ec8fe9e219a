import { Unsupported } from "../api/errors.ts";
import type { FluxEvent } from "../api/event.ts";
import type { Provider } from "../api/provider.ts";
import { commitOf } from "./forge/commit.ts";
import { isOutcome, type Notice } from "./notice.ts";
import type { Target } from "./target.ts";

type ProviderType = Provider["spec"]["type"];

/** What each file in providers/ exports. It resolves to the service's answer. */
export type Send = (notice: Notice, target: Target) => Promise<string>;

/** Which events a type is for. */
type Audience = "people" | "webhook" | "status" | "comment";

const types: Record<ProviderType, [Audience, (() => Promise<{ send: Send }>)?]> = {
  alertmanager: ["people", () => import("./providers/alertmanager.ts")],
  azuredevops: ["status", () => import("./providers/azure-devops.ts")],
  azureeventhub: ["people"],
  bitbucket: ["status", () => import("./providers/bitbucket.ts")],
  bitbucketserver: ["status", () => import("./providers/bitbucket-server.ts")],
  datadog: ["people", () => import("./providers/datadog.ts")],
  discord: ["people", () => import("./providers/discord.ts")],
  generic: ["webhook", () => import("./providers/generic.ts")],
  "generic-hmac": ["webhook", () => import("./providers/generic.ts")],
  gitea: ["status", () => import("./providers/gitea.ts")],
  giteapullrequestcomment: ["comment", () => import("./providers/gitea-comment.ts")],
  github: ["status", () => import("./providers/github.ts")],
  githubdispatch: ["people", () => import("./providers/github-dispatch.ts")],
  githubpullrequestcomment: ["comment", () => import("./providers/github-comment.ts")],
  gitlab: ["status", () => import("./providers/gitlab.ts")],
  gitlabmergerequestcomment: ["comment", () => import("./providers/gitlab-comment.ts")],
  googlechat: ["people", () => import("./providers/google-chat.ts")],
  googlepubsub: ["people"],
  grafana: ["people", () => import("./providers/grafana.ts")],
  lark: ["people", () => import("./providers/lark.ts")],
  matrix: ["people", () => import("./providers/matrix.ts")],
  msteams: ["people", () => import("./providers/msteams.ts")],
  nats: ["people", () => import("./providers/nats.ts")],
  opsgenie: ["people", () => import("./providers/opsgenie.ts")],
  otel: ["people", () => import("./providers/otel.ts")],
  pagerduty: ["people", () => import("./providers/pagerduty.ts")],
  rocket: ["people", () => import("./providers/rocket.ts")],
  sentry: ["people", () => import("./providers/sentry.ts")],
  slack: ["people", () => import("./providers/slack.ts")],
  telegram: ["people", () => import("./providers/telegram.ts")],
  webex: ["people", () => import("./providers/webex.ts")],
  zulip: ["people", () => import("./providers/zulip.ts")],
};

export function audienceOf(type: ProviderType): Audience {
  return types[type][0];
}

/** Whether the service shows an object as failing until it hears of a success. */
export function tracksFailures(type: ProviderType): boolean {
  return type === "pagerduty" || audienceOf(type) === "status";
}

/** Throws for the Providers that need a cloud's own login. */
export function senderOf({ spec }: Provider): () => Promise<{ send: Send }> {
  const load = types[spec.type][1];
  if (!load) throw new Unsupported("spec.type", `the provider type '${spec.type}'`);
  if (spec.serviceAccountName) throw new Unsupported("spec.serviceAccountName", "cloud workload identity");
  return load;
}

/** Whether a Provider of this type has a use for the event, whose metadata is already merged. */
export function isFor(type: ProviderType, event: FluxEvent): boolean {
  // A Kustomization reports every successful run, for the sake of commit statuses. It would flood a chat.
  const routine = event.metadata?.commit_status === "update" && event.severity !== "error";
  switch (audienceOf(type)) {
    case "webhook":
      return true;
    case "people":
      return !routine;
    case "status":
      return isOutcome(event) && commitOf(event) !== undefined;
    case "comment":
      return Boolean(event.metadata?.change_request);
  }
}
