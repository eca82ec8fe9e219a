import { Unsupported } from "../../api/errors.ts";
import { dig } from "../../api/object.ts";
import { type SecretData, secretText } from "../../network/connection.ts";
import { jsonIn } from "../../network/json.ts";
import { signedToken } from "../../network/signed-token.ts";
import { type HttpResponse, httpRequest } from "../http.ts";
import {
  type BucketClient,
  type BucketPlace,
  BucketRefusal,
  baseOf,
  escaped,
  notAListing,
  queryOf,
  textAt,
} from "./client.ts";
import { bearerFrom } from "./oauth.ts";

const scope = "https://www.googleapis.com/auth/devstorage.read_only";

/** Google Cloud Storage by its JSON API, with the service account key under `serviceaccount`. */
export async function gcsClient(place: BucketPlace, secret: SecretData): Promise<BucketClient> {
  const headers = { authorization: await logIn(place, secret) };
  const objects = `storage/v1/b/${escaped(place.bucketName)}/o`;

  async function read(request: string, path: string): Promise<HttpResponse | undefined> {
    const response = await httpRequest(`${baseOf(place.endpoint)}/${path}`, { ...place.connection, headers });
    if (response.status === 404) return undefined;
    if (!response.ok)
      throw new BucketRefusal(response.status, request, textAt(jsonIn(response.body), "error", "message"));
    return response;
  }

  return {
    async list(prefix, pageToken) {
      const response = await read("listing the objects", `${objects}?${queryOf({ prefix, pageToken })}`);
      if (!response) return undefined;
      const result = jsonIn(response.body);
      const items = dig(result, "items") ?? [];
      if (!textAt(result, "kind").startsWith("storage#object") || !Array.isArray(items)) throw notAListing();
      return {
        objects: items.map((item) => ({
          key: textAt(item, "name"),
          etag: textAt(item, "etag"),
          size: Number(textAt(item, "size")),
        })),
        next: textAt(result, "nextPageToken") || undefined,
      };
    },
    get: async (key) =>
      (await read(`getting the object '${key}'`, `download/${objects}/${escaped(key)}?alt=media`))?.body,
  };
}

function logIn(place: BucketPlace, secret: SecretData): Promise<string> {
  const account = jsonIn(secretText(secret, "serviceaccount") ?? "");
  if (account === undefined) throw new Error("the key 'serviceaccount' is missing or is not JSON");
  // The other types name files, programs and metadata addresses to take a token from.
  if (textAt(account, "type") !== "service_account") {
    throw new Unsupported(
      "spec.secretRef",
      "a Google credential that is not a service account key (workload identity)",
    );
  }
  const url = textAt(account, "token_uri") || "https://oauth2.googleapis.com/token";
  const form = (): Record<string, string> => {
    const now = Math.floor(Date.now() / 1000) - 10;
    const claims = { iss: textAt(account, "client_email"), scope, aud: url, iat: now, exp: now + 3600 };
    const assertion = signedToken(claims, textAt(account, "private_key"), "private_key");
    return { grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer", assertion };
  };
  return bearerFrom(url, account, form, place);
}
