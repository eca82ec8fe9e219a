import type { KeyObject } from "node:crypto";
import { STATUS_CODES } from "node:http";
import { Failure, failingAs, messageOf } from "../../api/errors.ts";
import { basicAuthorization } from "../../network/connection.ts";
import { displayUrl, type HttpRequest, type HttpResponse, httpRequest } from "../http.ts";
import { verifySignature } from "../oci/cosign.ts";
import { pullLayer } from "../oci/pull.ts";
import { checkContent, isDigest, parseReference, type Reference } from "../oci/reference.ts";
import { Registry } from "../oci/registry.ts";
import type { RegistryAccess } from "../oci/transport.ts";
import { isWholeVersion, tagOfVersion, versionsAmong } from "../oci/version-tags.ts";
import { SharedResults } from "../shared-results.ts";
import { highestVersion, type IndexEntry, invalidReference, RepositoryIndex } from "./repository-index.ts";

/** A chart repository and how to reach it. The URL is `http://`, `https://` or `oci://`. */
export interface RepositoryAccess extends RegistryAccess {
  url: string;
  /** Send the login to whichever host the index names for a chart. */
  passCredentials?: boolean;
}

interface RemoteChart {
  name: string;
  version: string;
  /** The digest of the manifest whose signature was checked. `download` pulls that manifest and no other. */
  verifiedDigest?: string;
  download(): Promise<Buffer>;
}

export interface ChartRepository {
  /** Chooses a version. An empty range means the latest release. */
  find(name: string, range?: string): Promise<RemoteChart>;
}

const maxIndexBytes = 256 * 2 ** 20;

const chartLayerTypes = ["application/vnd.cncf.helm.chart.content.v1.tar+gzip", "application/tar+gzip"];

const downloads = new SharedResults<Buffer>({ lifetime: 60_000, capacity: 32 * 2 ** 20, weigh: (it) => it.length });
/** Only for as long as one build, or one command, takes to ask for several charts. */
const indexes = new SharedResults<RepositoryIndex>({ lifetime: 5000, capacity: 8 });

/** One chart's archive, with no cluster and no state. */
export async function fetchChart(access: RepositoryAccess, name: string, range?: string): Promise<Buffer> {
  return (await openRepository(access).find(name, range)).download();
}

/** A repository of either type. An index is fetched when it is first needed. */
export function openRepository(access: RepositoryAccess): ChartRepository {
  if (access.url.startsWith("oci://")) return ociRepository(access);
  const { url, options } = indexRequest(access);
  const fetchIndex = async (): Promise<RepositoryIndex> =>
    RepositoryIndex.ofBytes(bodyOf(await httpRequest(url, options)));
  let index: RepositoryIndex | undefined;
  return {
    async find(name, range) {
      index ??= await indexes.get([url, options.headers, access.tls, access.proxy], fetchIndex);
      return httpRepository(index, async () => access).find(name, range);
    },
  };
}

export function indexRequest(access: RepositoryAccess): { url: URL; options: HttpRequest } {
  const url = resolveUrl(access.url, "index.yaml");
  return { url, options: { ...requestTo(url, access), compressed: true, maxBytes: maxIndexBytes } };
}

/** `access` is asked for only when there is something to download. */
export function httpRepository(index: RepositoryIndex, access: () => Promise<RepositoryAccess>): ChartRepository {
  return {
    async find(name, range) {
      const entry = await index.find(name, range || "*");
      return { name, version: entry.version, download: async () => downloadEntry(await access(), name, entry) };
    },
  };
}

