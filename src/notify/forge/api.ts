import { call } from "../call.ts";
import { Rejected } from "../delivery-error.ts";
import type { Target } from "../target.ts";

/** A forge's REST API, seen from one repository. A path that starts with a slash is taken from the API's root. */
export class ForgeApi {
  constructor(
    private readonly target: Target,
    private readonly root: string,
    private readonly repository: string,
    private readonly headers: Record<string, string>,
  ) {}

  async read(path: string): Promise<unknown> {
    return (await call(this.target, { method: "GET", url: this.urlOf(path), headers: this.headers })).json;
  }

  /** For what is good to know but not needed: a token may be allowed to write and not to read. */
  readIfAllowed(path: string): Promise<unknown> {
    return this.read(path).catch((error: unknown) => {
      if (!(error instanceof Rejected)) throw error;
    });
  }

  async write(method: "POST" | "PUT" | "PATCH", path: string, json: unknown): Promise<string> {
    return (await call(this.target, { method, url: this.urlOf(path), headers: this.headers, json })).summary;
  }

  private urlOf(path: string): URL {
    return new URL(path.startsWith("/") ? `${this.root}${path}` : `${this.root}/${this.repository}/${path}`);
  }
}
