import { dig } from "../../api/object.ts";
import { itemsOf } from "../../network/json.ts";
import { gitlabApi } from "../forge/logins.ts";
import { statusOf, unchanged } from "../forge/status.ts";
import type { Send } from "../provider-types.ts";

export const send: Send = async (notice, target) => {
  const { commit, id, failed, description } = statusOf(notice);
  const state = failed ? "failed" : "success";
  const api = gitlabApi(target);
  const statuses = await api.readIfAllowed(`repository/commits/${commit}/statuses?name=${encodeURIComponent(id)}`);
  const latest = itemsOf(statuses).findLast((status) => dig(status, "name") === id);
  if (dig(latest, "status") === state && dig(latest, "description") === description) return unchanged;
  return api.write("POST", `statuses/${commit}`, { state, name: id, description });
};
