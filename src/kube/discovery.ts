import { groupOf, type KindRef } from "../api/object.ts";
import { absent, UnknownKindError } from "./errors.ts";

export interface ApiResource extends KindRef {
  plural: string;
  namespaced: boolean;
  shortNames: string[];
  verbs: string[];
}

export interface ServerVersion {
  gitVersion: string;
  major: string;
  minor: string;
}

interface ResourceList {
  resources: { name: string; kind: string; namespaced: boolean; shortNames?: string[]; verbs: string[] }[];
}

interface GroupDiscovery {
  items?: {
    metadata: { name?: string };
    versions: {
      version: string;
      resources?: {
        resource: string;
        responseKind?: { kind: string };
        scope: string;
        shortNames?: string[];
        verbs?: string[];
      }[];
    }[];
  }[];
}

export interface Catalogue {
  /** Every served `group/version`, even one whose aggregated API is down. */
  apiVersions: string[];
  /** A group's preferred version comes first. */
  resources: ApiResource[];
}

type Get = <T>(path: string, accept?: string) => Promise<T>;

const aggregated = "application/json;g=apidiscovery.k8s.io;v=v2;as=APIGroupDiscoveryList";
const catalogueLifetime = 10_000;

/** Each served kind as a chart asks for it, such as `apps/v1/Deployment`. */
export function versionedKinds({ resources }: Catalogue): string[] {
  return [...new Set(resources.map(({ apiVersion, kind }) => `${apiVersion}/${kind}`))];
}

export function basePath(apiVersion: string): string {
  return `${apiVersion.includes("/") ? "/apis" : "/api"}/${apiVersion.split("/").map(pathSegment).join("/")}`;
}

export function isPathSegment(text: string): boolean {
  return !["", ".", ".."].includes(text) && !/[/%]/.test(text);
}

/** Users write kinds, names and namespaces; none of them may reach another path. */
export function pathSegment(text: string): string {
  if (!isPathSegment(text)) throw new Error(`invalid name "${text}"`);
  return encodeURIComponent(text);
}

/** A gateway's own page must not pass for a cluster that lacks the kind: its objects would count as gone. */
function notDiscovery(subject: string): Error {
  return new Error(`the API server's reply about ${subject} is not a discovery document`);
}

/**
 * Which kinds a cluster serves. Each group version is read when first needed and again when it lacks a kind,
 * so new CRDs are found and a broken aggregated API troubles only those who use it.
 */
export class Discovery {
  readonly #get: Get;
  readonly #known = new Map<string, ApiResource[]>();
  readonly #reading = new Map<string, Promise<ApiResource[]>>();
  #catalogue?: { value: Promise<Catalogue>; at: number };
  #version?: { value: Promise<ServerVersion>; at: number };

  constructor(get: Get) {
    this.#get = get;
  }

  /** Throws UnknownKindError where the server does not serve the kind in that version. */
  async resource({ apiVersion, kind }: KindRef): Promise<ApiResource> {
    const named = (resource: ApiResource): boolean => resource.kind === kind;
    const found = this.#known.get(apiVersion)?.find(named) ?? (await this.#read(apiVersion)).find(named);
    if (!found) throw new UnknownKindError({ apiVersion, kind });
    return found;
  }

  /** Asks the server afresh for any version that serves the kind. Undefined means that the kind is gone. */
  async servedVersion({ apiVersion, kind }: KindRef): Promise<ApiResource | undefined> {
    const group = groupOf(apiVersion);
    const listed = group
      ? await this.#get<{ versions: { groupVersion: string }[] }>(`/apis/${pathSegment(group)}`).catch(absent)
      : { versions: [{ groupVersion: "v1" }] };
    if (listed !== undefined && !listed.versions) throw notDiscovery(group);
    for (const { groupVersion } of listed?.versions ?? []) {
      const found = (await this.#read(groupVersion)).find((resource) => resource.kind === kind);
      if (found) return found;
    }
    // A gateway that has lost its route says "not found" too, but of everything.
    if (!(await this.#get<{ versions?: unknown }>("/api")).versions) throw notDiscovery("its versions");
    return undefined;
  }

  /** All that the cluster serves, at most ten seconds old or as of the last `invalidate`. */
  catalogue(): Promise<Catalogue> {
    if (!this.#catalogue || Date.now() - this.#catalogue.at > catalogueLifetime) {
      this.#catalogue = { value: this.#readCatalogue(), at: Date.now() };
      this.#catalogue.value.catch(() => (this.#catalogue = undefined));
    }
    return this.#catalogue.value;
  }

  version(): Promise<ServerVersion> {
    if (!this.#version || Date.now() - this.#version.at > 60_000) {
      this.#version = { value: this.#get<ServerVersion>("/version"), at: Date.now() };
      this.#version.value.catch(() => (this.#version = undefined));
    }
    return this.#version.value;
  }

  /** For after a CRD has been written or deleted. */
  invalidate(): void {
    this.#catalogue = undefined;
    for (const apiVersion of this.#known.keys()) if (groupOf(apiVersion).includes(".")) this.#known.delete(apiVersion);
  }

  #read(apiVersion: string): Promise<ApiResource[]> {
    let reading = this.#reading.get(apiVersion);
    if (!reading) {
      reading = this.#readResources(apiVersion).finally(() => this.#reading.delete(apiVersion));
      this.#reading.set(apiVersion, reading);
    }
    return reading;
  }

  async #readResources(apiVersion: string): Promise<ApiResource[]> {
    if (apiVersion.split("/").length > 2) return [];
    const list = await this.#get<ResourceList>(basePath(apiVersion)).catch(absent);
    if (list !== undefined && list.resources === undefined) throw notDiscovery(apiVersion);
    const resources = (list?.resources ?? [])
      .filter(({ name }) => !name.includes("/"))
      .map(({ name, kind, namespaced, shortNames = [], verbs }) => ({
        apiVersion,
        kind,
        plural: name,
        namespaced,
        shortNames,
        verbs,
      }));
    this.#known.set(apiVersion, resources);
    return resources;
  }

  async #readCatalogue(): Promise<Catalogue> {
    const lists = await Promise.all(["/api", "/apis"].map((path) => this.#get<GroupDiscovery>(path, aggregated)));
    const catalogue: Catalogue = { apiVersions: [], resources: [] };
    for (const { metadata, versions } of lists.flatMap((list) => list.items ?? [])) {
      for (const { version, resources = [] } of versions) {
        const apiVersion = metadata.name ? `${metadata.name}/${version}` : version;
        catalogue.apiVersions.push(apiVersion);
        for (const { resource: plural, responseKind, scope, shortNames = [], verbs = [] } of resources) {
          if (!responseKind?.kind) continue;
          const namespaced = scope === "Namespaced";
          catalogue.resources.push({ apiVersion, kind: responseKind.kind, plural, namespaced, shortNames, verbs });
        }
      }
    }
    return catalogue;
  }
}
