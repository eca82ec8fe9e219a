import { execFile } from "node:child_process";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { SignJWT } from "jose";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { startRegistry } from "../../../test/support/registry.ts";
import { tool } from "../../../test/support/tools.ts";
import { readArchive, writeArchive } from "../../render/archive.ts";
import { mediaTypes } from "./manifest.ts";
import { pullArtifact } from "./pull.ts";
import { pushArtifact } from "./push.ts";
import { Registry } from "./registry.ts";

const login = { username: "ann", password: "s3cret" };
const basic = `Basic ${btoa("ann:s3cret")}`;
const fileOf = ({ content }) => Buffer.from(readArchive(content).get("a.yaml")).toString();

let dir = "";
let tls = { ca: "", cert: "", key: "" };
let open: Awaited<ReturnType<typeof startRegistry>>;

beforeAll(async () => {
  dir = await mkdtemp(join(tmpdir(), "kedge-oci-"));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test";
  const names = ["-addext", "subjectAltName=IP:127.0.0.1"];
  await promisify(execFile)(await tool("openssl"), [...request.split(" "), ...names], { cwd: dir });
  const [cert, key] = await Promise.all(["cert", "key"].map((name) => readFile(join(dir, name), "utf8")));
  tls = { ca: cert, cert, key };
  open = await startRegistry();
});
afterAll(() => Promise.all([open.close(), rm(dir, { recursive: true })]));

async function registryWith(options) {
  const registry = await startRegistry(options);
  onTestFinished(() => registry.close());
  return registry;
}

