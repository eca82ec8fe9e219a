import { once } from "node:events";
import { rm } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { cosignKeyPair } from "../../../test/support/cosign.ts";
import { startRegistry } from "../../../test/support/registry.ts";
import { hexOf } from "../artifacts/digest.ts";
import { publicKeysFromSecret, verifySignature } from "./cosign.ts";
import { mediaTypes } from "./manifest.ts";
import { Registry } from "./registry.ts";

let registry: Awaited<ReturnType<typeof startRegistry>>;
let author: Awaited<ReturnType<typeof cosignKeyPair>>;
let stranger: typeof author;

beforeAll(async () => {
  [registry, author, stranger] = await Promise.all([startRegistry(), cosignKeyPair(), cosignKeyPair()]);
});
afterAll(() => Promise.all([registry.close(), author.close(), stranger.close()]));

const keysOf = (...pairs) =>
  publicKeysFromSecret(new Map(pairs.map((pair, index) => [`${index}.pub`, pair.publicKey])));

describe.each([
  ["bundle", ""],
  ["tag", ".sig"],
] as const)("a signature in cosign's %s form", (form, suffix) => {
  const verify = (digest, ...pairs) => verifySignature(registry.client(form), digest, keysOf(...pairs));
  let signed = "";

  beforeAll(async () => {
    signed = await registry.pushArtifact(form, "good", { "a.yaml": "good" });
    await author.sign(`${registry.host}/${form}@${signed}`, form);
  });

  it("is accepted under any one of the keys", async () => {
    await expect(verify(signed, stranger, author)).resolves.toBeUndefined();
    expect(await registry.client(form).tags()).toContain(signed.replace(":", "-") + suffix);
  });

  it("is refused under other keys", async () => {
    await expect(verify(signed, stranger)).rejects.toThrow("not for this digest by a trusted key");
  });

  it("does not vouch for another artifact that it is copied to", async () => {
    const client = registry.client(form);
    const other = await registry.pushArtifact(form, "other", { "a.yaml": "other" });
    await expect(verify(other, author)).rejects.toThrow("it has no cosign signature");

    const { layers, manifests } = await client.findManifest(signed.replace(":", "-") + suffix);
    const config = await client.pushBlob("application/vnd.oci.image.config.v1+json", Buffer.from("{}"));
    const copy = suffix
      ? { mediaType: mediaTypes.manifest, config, layers }
      : { mediaType: mediaTypes.index, manifests };
    await client.pushManifest(other.replace(":", "-") + suffix, { schemaVersion: 2, ...copy });
    await expect(verify(other, author)).rejects.toThrow("not for this digest by a trusted key");
  });
});

// This version of the real registry has no referrers API, so a proxy puts one in front of it.
it("finds a bundle through the referrers API, past an attachment that is gone", async () => {
  const digest = await registry.pushArtifact("modern", "latest", { "a.yaml": "" });
  await author.sign(`${registry.host}/modern@${digest}`);
  const manifests = [{ digest: `sha256:${"0".repeat(64)}` }, ...(await registry.client("modern").referrers(digest))];
  const proxy = createServer(({ url }, response) => {
    if (url.endsWith(`/referrers/${digest}`)) response.end(JSON.stringify({ manifests }));
    else if (url.includes("/manifests/sha256-")) response.writeHead(404).end();
    else response.writeHead(307, { location: `http://${registry.host}${url}` }).end();
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(() => proxy.close().closeAllConnections());

  const client = new Registry({ host: `127.0.0.1:${proxy.address().port}`, repository: "modern" }, { insecure: true });
  await expect(verifySignature(client, digest, keysOf(author))).resolves.toBeUndefined();
});

it("finds a tagged signature past one whose payload is gone", async () => {
  const client = registry.client("swept");
  const digest = await registry.pushArtifact("swept", "latest", { "a.yaml": "" });
  await author.sign(`${registry.host}/swept@${digest}`, "tag");
  const tag = `${digest.replace(":", "-")}.sig`;
  const { layers } = await client.findManifest(tag);
  const config = await client.pushBlob("application/vnd.oci.image.config.v1+json", Buffer.from("{}"));
  const gone = await client.pushBlob(layers[0].mediaType, Buffer.from("an earlier signer's"));
  await client.pushManifest(tag, {
    schemaVersion: 2,
    mediaType: mediaTypes.manifest,
    config,
    layers: [gone, ...layers],
  });
  const hex = hexOf(gone.digest);
  await rm(join(registry.storage, "docker/registry/v2/blobs/sha256", hex.slice(0, 2), hex), { recursive: true });
  await expect(verifySignature(client, digest, keysOf(author))).resolves.toBeUndefined();
});

it("names a Secret's fault", () => {
  expect(() => publicKeysFromSecret(new Map([["key.pem", author.publicKey]]))).toThrow("ends in .pub");
  expect(() => publicKeysFromSecret(new Map([["a.pub", "text"]]))).toThrow("'a.pub' is not a PEM public key");
});
