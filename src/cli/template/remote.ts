// The parts of `kedge template` that use the network. They load only when a flag or a chart asks for them.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { basicAuthorization } from "../../network/connection.ts";
import type { Chart } from "../../render/helm/chart.ts";
import { loadChartArchive, loadChartFiles } from "../../render/helm/load.ts";
import { diskTree } from "../../sources/disk-tree.ts";
import { missingDependencies } from "../../sources/helm/dependencies.ts";
import {
  chartReference,
  fetchChart,
  fetchFailure,
  openRepository,
  type RepositoryAccess,
} from "../../sources/helm/repository.ts";
import { httpRequest } from "../../sources/http.ts";
import { dockerLogin } from "../registry.ts";

export interface RemoteFlags {
  repo?: string;
  version?: string;
  devel?: boolean;
  username?: string;
  password?: string;
  passCredentials?: boolean;
  caFile?: string;
  certFile?: string;
  keyFile?: string;
  insecureSkipTlsVerify?: boolean;
  plainHttp?: boolean;
}

function tlsOf(flags: RemoteFlags): RepositoryAccess["tls"] {
  const [ca, cert, key] = [flags.caFile, flags.certFile, flags.keyFile].map(
    (path) => path && readFileSync(path, "utf8"),
  );
  return { ca, cert, key, insecure: flags.insecureSkipTlsVerify };
}

async function accessTo(url: string, name: string, flags: RemoteFlags): Promise<RepositoryAccess> {
  const { username, password = "", passCredentials, plainHttp } = flags;
  const stored = !username && url.startsWith("oci://") ? await dockerLogin(chartReference(url, name)) : undefined;
  return {
    url,
    login: username ? { username, password } : stored,
    tls: tlsOf(flags),
    insecure: plainHttp,
    passCredentials,
  };
}

export async function download(url: string, flags: RemoteFlags = {}): Promise<Buffer> {
  const headers = flags.username
    ? { authorization: basicAuthorization(flags.username, flags.password ?? "") }
    : undefined;
  const response = await httpRequest(url, { tls: tlsOf(flags), headers });
  if (!response.ok) throw fetchFailure(response);
  return response.body;
}

/** A chart named by `--repo`, by an `oci://` reference, or by the URL of its archive. */
export async function pullChart(reference: string, flags: RemoteFlags): Promise<Chart> {
  const [, registry, ociName, tag] = /^(oci:\/\/.+)\/([^/:]+)(?::([^/]+))?$/.exec(reference) ?? [];
  const url = registry ?? flags.repo;
  if (!url) return loadChartArchive(await download(reference, flags));
  const name = ociName ?? reference;
  const range = flags.version ?? tag?.replaceAll("_", "+") ?? (flags.devel ? ">0.0.0-0" : undefined);
  return loadChartArchive(await fetchChart(await accessTo(url, name, flags), name, range));
}

/** The chart with what its charts/ folder lacks. Nothing is written, and the login of the flags goes to no repository. */
export async function withDependencies(chart: Chart, folder: string, flags: RemoteFlags): Promise<Chart> {
  const anonymous = { ...flags, username: undefined };
  const files = await missingDependencies(chart, {
    tree: diskTree("/"),
    path: resolve(folder).slice(1),
    repositoryAt: (url) => ({
      find: async (name, range) => openRepository(await accessTo(url, name, anonymous)).find(name, range),
    }),
  });
  return loadChartFiles([...chart.raw, ...files]);
}