async function serve(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

describe("choosing what to pull", () => {
  it("goes by digest, then range, then tag, and orders tags as versions", async () => {
    const digests = {};
    for (const tag of ["latest", "0.9.0", "0.11.0", "1.0.0-rc.2", "1.0.0-test.1"]) {
      digests[tag] = await open.pushArtifact("refs", tag, { "a.yaml": tag });
    }
    const pull = (ref) => pullArtifact({ url: `${open.url}/refs`, ref });
    expect((await pull()).revision).toBe(`latest@${digests.latest}`);
    expect(fileOf(await pull({ tag: "0.9.0" }))).toBe("0.9.0");
    expect((await pull({ tag: "0.9.0", semver: "0.*" })).revision).toBe(`0.11.0@${digests["0.11.0"]}`);
    expect(fileOf(await pull({ semver: ">=1.0.0-0 <2.0.0" }))).toBe("1.0.0-test.1");
    expect(fileOf(await pull({ semver: ">=1.0.0-0", semverFilter: ".*-rc.*" }))).toBe("1.0.0-rc.2");
    expect((await pull({ semver: "0.*", digest: digests.latest })).revision).toBe(digests.latest);
    await expect(pull({ semver: "3.x" })).rejects.toThrow("no match found for semver: 3.x");
    await expect(pull({ tag: "gone" })).rejects.toThrow(/cannot resolve the tag 'gone'.*404/);
    await expect(pull({ tag: "../../other/manifests/x" })).rejects.toThrow("not a valid OCI tag");
  });

  it("takes no commit hash, date or moving tag for a version", async () => {
    const digest = await open.pushArtifact("mixed", "v1.4.0", { "a.yaml": "release" });
    for (const tag of ["4815162", "20240101", "2", "v1.5", "7-amd64"]) await open.pushArtifact("mixed", tag, { a: "" });
    const { revision } = await pullArtifact({ url: `${open.url}/mixed`, ref: { semver: ">=1.0.0-0" } });
    expect(revision).toBe(`v1.4.0@${digest}`);
  });

  it("takes the first layer, or the first of a media type, and looks through an index", async () => {
    const layers = [
      ["text/a", "1"],
      ["text/b", "2"],
      ["text/b", "3"],
    ].map(([type, body]) => [type, Buffer.from(body)]);
    const digest = await open.pushLayers("layers", "image", layers);
    const manifests = [
      { mediaType: mediaTypes.manifest, digest, size: 1, platform: { os: "linux", architecture: "amd64" } },
    ];
    await open.client("layers").pushManifest("latest", { schemaVersion: 2, mediaType: mediaTypes.index, manifests });
    const pull = async (mediaType) =>
      String((await pullArtifact({ url: `${open.url}/layers`, layerSelector: { mediaType } })).content);
    expect([await pull(), await pull("text/b")]).toEqual(["1", "2"]);
    await expect(pull("text/c")).rejects.toThrow("'text/c' in artifact, which has text/a, text/b");
  });

  it("refuses a layer that was altered in the registry's storage", async () => {
    const manifest = await open.pushLayers("altered", "latest", [["text/a", Buffer.from("original")]]);
    const hex = (await open.client("altered").manifest(manifest)).layers[0].digest.slice("sha256:".length);
    await writeFile(join(open.storage, "docker/registry/v2/blobs/sha256", hex.slice(0, 2), hex, "data"), "replaced");
    await expect(pullArtifact({ url: `${open.url}/altered` })).rejects.toThrow(`not the expected sha256:${hex}`);
  });

  it("refuses a manifest that is not the one asked for", async () => {
    const host = await serve((_, response) => response.end('{"layers": []}'));
    const ref = { digest: `sha256:${"0".repeat(64)}` };
    await expect(pullArtifact({ url: `oci://${host}/app`, ref })).rejects.toThrow("the manifest has the digest");
  });

  // This version of the real registry sends all tags at once.
  it("follows pages of tags, but not in a circle", async () => {
    const host = await serve(({ url }, response) => {
      const page = Number(/page=(\d)/.exec(url)?.[1] ?? 0);
      const next = url.includes("circle") ? 1 : page + 1;
      response.writeHead(200, next < 3 ? { link: `<list?page=${next}>; rel="next"` } : {});
      response.end(JSON.stringify({ tags: [`1.${page}.0`] }));
    });
    const tags = (repository) => new Registry({ host, repository }, { insecure: true }).tags();
    expect(await tags("app")).toEqual(["1.0.0", "1.1.0", "1.2.0"]);
    await expect(tags("circle")).rejects.toThrow("does not end");
  });
});

describe("logging in", () => {
  it("uses a password over TLS, and what it fetched is not handed to others", async () => {
    const registry = await registryWith({ login, tls });
    const ref = { digest: await registry.pushArtifact("app", "latest", { "a.yaml": "private" }) };
    const pull = (access) => pullArtifact({ url: `${registry.url}/app`, ref }, access);
    expect(fileOf(await pull({ login, tls: { ca: tls.ca } }))).toBe("private");
    await expect(pull({ tls: { ca: tls.ca } })).rejects.toThrow("401");
    await expect(pull({ login: { ...login, password: "guess" }, tls: { ca: tls.ca } })).rejects.toThrow("401");
    await expect(pull({ login })).rejects.toThrow("certificate");
  });

  it("trades a password or a refresh token for an access token, once", async () => {
    const grants = [];
    const realm = await serve(async (request, response) => {
      const query = new URLSearchParams((await text(request)) || request.url.split("?")[1]);
      if (request.headers.authorization !== basic && query.get("refresh_token") !== "refresh") {
        return response.writeHead(401).end();
      }
      grants.push(query.get("scope"));
      const [type, name, actions] = query.get("scope").split(":");
      const token = await new SignJWT({
        iss: "test",
        aud: query.get("service"),
        access: [{ type, name, actions: actions.split(",") }],
      })
        .setProtectedHeader({ alg: "ES256", x5c: [new X509Certificate(tls.cert).raw.toString("base64")] })
        .setExpirationTime("1h")
        .sign(createPrivateKey(tls.key));
      response.end(JSON.stringify({ access_token: token }));
    });
    const token = {
      realm: `http://${realm}/token`,
      service: "a service",
      issuer: "test",
      rootcertbundle: join(dir, "cert"),
    };
    const { host, url } = await registryWith({ auth: { token } });
    const writer = new Registry({ host, repository: "app" }, { login, insecure: true }, "pull,push");
    await pushArtifact(writer, "latest", writeArchive([["a.yaml", "x"]]), {});

    for (const as of [login, login, { identityToken: "refresh" }]) {
      expect(fileOf(await pullArtifact({ url: `${url}/app` }, { login: as }))).toBe("x");
    }
    expect(grants).toEqual(["repository:app:pull,push", "repository:app:pull", "repository:app:pull"]);
    await expect(pullArtifact({ url: `${url}/app` })).rejects.toThrow("answered 401 to an anonymous request");
  });

  // The real registry answers 401 to a token that has expired, or that predates a grant. Hosted ones also answer 403.
  it("logs in again when a token that it has kept is forbidden", async () => {
    let valid = "first";
    const host = await serve(({ url, headers }, response) => {
      if (url.startsWith("/token")) response.end(JSON.stringify({ token: valid ?? "useless" }));
      else if (headers.authorization === `Bearer ${valid}`) response.end('{"tags": ["a"]}');
      else if (headers.authorization) response.writeHead(403).end();
      else response.writeHead(401, { "www-authenticate": `Bearer realm="http://${headers.host}/token"` }).end();
    });
    const tags = () => new Registry({ host, repository: "app" }, { login, insecure: true }).tags();
    expect(await tags()).toEqual(["a"]);
    valid = undefined;
    await expect(tags()).rejects.toThrow("403");
    valid = "second";
    expect(await tags()).toEqual(["a"]);
  });

  it("gives nothing to the host that a redirect leads to, even if that asks", async () => {
    const seen = [];
    const store = await serve(({ headers }, response) => {
      seen.push(headers.authorization);
      response.writeHead(401, { "www-authenticate": `Bearer realm="http://${headers.host}/token"` }).end();
    });
    const host = await serve(({ headers }, response) => {
      if (headers.authorization === basic) response.writeHead(307, { location: `http://${store}/blob` }).end();
      else response.writeHead(401, { "www-authenticate": 'Basic realm="test"' }).end();
    });
    await expect(pullArtifact({ url: `oci://${host}/app` }, { login })).rejects.toThrow("401");
    expect(new Set(seen)).toEqual(new Set([undefined]));
  });
});
