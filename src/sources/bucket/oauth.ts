import { jsonIn } from "../../network/json.ts";
import { TokenCache } from "../../network/token-cache.ts";
import { displayUrl, httpRequest } from "../http.ts";
import { type BucketPlace, BucketRefusal, queryOf, textAt } from "./client.ts";

const tokens = new TokenCache<string>();

/** An OAuth access token as an Authorization header. `credentials` is what the form is made from. */
export function bearerFrom(
  url: string,
  credentials: unknown,
  form: () => Record<string, string>,
  { connection }: BucketPlace,
): Promise<string> {
  return tokens.get([url, credentials, connection.tls, connection.proxy], async () => {
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    const body = queryOf(form());
    const response = await httpRequest(url, { ...connection, method: "POST", headers, body, maxBytes: 2 ** 20 });
    const answer = jsonIn(response.body);
    const token = textAt(answer, "access_token");
    if (!response.ok || !token) {
      throw new BucketRefusal(response.status, `the login at ${displayUrl(url)}`, textAt(answer, "error"));
    }
    return { value: `Bearer ${token}`, expiresAt: Date.now() + 1000 * Number(textAt(answer, "expires_in")) };
  });
}
