import { dig } from "../../api/object.ts";
import { itemsOf, jsonIn } from "../../network/json.ts";
import { digestOf } from "../artifacts/digest.ts";
import type { HttpResponse } from "../http.ts";
import { SharedResults } from "../shared-results.ts";
import { type Descriptor, type Manifest, mediaTypes, parseManifest } from "./manifest.ts";
import { checkContent, checkDigest, checkTag, isDigest, type Reference } from "./reference.ts";
import { type RegistryAccess, refusal, Transport } from "./transport.ts";

const manifestRequest = { headers: { accept: Object.values(mediaTypes).join(", ") }, maxBytes: 4 * 2 ** 20 };
const maxPages = 1000;

/** Only content that is named by its digest is kept, as it cannot change. */
const downloads = new SharedResults<Buffer>({ lifetime: 60_000, capacity: 32 * 2 ** 20, weigh: (it) => it.length });

/** One repository of an OCI registry. Everything that it returns has been checked against its digest. */
export class Registry {
  private readonly transport: Transport;

  constructor(reference: Reference, access: RegistryAccess, actions: "pull" | "pull,push" = "pull") {
    this.transport = new Transport(reference, access, actions);
  }

  async tags(): Promise<string[]> {
    const tags: string[] = [];
    for (const page of await this.pages("tags/list?n=1000")) {
      if (!page.ok) throw refusal("cannot list tags", page);
      const listing = jsonIn(page.body);
      if (listing === undefined) throw new Error("cannot list tags: the registry's answer is not JSON");
      for (const tag of itemsOf(dig(listing, "tags"))) tags.push(String(tag));
    }
    return tags;
  }

  /** The digest that a tag has now. It asks with HEAD, which registries do not count as a pull. */
  async digestOfTag(tag: string): Promise<string> {
    const path = `manifests/${checkTag(tag)}`;
    const head = await this.transport.send(path, { ...manifestRequest, method: "HEAD" });
    const digest = String(head.headers["docker-content-digest"]);
    if (head.ok && isDigest(digest)) return digest;
    const response = await this.transport.send(path, manifestRequest);
    if (!response.ok) throw refusal(`cannot resolve the tag '${tag}'`, response);
    return digestOf(response.body);
  }

  async manifest(digest: string): Promise<Manifest> {
    return parseManifest(await this.download("manifest", digest, manifestRequest));
  }

  async findManifest(tag: string): Promise<Manifest | undefined> {
    const response = await this.transport.send(`manifests/${checkTag(tag)}`, manifestRequest);
    if (response.status === 404) return undefined;
    if (!response.ok) throw refusal(`cannot read the tag '${tag}'`, response);
    return parseManifest(response.body);
  }

  blob({ digest }: Descriptor, maxBytes?: number): Promise<Buffer> {
    return this.download("blob", digest, { maxBytes });
  }

  /** What is attached to a manifest. A registry without the referrers API keeps the list under a tag. */
  async referrers(digest: string): Promise<Descriptor[]> {
    const pages = await this.pages(`referrers/${checkDigest(digest)}`);
    if (pages.every((page) => page.ok)) return pages.flatMap((page) => parseManifest(page.body).manifests);
    return (await this.findManifest(digest.replace(":", "-").slice(0, 71)))?.manifests ?? [];
  }

  async pushBlob(mediaType: string, content: Uint8Array): Promise<Descriptor> {
    const descriptor = { mediaType, size: content.length, digest: digestOf(content) };
    if ((await this.transport.send(`blobs/${descriptor.digest}`, { method: "HEAD" })).ok) return descriptor;
    const started = await this.transport.send("blobs/uploads/", { method: "POST", body: "" });
    if (!started.ok || !started.headers.location) throw refusal("cannot start an upload", started);
    const target = new URL(started.headers.location, started.url);
    target.search += `${target.search ? "&" : "?"}digest=${descriptor.digest}`;
    const headers = { "content-type": "application/octet-stream" };
    const response = await this.transport.send(target, { method: "PUT", headers, body: content });
    if (!response.ok) throw refusal("cannot upload a layer", response);
    return descriptor;
  }

  /** Returns the manifest's digest. */
  async pushManifest(tag: string, manifest: { mediaType: string; [field: string]: unknown }): Promise<string> {
    const body = Buffer.from(JSON.stringify(manifest));
    const headers = { "content-type": manifest.mediaType };
    const response = await this.transport.send(`manifests/${checkTag(tag)}`, { method: "PUT", headers, body });
    if (!response.ok) throw refusal(`cannot push the tag '${tag}'`, response);
    return digestOf(body);
  }

  private download(kind: "manifest" | "blob", digest: string, request: { maxBytes?: number }): Promise<Buffer> {
    return downloads.get([this.transport.identity, kind, digest], async () => {
      const response = await this.transport.send(`${kind}s/${checkDigest(digest)}`, request);
      if (!response.ok) throw refusal(`cannot pull the ${kind} ${digest}`, response);
      checkContent(`the ${kind}`, response.body, digest);
      return response.body;
    });
  }

  private async pages(path: string): Promise<HttpResponse[]> {
    const pages: HttpResponse[] = [];
    const seen = new Set<string>();
    let room = 64 * 2 ** 20;
    for (let target: string | URL = path; ; ) {
      const page = await this.transport.send(target, { maxBytes: room });
      pages.push(page);
      room -= page.body.length;
      const next = page.ok ? /<([^>]+)>[^,]*rel="?next/.exec(String(page.headers.link))?.[1] : undefined;
      if (!next) return pages;
      if (seen.has(next) || seen.size >= maxPages) throw new Error("the registry's list of pages does not end");
      seen.add(next);
      target = new URL(next, page.url);
    }
  }
}
