import { dig } from "../../api/object.ts";
import { itemsOf } from "../../network/json.ts";
import { githubApi } from "../forge/logins.ts";
import { statusOf, unchanged } from "../forge/status.ts";
import type { Send } from "../provider-types.ts";

export const send: Send = async (notice, target) => {
  const { commit, id, failed, description } = statusOf(notice);
  const state = failed ? "failure" : "success";
  const api = await githubApi(target);
  // GitHub keeps every status, newest first, and refuses the 1,001st for one commit and context.
  const statuses = itemsOf(await api.readIfAllowed(`commits/${commit}/statuses?per_page=100`));
  const latest = statuses.find((status) => dig(status, "context") === id);
  if (dig(latest, "state") === state && dig(latest, "description") === description) return unchanged;
  return api.write("POST", `statuses/${commit}`, { state, context: id, description });
};
