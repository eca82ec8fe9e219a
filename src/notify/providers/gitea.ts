import { dig } from "../../api/object.ts";
import { itemsOf } from "../../network/json.ts";
import { giteaApi } from "../forge/logins.ts";
import { statusOf, unchanged } from "../forge/status.ts";
import type { Send } from "../provider-types.ts";

export const send: Send = async (notice, target) => {
  const { commit, id, failed, description } = statusOf(notice);
  const state = failed ? "failure" : "success";
  const api = giteaApi(target);
  const combined = await api.readIfAllowed(`commits/${commit}/status?limit=50`);
  const latest = itemsOf(dig(combined, "statuses")).find((status) => dig(status, "context") === id);
  if (dig(latest, "status") === state && dig(latest, "description") === description) return unchanged;
  return api.write("POST", `statuses/${commit}`, { state, context: id, description });
};