/** With keys, a chart is found only if one of them has signed it. */
export function ociRepository(access: RepositoryAccess, keys?: KeyObject[]): ChartRepository {
  return {
    async find(name, range) {
      const registry = new Registry(chartReference(access.url, name), access);
      const version = range && isWholeVersion(range) ? range : await newestVersion(registry, name, range || "*");
      const resolve = (): Promise<string> => registry.digestOfTag(tagOfVersion(version));
      const pull = async (digest: string): Promise<Buffer> =>
        (await pullLayer(registry, digest, chartLayerTypes)).content;
      if (!keys) return { name, version, download: async () => pull(await resolve()) };
      const verifiedDigest = await resolve();
      await failingAs("ChartVerificationError", () => verifySignature(registry, verifiedDigest, keys));
      return { name, version, verifiedDigest, download: () => pull(verifiedDigest) };
    },
  };
}

export function chartReference(url: string, name: string): Reference {
  try {
    const reference = parseReference(`${url.replace(/\/+$/, "")}/${name}`);
    if (reference.tag || reference.digest) throw new Error(`the chart's name, '${name}', cannot hold a tag or digest`);
    return reference;
  } catch (error) {
    throw invalidReference(messageOf(error));
  }
}

async function newestVersion(registry: Registry, name: string, range: string): Promise<string> {
  const version = highestVersion(versionsAmong(await registry.tags()), range);
  if (version) return version;
  // This is no stall: nothing tells of a new tag, so only asking again can find one.
  const { reason, message } = invalidReference(`no '${name}' chart with version matching '${range}' found`);
  throw new Failure(reason, message);
}

async function downloadEntry(access: RepositoryAccess, name: string, entry: IndexEntry): Promise<Buffer> {
  if (!entry.url) throw new Error(`the index gives no URL for version ${entry.version} of '${name}'`);
  const url = resolveUrl(access.url, entry.url);
  const options = requestTo(url, access);
  const digest = `sha256:${entry.digest?.toLowerCase().replace(/^sha256:/, "")}`;
  return downloads.get([url, options.headers, options.tls, access.proxy, entry], async () => {
    const isOci = url.protocol === "oci:";
    const archive = isOci ? await pullEntry(url, entry, access) : bodyOf(await httpRequest(url, options));
    if (isDigest(digest)) checkContent(`${displayUrl(url)} differs from the repository's index: it`, archive, digest);
    return archive;
  });
}

/** An index may point into a registry, as Bitnami's does. */
async function pullEntry(url: URL, { version }: IndexEntry, access: RepositoryAccess): Promise<Buffer> {
  const reference = parseReference(url.href);
  const login = access.passCredentials ? access.login : undefined;
  const registry = new Registry(reference, { ...access, login });
  const digest = reference.digest ?? (await registry.digestOfTag(reference.tag ?? tagOfVersion(version)));
  return (await pullLayer(registry, digest, chartLayerTypes)).content;
}

/** As in Helm, a relative URL inherits the repository's query, which may hold a signature. */
function resolveUrl(repository: string, target: string): URL {
  const base = URL.parse(repository);
  if (!base?.protocol.startsWith("http")) throw new Error(`'${displayUrl(repository)}' is not an http or https URL`);
  base.pathname = base.pathname.replace(/\/?$/, "/");
  const url = URL.parse(target, base.href);
  if (!url) throw new Error(`the index gives an invalid URL, '${displayUrl(target)}'`);
  if (!URL.canParse(target) && url.origin === base.origin) url.search = base.search || url.search;
  return url;
}

function requestTo(url: URL, access: RepositoryAccess): HttpRequest {
  const { login, tls, proxy, timeout, signal } = access;
  const isTrusted = access.passCredentials || url.origin === new URL(access.url).origin;
  const authorization = isTrusted && login?.password && basicAuthorization(login.username ?? "", login.password);
  return { headers: authorization ? { authorization } : {}, tls, proxy, timeout, signal };
}

export function fetchFailure({ url, status }: Pick<HttpResponse, "url" | "status">): Error {
  return new Error(`failed to fetch ${displayUrl(url)}: ${status} ${STATUS_CODES[status] ?? ""}`.trim());
}

function bodyOf(response: HttpResponse): Buffer {
  if (!response.ok) throw fetchFailure(response);
  return response.body;
}
