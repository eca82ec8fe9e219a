import { Unsupported } from "../../api/errors.ts";
import { dig } from "../../api/object.ts";
import { itemsOf } from "../../network/json.ts";
import { basicAuth } from "../call.ts";
import { Rejected } from "../delivery-error.ts";
import { ForgeApi } from "../forge/api.ts";
import { repositoryOf } from "../forge/repository.ts";
import { statusOf, unchanged } from "../forge/status.ts";
import type { Send } from "../provider-types.ts";

const genre = "fluxcd";

export const send: Send = async (notice, target) => {
  if (!target.token) throw new Unsupported("spec.secretRef", "Azure workload identity, in place of a 'token',");
  const { commit, id, failed, description } = statusOf(notice);
  const { site, path } = repositoryOf(target);
  if (path.length < 3 || path.at(-2) !== "_git") {
    throw new Rejected("the address must be as in https://dev.azure.com/organization/project/_git/repository");
  }
  const api = new ForgeApi(
    target,
    `${site.origin}/${path.slice(0, -2).join("/")}/_apis/git`,
    `repositories/${path.at(-1)}`,
    {
      ...basicAuth(target, "", target.token),
      // Without this, a bad token is answered with a sign-in page and a status of success.
      "x-tfs-fedauthredirect": "Suppress",
    },
  );
  const statuses = `commits/${commit}/statuses?api-version=6.0`;
  const state = failed ? "error" : "succeeded";
  const latest = itemsOf(dig(await api.readIfAllowed(`${statuses}&latestOnly=true`), "value")).find(
    (status) => dig(status, "context", "name") === id && dig(status, "context", "genre") === genre,
  );
  if (dig(latest, "state") === state && dig(latest, "description") === description) return unchanged;
  return api.write("POST", statuses, { state, description, context: { genre, name: id } });
};
