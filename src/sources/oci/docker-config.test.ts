import { expect, it } from "vitest";
import { loginFromSecret } from "./docker-config.ts";
import { parseReference } from "./reference.ts";

const auths = {
  "https://index.docker.io/v1/": { username: "hub", password: "p" },
  "ghcr.io": { auth: Buffer.from("all:p:q").toString("base64") },
  "ghcr.io/team": { username: "team", password: "p" },
  "*.example.com": { username: "any", password: "p" },
  "eu.example.com": { username: "eu", password: "p" },
  "localhost:5000": { username: "local", password: "p" },
};

it.each([
  ["docker.io/nginx", "hub"],
  ["ghcr.io/team/app", "team"],
  ["ghcr.io/teammate/app", "all"],
  ["eu.example.com/app", "eu"],
  ["us.example.com/app", "any"],
  ["localhost:5000/app", "local"],
  ["localhost:5001/app", undefined],
  ["a.b.example.com/app", undefined],
  ["ghcr.io.example.org/app", undefined],
])("logs in to %s as %s", (address, username) => {
  for (const entry of [
    [".dockerconfigjson", JSON.stringify({ auths })],
    [".dockercfg", JSON.stringify(auths)],
  ]) {
    expect(loginFromSecret(new Map([entry]), parseReference(`oci://${address}`))?.username).toBe(username);
  }
});

it("reads UTF-16, and refuses a legacy encoding only in the login that it would send", () => {
  const text = JSON.stringify({ auths: { ...auths, "a.io": { username: "ann", password: "pässword" } } });
  const read = (bytes, host) => loginFromSecret(new Map([[".dockerconfigjson", bytes]]), { host, repository: "app" });
  expect(read(Buffer.from(`\ufeff${text}`, "utf16le"), "a.io").password).toBe("pässword");
  expect(read(Buffer.from(text, "latin1"), "ghcr.io").username).toBe("all");
  expect(() => read(Buffer.from(text, "latin1"), "a.io")).toThrow("the login for a.io is not valid UTF-8");
});

it("names what is wrong with a Secret without quoting it", () => {
  const read = (data) => () => loginFromSecret(new Map(Object.entries(data)), parseReference("oci://a.io/b"));
  expect(read({ ".dockerconfigjson": "hunter2" })).toThrow(/^the Docker config is not a JSON object$/);
  expect(read({ ".dockerconfigjson": '{\n"a": "hunter2",\n}' })).toThrow(
    /^line 3 of the Docker config is not valid JSON$/,
  );
  expect(read({ username: "ann" })).toThrow("the key 'password' is missing");
  expect(read({ token: "x" })).toThrow("neither '.dockerconfigjson' nor");
});

it.each(["https://a.io/b", "oci://a.io", "oci://a.io/Upper", "oci://a.io/b/../c", "oci://ann:hunter2@a.io/b"])(
  "refuses the URL %s",
  (url) => {
    expect(() => parseReference(url)).toThrow("is not of the form");
    expect(() => parseReference(url)).not.toThrow("hunter2");
  },
);
